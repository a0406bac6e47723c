"""The methods by name. A paper's algorithm is a line that names its two steps."""

from ._asymptotes import Asymptotic
from ._auto import Auto
from ._classes import Classes
from ._conditional import Conditional
from ._default_steps import PlainDefaults, TwistedDefaults
from ._exact import Exact
from ._fourier import FourierDefaults
from ._large_portfolio import LargePortfolio
from ._mean_shift import CrossEntropy, MeanShift
from ._optimal_tilt import OptimalTilt
from ._request import Measure, Method
from ._shock_steps import ParetoShock, TwistedShock
from ._splitting import SplitDefaults
from ._two_step import OwnLaw, TwoStep

_METHODS: list[Method] = [
    Auto(),
    Exact(),
    Asymptotic(),
    LargePortfolio(),
    TwoStep(OwnLaw(), PlainDefaults(), "crude"),
    TwoStep(MeanShift(), TwistedDefaults(), "glasserman-li"),
    TwoStep(TwistedShock(), TwistedDefaults(), "shock-twist"),
    TwoStep(ParetoShock(), TwistedDefaults(), "hazard-twist"),
    Conditional(),
    TwoStep(CrossEntropy(), TwistedDefaults(), "cross-entropy"),
    TwoStep(CrossEntropy(), SplitDefaults(), "splitting"),
    TwoStep(OptimalTilt(), FourierDefaults(), "optimal-tilt"),
]


def resolve(method: str | Method, classes: Classes, measure: Measure) -> Method:
    """Look a method up, and refuse it with the reason if it does not fit."""
    if isinstance(method, str):
        named = {known.name: known for known in _METHODS}
        if method not in named:
            raise ValueError(f"unknown method {method!r}: the methods are {_listed(_METHODS)}")
        method = named[method]
    elif isinstance(method, type) or not isinstance(method, Method):
        raise TypeError(
            f"method must be a name or an object from creditbook.methods, not {method!r}"
        )
    # With no loss in doubt there is nothing for the method to do, so any will serve.
    if len(classes) and (obstacle := method.obstacle(classes, measure)):
        fitting = [known for known in _METHODS if not known.obstacle(classes, measure)]
        raise ValueError(
            f"method {method.name!r} does not fit: {obstacle}. These do: {_listed(fitting)}"
        )
    return method


def _listed(methods: list[Method]) -> str:
    return ", ".join(repr(method.name) for method in methods)
