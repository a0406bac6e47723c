"""Methods as objects, for settings that a name cannot carry.

A sampler is two choices: where the factors come from, and how defaults are drawn given them.
Any factor step pairs with any default step.

>>> TwoStep(MeanShift(), PlainDefaults()).name
'mean shift + plain defaults'
"""

from ._auto import Tuned
from ._conditional import Conditional
from ._default_steps import PlainDefaults, TwistedDefaults
from ._exact import Exact
from ._fourier import FourierDefaults
from ._mean_shift import CrossEntropy, MeanShift
from ._optimal_tilt import OptimalTilt
from ._shock_steps import ParetoShock, TwistedShock
from ._splitting import SplitDefaults
from ._two_step import OwnLaw, TwoStep

__all__ = [
    "Conditional",
    "CrossEntropy",
    "Exact",
    "FourierDefaults",
    "MeanShift",
    "OptimalTilt",
    "OwnLaw",
    "ParetoShock",
    "PlainDefaults",
    "SplitDefaults",
    "Tuned",
    "TwistedDefaults",
    "TwistedShock",
    "TwoStep",
]
