"""Finding the unit of which a set of numbers are all whole multiples."""

from fractions import Fraction

import numpy as np

from . import Array

ROUNDING = 1e-13  # relative; some hundreds of floating-point operations


def common_unit(values: Array, smallest: float) -> float | None:
    """Return the largest unit that divides the positive ``values``, unless below ``smallest``.

    >>> common_unit(np.array([0.5, 0.75, 2.0]), smallest=1e-6)
    0.25
    """
    base, parts = float(values.min()), 1
    while base / parts >= smallest:
        multiples = values / base * parts
        stray = multiples[np.abs(multiples - np.round(multiples)) > ROUNDING * multiples]
        if len(stray) == 0:
            return base / parts
        most = max(int(base / parts / smallest), 1)
        finer = Fraction(stray[0]).limit_denominator(most).denominator
        if finer == 1:
            break
        parts *= finer
    return None
