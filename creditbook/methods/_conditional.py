"""Conditional Monte Carlo: draw everything but the shock, and integrate the shock out.

Once the noises and the other factors are known, each obligor has a *breaking point*: the severity
beyond which it defaults. Take the obligors in that order. The loss exceeds x exactly when the
severity passes the breaking point of the one that tips the sum over x, and the probability of that
is the shock's own tail. See Chan and Kroese (2010), and section 6 of Cui, Tan and Yang.

The tail mean needs E[(L - x)+], the integral of P(L > y) from x to the total. One y, drawn
uniformly, estimates it for the price of one more breaking point.
"""

from dataclasses import dataclass

import numpy as np

from ..estimate import Estimate
from ..models._protocols import BreakingPoints, SharedShock
from ..numerics import Array, chunks
from . import _driver
from ._batches import Sampler
from ._classes import Classes
from ._critical_shock import critical_shock_obstacle
from ._outcomes import Tails
from ._request import Measure, Request

_MOST_OBLIGORS = 10_000_000  # unless they are all alike, each needs a noise of its own


@dataclass(frozen=True)
class Conditional:
    name = "conditional"

    def obstacle(self, classes: Classes, measure: Measure) -> str | None:
        if not isinstance(classes.model, BreakingPoints):
            return (
                "it needs a model with fixed thresholds and one shock or frailty to integrate out"
            )
        if classes.random:
            return "it needs exposures that are numbers, not laws"
        if measure == "quantile":
            return "it draws no losses, and so gives no quantile"
        if len(classes) > 1 and classes.count.sum() > _MOST_OBLIGORS:
            return f"it sorts the obligors, and can take {_MOST_OBLIGORS:,} unless all are alike"
        return critical_shock_obstacle(classes) if isinstance(classes.model, SharedShock) else None

    def estimate(self, request: Request) -> Estimate:
        classes, model = request.classes, request.classes.model
        assert isinstance(model, BreakingPoints)

        def draw(blank: Array, rng: np.random.Generator) -> Tails:
            size = len(blank)
            features = model.features(model.sample_factors(size, rng))
            levels = loss_levels(request, size, rng)
            if len(classes) == 1:
                return shock_tails(request, _order_statistics(classes, features, levels, rng))
            obligors, points = int(classes.count.sum()), np.empty_like(levels)
            for part in chunks(size, obligors):
                noise = model.noise.sample((len(levels[part]), obligors), rng)
                points[part] = tipping_points(classes, features[part], noise, levels[part])
            return shock_tails(request, points)

        return _driver.run(Sampler(self.name, draw), request)


def loss_levels(request: Request, size: int, rng: np.random.Generator) -> Array:
    """For each scenario the cutoffs, followed for a tail mean by a uniform level above each."""
    cutoffs = np.tile(request.cutoffs, (size, 1))
    if request.measure == "probability":
        return cutoffs
    return np.hstack([cutoffs, cutoffs + rng.random((size, 1)) * (request.classes.total - cutoffs)])


def shock_tails(request: Request, points: Array) -> Tails:
    """From the tipping points of `loss_levels` to the probabilities that the shock passes them."""
    assert isinstance(request.classes.model, BreakingPoints)
    log_tails, cutoffs = request.classes.model.shock.log_tail(points), request.cutoffs
    log_mass, further = log_tails[:, : len(cutoffs)], log_tails[:, -len(cutoffs) :]
    share = np.exp(further - np.maximum(log_mass, -1e300))
    return Tails(log_mass, (request.classes.total - cutoffs) * share)


def tipping_points(classes: Classes, features: Array, noise: Array, levels: Array) -> Array:
    """The severity at which the loss passes each level, given every obligor's noise."""
    assert isinstance(classes.model, BreakingPoints)
    member = np.repeat(np.arange(len(classes)), classes.count)
    points = classes.model.breaking_points(features, classes.coefficients[member], noise)
    order = np.argsort(points, axis=1)
    loss = np.cumsum(classes.loss[member][order], axis=1)[:, :-1]
    rank = np.column_stack([np.sum(loss <= level[:, None], axis=1) for level in levels.T])
    return np.take_along_axis(points, np.take_along_axis(order, rank, axis=1), axis=1)


def _order_statistics(
    classes: Classes, features: Array, levels: Array, rng: np.random.Generator
) -> Array:
    """The same for equal loans, at a cost that does not grow with their number.

    The k-th least of n uniform variables is the sum of k standard exponential spacings, divided by
    the sum of all n + 1. A sum of spacings is one gamma variable.
    """
    assert isinstance(classes.model, BreakingPoints)
    n = classes.count[0]
    rank = np.minimum(levels // classes.loss[0] + 1, n)
    order = np.argsort(rank, axis=1)
    gaps = np.diff(np.take_along_axis(rank, order, axis=1), prepend=0, append=n + 1, axis=1)
    sums, uniform = np.cumsum(rng.standard_gamma(gaps), axis=1), np.empty_like(rank)
    np.put_along_axis(uniform, order, sums[:, :-1] / sums[:, -1:], axis=1)
    noise = classes.model.noise.quantile(np.minimum(uniform, 1 - 1e-16))
    return classes.model.breaking_points(features, classes.coefficients, noise)
