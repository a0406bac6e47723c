"""Climbing to a local maximum by the same path on every processor.

This is the BFGS method with each point, height and slope rounded. SciPy's keeps its state in full,
and on a ridge it magnifies a processor's last digits until it ends somewhere else. That would
change a seeded result. Here, too, a whole line of trial points costs one call of the function.
"""

from collections.abc import Callable

import numpy as np

from . import Array

_LENGTHS = 4 * 0.4 ** np.arange(11)[:, None]  # of the trial steps, as multiples of BFGS's own
_LONGEST = 1.0  # of BFGS's own step: a longer one might leap to another hill
_SPACING = 1e-3  # of the points that give a slope
_MOST_STEPS = 200


def rounded(values: Array, decimals: int) -> Array:
    """Arithmetic on round numbers often ends just halfway between two, so the cut is moved off."""
    return np.round(values + 10.0**-decimals / (10 * np.pi), decimals)


def ascend(
    heights: Callable[[Array, bool], Array], start: Array, reach: float, least_gain: float
) -> tuple[Array, float]:
    """The top, with no coordinate beyond ``reach``, and its height.

    ``heights(points, nearby)`` takes a point in each row, and is told if all are near the first.
    The climb ends after two steps in a row that gain less than ``least_gain``.
    """
    eye = np.eye(len(start))
    stencil = _SPACING * np.vstack([0 * start, eye, -eye])

    def survey(point: Array) -> tuple[float, Array]:
        values = heights(point + stencil, True)
        ahead, behind = values[1:].reshape(2, -1)
        return rounded(values, 6)[0], rounded((ahead - behind) / (2 * _SPACING), 3)

    point, inverse, stalls = rounded(start, 4), eye, 0
    height, slope = survey(point)
    for _ in range(_MOST_STEPS):
        if stalls == 2 or np.abs(slope).max() < 3e-3:
            break
        step = inverse @ slope
        step /= max(np.linalg.norm(step) / _LONGEST, 1)
        trials = rounded(np.clip(point + _LENGTHS * step, -reach, reach), 4)
        gains = rounded(heights(trials, False), 6) - height
        stalls = 0 if gains.max() > least_gain + 5e-7 else stalls + 1
        if not gains.max() > 0:
            inverse = eye
            continue
        moved, point = trials[gains.argmax()] - point, trials[gains.argmax()]
        last_slope, (height, slope) = slope, survey(point)
        if (curvature := moved @ (last_slope - slope)) > 5e-8:
            shear = eye - np.outer(moved, last_slope - slope) / curvature
            inverse = shear @ inverse @ shear.T + np.outer(moved, moved) / curvature
    return point, float(height)
