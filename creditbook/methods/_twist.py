"""The exponential twist of the defaults, given the factors.

Twisting by theta adds ``theta * loss`` to every obligor's log odds. The likelihood ratio of a
twisted draw with total loss L is ``exp(-theta * L + cumulant(theta))``. The usual theta moves the
conditional mean loss to the threshold. But any theta is unbiased, so for many different loans it
is solved on a few dozen groups of similar size, and only the likelihood ratio is exact.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from ..numerics import Array, Integers, chunks
from ..numerics.roots import increasing_roots
from ._classes import Classes

_GROUPED_FROM = 128  # classes
_GROUP_RATIO = 1.4  # of the largest loss in a group to the smallest
_LARGEST_ALONE = 8


class Loans(NamedTuple):
    loss: Array
    stake: Array


class Twisted(NamedTuple):
    """Default probabilities before and after, and for each aim its theta and cumulant."""

    p: Array
    q: Array
    theta: Array
    cumulant: Array

    def log_ratio(self, loss: Array) -> Array:
        """The likelihood ratio, against the even mixture of the twists."""
        gain = self.theta * loss[:, None] - self.cumulant
        return np.log(gain.shape[1]) - np.logaddexp.reduce(gain, axis=1)


class Twist:
    """Twists each scenario towards one of the ``cutoffs``, chosen at random."""

    def __init__(self, classes: Classes, cutoffs: Array) -> None:
        self.classes, self.targets = classes, [aim(classes, cutoff) for cutoff in cutoffs]
        group = np.floor(np.log(classes.loss) / np.log(_GROUP_RATIO))
        new = np.diff(group, prepend=-np.inf) > 0
        new[-_LARGEST_ALONE:] = True
        self.firsts = np.flatnonzero(new)
        stake = np.add.reduceat(classes.stake, self.firsts)
        self.groups = Loans(
            np.add.reduceat(classes.stake * classes.loss, self.firsts) / stake, stake
        )

    def apply(self, factors: Array, rng: np.random.Generator) -> Iterator[tuple[slice, Twisted]]:
        """Yield a few scenarios at a time."""
        chosen = rng.integers(len(self.targets), size=len(factors))
        classes = self.classes
        if len(classes) < _GROUPED_FROM:
            for part in chunks(len(factors), len(classes)):
                yield part, self._in_log_odds(factors[part], chosen[part])
            return
        for block in chunks(len(factors), len(classes), 2**18):
            p = classes.probabilities(factors[block])
            means = np.add.reduceat(p * classes.stake, self.firsts, axis=1) / self.groups.stake
            log_odds = special.logit(np.clip(means, 1e-300, 1 - 1e-16))
            theta = np.column_stack(
                [solve_twist(self.groups, log_odds, t, 1e-3) for t in self.targets]
            )
            for inner in chunks(len(p), len(classes)):
                part = slice(block.start + inner.start, block.start + inner.stop)
                quick = self._in_probabilities(p[inner], theta[inner], chosen[part])
                yield part, quick or self._in_log_odds(factors[part], chosen[part])

    def _in_log_odds(self, factors: Array, chosen: Integers) -> Twisted:
        classes, log_odds = self.classes, self.classes.log_odds(factors)
        theta = np.column_stack([solve_twist(classes, log_odds, t) for t in self.targets])
        cumulants = np.column_stack([cumulant(classes, log_odds, t, classes.pull) for t in theta.T])
        q = logistic(log_odds + theta[np.arange(len(theta)), chosen, None] * classes.pull)
        return Twisted(logistic(log_odds), q, theta, cumulants)

    def _in_probabilities(self, p: Array, theta: Array, chosen: Integers) -> Twisted | None:
        """The quick way, unless it would overflow or the groups' theta misses its aim."""
        classes = self.classes
        if theta.max() * classes.pull.max() > 600:
            return None
        q, survival, cumulants = p, 1 - p, np.empty_like(theta)
        for k, column in enumerate(theta.T):
            raised = np.exp(np.multiply.outer(column, classes.pull))
            raised *= p
            whole = raised + survival
            raised /= whole
            cumulants[:, k] = np.log(whole, out=whole) @ classes.count.astype(float)
            q = raised if k == 0 else np.where(chosen[:, None] == k, raised, q)
        miss = q @ classes.stake - np.take(self.targets, chosen)
        aimed = theta[np.arange(len(theta)), chosen] > 0
        # The mean of q * loss**2 is at least the variance, and near it while q is small.
        if not classes.random and np.any(
            aimed & (miss**2 > q @ (classes.stake * classes.loss) / 4)
        ):
            return None
        return Twisted(p, q, theta, cumulants)


def aim(classes: Classes, cutoff: float) -> float:
    """The mean loss to twist to: the cutoff, kept off the two ends, which no twist can reach."""
    smallest = classes.loss.min()
    return min(max(cutoff, smallest), classes.total - smallest / 2)


def solve_twist(
    loans: Classes | Loans, log_odds: Array, target: float, tolerance: float = 1e-6
) -> Array:
    """For each scenario, the least theta >= 0 at which the mean loss reaches ``target``."""
    total, second_moment = loans.stake.sum(), loans.stake * loans.loss
    level = special.logit(target / total)

    def gap(theta: Array, which: Integers) -> tuple[Array, Array]:
        p = logistic(log_odds[which] + theta[:, None] * loans.loss)
        mean = p @ loans.stake
        variance = (p - p * p) @ second_moment
        # On the logit scale the equation is linear for equal loans, and nearly so for others.
        value = special.logit(np.minimum(mean / total, 1)) - level
        return value, variance * total / (mean * (total - mean))

    # At the root some classes default less often than target / total, and some more often.
    alone = (level - log_odds) / loans.loss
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
