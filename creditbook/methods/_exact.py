"""Exact answers: the conditional law of the loss by convolution, averaged by quadrature."""

from dataclasses import dataclass, replace

import numpy as np

from .._checks import positive_number
from .._warn import warn
from ..estimate import Estimate, RoundingWarning, ToleranceWarning
from ..models import NormalScores
from ..numerics import Array, Integers
from ._classes import NEEDS_FIXED_LOSSES, NEEDS_SMOOTH, Classes
from ._lattice import find_lattice
from ._mixture import FLOOR, Mixture
from ._request import DEFAULT_RTOL, Measure, Request
from ._routes import NEEDS_NORMAL_SCORES


@dataclass(frozen=True)
class Exact:
    """The method ``"exact"``, with a lattice of one's own choosing.

    Parameters
    ----------
    unit : float, optional
        Losses are rounded to multiples of this. By default, the unit that divides them all, if its
        lattice is small. If anything is rounded, the calculation is repeated with every loss
        rounded down and with every loss rounded up. The true value lies between those two, and
        ``stderr`` reaches the farther of them.

    Examples
    --------
    >>> from creditbook import Portfolio, StudentTCopula, tail_probability
    >>> model = StudentTCopula(Portfolio([20, 1], pd=0.01, count=[1, 50]), 0.5, df=5)
    >>> method = Exact(unit=0.5)
    >>> tail_probability(model, 30, method=method)
    0.00264553 (exact)
    """

    unit: float | None = None
    name = "exact"

    def __post_init__(self) -> None:
        if self.unit is not None:
            positive_number("unit", self.unit)

    def obstacle(self, classes: Classes, measure: Measure) -> str | None:
        if not isinstance(classes.model, NormalScores):
            return NEEDS_NORMAL_SCORES
        if classes.random:
            return NEEDS_FIXED_LOSSES
        if not classes.smooth:
            return NEEDS_SMOOTH
        if (dimension := classes.model.dimension) > 2:
            return (
                "quadrature handles at most two factors, counting a shock as one, "
                f"and this model has {dimension}"
            )
        return None

    def estimate(self, request: Request) -> Estimate:
        classes, cutoffs = request.classes, request.cutoffs
        lattice = find_lattice(classes, self.unit, stored=len(classes) > 1)

        def tails(units: Integers) -> tuple[Array, Array]:
            first = np.floor(cutoffs / lattice.unit).astype(np.int64) + 1
            mixture = Mixture(classes, units)
            both = mixture.tails(first, request.measure == "mean")
            scales = np.array([[1], [mixture.sum.largest * lattice.unit]])
            value, error = (part.reshape(-1, len(cutoffs)) for part in both)
            return value * scales[: len(value)], error * scales[: len(value)]

        with np.errstate(divide="ignore", invalid="ignore"):  # a tail of 0 has no mean
            value, error = _measure(*tails(lattice.nearest))
            _warn_if(
                error > 1e-6 * value + FLOOR, "The quadrature", error / value, ToleranceWarning
            )
            if lattice.rounded:
                low, high = _bracket(tails(lattice.down)[0], tails(lattice.up)[0], request)
                value = np.where(np.isnan(value), (low + high) / 2, value)
                error = np.nan_to_num(error) + np.maximum(np.abs(high - value), np.abs(value - low))
                rough = error > (request.rtol or DEFAULT_RTOL) * value
                _warn_if(rough, lattice.caveat, error / value, RoundingWarning)
        if np.isnan(value).any():
            warn("The tail is too unlikely for floating point: its mean is NaN.", ToleranceWarning)
        if request.measure == "mean":
            mean = Estimate(value=value, stderr=error, method=lattice.method)
            return replace(mean, _lowest=cutoffs, _highest=classes.total)
        return Estimate(value=np.minimum(value, 1), stderr=error, method=lattice.method)


def _measure(value: Array, error: Array) -> tuple[Array, Array]:
    """From P(L > x), and E[L; L > x] if it is there, to the measure and its error."""
    if len(value) == 1:
        return value[0], error[0]
    mean = value[1] / value[0]
    return mean, mean * np.sum(error / value, axis=0)


def _bracket(down: Array, up: Array, request: Request) -> tuple[Array, Array]:
    """Bounds on the measure. Both P(L > x) and E[(L - x)+] grow with every obligor's loss."""
    if request.measure == "probability":
        return down[0], up[0]
    x = request.cutoffs
    least, most = down[1] - x * down[0], up[1] - x * up[0]
    return np.fmax(x + least / up[0], x), np.fmin(x + most / down[0], request.classes.total)


def _warn_if(missed: np.ndarray, what: str, relative: Array, category: type[Warning]) -> None:
    if missed.any():
        warn(f"{what} is good only to a relative error of {relative[missed].max():.2g}.", category)
