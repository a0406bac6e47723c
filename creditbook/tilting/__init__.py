"""Two-parameter exponential tilting, after Fuh and Wang, for the mean of any payoff.

Describe the independent variables as a list of families, say which parameters may move, and
`find_tilt` finds the proposal of least variance among those whose variance is finite.

>>> tilt = find_tilt(lambda x: x[:, 0] > 4, Normal(), rng=1)
>>> tilt.converged, tilt.parameters[0]["mean"].round(1)
(True, array([4.1]))
>>> tilt.estimate(lambda x: x[:, 0] > 4, samples=10_000, rng=2)
(3.122 ± 0.066)e-5 (tilted, 10,000 samples)
"""

from ._families import Gamma, Normal
from ._search import Tilt, find_tilt

__all__ = ["Gamma", "Normal", "Tilt", "find_tilt"]
