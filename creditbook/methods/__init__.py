"""Methods as objects, for settings that a name cannot carry.

A sampler is two choices: where the factors come from, and how defaults are drawn given them.
Any factor step pairs with any default step.

>>> TwoStep(MeanShift(), PlainDefaults()).name
'mean shift + plain defaults'
"""

from ._default_steps import PlainDefaults, TwistedDefaults
from ._exact import Exact
from ._mean_shift import MeanShift
from ._shock_steps import ParetoShock, TwistedShock
from ._two_step import OwnLaw, TwoStep

__all__ = [
    "Exact",
    "MeanShift",
    "OwnLaw",
    "ParetoShock",
    "PlainDefaults",
    "TwistedDefaults",
    "TwistedShock",
    "TwoStep",
]
