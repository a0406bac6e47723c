"""Default steps that compute all or part of the conditional tail, in place of drawing it."""

import numpy as np

from ..numerics import Array, chunks
from ._classes import Classes
from ._default_steps import plain_defaults
from ._mixture import binomial_tail
from ._outcomes import Draws, Tails
from ._two_step import DefaultSampler

_MOST_APART = 8  # loans: their 256 outcomes are listed


def binomial_tails(classes: Classes, cutoffs: Array) -> DefaultSampler:
    """Equal loans: the conditional tail is a binomial one."""
    n, size = classes.count[0], classes.loss[0]
    needed = cutoffs // size + 1

    def compute(factors: Array, rng: np.random.Generator) -> Tails:
        p = classes.probabilities(factors)
        mass, moment = binomial_tail(needed, n, p), n * p * binomial_tail(needed - 1, n - 1, p)
        return Tails.of(mass, size * moment - cutoffs * mass)

    return compute


def large_loans(classes: Classes) -> np.ndarray:
    """The class of each of the few largest obligors, if they hold much of the loss's variance."""
    last = np.arange(len(classes))[-_MOST_APART:]
    largest = np.repeat(last, np.minimum(classes.count[last], _MOST_APART))[-_MOST_APART:]
    share = np.sum(classes.loss[largest] ** 2) / (classes.stake @ classes.loss)
    return largest if share > 0.2 and not classes.random else largest[:0]


def large_loans_apart(classes: Classes, cutoffs: Array, largest: np.ndarray) -> DefaultSampler:
    """Draw the small loans, and sum over every outcome of the ``largest``."""
    left = classes.count - np.bincount(largest, minlength=len(classes))
    large, small = classes.subset(largest), classes.subset(left > 0, left[left > 0])
    draw_small = plain_defaults(small) if len(small) else None
    sums = np.zeros(1)
    for loss in large.loss:
        sums = np.append(sums, sums + loss)
    order = np.argsort(-sums)

    def compute(factors: Array, rng: np.random.Generator) -> Tails:
        drawn = draw_small(factors, rng) if draw_small else None
        room = cutoffs - (drawn.loss if isinstance(drawn, Draws) else np.zeros((len(factors), 1)))
        reached = np.searchsorted(-sums[order], -room)  # so many outcomes exceed the room
        mass, moment = np.empty((2, *room.shape))
        for part in chunks(len(factors), len(sums)):
            p = large.probabilities(factors[part]).T
            chances = np.ones((len(sums), p.shape[1]))
            for k, one in enumerate(p):
                np.multiply(chances[: 2**k], one, out=chances[2**k : 2 ** (k + 1)])
                chances[: 2**k] *= 1 - one
            chances = chances[order]
            for c in range(len(cutoffs)):
                counted = chances * (np.arange(len(sums))[:, None] < reached[part, c])
                mass[part, c], moment[part, c] = np.vander(sums[order], 2, True).T @ counted
        return Tails.of(mass, moment - room * mass)

    return compute
