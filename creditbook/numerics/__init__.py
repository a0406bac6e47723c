"""Numerical tools with no credit in them. The whole package is private."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Integers = NDArray[np.int64]

CACHE_CELLS = 2**15  # an array of this many floats, and a few temporaries, stay in the cache


def chunks(length: int, width: float, cells: int = CACHE_CELLS) -> Iterator[slice]:
    """Cut ``length`` rows of ``width`` numbers each into slices of about ``cells`` numbers."""
    step = max(int(cells / max(width, 1)), 1)
    return (slice(start, min(start + step, length)) for start in range(0, length, step))
