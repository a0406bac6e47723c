"""Theorems 4.1 and 4.2 of Cui, Tan and Yang, for any classes of obligor.

For a small pd the generator is ``pd**alpha``, so given the frailty v the mean loss is

    r(v) = sum(stake * (1 - exp(-v * pd**alpha))).

Let r(v*) = x. Then P(L > x) ~ v* ** (-1/alpha) / Gamma(1 - 1/alpha). Integrating that over larger
thresholds gives E[(L - x)+], as a sum of incomplete gamma functions.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.optimize import elementwise

from ...estimate import Estimate
from ...models._protocols import FrailtyModel
from ...numerics import Array
from .._classes import Classes
from .._request import Measure, Request


@dataclass(frozen=True)
class FrailtyTheorem:
    name = "asymptotic"

    def obstacle(self, classes: Classes, measure: Measure) -> str | None:
        model = classes.model
        assert isinstance(model, FrailtyModel)
        if model.tail == "upper" and model.shock.index < 1:
            return None
        return (
            "the theorems need defaults in the upper tail, and a generator that is regularly "
            "varying at 1 with an index above 1, so that the frailty is heavy-tailed. Gumbel and "
            f"Joe above 1 have one; {model.family!r} in the {model.tail} tail does not"
        )

    def estimate(self, request: Request) -> Estimate:
        classes, x = request.classes, request.cutoffs
        assert isinstance(classes.model, FrailtyModel)
        nu, pd = classes.model.shock.index, classes.model.portfolio.pd[classes.rows]
        offsets = np.log(pd) / nu

        def hazards(log_v: Array) -> Array:
            return np.exp(np.minimum(log_v[..., None] + offsets, 700))

        level = np.log(-np.log1p(-x / classes.total))
        log_v = elementwise.find_root(
            lambda s, x: -np.expm1(-hazards(s)) @ classes.stake - x,
            (level - offsets.max() - 1, level - offsets.min() + 1),
            args=(x,),
        ).x
        value = np.exp(-nu * log_v) / special.gamma(1 - nu)
        if request.measure == "mean":
            value = x + special.gammaincc(1 - nu, hazards(log_v)) @ (classes.stake * pd) / value
        return Estimate(value=value, stderr=np.full_like(value, np.nan), method=self.name)
