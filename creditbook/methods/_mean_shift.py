"""Factor steps that move the mean of the factors' normal scores."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._warn import warn
from ..estimate import AccuracyWarning
from ..models import NormalScores
from ..numerics import Array
from ._classes import Classes
from ._routes import NEEDS_NORMAL_SCORES, find_routes
from ._two_step import FactorSampler


class _Shifted:
    def obstacle(self, classes: Classes) -> str | None:
        return None if isinstance(classes.model, NormalScores) else NEEDS_NORMAL_SCORES


@dataclass(frozen=True)
class MeanShift(_Shifted):
    """Factor step of Glasserman and Li: centre the factors on the likeliest route to the loss.

    A factor that is not normal, such as the t copula's shock, is shifted in its normal score.
    """

    name = "mean shift"

    def factor_sampler(self, classes: Classes, cutoffs: Array) -> FactorSampler:
        best, *others = find_routes(classes, cutoffs.min())
        if any(route.log_height > best.log_height - 7 for route in others):
            warn(
                "There are several routes to this loss, and one mean shift follows only one: the "
                "estimate may be too low, with too small an error. method='auto' follows them all.",
                AccuracyWarning,
            )
        return ShiftMixture(best.scores[None], np.ones(1)).factor_sampler(classes, cutoffs)


@dataclass(frozen=True)
class ShiftMixture(_Shifted):
    """Factor step: draw around ``means[k]`` with probability ``shares[k]``."""

    means: Array
    shares: Array
    name = "mean shifts"

    def factor_sampler(self, classes: Classes, cutoffs: Array) -> FactorSampler:
        model = classes.model
        assert isinstance(model, NormalScores)
        offsets = np.log(self.shares) - np.sum(self.means**2, axis=1) / 2

        def draw(size: int, rng: np.random.Generator) -> tuple[Array, Array]:
            centres = self.means[rng.choice(len(self.means), size, p=self.shares)]
            scores = centres + rng.standard_normal(centres.shape)
            log_ratio = -special.logsumexp(scores @ self.means.T + offsets, axis=1)
            return model.factors_from_normal(scores), log_ratio

        return draw
