"""The likeliest ways to a large loss.

In normal scores u, Chernoff's bound on P(L > x | u) times the density of u is

    exp(cumulant(theta) - theta * x - |u|**2 / 2).

Its peak is the mean shift of Glasserman and Li. There may be several peaks: with loadings of both
signs, say, or with sectors that can cause the loss alone or in twos and threes. The search starts
from along each axis, from between each pair of axes, and from each peak with two of its
coordinates swapped, since what one sector can do another often can.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import optimize

from ..models import NormalScores
from ..numerics import Array, chunks
from ._classes import Classes
from ._twist import aim, cumulant, solve_twist

NEEDS_NORMAL_SCORES = "it needs a model with .dimension and .factors_from_normal"

MOST_ROUTES = 256
_RADII = np.array([1.0, 2, 3, 4.5, 6, 9, 13, 20])
_STEP = 1e-5
_MOST_DEFAULTS = 1000
_MOST_PAIRS = 250
_PATIENCE = 6  # climbs in a row that find nothing new
_NEGLIGIBLE = 12  # in log height, below the highest peak


class Route(NamedTuple):
    scores: Array
    log_height: float

    @property
    def log_bound(self) -> float:
        """The log of Chernoff's bound: how much is left for the defaults to do."""
        return self.log_height + float(self.scores @ self.scores) / 2


def find_routes(classes: Classes, cutoff: float, *, thorough: bool = False) -> list[Route]:
    """The peaks, highest first. Unless ``thorough``, only those that single axes lead to."""
    assert isinstance(classes.model, NormalScores)
    dimension, target = classes.model.dimension, aim(classes, cutoff)
    fine = Landscape(classes.sketch(max(1024, 16 * dimension)), target)
    if dimension == 0:
        return [Route(np.zeros(0), fine.heights(np.zeros((1, 0)))[0])]
    land = Landscape(classes.sketch(max(128, 8 * dimension)), target)
    axes = np.vstack([np.eye(dimension), -np.eye(dimension)])
    # Slightly off the origin, where a symmetric portfolio would hold the climb on a saddle.
    peaks = [land.climb(0.01 * np.sin(1 + np.arange(dimension) ** 2))]
    starts, heights = land.best_along(axes, _RADII)
    if thorough and dimension > 1:
        radii = np.linalg.norm(peaks[0].scores) * np.array([0.7, 1, 1.4])
        more = land.best_along(_pairs(dimension), radii)
        starts, heights = np.vstack([starts, more[0]]), np.append(heights, more[1])

    failures, newest = 0, peaks[0]
    while failures < _PATIENCE and len(peaks) < MOST_ROUTES:
        best = max(peak.log_height for peak in peaks)
        if thorough and not failures:
            swapped = _swaps(newest.scores)
            starts, heights = (
                np.vstack([starts, swapped]),
                np.append(heights, land.heights(swapped)),
            )
        known = np.array([peak.scores for peak in peaks])
        apart = np.linalg.norm(starts[:, None] - known, axis=2).min(axis=1) > 1
        apart |= heights > best + 1
        starts, heights = (part[apart & (heights > 2 * best - 10)] for part in (starts, heights))
        if not failures:
            unexplained = ~land.same_hill(starts, heights, newest)
            starts, heights = starts[unexplained], heights[unexplained]
        if len(starts) == 0:
            break
        top = np.argmax(heights.round(6))
        found, heights[top] = land.climb(starts[top]), -np.inf
        new = np.linalg.norm(found.scores - known, axis=1).min() > 0.7
        if new and found.log_height > best - _NEGLIGIBLE:
            peaks, newest, failures = [*peaks, found], found, 0
        else:
            failures += 1

    if len(fine.classes) > len(land.classes):
        peaks = [fine.climb(peak.scores) for peak in peaks]
    routes: list[Route] = []
    for peak in sorted(peaks, key=lambda peak: -round(peak.log_height, 3)):
        if not routes or (
            peak.log_height > routes[0].log_height - _NEGLIGIBLE and fine.apart(peak, routes)
        ):
            routes.append(peak)
    return routes


def _pairs(dimension: int) -> Array:
    pairs = np.array(list(combinations(range(dimension), 2)))
    pairs = np.random.default_rng(0).permutation(pairs)[:_MOST_PAIRS]
    first, second = np.eye(dimension)[pairs.T] / np.sqrt(2)
    return np.vstack([first + second, first - second, second - first, -first - second])


def _swaps(scores: Array) -> Array:
    """The point with each of its large coordinates exchanged for a much smaller one."""
    size = np.abs(scores)
    large, small = np.nonzero((size[:, None] > size + 1) & (size[:, None] > size.max() / 2))
    swapped, rows = np.tile(scores, (len(large), 1)), np.arange(len(large))
    swapped[rows, large], swapped[rows, small] = scores[small], scores[large]
    return swapped


class Landscape:
    def __init__(self, classes: Classes, target: float) -> None:
        assert isinstance(classes.model, NormalScores)
        self.classes, self.model, self.target = classes, classes.model, aim(classes, target)
        # With very many defaults the bound falls off a cliff, which no optimiser can follow.
        # A smaller portfolio of the same make-up has nearly the same peaks, and a slope.
        defaults = self.target * classes.total / (classes.stake @ classes.loss)
        self.softening = min(1.0, _MOST_DEFAULTS / float(defaults))
        self.softening *= max(classes.count @ classes.pull / classes.total, 0.1)

    def heights(self, scores: Array, *, nearby: bool = False) -> Array:
        """The log heights. Points ``nearby`` the first share its theta, as it is stationary."""
        classes, heights, theta = self.classes, -np.sum(scores**2, axis=1) / 2, np.zeros(0)
        for part in chunks(len(scores), len(classes)):
            log_odds = classes.log_odds(self.model.factors_from_normal(scores[part]))
            if not nearby or part.start == 0:
                theta = solve_twist(classes, log_odds[:1] if nearby else log_odds, self.target)
            each = np.broadcast_to(theta, len(log_odds))
            bound = cumulant(classes, log_odds, each, classes.loss) - each * self.target
            heights[part] += self.softening * bound
        return heights

    def best_along(self, directions: Array, radii: Array) -> tuple[Array, Array]:
        """The highest of a few points in each direction, and its height."""
        rays = directions[:, None] * radii[:, None]
        heights = self.heights(rays.reshape(-1, directions.shape[1])).reshape(len(rays), -1)
        return rays[np.arange(len(rays)), heights.argmax(axis=1)], heights.max(axis=1)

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

    def same_hill(self, starts: Array, heights: Array, peak: Route) -> np.ndarray:
        """Whether the ground bulges, as on one hill, halfway from each start to the peak."""
        bulges = self.heights((starts + peak.scores) / 2) > (heights + peak.log_height) / 2
        return bulges & (heights < peak.log_height + 1e-6)

    def apart(self, peak: Route, higher: list[Route]) -> bool:
        """Whether a peak is worth keeping beside the nearest higher one, or is only its saddle."""
        nearest = min(higher, key=lambda route: float(np.linalg.norm(route.scores - peak.scores)))
        distance = np.linalg.norm(nearest.scores - peak.scores)
        lowest = self.heights(np.linspace(peak.scores, nearest.scores, 6)[1:]).min()
        level = nearest.log_height - peak.log_height < 2
        return bool(distance > 0.7 and (lowest < peak.log_height - 0.5 or (level and distance > 2)))
