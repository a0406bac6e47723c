"""The exponential twist of the defaults, given the factors.

Twisting by theta adds ``theta * loss`` to every obligor's log odds. The likelihood ratio of a
twisted draw with total loss L is ``exp(-theta * L + cumulant(theta))``. The usual theta moves the
conditional mean loss to the threshold. But any twist is unbiased if its likelihood ratio is exact,
which allows two short cuts on many different loans:

- Theta is solved on a few dozen groups of loans of similar size.
- Loans so small that the twist would hardly move them are left alone, and drawn by thinning.

Each is checked in every scenario, and given up where it would cost variance.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from ..numerics import Array, Integers, chunks
from ._classes import Classes
from ._cumulant import Loans, aim, cumulant, logistic, solve_twist
from ._thinning import ThinnedDefaults, thinned_defaults

_MANY = 32  # classes
_GROUP_RATIO = 1.4  # of the largest loss in a group to the smallest
_LARGEST_ALONE = 8
_SMALL_SHARES = (0.04, 0.008, 0.001)  # of the sum of squared losses, for the loans left alone
_TOLERATED = 0.1  # the log of the factor by which leaving them alone may raise the second moment


class Twisted(NamedTuple):
    """Some scenarios' default probabilities before and after, for the largest ``classes``."""

    scenarios: Integers
    classes: Classes
    p: Array
    q: Array
    theta: Array  # a column for each cutoff
    cumulant: Array
    small_loss: Array | float = 0.0  # of the other classes, drawn without a twist

    def only(self, kept: np.ndarray) -> "Twisted":
        rows, classes, p, q, theta, cumulant, _ = self
        return Twisted(rows[kept], classes, p[kept], q[kept], theta[kept], cumulant[kept])

    def log_ratio(self, loss: Array) -> Array:
        """The likelihood ratio, against the even mixture of the twists."""
        gain = self.theta * loss[:, None] - self.cumulant
        return np.log(gain.shape[1]) - np.logaddexp.reduce(gain, axis=1)


class Twist:
    """Twists each scenario towards one of the ``cutoffs``, chosen at random.

    The classes that it twists are together worth more than ``cover``.
    """

    def __init__(self, classes: Classes, cutoffs: Array, cover: float = 0.0) -> None:
        self.targets = np.array([aim(classes, cutoff) for cutoff in cutoffs])
        self.whole, self.splits = _Solver(classes), list[_Split]()
        squares, left = np.cumsum(classes.stake * classes.loss), len(classes)
        for share in _SMALL_SHARES if classes.linear and not classes.random else ():
            small = squares < share * squares[-1]
            enough = classes.stake[~small].sum() > max(1.3 * self.targets.max(), cover)
            if enough and 4 * _MANY < small.sum() < left:
                rest, left = classes.subset(small), small.sum()
                large = _Solver(classes.subset(~small))
                self.splits.append(_Split(large, rest.sketch(_MANY), thinned_defaults(rest)))

    def apply(self, factors: Array, rng: np.random.Generator) -> Iterator[Twisted]:
        """Yield a few scenarios at a time, each under the first split that suits its factors."""
        chosen = rng.integers(len(self.targets), size=len(factors))
        targets, done = np.tile(self.targets, (len(factors), 1)), np.zeros(len(factors), bool)
        for large, small, thinned in self.splits:
            p = small.probabilities(factors)
            rest = targets - (p @ small.stake)[:, None]
            for twisted in large.solve(np.flatnonzero(~done), factors, rest, chosen):
                pushes = np.minimum(np.outer(twisted.theta.max(axis=1), small.loss), 300)
                kept = p[twisted.scenarios] * np.expm1(pushes) ** 2 @ small.count <= _TOLERATED
                if len(rows := twisted.scenarios[kept]):
                    done[rows] = True
                    yield twisted.only(kept)._replace(small_loss=thinned.losses(factors[rows], rng))
        yield from self.whole.solve(np.flatnonzero(~done), factors, targets, chosen)


class _Split(NamedTuple):
    """The loans to twist; and the others, in a sketch and ready to be drawn."""

    large: "_Solver"
    small: Classes
    thinned: ThinnedDefaults


class _Solver:
    def __init__(self, classes: Classes) -> None:
        self.classes, self.count = classes, classes.count.astype(float)
        new = np.diff(np.floor(np.log(classes.loss) / np.log(_GROUP_RATIO)), prepend=-np.inf) > 0
        new[-_LARGEST_ALONE:] = True
        self.firsts = np.flatnonzero(new)
        stake = np.add.reduceat(classes.stake, self.firsts)
        self.groups = Loans(
            np.add.reduceat(classes.stake * classes.loss, self.firsts) / stake, stake
        )

    def solve(
        self, scenarios: Integers, factors: Array, targets: Array, chosen: Integers
    ) -> Iterator[Twisted]:
        for part in chunks(len(scenarios), len(self.classes), 2**16):
            rows = scenarios[part]
            given = rows, factors[rows], targets[rows], chosen[rows]
            quick = self._by_groups(*given) if len(self.classes) >= _MANY else None
            yield quick or self._in_full(*given)

    def _in_full(self, rows: Integers, factors: Array, targets: Array, chosen: Integers) -> Twisted:
        classes, log_odds = self.classes, self.classes.log_odds(factors)
        theta = np.column_stack([solve_twist(classes, log_odds, t) for t in targets.T])
        cumulants = np.column_stack([cumulant(classes, log_odds, t, classes.pull) for t in theta.T])
        q = logistic(log_odds + theta[np.arange(len(rows)), chosen, None] * classes.pull)
        return Twisted(rows, classes, logistic(log_odds), q, theta, cumulants)

    def _by_groups(
        self, rows: Integers, factors: Array, targets: Array, chosen: Integers
    ) -> Twisted | None:
        """The quick way, unless it would overflow or the groups' theta misses its aim."""
        classes, p = self.classes, self.classes.probabilities(factors)
        means = np.add.reduceat(p * classes.stake, self.firsts, axis=1) / self.groups.stake
        log_odds = special.logit(np.clip(means, 1e-300, 1 - 1e-16))
        theta = np.column_stack([solve_twist(self.groups, log_odds, t, 1e-2) for t in targets.T])
        if theta.max() * classes.pull.max() > 600:
            return None
        q, cumulants = p, np.empty_like(theta)
        for k, column in enumerate(theta.T):
            raised = np.multiply.outer(column, classes.pull)
            np.exp(raised, out=raised)
            raised *= p
            whole = 1 - p
            whole += raised
            raised /= whole
            cumulants[:, k] = np.log(whole, out=whole) @ self.count
            q = raised if k == 0 else np.where(chosen[:, None] == k, raised, q)
        own = np.arange(len(rows)), chosen
        # The mean of q * loss**2 is at least the variance, and near it while q is small.
        astray = (q @ classes.stake - targets[own]) ** 2 > q @ (classes.stake * classes.loss) / 4
        if not classes.random and np.any(astray & (theta[own] > 0)):
            return None
        return Twisted(rows, classes, p, q, theta, cumulants)
