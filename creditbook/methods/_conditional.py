"""Conditional Monte Carlo: draw everything but the shock, and integrate the shock out.

Once the noises and the other factors are known, each obligor has a *breaking point*: the severity
beyond which it defaults. Take the obligors in that order. The loss exceeds x exactly when the
severity passes the breaking point of the one that tips the sum over x, and the probability of that
is the shock's own tail. See Chan and Kroese (2010), and section 6 of Cui, Tan and Yang.

The tail mean needs E[(L - x)+], the integral of P(L > y) from x to the total. One y, drawn
uniformly, estimates it for the price of one more breaking point.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..estimate import Estimate
from ..models._noise import NormalNoise
from ..models._protocols import BreakingPoints, NormalScores, SharedShock
from ..numerics import Array, chunks
from ..tilting import Gamma, Normal
from ..tilting._families import Product
from ..tilting._search import search
from . import _driver
from ._batches import Sampler
from ._classes import NEEDS_FIXED_LOSSES, Classes
from ._critical_shock import critical_shock_obstacle
from ._outcomes import Tails
from ._request import NO_QUANTILE, Measure, Request

_PILOT = 4096
_MOST_OBLIGORS = 10_000_000  # unless they are all alike, each needs a noise of its own


@dataclass(frozen=True)
class Conditional:
    """The method ``"conditional"``, with importance sampling of what is still drawn.

    Parameters
    ----------
    tilt : {None, "cross-entropy", "optimal-tilt"}
        How to choose a tilt for the normal factors, and for the mean and variance that all the
        obligors' noises share. It needs normal noise, and a noise for each obligor.

    Examples
    --------
    >>> from creditbook import Portfolio, StudentTCopula, tail_probability
    >>> model = StudentTCopula(Portfolio([20, 1], pd=0.01, count=[1, 50]), 0.5, df=5)
    >>> method = Conditional("cross-entropy")
    >>> tail_probability(model, 30, method=method, samples=10_000, rng=1)
    (2.640 ± 0.036)e-3 (conditional, cross-entropy, 10,000 samples)
    """

    tilt: Literal["cross-entropy", "optimal-tilt"] | None = None

    def __post_init__(self) -> None:
        if self.tilt not in (None, "cross-entropy", "optimal-tilt"):
            raise ValueError(f"tilt must be 'cross-entropy' or 'optimal-tilt', not {self.tilt!r}")

    @property
    def name(self) -> str:
        return f"conditional, {self.tilt}" if self.tilt else "conditional"

    def obstacle(self, classes: Classes, measure: Measure) -> str | None:
        if not isinstance(classes.model, BreakingPoints):
            return (
                "it needs a model with fixed thresholds and one shock or frailty to integrate out"
            )
        if classes.random:
            return NEEDS_FIXED_LOSSES
        if measure == "quantile":
            return NO_QUANTILE
        if self.tilt and not (
            isinstance(classes.model.noise, NormalNoise) and classes.count.sum() > 1
        ):
            return "its tilt needs normal noise, and more than one obligor"
        if (len(classes) > 1 or self.tilt) and classes.count.sum() > _MOST_OBLIGORS:
            return f"it sorts the obligors, and can take {_MOST_OBLIGORS:,} unless all are alike"
        return critical_shock_obstacle(classes) if isinstance(classes.model, SharedShock) else None

    def estimate(self, request: Request) -> Estimate:
        classes, model = request.classes, request.classes.model
        assert isinstance(model, BreakingPoints)

        if self.tilt:
            return _driver.run(Sampler(self.name, self._tilted(request)), request)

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

    def _tilted(self, request: Request) -> Callable[[Array, np.random.Generator], Tails]:
        """Normal noises are their mean, their spread and a direction, which are independent.

        Tilting the first two is the same as giving every noise another mean and variance.
        """
        classes, model = request.classes, request.classes.model
        assert isinstance(model, BreakingPoints) and isinstance(model, NormalScores)
        n = int(classes.count.sum())

        def tails(x: Array, asked: Request, rng: np.random.Generator) -> Tails:
            features = model.features(model.factors_from_normal(x[:, :-1]))  # the shock is ignored
            levels = loss_levels(asked, len(x), rng)
            points = np.empty_like(levels)
            for part in chunks(len(x), n):
                noise = rng.standard_normal((len(x[part]), n))
                noise -= noise.mean(axis=1, keepdims=True)
                noise *= np.sqrt(2 * x[part, -1] / np.sum(noise**2, axis=1))[:, None]
                noise += x[part, -2:-1] / np.sqrt(n)
                points[part] = tipping_points(classes, features[part], noise, levels[part])
            return shock_tails(asked, points)

        lowest = replace(request, measure="probability", cutoffs=request.cutoffs.min(keepdims=True))
        tilt = search(
            lambda x: tails(x, lowest, request.rng).log_mass[:, 0],
            Product([Normal(model.dimension, ("mean", "sd")), Gamma((n - 1) / 2, 1, "rate")]),
            _PILOT,
            request.rng,
            cross_entropy=self.tilt == "cross-entropy",
        )

        def draw(blank: Array, rng: np.random.Generator) -> Tails:
            x = tilt.sample(len(blank), rng)
            return tails(x, request, rng).reweighted(tilt.log_ratio(x))

        return draw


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
