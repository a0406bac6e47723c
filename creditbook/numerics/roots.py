"""Newton's method for a whole batch of equations."""

from collections.abc import Callable

import numpy as np

from . import Array, Integers


def increasing_roots(
    function: Callable[[Array, Integers], tuple[Array, Array]],
    low: Array,
    high: Array,
    start: Array,
    tolerance: float,
) -> Array:
    """Solve ``f_i(t) = 0`` for increasing ``f_i`` with roots between ``low`` and ``high``.

    ``function(t, which)`` returns the values and slopes of the equations ``which`` at ``t``.
    Solved equations drop out, and a step that crawls or leaves its bracket becomes a bisection.
    SciPy's batched solvers keep no bracket or use no slope, and need twice the evaluations.
    """
    root, low, high = start.copy(), low.copy(), high.copy()
    active = np.flatnonzero(high > low)
    moved = np.full(len(root), np.inf)
    for iteration in range(200):
        if len(active) == 0:
            break
        point = root[active]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            value, slope = function(point, active)
            newton = point - value / slope
        low[active] = below = np.where(value < 0, point, low[active])
        high[active] = above = np.where(value > 0, point, high[active])
        crawling = (iteration >= 8) & (np.abs(newton - point) > moved[active] / 2)
        step = np.where(
            (below < newton) & (newton < above) & ~crawling, newton, (below + above) / 2
        )
        moved[active] = np.abs(step - point)
        unsolved = (np.abs(value) > tolerance) & (above - below > 1e-14 * np.abs(above))
        active = active[unsolved]
        root[active] = step[unsolved]
    return root
