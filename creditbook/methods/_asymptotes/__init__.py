"""The method ``"asymptotic"``: whichever paper's theorem covers the model."""

from dataclasses import dataclass

import numpy as np

from ..._warn import warn
from ...estimate import AccuracyWarning, Estimate
from ...models._protocols import FrailtyModel, SharedShock, TwoTails
from .._classes import Classes
from .._request import Measure, Method, Request
from .frailty import FrailtyTheorem
from .heavier_tail import HeavierTailTheorem
from .power_shock import PowerShockTheorem

_THEOREMS: list[tuple[type, Method]] = [
    (TwoTails, HeavierTailTheorem()),
    (FrailtyModel, FrailtyTheorem()),
    (SharedShock, PowerShockTheorem()),
]


@dataclass(frozen=True)
class Asymptotic:
    name = "asymptotic"

    def obstacle(self, classes: Classes, measure: Measure) -> str | None:
        if theorem := _theorem(classes):
            return theorem.obstacle(classes, measure)
        return "it needs a model with one heavy-tailed shock or frailty, such as StudentTCopula"

    def estimate(self, request: Request) -> Estimate:
        classes, theorem = request.classes, _theorem(request.classes)
        assert theorem
        if request.cutoffs.min() < 1e-9 * classes.loss.min():
            raise ValueError(
                f"the asymptote is infinite at x = {classes.certain_loss:g}: x must be larger"
            )
        estimate = theorem.estimate(request)
        useless = estimate.value[(estimate.value == 0) | (estimate.value > 1)]
        if request.measure == "probability" and len(useless) and not request.rough:
            warn(
                f"The asymptote is {np.max(useless):.3g}: this portfolio and threshold are "
                "outside the regime in which one extreme factor alone causes the loss.",
                AccuracyWarning,
            )
        return estimate


def _theorem(classes: Classes) -> Method | None:
    return next((theorem for kind, theorem in _THEOREMS if isinstance(classes.model, kind)), None)
