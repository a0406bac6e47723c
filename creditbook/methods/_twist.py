"""The exponential twist of the defaults, given the factors.

Twisting by theta adds ``theta * loss`` to every obligor's log odds. The likelihood ratio of a
twisted draw with total loss L is ``exp(-theta * L + cumulant(theta))``. Any theta is unbiased; the
usual one moves the conditional mean loss to the threshold.
"""

import numpy as np
from scipy import special

from ..numerics import Array, Integers
from ..numerics.roots import increasing_roots
from ._classes import Classes


def aim(classes: Classes, cutoff: float) -> float:
    """The mean loss to twist to: the cutoff, kept off the two ends, which no twist can reach."""
    smallest = classes.loss.min()
    return min(max(cutoff, smallest), classes.total - smallest / 2)


def solve_twist(classes: Classes, log_odds: Array, target: float, tolerance: float = 1e-6) -> Array:
    """For each scenario, the least theta >= 0 at which the mean loss reaches ``target``."""
    level = special.logit(target / classes.total)
    second_moment = classes.stake * classes.loss

    def gap(theta: Array, which: Integers) -> tuple[Array, Array]:
        p = logistic(log_odds[which] + theta[:, None] * classes.loss)
        mean = p @ classes.stake
        variance = (p - p * p) @ second_moment
        # On the logit scale the equation is linear for equal loans, and nearly so for others.
        value = special.logit(np.minimum(mean / classes.total, 1)) - level
        return value, variance * classes.total / (mean * (classes.total - mean))

    # At the root some classes default less often than target / total, and some more often.
    alone = (level - log_odds) / classes.loss
    low, high = np.maximum(alone.min(axis=1), 0), np.maximum(alone.max(axis=1), 0)
    return increasing_roots(gap, low, high, low, tolerance)


def cumulant(classes: Classes, log_odds: Array, theta: Array) -> Array:
    """``log E[exp(theta * L)]`` given the factors, for each scenario."""
    result, moved = np.zeros(len(theta)), theta > 0
    plain = log_odds[moved]
    twisted = plain + theta[moved, None] * classes.loss
    result[moved] = (_softplus(twisted) - _softplus(plain)) @ classes.count
    return result


def logistic(log_odds: Array) -> Array:
    """The same as SciPy's expit, at NumPy's vectorised speed."""
    with np.errstate(over="ignore"):
        return 1 / (1 + np.exp(-log_odds))


def _softplus(values: Array) -> Array:
    return np.maximum(values, 0) + np.log1p(np.exp(-np.abs(values)))
