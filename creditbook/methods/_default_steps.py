"""Default steps: how losses are drawn once the factors are known."""

from dataclasses import dataclass

import numpy as np

from ..numerics import Array, chunks
from ._classes import Classes
from ._outcomes import Draws
from ._thinning import ThinnedDefaults
from ._twist import aim, cumulant, logistic, solve_twist
from ._two_step import DefaultSampler


@dataclass(frozen=True)
class PlainDefaults:
    """Default step: draw defaults with their own conditional probabilities."""

    name = "plain defaults"

    def default_sampler(self, classes: Classes, cutoffs: Array) -> DefaultSampler:
        thinned = ThinnedDefaults(classes, classes.linear) if classes.linear else None

        def draw(factors: Array, rng: np.random.Generator) -> Draws:
            if thinned:
                loss = thinned.losses(factors, rng)
            else:
                parts = chunks(len(factors), len(classes))
                loss = np.hstack(
                    [_losses(classes, classes.log_odds(factors[p]), rng) for p in parts]
                )
            return Draws(loss[:, None], np.zeros((len(factors), 1)))

        return draw


@dataclass(frozen=True)
class TwistedDefaults:
    """Default step: where the conditional mean loss falls short of x, twist it up to x."""

    name = "twisted defaults"

    def default_sampler(self, classes: Classes, cutoffs: Array) -> DefaultSampler:
        target = aim(classes, cutoffs.min())

        def draw(factors: Array, rng: np.random.Generator) -> Draws:
            loss, log_weight = np.empty((2, len(factors)))
            for part in chunks(len(factors), len(classes)):
                log_odds = classes.log_odds(factors[part])
                theta = solve_twist(classes, log_odds, target)
                loss[part] = _losses(classes, log_odds + theta[:, None] * classes.loss, rng)
                log_weight[part] = cumulant(classes, log_odds, theta) - theta * loss[part]
            return Draws(loss[:, None], log_weight[:, None])

        return draw


def _losses(classes: Classes, log_odds: Array, rng: np.random.Generator) -> Array:
    """One binomial for each class; for a class of one, a uniform variable does it faster."""
    p, single = logistic(log_odds), classes.count == 1
    alone = p[:, single]
    loss = (rng.random(alone.shape) < alone) @ classes.loss[single]
    return loss + rng.binomial(classes.count[~single], p[:, ~single]) @ classes.loss[~single]
