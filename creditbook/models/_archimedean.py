"""Archimedean copulas, through their frailties.

With a frailty V and independent standard exponential variables R_i, the uniform variables
``U_i = inverse_generator(R_i / V)`` have the family's copula. Given V, obligor i has
``P(U_i <= u) = exp(-V * generator(u))``. On the log scale, V simply adds to every obligor's score.
"""

from typing import Literal

import numpy as np
from scipy import special

from .._checks import frozen
from ..numerics import Array
from ..portfolio import Portfolio, checked_portfolio
from ._families import Family
from ._frailties import Mirrored, WholeFrailty
from ._noise import ExtremeNoise
from ._protocols import Noise, Rule
from ._shock import Shock


class ArchimedeanCopula:
    """Defaults linked by one frailty, which multiplies every obligor's hazard.

    Parameters
    ----------
    portfolio : Portfolio
    family : Gumbel, Joe, Clayton or Frank
    tail : {"upper", "lower"}
        Where in its uniform variable an obligor defaults: above ``1 - pd``, as in Cui, Tan and
        Yang, or below ``pd``. Defaults cluster in the upper tail of Gumbel and Joe, and in the
        lower tail of Clayton.

    Examples
    --------
    >>> import creditbook as cb
    >>> model = cb.ArchimedeanCopula(cb.Portfolio(1, pd=0.001, count=500), cb.Gumbel(1.5))
    >>> cb.tail_probability(model, 400)
    0.000271795 (exact)
    """

    dimension = 1

    def __init__(
        self, portfolio: Portfolio, family: Family, *, tail: Literal["upper", "lower"] = "upper"
    ) -> None:
        self.portfolio = checked_portfolio(portfolio)
        if not isinstance(family, Family):
            raise TypeError(f"family must be Gumbel(...), Joe, Clayton or Frank, not {family!r}")
        if tail not in ("upper", "lower"):
            raise ValueError(f"tail must be 'upper' or 'lower', not {tail!r}")
        self.family, self.tail, self._sign = family, tail, 1 if tail == "upper" else -1
        self.shock: Shock = family._frailty if tail == "upper" else Mirrored(family._frailty)
        self.noise: Noise = ExtremeNoise(self._sign)
        with np.errstate(divide="ignore"):
            logs = np.log1p(-portfolio.pd), np.log(portfolio.pd)
            offsets = self._sign * family._log_generator(*logs[:: self._sign])
        self.coefficients: Array = frozen(np.column_stack([np.ones(len(offsets)), offsets]))

    def sample_factors(self, size: int, rng: np.random.Generator) -> Array:
        """Draw ``log(V)``; for the lower tail, its negative."""
        return self.shock.sample(size, rng)[:, None]

    def factors_from_normal(self, scores: Array) -> Array:
        return self.shock.from_normal(scores[:, 0])[:, None]

    def features(self, factors: Array) -> Array:
        return np.column_stack([factors, np.ones(len(factors))])

    def log_odds(self, factors: Array) -> Array:
        return self.noise.log_odds(factors + self.coefficients[:, 1])

    def breaking_points(self, features: Array, coefficients: Array, noise: Array) -> Array:
        return noise - coefficients[:, 1]

    def rule(self, obligors: float) -> Rule | None:
        """A sum over a whole-numbered frailty: its first terms, and an integral for the rest.

        By Poisson's summation formula, a sum of terms that change slowly equals their integral
        to rounding. A smooth cut hands the terms over once they change slowly enough.
        """
        frailty = self.family._frailty
        if not isinstance(frailty, WholeFrailty):
            return None
        cut = 20 + 2 * np.sqrt(obligors)
        k, start = np.arange(1, cut + 18), np.log(cut - 18)
        weights = np.exp(frailty.log_density(np.log(k))) / k * special.ndtr((cut - k) / 2)

        def rest(scores: Array) -> tuple[Array, Array]:
            distance = -special.log_ndtr(-scores[:, 0])  # standard exponential
            s = start + frailty.spread * distance
            handed_over = special.ndtr((np.exp(np.minimum(s, 40)) - cut) / 2)
            density = frailty.spread * np.exp(frailty.log_density(s) + distance)
            return self._sign * s[:, None], density * handed_over

        return Rule(self._sign * np.log(k)[weights > 0, None], weights[weights > 0], rest)

    def __repr__(self) -> str:
        return f"ArchimedeanCopula({self.portfolio!r}, {self.family!r}, tail={self.tail!r})"
