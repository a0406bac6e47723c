"""Laws for an obligor's own risk."""

import numpy as np
from scipy import special

from ..numerics import Array


class NormalNoise:
    """Standard normal noise: the probit link."""

    def sample(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        return rng.standard_normal(shape)

    def cdf(self, score: Array) -> Array:
        return special.ndtr(score)

    def log_density(self, score: Array) -> Array:
        return -(score**2 + np.log(2 * np.pi)) / 2

    def log_odds(self, score: Array) -> Array:
        # One call of ndtr serves both p and 1 - p; the slower log_ndtr is for where it underflows.
        depth = -np.abs(score)
        smaller = special.ndtr(np.maximum(depth, -37))
        result = np.log(smaller / (1 - smaller))
        deep = depth < -37
        if deep.any():
            result[deep] = special.log_ndtr(depth[deep])
        return np.copysign(result, score)

    def quantile(self, probability: float) -> float:
        return float(special.ndtri(probability))
