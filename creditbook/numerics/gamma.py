"""Gamma variables from their normal scores."""

from functools import lru_cache

import numpy as np
from scipy import interpolate, special

from . import Array

_REACH = 12.0  # of the table, in normal scores
_SHAPES = (0.25, 1e4)  # below them the table would underflow, and above them it would be noisy


def log_gamma_from_normal(shape: float, score: Array) -> Array:
    """The log of the gamma variable, of rate 1, that has the same rank as a normal ``score``.

    Inverting the gamma law costs more than the rest of a scenario. The function is very smooth, so
    a spline gives it to about 1e-13.
    """
    if not _SHAPES[0] <= shape <= _SHAPES[1]:
        return _inverted(shape, score)
    result = _spline(shape)(score)
    if (outside := np.abs(score) > _REACH).any():
        result[outside] = _inverted(shape, score[outside])
    return result


def _inverted(shape: float, score: Array) -> Array:
    tail, upper, value = special.ndtr(-np.abs(score)), score > 0, np.empty(score.shape)
    value[upper] = special.gammainccinv(shape, tail[upper])
    value[~upper] = special.gammaincinv(shape, tail[~upper])
    with np.errstate(divide="ignore"):
        return np.log(value)


@lru_cache(maxsize=64)
def _spline(shape: float) -> interpolate.PPoly:
    scores = np.linspace(-_REACH - 0.5, _REACH + 0.5, 1001)
    spline = interpolate.make_interp_spline(scores, _inverted(shape, scores), k=5)
    return interpolate.PPoly.from_spline(spline)  # much the quicker form to evaluate
