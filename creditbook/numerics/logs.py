"""Small functions that keep their digits on the log scale."""

import numpy as np

from . import Array


def log1mexp(a: Array) -> Array:
    """``log(1 - exp(a))`` for ``a <= 0``."""
    with np.errstate(divide="ignore"):
        return np.where(a > -0.7, np.log(-np.expm1(a)), np.log1p(-np.exp(a)))


def log_hazard(log_p: Array) -> Array:
    """``log(-log(1 - p))``, from ``log(p)``."""
    with np.errstate(divide="ignore"):
        return np.where(log_p < -40, log_p, np.log(-log1mexp(log_p)))


def log_probability(log_h: Array) -> Array:
    """The inverse of `log_hazard`: ``log(1 - exp(-h))``, from ``log(h)``."""
    return np.where(log_h < -40, log_h, log1mexp(-np.exp(np.minimum(log_h, 700))))
