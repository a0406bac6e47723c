"""The likeliest ways to a large loss.

In normal scores u, Chernoff's bound on P(L > x | u) times the density of u is

    exp(cumulant(theta) - theta * x - |u|**2 / 2).

Its peak is the mean shift of Glasserman and Li. There may be several peaks: with loadings of both
signs, say, or with sectors that can each cause the loss alone.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from ..models import NormalScores
from ..numerics import Array, chunks
from ._classes import Classes
from ._twist import aim, cumulant, solve_twist

NEEDS_NORMAL_SCORES = "it needs a model with .dimension and .factors_from_normal"

_RADII = np.array([1.0, 2, 3, 4.5, 6, 9, 13, 20])
_STEP = 1e-5
_MOST_DEFAULTS = 1000


class Route(NamedTuple):
    scores: Array
    log_height: float

    @property
    def log_bound(self) -> float:
        """The log of Chernoff's bound: how much is left for the defaults to do."""
        return self.log_height + float(self.scores @ self.scores) / 2


def find_routes(classes: Classes, cutoff: float) -> list[Route]:
    """The peaks reached from the origin and from along each axis, highest first."""
    land = _Landscape(classes, aim(classes, cutoff))
    axes = np.eye(land.model.dimension)
    if len(axes) == 0:
        return [Route(np.zeros(0), land.heights(np.zeros((1, 0)))[0])]
    rays = np.vstack([axes, -axes])[:, None] * _RADII[:, None]
    heights = land.heights(rays.reshape(-1, len(axes))).reshape(len(rays), -1)
    routes = [land.climb(np.zeros(len(axes)))]
    for ray, along in zip(rays, heights, strict=True):
        start = Route(ray[along.argmax()], along.max())
        promising = start.log_height > 2 * max(route.log_height for route in routes) - 10
        if promising and not any(land.leads_to(start, route) for route in routes):
            routes.append(land.climb(start.scores))
    # A climb may have ended on a saddle, or on a peak that was already known.
    peaks: list[Route] = []
    for route in sorted(routes, key=lambda route: -round(route.log_height, 3)):
        matters = not peaks or route.log_height > peaks[0].log_height - 12
        if matters and not any(land.leads_to(route, peak) for peak in peaks):
            peaks.append(route)
    return peaks


class _Landscape:
    def __init__(self, classes: Classes, target: float) -> None:
        assert isinstance(classes.model, NormalScores)
        self.classes, self.model, self.target = classes, classes.model, target
        # With very many defaults the bound falls off a cliff, which no optimiser can follow.
        # A smaller portfolio of the same make-up has nearly the same peaks, and a slope.
        defaults = target * classes.total / (classes.stake @ classes.loss)
        self.softening = min(1.0, _MOST_DEFAULTS / float(defaults))

    def heights(self, scores: Array, *, nearby: bool = False) -> Array:
        """The log heights. Points ``nearby`` the first share its theta, as it is stationary."""
        heights, theta = -np.sum(scores**2, axis=1) / 2, np.zeros(0)
        for part in chunks(len(scores), len(self.classes)):
            log_odds = self.classes.log_odds(self.model.factors_from_normal(scores[part]))
            if not nearby or part.start == 0:
                theta = solve_twist(self.classes, log_odds[:1] if nearby else log_odds, self.target)
            each = np.broadcast_to(theta, len(log_odds))
            bound = cumulant(self.classes, log_odds, each) - each * self.target
            heights[part] += self.softening * bound
        return heights

    def climb(self, start: Array) -> Route:
        if len(start) == 1:  # on a line, a search needs no slope: a frailty may move in jumps
            for reach in (4, 0.5, 0.08):
                line = np.round(start + reach * np.linspace(-1, 1, 17)[:, None], 2)
                heights = self.heights(line)
                start = line[np.argmax(heights.round(9))]
            return Route(start, heights.max())
        axes = np.eye(len(start))
        stencil = _STEP * np.vstack([0 * start, axes, -axes])

        def descent(scores: Array) -> tuple[float, Array]:
            heights = self.heights(scores + stencil, nearby=True)
            ahead, behind = heights[1:].reshape(2, -1)
            return -heights[0], (behind - ahead) / (2 * _STEP)

        bounds = [(-35, 35)] * len(start)
        found = optimize.minimize(descent, start, jac=True, method="L-BFGS-B", bounds=bounds)
        # Rounded, so that the optimiser's last digits cannot change a seeded result.
        return Route(np.round(found.x, 2), -found.fun)

    def leads_to(self, start: Route, peak: Route) -> bool:
        """Whether the straight path from ``start`` to ``peak`` never dips much below its start."""
        if np.linalg.norm(start.scores - peak.scores) < 0.5:
            return True
        heights = self.heights(np.linspace(start.scores, peak.scores, 6))
        return bool(heights[1:].min() >= heights[0] - 0.5)
