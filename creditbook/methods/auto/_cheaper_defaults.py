"""The default steps that the tuned sampler chooses from: twisted, and the cheapest without."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...numerics import Array
from ..common._groups import Groups
from ..common._lattice import natural_unit
from ..common._request import AT_A_LEVEL, Measure, Request
from ..engine._loop import DrawDefaults
from ..engine._sums import SeveralDraws
from ..samplers._fourier_defaults import FourierDefaults
from ..samplers._many_loans import Twist
from ..samplers._plain_defaults import PlainDraws
from ._large_loans import PlainListing

_FEW_GROUPS = 64
_CHEAP_FOURIER = 30_000  # lattice points times groups times thresholds
_MOST_APART = 8  # loans: their 256 outcomes are listed
_FEW_APART = 3  # where each outcome is also sorted, or needs a twist of its own
_COST_OF_FACTORS = {True: 16, False: 64}  # in draws of one group; by whether scores are linear


class Defaults(NamedTuple):
    name: str
    draw: DrawDefaults
    is_exact: bool = False  # whether it computes the whole conditional tail
    plain_draws: int = 0  # how many losses it draws for a scenario, if it does nothing else


def untwisted_defaults(request: Request) -> Defaults:
    groups, cutoffs = request.groups, request.cutoffs
    if request.measure not in AT_A_LEVEL and not groups.random_losses:
        if len(groups) == 1:
            return Defaults("binomial tails", FourierDefaults().prepare(request), is_exact=True)
        unit = natural_unit(groups) if len(groups) <= _FEW_GROUPS else None
        if unit and groups.total / unit * len(groups) * len(cutoffs) <= _CHEAP_FOURIER:
            return Defaults("Fourier inversion", FourierDefaults().prepare(request), is_exact=True)
    needs_losses = request.measure in AT_A_LEVEL
    apart = PlainListing(groups, _FEW_APART if needs_losses else _MOST_APART)
    if not _should_list(apart, request):
        return plain_defaults(groups)
    return Defaults("large loans apart", apart if needs_losses else partial(apart.tails, cutoffs))


def twisted_defaults(request: Request, targets: Array) -> Defaults:
    groups = request.groups
    apart = PlainListing(groups, _FEW_APART)
    if _should_list(apart, request):
        return Defaults("large loans apart + twisted defaults", apart.twisted(targets))
    return Defaults("twisted defaults", Twist(groups.capped(targets.max()), targets))


def _should_list(apart: PlainListing, request: Request) -> bool:
    return apart.pays and request.measure is not Measure.CONTRIBUTIONS  # those draw every loan


def plain_defaults(groups: Groups) -> Defaults:
    repeats = max(_COST_OF_FACTORS[groups.is_linear] // len(groups), 1)
    draw = _Repeated(groups, repeats) if repeats > 1 else PlainDraws(groups)
    return Defaults("plain defaults", draw, plain_draws=repeats)


class _Repeated(PlainDraws):
    """With few groups, defaults cost much less than factors: draw several sets of them."""

    def __init__(self, groups: Groups, repeats: int) -> None:
        self.groups, self.repeats = groups, repeats

    def __call__(self, factors: Array, rng: np.random.Generator) -> Any:
        p = self.groups.probabilities(factors).repeat(self.repeats, axis=0)
        loss = self.groups.losses(self.groups.draw_defaults(p, rng), rng)
        loss = loss.reshape(-1, self.repeats)
        return SeveralDraws(loss, np.full(loss.shape, -np.log(self.repeats)))
