"""The common shock of Bassamboo, Juneja and Zeevi: any law with a power at the origin.

A small shock W lowers every threshold at once. Near zero its density is ``alpha * w**(nu - 1)``,
so V = 1/W has a heavy tail of index nu. The code carries the *severity* log V, which grows with
the loss as the other factors do, and cannot overflow.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

from ..numerics import Array

_POWER_LAW = 100.0  # beyond this severity the power law is exact in floating point


@dataclass(frozen=True)
class Shock:
    law: Any  # of W; a frozen SciPy distribution
    index: float  # nu
    log_constant: float  # log(alpha)

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        """Draw severities."""
        with np.errstate(divide="ignore"):
            return -np.log(self.law.rvs(size=size, random_state=rng))

    def from_normal(self, score: Array) -> Array:
        """The severity that has the same rank as a standard normal ``score``."""
        tail, severe = special.ndtr(-np.abs(score)), score > 0
        shock = np.empty_like(tail)
        shock[severe], shock[~severe] = self.law.ppf(tail[severe]), self.law.isf(tail[~severe])
        far = (self.log_constant - np.log(self.index) - special.log_ndtr(-score)) / self.index
        with np.errstate(divide="ignore"):
            return np.where(far > _POWER_LAW, far, -np.log(shock))

    def log_density(self, severity: Array) -> Array:
        """The log of the density of the severity."""
        near = np.minimum(severity, _POWER_LAW)
        return self.law.logpdf(np.exp(-near)) - near - self.index * (severity - near)

    def log_tail(self, severity: float) -> float:
        """The log of the probability of a greater severity."""
        return float(self.law.logcdf(np.exp(-severity)))


def student_shock(df: float) -> Shock:
    """``W = sqrt(chi-squared / df)``, which turns normal variables into Student's t."""
    log_constant = np.log(2) + df / 2 * np.log(df / 2) - special.gammaln(df / 2)
    return Shock(stats.chi(df, scale=df**-0.5), df, log_constant)
