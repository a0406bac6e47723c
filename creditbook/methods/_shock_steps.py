"""The factor steps of Bassamboo, Juneja and Zeevi, for any law of the shock.

Both leave the other factors alone and make a severe shock common.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._checks import positive_number
from ..models import NormalScores
from ..models._frailties import round_up
from ..models._protocols import HasShock, SharedShock
from ..models._shock import Shock
from ..numerics import Array
from ._classes import NEEDS_SMOOTH, Classes
from ._critical_shock import NEEDS_SHOCK, critical_shock, critical_shock_obstacle
from ._cumulant import aim
from ._request import Request
from ._routes import Landscape, find_routes
from ._two_step import DefaultSampler, FactorSampler


@dataclass(frozen=True)
class TwistedShock:
    """Factor step of Algorithm 1: twist the shock W so that its mean is near the critical shock.

    Parameters
    ----------
    floor : float, optional
        The least critical shock to aim at, which is the paper's xi / f(n). By default, the
        one that centres the twisted law on the shock of the likeliest route to the loss. Too low
        a floor makes the weights erratic.

    Examples
    --------
    >>> from creditbook import Portfolio, StudentTCopula, methods, tail_probability
    >>> model = StudentTCopula(Portfolio([20, 1], pd=0.01, count=[1, 50]), 0.5, df=5)
    >>> method = methods.TwoStep(TwistedShock(floor=0.3), methods.TwistedDefaults())
    >>> tail_probability(model, 30, method=method, samples=10_000, rng=1)
    (2.71 ± 0.12)e-3 (twisted shock + twisted defaults, 10,000 samples)
    """

    floor: float | None = None
    name = "twisted shock"

    def __post_init__(self) -> None:
        if self.floor is not None:
            positive_number("floor", self.floor)

    def obstacle(self, classes: Classes) -> str | None:
        if isinstance(classes.model, SharedShock) and not classes.model.shock.index < np.inf:
            return "it needs a shock with a heavy tail of known index"
        return critical_shock_obstacle(classes)

    def factor_sampler(self, request: Request, defaults: DefaultSampler) -> FactorSampler:
        classes, cutoffs = request.classes, request.cutoffs
        model, target = classes.model, aim(classes, cutoffs.min())
        assert isinstance(model, SharedShock)
        floor = self.floor or _floor(model.shock, _likely_severities(classes, cutoffs.min())[0])
        twisted = _TwistedLaw(model.shock)

        def draw(size: int, rng: np.random.Generator) -> tuple[Array, Array]:
            others = model.sample_factors(size, rng)[:, :-1]
            critical = critical_shock(classes, others, target, tolerance=1e-4)
            severity, log_ratio = twisted.sample(
                model.shock.index / np.maximum(critical, floor), rng
            )
            return np.column_stack([others, severity]), log_ratio

        return draw


def _floor(shock: Shock, severity: float) -> float:
    """The floor whose twist, ``index / floor``, levels the density of the severity at a point."""
    behind, ahead = shock.log_density(severity + np.array([-0.01, 0.01]))
    return float(np.exp(-severity) * shock.index / max((behind - ahead) / 0.02, 1e-3))


class _TwistedLaw:
    """The law of W reweighted by ``exp(-theta * W)``, with W rounded to a fine grid in the weight.

    The paper samples the twisted t shock by rejection and integrates numerically for its
    normalising constant. With a weight that is constant on each cell of a grid, the constant is a
    finite sum, and a draw is a cell and then an inverse transform. That takes bounded time for any
    law, and the likelihood ratio is exactly that of the draw.
    """

    def __init__(self, shock: Shock) -> None:
        self.shock = shock
        edges = np.arange(-6, 37, 0.02)  # normal scores of the severity
        # P(score > edge), from the open cell of mild shocks to the open cell of severe ones.
        self.beyond = np.concatenate([[1], special.ndtr(-edges), [0]])
        self.log_mass = np.log(-np.diff(self.beyond))
        self.level = np.exp(-shock.from_normal(np.append(edges, edges[-1] + 0.02) - 0.01))

    def sample(self, theta: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Draw a severity for each theta, with the log of its likelihood ratio."""
        # Any twist is unbiased, so thetas within 1% of each other can share a table.
        steps, table = np.unique(np.round(np.log(theta) * 50), return_inverse=True)
        cell, log_ratio = np.empty(len(theta), int), np.empty(len(theta))
        for k, shared in enumerate(np.exp(steps / 50)):
            log_mass, users = self.log_mass - shared * self.level, table == k
            cumulative = np.cumsum(np.exp(log_mass - log_mass.max()))
            cell[users] = np.searchsorted(cumulative, cumulative[-1] * rng.random(users.sum()))
            log_constant = log_mass.max() + np.log(cumulative[-1])
            log_ratio[users] = shared * self.level[cell[users]] + log_constant
        tail = self.beyond[cell] - np.exp(self.log_mass[cell]) * rng.random(len(cell))
        return self.shock.from_normal(-special.ndtri(tail)), log_ratio


@dataclass(frozen=True)
class ParetoShock:
    """Factor step of hazard rate twisting: give the shock or frailty V a very heavy Pareto tail.

    It is the first step of Algorithm 2 in Bassamboo, Juneja and Zeevi, where V = 1/W, and of
    section 5 in Cui, Tan and Yang.

    Parameters
    ----------
    splice : float, optional
        The value of V at which the Pareto tail replaces V's own. By default, the value that V
        exceeds 99% of the time; one draw in ten then keeps its own law, in case the loss needs no
        extreme V.
    tail_index : float, optional
        The index of the Pareto tail. By default
        ``1 / log(v / splice)``, where v is the largest that is likely, given the loss. That gives
        v the most density.

    Examples
    --------
    >>> from creditbook import Portfolio, StudentTCopula, methods, tail_probability
    >>> model = StudentTCopula(Portfolio([20, 1], pd=0.01, count=[1, 50]), 0.5, df=5)
    >>> method = methods.TwoStep(ParetoShock(splice=1), methods.TwistedDefaults())
    >>> tail_probability(model, 30, method=method, samples=10_000, rng=1)
    (2.78 ± 0.24)e-3 (Pareto shock + twisted defaults, 10,000 samples)
    """

    splice: float | None = None
    tail_index: float | None = None
    name = "Pareto shock"

    def __post_init__(self) -> None:
        for name in ("splice", "tail_index"):
            if getattr(self, name) is not None:
                positive_number(name, getattr(self, name))

    def obstacle(self, classes: Classes) -> str | None:
        if not isinstance(classes.model, HasShock):
            return NEEDS_SHOCK
        shock = classes.model.shock
        if not classes.smooth:
            return NEEDS_SMOOTH
        if shock.discrete and shock.from_normal(np.array([-8.0]))[0] < 0:
            return "in the lower tail a whole-numbered frailty has no tail to make heavier"
        return None

    def factor_sampler(self, request: Request, defaults: DefaultSampler) -> FactorSampler:
        classes, cutoffs = request.classes, request.cutoffs
        model = classes.model
        assert isinstance(model, HasShock)
        shock = model.shock
        start = np.log([self.splice]) if self.splice else shock.from_normal(special.ndtri([0.01]))
        start = round_up(start) if shock.discrete else start
        index = self.tail_index
        if index is None:
            distance = _likely_severities(classes, cutoffs.min())[-1] - start[0]
            typical = np.ptp(shock.from_normal(np.array([-1.0, 1.0]))) or 1.0
            # Never lighter than V's own tail, nor narrower than the body of a light-tailed V.
            index = 1 / max(distance, 1 / shock.index if shock.index < np.inf else typical)
        elif index >= 2 * shock.index:
            raise ValueError(
                f"tail_index must be below {2 * shock.index:g}, twice the shock's own, "
                f"or the variance is infinite; it is {index:g}"
            )
        log_height, kept = shock.log_tail(start), 0.0 if self.splice else 0.1

        def draw(size: int, rng: np.random.Generator) -> tuple[Array, Array]:
            factors, log_ratio = model.sample_factors(size, rng), np.zeros(size)
            tail = factors[:, -1] > start + 1e-12
            s = start + rng.standard_exponential(tail.sum()) / index  # log of a Pareto variable
            own = rng.random(len(s)) < kept
            s[own], rate = factors[tail, -1][own], np.full_like(s, index)
            if shock.discrete:
                # The Pareto mass between k - 1 and k goes to k.
                s = np.where(own, s, round_up(s))
                k = np.exp(np.minimum(s, 36))
                rate = k * np.expm1(-index * np.log1p(-1 / k))
            factors[tail, -1] = s
            log_proposal = log_height + np.log(rate) - index * (s - start)
            ratio = shock.log_density(s) - log_proposal
            log_ratio[tail] = (
                -np.logaddexp(np.log1p(-kept) - ratio, np.log(kept)) if kept else ratio
            )
            return factors, log_ratio

        return draw


def _likely_severities(classes: Classes, cutoff: float) -> Array:
    """The severity on the likeliest route, and the greater ones that are nearly as likely."""
    assert isinstance(classes.model, NormalScores)
    line = np.tile(find_routes(classes, cutoff)[0].scores, (41, 1))
    line[:, -1] += np.linspace(0, 8, 41)
    heights = Landscape(classes.sketch(1024), cutoff).heights(line)
    return classes.model.factors_from_normal(line[heights > heights[0] - 2])[:, -1]
