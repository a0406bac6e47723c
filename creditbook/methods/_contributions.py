"""Each class's share of the expected shortfall.

Let g(L) be 1 above the value at risk, 0 below it, and at it the share of that atom which the tail
needs. An obligor contributes its loss times E[default * g(L)]. Given the factors this is
``loss * p * E[g(L without the obligor + loss)]``, so even a loan that never defaults in the sample
gets a sound figure.

A loan that the twist pushes hard is the exception, and its defaults are simply counted. It is what
makes the loss large, so its count rises and falls with the other terms, which cancels in a share.
"""

from dataclasses import replace
from functools import reduce
from operator import iadd

import numpy as np

from ..numerics import CACHE_CELLS, Array, Integers, chunks
from ..numerics.convolution import Windows
from ._batches import Batch, Sampler, Schedule
from ._classes import Classes, past_rounding
from ._cumulant import logistic
from ._exact import Exact
from ._lattice import find_lattice
from ._mixture import Mixture
from ._quantiles import Quantiles
from ._request import Method, Request
from ._twist import Twist, Twisted

_SECTIONS = 16


def shares(method: Method, request: Request, tail: float, found: Quantiles) -> tuple[Array, Array]:
    """Numbers in proportion to the contributions: one row if exact, or one for each section.

    With them comes the change in each share if the tail's edge is off by one standard error.
    """
    classes, ((var, atom_share), *others) = request.classes, found.edges[0]
    if len(classes) == 1:
        return np.ones((1, 1)), np.zeros(1)
    if found.sampler:
        budget = request.samples or 2 ** round(np.clip(np.log2(2e8 / len(classes)), 10, 17))
        weights = _sampled(found.sampler, request, budget, var, atom_share)
        # On the same scenarios, so that a few are enough for the difference.
        seed, few = request.rng.integers(2**63), max(budget // 16, min(budget, 64))
        wider, narrower = (
            _sampled(found.sampler, replace(request, rng=np.random.default_rng(seed)), few, *edge)
            for edge in others
        )
        return weights, (_as_shares(wider) - _as_shares(narrower)) / 4 * narrower.any()
    assert isinstance(method, Exact)
    lattice = find_lattice(classes, method.unit)
    rates = _exact_rates(classes, lattice.nearest, round(var / lattice.unit), atom_share, tail)
    return classes.stake * rates[None], np.zeros(len(classes))


def _as_shares(weights: Array) -> Array:
    return weights.sum(axis=0) / (weights.sum() or 1)


def _sampled(
    sampler: Sampler, request: Request, budget: int, var: float, atom_share: float
) -> Array:
    """New scenarios from the sampler's factor step, with every class's defaults in view."""
    classes = request.classes
    aims = np.array(sampler.twists)
    twist = Twist(classes.capped(aims.max()), aims, cover=np.inf) if len(aims) else None
    tie = float(past_rounding(np.array(var), classes.loss.min())) - var

    def in_tail(loss: Array) -> Array:
        return np.where(loss > var + tie, 1.0, atom_share * (loss >= var - tie))

    def rates(p: Array, defaults: Array, rng: np.random.Generator) -> Array:
        """Each class's term, as a share of its stake. It overwrites ``p``."""
        if classes.random:
            losses = classes.losses_by_class(defaults, rng)
            return losses * in_tail(losses.sum(axis=1, keepdims=True)) / classes.stake
        total = defaults @ classes.loss
        if len(short := np.flatnonzero(total <= var + tie)):
            total = total[short, None]
            # A smaller loan cannot tip any of these scenarios into the tail.
            first = np.searchsorted(classes.loss, var - tie - total.max())
            failed = defaults[short, first:] / classes.count[first:]
            tipped = in_tail(total + classes.loss[first:])
            p[short, first:] *= failed * in_tail(total) + (1 - failed) * tipped
            p[short, :first] = 0
        return p

    def twisted_rates(t: Twisted, defaults: Array, rng: np.random.Generator) -> Array:
        pushed = t.q > np.maximum(2 * t.p, 0.25)  # with one cutoff, this depends on factors alone
        values = rates(t.p, defaults, rng)
        if classes.random or not pushed.any():
            return values
        counted = defaults / classes.count * in_tail(defaults @ classes.loss)[:, None]
        return np.where(pushed, counted, values)

    def work(batch: Batch) -> Array:
        assert sampler.factors
        points, rng = batch.arguments()
        factors, log_ratio = sampler.factors(points, rng)
        sums = np.zeros((sections, len(classes)))

        def add(rows: Integers, log_weight: Array | float, values: Array) -> None:
            present, place = np.unique(rows % sections, return_inverse=True)
            weights = np.eye(len(present))[place].T * np.exp(log_ratio[rows] + log_weight)
            for section, term in zip(present, weights @ values, strict=True):
                sums[section] += term

        if twist:
            for t in twist.apply(factors, rng):
                defaults = classes.draw_defaults(t.q, rng)
                log_weight = t.log_ratio(defaults @ t.classes.pull)
                add(t.scenarios, log_weight, twisted_rates(t, defaults, rng))
            return sums
        # Several scenarios at once, so that a large portfolio is not read from memory for each.
        for part in chunks(len(factors), len(classes), max(CACHE_CELLS, 8 * len(classes))):
            p = classes.probabilities(factors[part])
            for few in chunks(len(p), len(classes)):
                rows = part.start + np.arange(few.start, few.stop)
                add(rows, 0.0, rates(p[few], classes.draw_defaults(p[few], rng), rng))
        return sums

    schedule = Schedule(request, sampler.dimension, budget, least=256)  # each returns much
    sections = schedule.sections if schedule.sections % _SECTIONS else _SECTIONS
    results = schedule.results(work, "contributions")
    return reduce(iadd, (sums for _, sums in results)) * classes.stake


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
            risky, order = log_odds[:, own] > 0, steps[::-1] if unit else [0]
            g = (np.where(risky, below[:, k, None], above[:, k, None]) for k in order)
            h = next(g)
            for term in g:
                h = (term - low * h) / high
            result[:, own] = p[:, own] * np.maximum(h, 0)
        return result

    return mixture.expectation(rates, len(classes), floor=tail * 1e-4)
