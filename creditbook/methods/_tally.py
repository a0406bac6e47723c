"""Running sums over weighted samples, and the estimates and errors that follow from them.

For one cutoff c, let w be a scenario's mass and e its excess, as `_outcomes` defines them.
The tail probability is the mean of w, and the tail mean is
c + sum(w * e) / sum(w). Both errors need only the sums of ``w**i * e**j``.
"""

from dataclasses import dataclass

import numpy as np

from ..estimate import Estimate
from ..numerics import Array
from ._outcomes import Outcome
from ._request import Request

_POWERS = np.arange(1, 4)[:, None]


@dataclass(frozen=True)
class Tally:
    """``sums[c, i, j]`` adds up ``(w / exp(log_scale[c]))**(i + 1) * (e / total)**j``."""

    samples: int
    weighted: bool
    single: bool
    log_scale: Array
    sums: Array

    @classmethod
    def of(cls, outcome: Outcome, request: Request) -> "Tally":
        cutoffs = request.cutoffs
        log_scale, sums = np.full(len(cutoffs), -1e300), np.zeros((len(cutoffs), 3, 3))
        for c, cutoff in enumerate(cutoffs):
            log_mass, excess = outcome.beyond(c, cutoff)
            hit = log_mass > -np.inf
            log_scale[c] = log_mass.max(initial=log_scale[c])
            weights = np.exp(_POWERS * (log_mass[hit] - log_scale[c]))
            sums[c] = weights @ np.vander(excess[hit] / request.classes.total, 3, increasing=True)
        return cls(len(log_mass), not outcome.plain, outcome.single, log_scale, sums)

    def __add__(self, other: "Tally") -> "Tally":
        log_scale = np.maximum(self.log_scale, other.log_scale)
        mine, theirs = (
            part.sums * np.exp(_POWERS * (part.log_scale - log_scale)[:, None, None])
            for part in (self, other)
        )
        weighted = self.weighted or other.weighted
        return Tally(self.samples + other.samples, weighted, self.single, log_scale, mine + theirs)

    @property
    def effective_samples(self) -> Array:
        return self.sums[:, 0, 0] ** 2 / np.maximum(self.sums[:, 1, 0], 1)

    def estimate(self, request: Request, method: str) -> Estimate:
        with np.errstate(divide="ignore", invalid="ignore"):  # a tail not seen gives 0 / 0
            if request.measure == "probability":
                return self._probability(method)
            return self._mean(request.cutoffs, request.classes.total, method)

    def _probability(self, method: str) -> Estimate:
        n, scale = self.samples, np.exp(self.log_scale)
        first, second, third = self.sums[:, :, 0].T / n
        variance = (second - first**2) * n / (n - 1)
        skew = third - 3 * first * second + 2 * first**3
        value, stderr = scale * first, scale * np.sqrt(variance / n)
        reduction = first * (1 - value) / variance / scale if self.weighted else np.ones_like(value)
        slope = scale * skew / variance / n
        # If all terms are alike, the error is that of the one different term that was not drawn.
        # Nothing bounds the weight that an unseen hit would have, unless all weights are 1.
        alike, unseen = ~(variance > 1e-12 * second), first == 0
        missing = np.where(unseen, np.inf if self.weighted else 1 / n, value / n)
        return Estimate(
            value=value,
            stderr=np.where(alike, missing, stderr),
            method=method,
            samples=n,
            variance_reduction=np.where(alike | (value > 1), np.nan, reduction),
            effective_samples=self.effective_samples,
            _variance_slope=np.where(alike, np.where(unseen, 1 / n, -value / n), slope),
        )

    def _mean(self, cutoffs: Array, total: float, method: str) -> Estimate:
        mass, effective = self.sums[:, 0, 0], self.effective_samples
        excess = self.sums[:, 0, 1] / mass
        # The sums of w**i * (e - excess)**2. For i = 2 this is the delta method for a ratio, with
        # the covariance of numerator and denominator; for i = 1, what crude sampling would give.
        square = np.column_stack([excess**2, -2 * excess, np.ones_like(excess)])
        spread, noise = np.einsum("cij,cj->ic", self.sums[:, :2], square)
        stderr = total * np.sqrt(noise * effective / (effective - 1)) / mass
        alike = ~(noise > 1e-12 * self.sums[:, 1, 2])
        stderr = np.where(alike, (total - cutoffs) / effective, stderr)
        return Estimate(
            value=cutoffs + total * excess,
            stderr=np.where(effective < 2, np.inf, stderr),
            method=method,
            samples=self.samples,
            variance_reduction=np.where(
                alike | (not self.single), np.nan, spread / noise / np.exp(self.log_scale)
            ),
            effective_samples=effective,
            _lowest=cutoffs,
            _highest=total,
            _degrees=np.maximum(effective - 1, 1),
        )
