"""The conditional loss's cumulant function, and the twist that moves its mean to a target."""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..numerics import Array, Integers
from ..numerics.roots import increasing_roots
from ._classes import Classes


class Loans(NamedTuple):
    loss: Array
    stake: Array


def aim(classes: Classes, cutoff: float) -> float:
    """The mean loss to twist to: the cutoff, kept off the two ends, which no twist can reach."""
    smallest = classes.loss.min()
    return min(max(cutoff, smallest), classes.total - smallest / 2)


def solve_twist(
    loans: Classes | Loans, log_odds: Array, target: float | Array, tolerance: float = 1e-6
) -> Array:
    """For each scenario, the least theta >= 0 at which the mean loss reaches ``target``."""
    total, second_moment = loans.stake.sum(), loans.stake * loans.loss
    level = special.logit(np.maximum(np.broadcast_to(target, len(log_odds)) / total, 0))

    def gap(theta: Array, which: Integers) -> tuple[Array, Array]:
        p = logistic(log_odds[which] + theta[:, None] * loans.loss)
        mean = p @ loans.stake
        variance = (p - p * p) @ second_moment
        # On the logit scale the equation is linear for equal loans, and nearly so for others.
        value = special.logit(np.minimum(mean / total, 1)) - level[which]
        return value, variance * total / (mean * (total - mean))

    # At the root some classes default less often than target / total, and some more often.
    alone = (level[:, None] - log_odds) / loans.loss
    low, high = np.maximum(alone.min(axis=1), 0), np.maximum(alone.max(axis=1), 0)
    return increasing_roots(gap, low, high, low, tolerance)


def cumulant(classes: Classes, log_odds: Array, theta: Array, loss: Array) -> Array:
    """``log E[exp(theta * L)]`` given the factors, for each scenario."""
    result, moved = np.zeros(len(theta)), theta > 0
    plain = log_odds[moved]
    result[moved] = (
        _softplus(plain + theta[moved, None] * loss) - _softplus(plain)
    ) @ classes.count
    return result


def logistic(log_odds: Array) -> Array:
    """The same as SciPy's expit, at NumPy's vectorised speed."""
    with np.errstate(over="ignore"):
        return 1 / (1 + np.exp(-log_odds))


def _softplus(values: Array) -> Array:
    return np.maximum(values, 0) + np.log1p(np.exp(-np.abs(values)))
