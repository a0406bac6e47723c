"""The normal score of a variable that is known only by its density, in both tails."""

from collections.abc import Callable

import numpy as np
from scipy import interpolate, special

from . import Array

_KNOTS = 2000
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


class Ranks:
    """Splines between the values from ``-reach`` to ``reach`` and their normal scores."""

    def __init__(self, log_density: Callable[[Array], Array], reach: float) -> None:
        values = np.linspace(-reach, reach, _KNOTS)
        for _ in range(4):  # each pass spaces the next one's knots more evenly in score
            values, scores = _scores(log_density, values)
            wanted = np.linspace(max(scores[0], -40), min(scores[-1], 40), _KNOTS)
            known, values = values, np.interp(wanted, scores, values)
        self._ends = known[[0, -1]], scores[[0, -1]]
        self._value = interpolate.CubicSpline(scores, known)
        self._score = interpolate.CubicSpline(known, scores)

    def value(self, score: Array) -> Array:
        return self._value(np.clip(score, *self._ends[1]))

    def score(self, value: Array) -> Array:
        return self._score(np.clip(value, *self._ends[0]))


def _scores(log_density: Callable[[Array], Array], knots: Array) -> tuple[Array, Array]:
    """The inner knots and their scores. Each tail is summed from its own end."""
    half = np.diff(knots)[:, None] / 2
    with np.errstate(all="ignore"):
        logs = np.fmax(log_density(knots[:-1, None] + half * (1 + _NODES)), -1e300)
        masses = special.logsumexp(logs + np.log(half * _WEIGHTS), axis=1)
    masses -= special.logsumexp(masses)
    below = np.logaddexp.accumulate(masses)[:-1]
    above = np.logaddexp.accumulate(masses[::-1])[::-1][1:]
    scores = np.where(below < above, 1, -1) * special.ndtri_exp(np.minimum(below, above))
    scores, first = np.unique(scores, return_index=True)
    return knots[1:-1][first], scores
