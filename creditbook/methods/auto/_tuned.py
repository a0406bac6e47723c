"""The tuned sampler: a fitted mixture for the factors, and the cheapest default step that works."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._warn import warn
from ...estimate import AccuracyWarning
from ...numerics import Array
from ...numerics.weights import effective_size
from ..common._dominating_points import MOST_POINTS, dominating_points, needs_unlikely_defaults
from ..common._lattice import next_losses
from ..common._request import OF_THE_EXCESS, Request
from ..common._sketch import for_pilots
from ..engine._loop import Sampler, SamplingMethod, pilot
from ..engine._quasi_random import SobolSchedule
from ..samplers._defensive_mixture import DefensiveMixture
from ..samplers._many_loans import with_lower_aims
from ..samplers._two_step import OwnLaw
from ._adapting import refitted, sharpened
from ._cheaper_defaults import Defaults, twisted_defaults, untwisted_defaults

_MOST_TARGETS = 5  # of the cutoffs, evenly spread among them
_PILOT = 1024
_COSTLY_PILOT = 500  # groups: beyond so many, one dominating point gets one pilot and not two
_TWIST_COST = 3  # against plain defaults, in the scenarios that matter
_MIN_EFFECTIVE_SIZE = 50  # for a pilot to have seen the tail
_MIN_SHARE_SEEN = 0.6  # of the twisted pilot's estimate; less is more than noise


@dataclass(frozen=True)
class Tuned(SamplingMethod):
    """The sampler that ``"auto"`` uses, even where it would prefer an exact value.

    Examples
    --------
    >>> import creditbook as cb
    >>> model = cb.GaussianCopula(cb.Portfolio(1, pd=0.01, count=100), 0.5)
    >>> cb.tail_probability(model, 30, method=Tuned(), rng=1)
    (1.1781 ± 0.0034)e-4 (Sobol mixture + binomial tails, 1,216 samples)
    """

    name = "auto"

    def sampler(self, request: Request) -> Sampler:
        groups, spread = request.groups, np.linspace(0, 1, _MOST_TARGETS)
        targets = np.unique(
            next_losses(groups, np.quantile(request.cutoffs, spread, method="nearest"))
        )
        mixture, may_need_twist = _first_mixture(request, with_lower_aims(groups, targets))

        pilots = for_pilots(request)
        untwisted = untwisted_defaults(pilots)
        if untwisted.is_exact or not may_need_twist:
            mixture = _fitted(pilots, mixture, untwisted)
        else:
            twisted = twisted_defaults(pilots, targets)
            mixture = _fitted(pilots, mixture, twisted)
            if _twist_is_worth_its_cost(pilots, mixture, twisted, untwisted):
                return paired(request, mixture, twisted_defaults(request, targets))
        return paired(request, mixture, untwisted_defaults(request))


def paired(request: Request, mixture: DefensiveMixture | None, defaults: Defaults) -> Sampler:
    """Without normal scores there is no mixture, and the factors come from their own law."""
    if mixture is None:
        own_law = OwnLaw().prepare(request, defaults.draw)
        return Sampler(f"own law + {defaults.name}", own_law, defaults.draw)
    model = request.groups.model

    def draw_factors(uniform: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        scores = mixture.scores(uniform)
        return model.factors_from_normal(scores), mixture.log_ratio(scores)

    schedule = partial(SobolSchedule, model.dimension + 1)
    return Sampler(f"Sobol mixture + {defaults.name}", draw_factors, defaults.draw, schedule)


def _first_mixture(request: Request, targets: Array) -> tuple[DefensiveMixture | None, bool]:
    """A component on each dominating point; and whether the loss is still rare at those points."""
    groups, by_excess = request.groups, request.measure in OF_THE_EXCESS
    if not groups.has_scores or groups.model.dimension == 0:
        return None, True
    all_points, is_rare = [], False
    for target in targets:
        capped = groups.capped(target)
        all_points.append(dominating_points(capped, target, by_excess=by_excess))
        is_rare = is_rare or needs_unlikely_defaults(capped, target, all_points[-1])
    if max(map(len, all_points)) >= MOST_POINTS:
        warn(
            f"There are over {MOST_POINTS} routes to this loss, and only that many were "
            "followed: the estimate may be too low, with too small an error.",
            AccuracyWarning,
        )
    return DefensiveMixture.around(all_points), is_rare


class _PilotRun(NamedTuple):
    """The logs of a pilot's terms: a row for each cutoff, and then one for each one's excess."""

    log_terms: Array
    scores: Array | None

    @classmethod
    def of(
        cls, request: Request, mixture: DefensiveMixture | None, defaults: Defaults
    ) -> "_PilotRun":
        points, outcomes = zip(
            *pilot(paired(request, mixture, defaults), request, _PILOT), strict=True
        )
        beyond = [[o.beyond(*pair) for pair in enumerate(request.cutoffs)] for o in outcomes]
        log_terms, excess = np.concatenate(beyond, axis=2).swapaxes(0, 1)
        if request.measure in OF_THE_EXCESS:
            with np.errstate(divide="ignore"):
                log_terms = np.vstack([log_terms, log_terms + np.log(np.maximum(excess, 0))])
        return cls(log_terms, mixture.scores(np.vstack(points)) if mixture else None)

    @property
    def log_sums(self) -> Array:
        return special.logsumexp(self.log_terms, axis=1)

    @property
    def effective_sizes(self) -> Array:
        return np.array([effective_size(row) for row in self.log_terms])


def _fitted(
    request: Request, mixture: DefensiveMixture | None, defaults: Defaults
) -> DefensiveMixture | None:
    if mixture is None:
        return None
    has_one_point = len(mixture.means) == 2
    pilots = 1 if has_one_point and len(request.groups) > _COSTLY_PILOT else 2
    for pilots_left in reversed(range(pilots)):
        run = _PilotRun.of(request, mixture, defaults)
        seen = run.log_terms[run.log_sums > -np.inf]
        if len(seen) and run.scores is not None:
            weights = special.softmax(seen, axis=1).mean(axis=0)  # each row counts alike
            mixture = refitted(mixture, run.scores, weights)
            if not pilots_left:
                mixture = sharpened(mixture, run.scores, weights)
    return mixture


def _twist_is_worth_its_cost(
    request: Request, mixture: DefensiveMixture | None, twist: Defaults, other: Defaults
) -> bool:
    """Twist, unless the other step sees the whole tail, and costs less for the same error."""
    twisted, untwisted = (
        _PilotRun.of(request, mixture, twist),
        _PilotRun.of(request, mixture, other),
    )
    sees_the_tail = untwisted.effective_sizes > _MIN_EFFECTIVE_SIZE
    sees_all_of_it = untwisted.log_sums > twisted.log_sums + np.log(_MIN_SHARE_SEEN)
    is_cheaper = _TWIST_COST * untwisted.effective_sizes > twisted.effective_sizes
    if not np.all(sees_the_tail & sees_all_of_it & is_cheaper):
        return True
    if not (other.plain_draws and mixture and twisted.scores is not None):
        return False

    # A plain pilot cannot see the variance that comes of defaults too rare for it to draw. The
    # twisted one can: a plain hit's term is the factors' ratio, and its mean is the twisted term.
    log_terms = twisted.log_terms[: len(request.cutoffs)]
    log_plain_squares = special.logsumexp(log_terms + mixture.log_ratio(twisted.scores), axis=1)
    log_twisted_squares = special.logsumexp(2 * log_terms, axis=1)
    allowed = np.log(_TWIST_COST * other.plain_draws)
    return bool(np.any(log_plain_squares > log_twisted_squares + allowed))
