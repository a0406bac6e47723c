"""The limit of a portfolio cut ever finer: the loss is its conditional mean.

For the Gaussian copula this is Vasicek's limit, on which the Basel formula rests. For the common
shock model it is Proposition 3.1 of Tang, Tang and Yang.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.optimize import elementwise

from ..estimate import Estimate
from ..models import NormalScores
from ..numerics import Array, chunks
from ..numerics.quadrature import normal_expectation
from ._classes import Classes
from ._request import Measure, Request
from ._routes import NEEDS_NORMAL_SCORES

_GRID = np.concatenate([[-37, -20], np.linspace(-10, 10, 21), [20, 37]])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)


@dataclass(frozen=True)
class LargePortfolio:
    name = "large-portfolio"

    def obstacle(self, classes: Classes, measure: Measure) -> str | None:
        if not isinstance(classes.model, NormalScores):
            return NEEDS_NORMAL_SCORES
        if classes.model.dimension not in (1, 2):
            return f"it needs one factor or two, and this model has {classes.model.dimension}"
        return None

    def estimate(self, request: Request) -> Estimate:
        classes, x = request.classes, request.cutoffs
        value = np.array([_integral(classes, cutoff, excess=False) for cutoff in x])
        if request.measure == "mean":
            with np.errstate(divide="ignore", invalid="ignore"):
                value = x + np.array([_integral(classes, c, excess=True) for c in x]) / value
        return Estimate(value=value, stderr=value * np.nan, method=self.name)


def _integral(classes: Classes, x: float, excess: bool) -> float:
    """P(mean loss > x), or the mean of its excess over x."""
    model = classes.model
    assert isinstance(model, NormalScores)

    def surplus(first: Array, second: Array) -> Array:
        first, second = np.broadcast_arrays(first, second)
        scores = np.column_stack([first.ravel(), second.ravel()])[:, : model.dimension]
        factors, parts = model.factors_from_normal(scores), chunks(len(scores), len(classes))
        means = np.hstack([[], *(classes.probabilities(factors[p]) @ classes.stake for p in parts)])
        return means.reshape(first.shape) - x

    def log_along_first(second: Array) -> Array:
        # Each cell of the grid is wholly in the event, wholly out, or cut once.
        above = surplus(_GRID, second[:, None]) > 0
        low, high = np.tile(_GRID[:-1], (len(second), 1)), np.tile(_GRID[1:], (len(second), 1))
        line, cell = np.nonzero(above[:, :-1] != above[:, 1:])
        ends = low[line, cell], high[line, cell]
        cut = elementwise.find_root(
            surplus, ends, args=(second[line],), tolerances={"xatol": 1e-11}
        ).x
        rising = above[line, cell + 1]
        low[line, cell], high[line, cell] = np.where(rising, [cut, ends[1]], [ends[0], cut])
        inside = above[:, :-1] | above[:, 1:]
        sign = np.where(low >= 0, -1, 1)  # each cell's mass from its nearer tail
        mass = np.abs(special.ndtr(sign * high) - special.ndtr(sign * low))
        if excess:
            half = (high - low)[inside, None] / 2
            nodes = low[inside, None] + half * (1 + _NODES)
            values = surplus(nodes, second[np.nonzero(inside)[0], None]) * np.exp(-(nodes**2) / 2)
            mass[inside] = np.maximum(values * half, 0) @ _WEIGHTS / np.sqrt(2 * np.pi)
        total = np.sum(mass * inside, axis=1)
        with np.errstate(divide="ignore"):
            return np.log(total)

    if model.dimension == 1:
        return float(np.exp(log_along_first(np.zeros(1))[0]))
    return normal_expectation(log_along_first, 1e-6)
