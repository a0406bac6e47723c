"""Two-parameter exponential tilting, after Fuh and Wang, for the mean of any payoff.

Describe the independent variables as a list of families, say which parameters may move, and
`find_tilt` finds the proposal of least variance among those whose variance is finite.
"""

# - `_exponential`: the normal and gamma exponential families, and their cumulant functions.
# - `_search`: the second moment as a convex function of the tilt, and Newton's method on it.
# - `_componentwise`: the paper's own search, which `OptimalTilt(search="newton")` uses.
# - `_find`: the public function and its result.

from ._exponential import Gamma, Normal
from ._find import Tilt, find_tilt

__all__ = ["Gamma", "Normal", "Tilt", "find_tilt"]
