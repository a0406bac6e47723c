"""The largest sampled losses, and the quantiles and errors that follow from them.

The value at risk is where the sampled tail crosses the level. Its interval runs between the
points where the tail, moved up and down by its own error, crosses the level. That needs no
density, and so it is right on atoms too.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..estimate import PROFILE, Estimate
from ..numerics import Array, Integers
from ._classes import past_rounding
from ._outcomes import Draws

_MARGIN = 4  # losses are kept down to this many times the tail's probability


@dataclass(frozen=True)
class WorstLosses:
    """In pieces, each loss above ``floor`` with its weight and the number of its scenario."""

    samples: int
    sections: int  # 0 if the scenarios are independent
    plain: bool
    tail: float
    pieces: tuple[tuple[Array, Array, Integers], ...]
    floor: float = 0.0

    @classmethod
    def of(cls, draws: Draws, sections: int, tail: float) -> "WorstLosses":
        lost = draws.loss > 0
        scenario = np.nonzero(lost)[0]
        piece = draws.loss[lost], np.exp(draws.log_weight[scenario]) / lost.shape[1], scenario
        return cls(len(lost), sections, draws.plain, tail, (piece,))

    def __add__(self, other: "WorstLosses") -> "WorstLosses":
        loss, weight, scenario = other.pieces[0]
        kept = loss > self.floor
        total = replace(
            self,
            samples=self.samples + other.samples,
            plain=self.plain and other.plain,
            pieces=(*self.pieces, (loss[kept], weight[kept], scenario[kept] + self.samples)),
        )
        doubled = total.samples.bit_length() > self.samples.bit_length()
        return total._pruned() if doubled else total

    def _pruned(self) -> "WorstLosses":
        """Raise the floor as far as leaves, beyond doubt, much more than the tail above it."""
        loss, weight, scenario = self._sorted()
        mass = np.cumsum(weight)
        safe = (mass > _MARGIN * self.tail * self.samples) & (mass**2 > 400 * np.cumsum(weight**2))
        below = loss[loss < loss[safe.argmax()] * (1 - 1e-9)] if safe.any() else loss[:0]
        floor = below[0] if len(below) else self.floor
        kept = loss > floor
        return replace(self, pieces=((loss[kept], weight[kept], scenario[kept]),), floor=floor)

    def _sorted(self) -> tuple[Array, Array, Integers]:
        loss, weight, scenario = (np.concatenate(part) for part in zip(*self.pieces, strict=True))
        order = np.argsort(-loss, kind="stable")
        return loss[order], weight[order], scenario[order]

    def quantiles(
        self, tails: Array, largest: float, shortfall: bool, method: str
    ) -> tuple[Estimate, Array]:
        """The estimate, and the edges of the tail that `Quantiles` holds."""
        n, (loss, weight, scenario) = self.samples, self._sorted()
        mass = np.cumsum(weight) / n
        numbers, scenario = np.unique(scenario, return_inverse=True)
        degrees = self.sections - 1 if self.sections else np.inf

        def quantile(tail: Array) -> Array:
            place = np.searchsorted(mass, tail * (1 + 1e-12), side="right")
            return np.where(tail > 0, np.append(loss, 0)[place], largest)

        def moments(terms: Array) -> tuple[float, float, float, float]:
            """The mean, its error, the effective samples, and how the variance grows with it."""
            each = np.bincount(scenario, terms, len(numbers)) / n
            first, second, third = (float(np.sum(each**k)) for k in (1, 2, 3))
            variance = independent = max(second - first**2 / n, 0) * n / (n - 1)
            if self.sections:
                sums = np.bincount(numbers % self.sections, each, self.sections)
                variance = float(sums.var(ddof=1) * self.sections)
            if not independent > 0:
                return first, 0.0, n * (first > 0), 0.0
            slope = third / second * min(variance / independent, 1)
            return first, variance**0.5, first**2 / second, slope

        def edge(tail: float) -> tuple[float, float]:
            var = float(quantile(np.array(tail)))
            tie = float(past_rounding(np.array(var), np.inf)) - var
            beyond, at_least = (float(weight @ (loss > var + sign * tie)) / n for sign in (1, -1))
            atom = (at_least if var > 0 else 1) - beyond
            return var, np.clip((tail - beyond) / max(atom, 1e-300), 0, 1)

        rows = []
        for tail in tails:
            var = float(quantile(np.array(tail)))
            tie = float(past_rounding(np.array(var), np.inf)) - var
            beyond, at_least = (moments(weight * (loss > var + sign * tie)) for sign in (1, -1))
            # The tail's error where it equals the level, scaled from either side of the quantile.
            errors = [error * (tail / p) ** 0.5 for p, error, _, _ in (beyond, at_least) if p > 0]
            error = (tail * (1 - tail) / n) ** 0.5 if self.plain else max(errors, default=np.inf)
            profile = quantile(tail - PROFILE * min(error, 1e9))
            low, high = quantile(tail + np.array([2, -2]) * min(error, 1e9))
            edges = [edge(tail + k * min(error, tail / 4)) for k in (0, 2, -2)]
            top = var + tie >= largest
            value, stderr, slope = var, (high - low) / 4, 0.0
            effective = (at_least if top else beyond)[2]
            if shortfall:
                excess, error, _, slope = moments(weight * np.maximum(loss - var, 0) / tail)
                unseen = (largest - var) * min(1 / (n * tail), 1) if self.plain else np.inf
                value, stderr = var + excess, error if beyond[0] > 0 else stderr if top else unseen
            rows.append((value, stderr, effective, slope, edges, profile))
        columns = [np.array(column) for column in zip(*rows, strict=True)]
        estimate = Estimate(
            value=columns[0],
            stderr=columns[1],
            method=method,
            samples=n,
            effective_samples=columns[2],
            _highest=largest,
            _variance_slope=columns[3],
            _degrees=degrees,
            _profile=None if shortfall else columns[5],
        )
        return estimate, columns[4]
