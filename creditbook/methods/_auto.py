"""The method ``"auto"``: exact where that is cheap, and otherwise the best sampler."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..estimate import Estimate
from ..models import NormalScores
from ._classes import Classes
from ._default_steps import PlainDefaults, TwistedDefaults
from ._exact import Exact
from ._lattice import MOST_POINTS, natural_unit
from ._mean_shift import ShiftMixture
from ._request import Measure, Method, Request
from ._routes import find_routes
from ._two_step import OwnLaw, TwoStep

_CHEAP = 2e9  # quadrature nodes times the work at each: a few seconds
_NODES = (1, 400, 10_000)  # typical, for no factor, one and two
_DEFENSIVE_SHARE = 0.1  # of unshifted scenarios, which bounds every factor weight by 10
_MOST_TARGETS = 5


@dataclass(frozen=True)
class Auto:
    name = "auto"

    def obstacle(self, classes: Classes, measure: Measure) -> str | None:
        return None

    def estimate(self, request: Request) -> Estimate:
        method: Method = Exact() if _exact_is_cheap(request) else _best_sampler(request)
        return method.estimate(request)


def _exact_is_cheap(request: Request) -> bool:
    classes = request.classes
    if Exact().obstacle(classes, request.measure) or not (unit := natural_unit(classes)):
        return False
    if len(classes) == 1:
        return True
    assert isinstance(classes.model, NormalScores)
    points, large = classes.total / unit, classes.count > 25
    # A large class is a kernel about 20 standard deviations wide, applied at the speed of BLAS.
    passes = len(np.unique(classes.loss[~large])) + np.sum(1 + np.sqrt(classes.count[large]) / 4)
    work = 50 * (len(classes) + classes.count[~large].sum()) + points * passes
    return points <= MOST_POINTS and _NODES[classes.model.dimension] * work <= _CHEAP


def _best_sampler(request: Request) -> TwoStep:
    """Shift to every route found for a few of the thresholds, and twist where it is needed."""
    classes = request.classes
    if not isinstance(classes.model, NormalScores):
        return TwoStep(OwnLaw(), TwistedDefaults())
    levels = np.linspace(0, 1, _MOST_TARGETS)
    targets = np.unique(np.quantile(request.cutoffs, levels, method="nearest"))
    means, shares, twist = [np.zeros(classes.model.dimension)], [_DEFENSIVE_SHARE], False
    for target in targets:
        routes = find_routes(classes, target)
        # Halfway between equal shares and the heights, which are only bounds.
        heights = special.softmax([round(route.log_height, 2) for route in routes])
        means += [route.scores for route in routes]
        shares += list((1 - _DEFENSIVE_SHARE) / len(targets) * (heights + 1 / len(routes)) / 2)
        # The twist is slow, and pays only if the loss is still rare given the shifted factors.
        twist |= any(route.log_bound < -1 for route in routes)
    defaults = TwistedDefaults() if twist else PlainDefaults()
    return TwoStep(ShiftMixture(np.array(means), np.array(shares)), defaults)
