"""The default step of Fuh and Wang: compute the conditional tail by inverse FFT."""

from dataclasses import dataclass

import numpy as np

from ..numerics import Array, chunks
from ..numerics.fourier import FourierSum
from ._classes import NEEDS_FIXED_LOSSES, Classes
from ._computed_steps import binomial_tails
from ._cumulant import aim, cumulant, logistic, solve_twist
from ._lattice import find_lattice, natural_unit
from ._outcomes import Tails
from ._request import NO_QUANTILE, Measure, Request
from ._two_step import DefaultSampler

_UNDERFLOW = 40  # minus the log of a factor that leaves nothing of a term
_MOST_CELLS = 2**22  # points of the lattice times different losses


@dataclass(frozen=True)
class FourierDefaults:
    """Default step: compute the conditional tail by inverse FFT, and draw no defaults at all.

    The law is twisted to the threshold before it is transformed, so that a far tail keeps its
    digits. The losses must be multiples of one unit.

    Examples
    --------
    >>> from creditbook import Portfolio, StudentTCopula, methods, tail_probability
    >>> model = StudentTCopula(Portfolio([20, 1], pd=0.01, count=[1, 50]), 0.5, df=5)
    >>> method = methods.TwoStep(methods.MeanShift(), FourierDefaults())
    >>> tail_probability(model, 30, method=method, samples=10_000, rng=1)
    (2.614 ± 0.026)e-3 (mean shift + Fourier inversion, 10,000 samples)
    """

    name = "Fourier inversion"

    def obstacle(self, classes: Classes, measure: Measure) -> str | None:
        if classes.random:
            return NEEDS_FIXED_LOSSES
        unit = natural_unit(classes)
        sizes = len(np.unique(classes.loss))
        if len(classes) > 1 and not (unit and classes.total / unit * sizes <= _MOST_CELLS):
            return (
                "its FFT needs losses that are multiples of one unit, on a small lattice. "
                "TwoStep(OptimalTilt(), TwistedDefaults()) does not"
            )
        return NO_QUANTILE if measure == "quantile" else None

    def default_sampler(self, request: Request) -> DefaultSampler:
        classes, cutoffs = request.classes, request.cutoffs
        if len(classes) == 1:
            return binomial_tails(classes, cutoffs)
        lattice = find_lattice(classes, None)
        total = FourierSum(lattice.nearest, classes.count)

        def beyond(log_odds: Array, cutoff: float) -> Tails:
            first = int(cutoff // lattice.unit) + 1
            excess = lattice.unit * np.arange(first, total.largest + 1) - cutoff
            theta = solve_twist(classes, log_odds, aim(classes, cutoff + excess[0]), 1e-3)
            q, sums = logistic(log_odds + theta[:, None] * classes.loss), np.empty((len(theta), 2))
            order = np.lexsort([q @ classes.stake, theta.round(2)])  # alike, so they cut off alike
            for part in (order[part] for part in chunks(len(q), total.length, 2**16)):
                near = excess[: np.sum(theta[part].min() * (excess - excess[0]) < _UNDERFLOW)]
                laws = total.laws(q[part])[:, first : first + len(near)]
                if theta[part].any():
                    laws *= np.exp(np.outer(theta[part], near[0] - near))
                sums[part] = laws @ np.vander(near, 2, True)
            log_scale = cumulant(classes, log_odds, theta, classes.loss)
            log_scale -= theta * (cutoff + excess[0])
            return Tails.of(np.maximum(sums[:, :1], 0), sums[:, 1:]).reweighted(log_scale)

        def compute(factors: Array, rng: np.random.Generator) -> Tails:
            log_odds = classes.log_odds(factors)
            columns = [beyond(log_odds, cutoff) for cutoff in cutoffs]
            return Tails(
                np.hstack([c.log_mass for c in columns]), np.hstack([c.excess for c in columns])
            )

        return compute
