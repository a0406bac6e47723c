"""Each class's share of the expected shortfall.

Let g(L) be 1 above the value at risk, 0 below it, and at it the share of that atom which the tail
needs. An obligor contributes its loss times E[default * g(L)]. Given the factors this is
``loss * p * E[g(L without the obligor + loss)]``, so even a loan that never defaults in the sample
gets a sound figure.
"""

from dataclasses import replace
from functools import reduce

import numpy as np

from ..numerics import Array, Integers, chunks
from ..numerics.convolution import Windows
from ._auto import Plan, Tuned
from ._batches import Batch, Schedule
from ._classes import Classes, past_rounding
from ._cumulant import logistic
from ._default_steps import PlainDefaults
from ._exact import Exact
from ._lattice import find_lattice
from ._mixture import Mixture
from ._request import Method, Request
from ._twist import Twist
from ._two_step import TwoStep

_SECTIONS = 16


def shares(method: Method, request: Request, tail: float, var: float, atom_share: float) -> Array:
    """Numbers in proportion to the contributions: one row if exact, or one for each section."""
    classes = request.classes
    if len(classes) == 1:
        return np.ones((1, 1))
    if isinstance(method, Exact):
        lattice = find_lattice(classes, method.unit)
        rates = _exact_rates(classes, lattice.nearest, round(var / lattice.unit), atom_share, tail)
        return classes.stake * rates[None]
    smallest = classes.loss.min()
    aim = np.clip([var - smallest / 2], 0, classes.largest - smallest / 2)
    return _sampled(method, replace(request, cutoffs=aim), var, atom_share)


def _sampled(method: Method, request: Request, var: float, atom_share: float) -> Array:
    classes = request.classes
    if isinstance(method, Tuned):
        plan: Plan = method.tune(request)[0]
        dimension, draw_factors, twists = plan.dimension, plan.factors, plan.twists
    else:
        assert isinstance(method, TwoStep)
        step = method.factors.factor_sampler(request, method.defaults.default_sampler(request))
        dimension, twists = (
            0,
            request.cutoffs[: 0 if isinstance(method.defaults, PlainDefaults) else 1],
        )

        def draw_factors(points: Array, rng: np.random.Generator) -> tuple[Array, Array]:  # type: ignore[misc]
            return step(len(points), rng)

    twist = Twist(classes, twists, cover=np.inf) if len(twists) else None
    tie = float(past_rounding(np.array(var), classes.loss.min())) - var

    def in_tail(loss: Array) -> Array:
        return np.where(loss > var + tie, 1.0, atom_share * (loss >= var - tie))

    def terms(p: Array, defaults: Array, rng: np.random.Generator) -> Array:
        losses = classes.losses_by_class(defaults, rng)
        total = losses.sum(axis=1, keepdims=True)
        if classes.random:
            return losses * in_tail(total)
        if np.all(total > var + tie):
            return p * classes.stake
        failed = defaults / classes.count
        return (
            p
            * classes.stake
            * (failed * in_tail(total) + (1 - failed) * in_tail(total + classes.loss))
        )

    def work(batch: Batch) -> Array:
        points, rng = batch.arguments()
        (factors, log_ratio), sums = draw_factors(points, rng), np.zeros((sections, len(classes)))

        def add(rows: Integers, log_weight: Array, values: Array) -> None:
            values *= np.exp(log_ratio[rows] + log_weight)[:, None]
            for section in np.unique(rows % sections):
                sums[section] += values[rows % sections == section].sum(axis=0)

        if twist:
            for t in twist.apply(factors, rng):
                defaults = classes.draw_defaults(t.q, rng)
                add(t.scenarios, t.log_ratio(defaults @ classes.pull), terms(t.p, defaults, rng))
        else:
            for part in chunks(len(factors), len(classes)):
                p, rows = classes.probabilities(factors[part]), np.arange(part.start, part.stop)
                add(rows, np.zeros(len(p)), terms(p, classes.draw_defaults(p, rng), rng))
        return sums

    budget = request.samples or 2 ** int(np.clip(np.log2(2e8 / len(classes)), 10, 17))
    schedule = Schedule(request, dimension, budget)
    sections = schedule.sections if schedule.sections % _SECTIONS else _SECTIONS
    return reduce(np.add, (sums for _, sums in schedule.results(work, "contributions")))


def _exact_rates(
    classes: Classes, units: Integers, var: int, atom_share: float, tail: float
) -> Array:
    """E[default * g(L)] for an obligor of each class, from the conditional laws of the whole loss.

    Write G(s) and H(s) for the means of g(L + s) with and without the obligor. Then
    ``G(s) = (1 - p) * H(s) + p * H(s + loss)``, which is solved for H from whichever end keeps
    rounding errors from growing.
    """
    mixture = Mixture(classes, units)

    def rates(log_odds: Array, laws: Windows) -> Array:
        mass = np.pad(laws.mass, ((0, 0), (1, 1)))
        means = np.cumsum(mass[:, ::-1], axis=1)[:, ::-1] - (1 - atom_share) * mass
        p, survival, result = logistic(log_odds), logistic(-log_odds), np.empty_like(log_odds)

        def whole(shifts: Integers) -> Array:
            place = np.clip(var - shifts - laws.start[:, None] + 1, 0, mass.shape[1] - 1)
            return np.take_along_axis(means, place, axis=1)

        for unit in np.unique(units):
            own = units == unit
            low, high = np.minimum(p, survival)[:, own], np.maximum(p, survival)[:, own]
            enough = 36 / max(np.abs(log_odds[:, own]).min(), 1e-9)  # for errors to die out
            steps = np.arange(int(min(enough, mixture.sum.largest / max(unit, 1))) + 2)
            above, below = whole(unit * (steps + 1)), whole(-unit * steps)
            risky, h = log_odds[:, own] > 0, None
            for k in steps[::-1] if unit else [0]:
                g = np.where(risky, below[:, k, None], above[:, k, None])
                h = g if h is None else (g - low * h) / high
            result[:, own] = p[:, own] * np.maximum(h, 0)
        return result

    return mixture.expectation(rates, len(classes), floor=tail * 1e-4)
