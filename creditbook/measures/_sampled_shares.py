"""Each group's share of the expected shortfall, from new scenarios.

Let g(L) be 1 above the value at risk, 0 below it, and at it the share of that atom which the tail
needs. An obligor contributes its loss times E[default * g(L)]. Given the factors this is
``loss * p * E[g(L without the obligor + loss)]``, so even a loan that never defaults in the sample
gets a sound figure.

A loan that the twist pushes hard is the exception, and its defaults are simply counted. It is what
makes the loss large, so its count rises and falls with the other terms, which cancels in a share.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from operator import iadd
from typing import Any

import numpy as np
from scipy import sparse

from ..methods.common._groups import Groups, past_rounding
from ..methods.common._request import Measure, Request
from ..methods.engine._loop import Sampler, run_batches, schedule_for
from ..methods.engine._worst_losses import Edge
from ..methods.samplers._many_loans import Twist
from ..methods.samplers._plain_defaults import PlainDraws
from ..numerics import Array, Integers
from ..numerics.batched import CACHE_CELLS, chunks
from ._quantiles import Quantiles

_REPLICATES = 16  # parts into which the scenarios are dealt, whose spread gives the error
_WORK = 2e8  # scenarios times groups, by default: a few seconds
_TWIST_COST = 4  # of a scenario in which every loan is twisted, against a plain one
_LEAST_BATCH = 256  # scenarios, since each batch returns a number for every group


def sampled_shares(
    found: Quantiles, request: Request, to_lines: sparse.csr_array
) -> tuple[Array, Array]:
    """Each line's share and its error. The shares are all 0 if no scenario reached the tail."""
    groups, (edge, *moved_edges) = request.groups, found.edges
    sampler, twist = _tuned_for_shares(found, request)

    def shares_at(edge: Edge, asked: Request, budget: int) -> tuple[Array, Array]:
        by_group = _tail_losses(sampler, _Terms(groups, twist, edge), asked, budget)
        return _as_shares(to_lines @ by_group.T)

    affordable = _WORK / len(groups) / (_TWIST_COST if twist else 1)
    budget = request.samples or 2 ** round(np.clip(np.log2(affordable), 10, 17))
    shares, residuals = shares_at(edge, request, budget)

    # The edge itself has an error. Both moved edges get the same scenarios, so that a few are
    # enough for the difference, which spans four standard errors.
    seed, few = request.rng.integers(2**63), max(budget // 16, min(budget, 64))
    (wider, of_wider), (narrower, of_narrower) = (
        shares_at(moved, replace(request, rng=np.random.default_rng(seed)), few)
        for moved in moved_edges
    )
    # The square of a sampled difference is too large, on average, by the difference's variance.
    squared_shift = np.maximum((wider - narrower) ** 2 - _variance(of_wider - of_narrower), 0)
    from_the_edge = squared_shift / 4**2 if narrower.any() else 0
    return shares, np.sqrt(_variance(residuals) + from_the_edge)


def _tuned_for_shares(found: Quantiles, request: Request) -> tuple[Sampler, Twist | None]:
    """The shortfall's own sampler leans to the largest losses, but a share needs the whole tail."""
    assert found.sampled_by
    groups, aims = request.groups, np.array([found.aim])
    for_shares = replace(request.aimed_at(aims), measure=Measure.CONTRIBUTIONS)
    sampler = found.sampled_by.sampler(for_shares)
    if isinstance(sampler.draw_defaults, PlainDraws):
        return sampler, None
    return sampler, Twist(groups.capped(found.aim), aims, cover=np.inf)


def _as_shares(sums: Array) -> tuple[Array, Array]:
    """From sums of shape ``(lines, replicates)``: the shares, and each replicate's part in their
    error, by the delta method for a ratio."""
    parts = sums / (sums.sum() or 1)
    shares = parts.sum(axis=1)
    return shares, parts - np.outer(shares, parts.sum(axis=0))


def _variance(residuals: Array) -> Array:
    return residuals.var(axis=1, ddof=1) * residuals.shape[1]


def _tail_losses(sampler: Sampler, terms: "_Terms", request: Request, budget: int) -> Array:
    """The sum of each group's weighted losses in the tail, of shape ``(replicates, groups)``."""
    schedule = schedule_for(sampler, request, budget, _LEAST_BATCH)
    replicates = schedule.replicates or min(_REPLICATES, budget)

    def work(points: Any, rng: np.random.Generator) -> Array:
        factors, log_ratio = sampler.draw_factors(points, rng)
        sums = np.zeros((replicates, len(request.groups)))
        for scenarios, log_twist_ratio, rates in terms.of(factors, rng):
            present, place = np.unique(scenarios % replicates, return_inverse=True)
            weights = np.eye(len(present))[place].T * np.exp(log_ratio[scenarios] + log_twist_ratio)
            for replicate, row in zip(present, weights @ rates, strict=True):
                sums[replicate] += row
        return sums

    results = run_batches(schedule, work, request, "contributions")
    return reduce(iadd, (sums for _, sums in results)) * request.groups.group_loss


class _Terms:
    """For each scenario and group, an estimate of E[default * g(L)] given the factors."""

    def __init__(self, groups: Groups, twist: Twist | None, edge: Edge) -> None:
        self.groups, self.twist, self.share_of_atom = groups, twist, edge.share_of_atom
        tie = float(past_rounding(edge.value_at_risk, groups.loss.min())) - edge.value_at_risk
        self.below, self.above = edge.value_at_risk - tie, edge.value_at_risk + tie

    def of(
        self, factors: Array, rng: np.random.Generator
    ) -> Iterator[tuple[Integers, Array | float, Array]]:
        """A few scenarios at a time: their numbers, their twist's log ratio, and their terms."""
        groups = self.groups
        if self.twist:
            for twisted in self.twist.apply(factors, rng):
                defaults = groups.draw_defaults(twisted.q, rng)
                is_pushed = twisted.q > np.maximum(2 * twisted.p, 0.25)  # by the factors alone
                terms = self._leaving_each_out(twisted.p, defaults, rng)
                if is_pushed.any() and not groups.random_losses:
                    counted = defaults / groups.count * self._g(defaults @ groups.loss)[:, None]
                    terms = np.where(is_pushed, counted, terms)
                yield twisted.scenarios, twisted.log_ratio(defaults), terms
            return
        # Several scenarios at once, so that a large portfolio is not read from memory for each.
        for part in chunks(len(factors), len(groups), max(CACHE_CELLS, 8 * len(groups))):
            p, numbers = groups.probabilities(factors[part]), np.arange(part.start, part.stop)
            for few in chunks(len(p), len(groups)):
                defaults = groups.draw_defaults(p[few], rng)
                yield numbers[few], 0.0, self._leaving_each_out(p[few], defaults, rng)

    def _g(self, loss: Array) -> Array:
        return np.where(loss > self.above, 1.0, np.where(loss >= self.below, self.share_of_atom, 0))

    def _leaving_each_out(self, p: Array, defaults: Array, rng: np.random.Generator) -> Array:
        """``p * g(L without the obligor + loss)``, averaged over a group. It overwrites ``p``."""
        groups = self.groups
        if groups.random_losses:
            return p * self._with_random_losses(defaults, rng)
        loss = defaults @ groups.loss
        short = np.flatnonzero(loss <= self.above)  # elsewhere g is 1, with or without a default
        if len(short):
            loss = loss[short, None]
            first = np.searchsorted(groups.loss, self.below - loss.max())  # no smaller loan can tip
            defaulted = defaults[short, first:] / groups.count[first:]
            with_one_more = self._g(loss + groups.loss[first:])
            p[short, first:] *= defaulted * self._g(loss) + (1 - defaulted) * with_one_more
            p[short, :first] = 0
        return p

    def _with_random_losses(self, defaults: Array, rng: np.random.Generator) -> Array:
        """As above, but each g is weighted by what the default costs, over its mean."""
        groups = self.groups
        losses = groups.losses_by_group(defaults, rng)
        loss = losses.sum(axis=1, keepdims=True)
        # One more default needs a draw only where its cost decides g. Elsewhere the mean will do.
        can_tip = (loss <= self.above) & (loss + groups.highest_loss >= self.below)
        more = np.where(can_tip, groups.losses_by_group(can_tip.astype(float), rng), groups.loss)
        of_survivors = (groups.count - defaults) * more * self._g(loss + more)
        return (losses * self._g(loss) + of_survivors) / groups.group_loss
