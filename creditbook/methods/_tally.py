"""Running sums over weighted samples, and the estimates and errors that follow from them.

For one cutoff c, let w be a scenario's mass and e its excess, as `_outcomes` defines them. The
tail probability is the mean of w, and the tail mean is c + sum(w * e) / sum(w). Both errors need
only the sums of ``w**i * e**j``; with quasi-random points, the sums of w and w * e by section.
"""

from dataclasses import dataclass, replace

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
    by_section: Array  # [c, j, section], for i = 0; empty if the scenarios are independent

    @classmethod
    def of(cls, outcome: Outcome, request: Request, sections: int) -> "Tally":
        cutoffs = request.cutoffs
        log_scale, sums = np.full(len(cutoffs), -1e300), np.zeros((len(cutoffs), 3, 3))
        by_section = np.zeros((len(cutoffs), 2, sections))
        for c, cutoff in enumerate(cutoffs):
            log_mass, excess = outcome.beyond(c, cutoff)
            hit = np.flatnonzero(log_mass > -np.inf)
            log_scale[c] = log_mass.max(initial=log_scale[c])
            weights = np.exp(_POWERS * (log_mass[hit] - log_scale[c]))
            excesses = np.vander(excess[hit] / request.classes.total, 3, increasing=True)
            sums[c] = weights @ excesses
            for j in range(2 if sections else 0):
                by_section[c, j] = np.bincount(
                    hit % sections, weights[0] * excesses[:, j], sections
                )
        return cls(len(log_mass), not outcome.plain, outcome.single, log_scale, sums, by_section)

    def __add__(self, other: "Tally") -> "Tally":
        log_scale = np.maximum(self.log_scale, other.log_scale)
        mine, theirs = (np.exp(t.log_scale - log_scale)[:, None, None] for t in (self, other))
        return replace(
            self,
            samples=self.samples + other.samples,
            weighted=self.weighted or other.weighted,
            log_scale=log_scale,
            sums=self.sums * mine**_POWERS + other.sums * theirs**_POWERS,
            by_section=self.by_section * mine + other.by_section * theirs,
        )

    @property
    def effective_samples(self) -> Array:
        return self.sums[:, 0, 0] ** 2 / np.maximum(self.sums[:, 1, 0], 1)

    def estimate(self, request: Request, method: str) -> Estimate:
        with np.errstate(divide="ignore", invalid="ignore"):  # a tail not seen gives 0 / 0
            if request.measure == "mean":
                return self._mean(request, method)
            return self._probability(method)

    def _probability(self, method: str) -> Estimate:
        n, scale = self.samples, np.exp(self.log_scale)
        first, second, third = self.sums[:, :, 0].T / n
        variance = (second - first**2) * n / (n - 1)
        slope = scale * (third - 3 * first * second + 2 * first**3) / variance / n
        # If all terms are alike, the error is that of the one different term that was not drawn.
        # Nothing bounds the weight that an unseen hit would have, unless all weights are 1.
        alike, unseen, degrees = ~(variance > 1e-12 * second), first == 0, np.inf
        if sections := self.by_section.shape[2]:
            independent, variance = variance, self.by_section[:, 0].var(1, ddof=1) * sections / n
            slope, degrees = slope * np.minimum(variance / independent, 1), sections - 1
            alike |= variance == 0
        value, stderr = scale * first, scale * np.sqrt(variance / n)
        reduction = first * (1 - value) / variance / scale if self.weighted else np.ones_like(value)
        missing = np.where(unseen, np.inf if self.weighted else 1 / n, value / n)
        return Estimate(
            value=value,
            stderr=np.where(alike, missing, stderr),
            method=method,
            samples=n,
            variance_reduction=np.where(alike | (value > 1), np.nan, reduction),
            effective_samples=self.effective_samples,
            _variance_slope=np.where(alike, np.where(unseen, 1 / n, -value / n), slope),
            _degrees=degrees,
        )

    def _mean(self, request: Request, method: str) -> Estimate:
        cutoffs, total, largest = request.cutoffs, request.classes.total, request.classes.largest
        mass, effective = self.sums[:, 0, 0], self.effective_samples
        excess, degrees = self.sums[:, 0, 1] / mass, np.maximum(effective - 1, 1)
        # The sums of w**i * (e - excess)**2. For i = 2 this is the delta method for a ratio, with
        # the covariance of numerator and denominator; for i = 1, what crude sampling would give.
        square = np.column_stack([excess**2, -2 * excess, np.ones_like(excess)])
        spread, noise = np.einsum("cij,cj->ic", self.sums[:, :2], square)
        alike, noise = ~(noise > 1e-12 * self.sums[:, 1, 2]), noise * effective / degrees
        if sections := self.by_section.shape[2]:
            residuals = self.by_section[:, 1] - excess[:, None] * self.by_section[:, 0]
            noise, degrees = residuals.var(1, ddof=1) * sections, np.minimum(degrees, sections - 1)
        stderr = np.where(alike, (largest - cutoffs) / effective, total * np.sqrt(noise) / mass)
        reduction = spread / noise / np.exp(self.log_scale)
        return Estimate(
            value=cutoffs + total * excess,
            stderr=np.where(effective < 2, np.inf, stderr),
            method=method,
            samples=self.samples,
            variance_reduction=np.where(alike | (not self.single), np.nan, reduction),
            effective_samples=effective,
            _lowest=cutoffs,
            _highest=largest,
            _degrees=degrees,
        )
