"""Two-parameter exponential tilting, after Fuh and Wang, for the mean of any payoff.

Describe the independent variables as a list of families, say which parameters may move, and
`find_tilt` finds the proposal of least variance among those whose variance is finite.
"""

from ._families import Gamma, Normal
from ._search import Tilt, find_tilt

__all__ = ["Gamma", "Normal", "Tilt", "find_tilt"]
