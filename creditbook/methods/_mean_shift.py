"""Factor steps that move the mean of the factors' normal scores."""

from dataclasses import dataclass

import numpy as np

from .._warn import warn
from ..estimate import AccuracyWarning
from ..models import NormalScores
from ..numerics import Array
from ._classes import Classes
from ._request import Request
from ._routes import NEEDS_NORMAL_SCORES, find_routes
from ._two_step import DefaultSampler, FactorSampler


class _Shifted:
    def obstacle(self, classes: Classes) -> str | None:
        return None if isinstance(classes.model, NormalScores) else NEEDS_NORMAL_SCORES


@dataclass(frozen=True)
class MeanShift(_Shifted):
    """Factor step of Glasserman and Li: centre the factors on the likeliest route to the loss.

    A factor that is not normal, such as the t copula's shock, is shifted in its normal score.
    """

    name = "mean shift"

    def factor_sampler(self, request: Request, defaults: DefaultSampler) -> FactorSampler:
        best, *others = find_routes(request.classes, request.cutoffs.min())
        if not request.rough and any(route.log_height > best.log_height - 7 for route in others):
            warn(
                "There are several routes to this loss, and one mean shift follows only one: the "
                "estimate may be too low, with too small an error. method='auto' follows them all.",
                AccuracyWarning,
            )
        return _shifted(request.classes, best.scores)


def _shifted_scores(mean: Array, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
    scores = mean + rng.standard_normal((size, len(mean)))
    return scores, mean @ mean / 2 - scores @ mean


def _shifted(classes: Classes, mean: Array) -> FactorSampler:
    model = classes.model
    assert isinstance(model, NormalScores)

    def draw(size: int, rng: np.random.Generator) -> tuple[Array, Array]:
        scores, log_ratio = _shifted_scores(mean, size, rng)
        return model.factors_from_normal(scores), log_ratio

    return draw
