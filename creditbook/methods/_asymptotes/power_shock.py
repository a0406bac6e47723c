"""Theorem 1 of Bassamboo, Juneja and Zeevi, for any classes of obligor and any number of factors.

A large loss happens, to first order, when the shock falls below its critical value w*(Z). Near
zero P(W < w) is ``alpha / nu * w**nu``, so

    P(L > x) ~ alpha / nu * E[w*(Z)**nu].
"""

from dataclasses import dataclass

import numpy as np

from ..._warn import warn
from ...estimate import Estimate, ToleranceWarning
from ...models import NormalScores
from ...models._protocols import SharedShock
from ...numerics import Array
from ...numerics.quadrature import normal_expectation
from ...numerics.sobol import sobol_expectation
from .._classes import Classes
from .._critical_shock import critical_shock, critical_shock_obstacle
from .._request import Measure, Request

_SOBOL_RTOL = 1e-4


@dataclass(frozen=True)
class PowerShockTheorem:
    name = "asymptotic"

    def obstacle(self, classes: Classes, measure: Measure) -> str | None:
        if measure == "mean":
            return "the theorem gives the tail probability, not the tail mean"
        assert isinstance(classes.model, SharedShock)
        if classes.model.shock.log_constant is None:
            return "it needs a shock with a power tail, as inverse-gamma mixing gives"
        return critical_shock_obstacle(classes)

    def estimate(self, request: Request) -> Estimate:
        classes = request.classes
        rtol = request.rtol or _SOBOL_RTOL
        value = np.array([_shock_asymptote(classes, cutoff, rtol) for cutoff in request.cutoffs])
        return Estimate(value=value, stderr=np.full_like(value, np.nan), method=self.name)


def _shock_asymptote(classes: Classes, cutoff: float, rtol: float) -> float:
    model = classes.model
    assert isinstance(model, SharedShock) and isinstance(model, NormalScores)
    shock, factors = model.shock, model.dimension - 1
    assert shock.log_constant is not None
    log_constant = shock.log_constant

    def log_probability(scores: Array) -> Array:
        others = model.factors_from_normal(np.column_stack([scores, np.zeros(len(scores))]))[:, :-1]
        with np.errstate(divide="ignore"):
            log_critical = np.log(critical_shock(classes, others, cutoff, tolerance=1e-13))
        return log_constant + shock.index * log_critical

    with np.errstate(over="ignore"):  # far outside its regime the asymptote may be infinite
        if factors == 0:
            return float(np.exp(log_probability(np.zeros((1, 0)))[0]))
        if factors == 1:
            return normal_expectation(lambda z: log_probability(z[:, None]))
        value, error = sobol_expectation(log_probability, factors, rtol)
    if error > max(rtol, 1e-2) * value:
        warn(f"The asymptote's integral is good only to {error / value:.1%}.", ToleranceWarning)
    return value
