"""Finding the tilt of least variance.

The second moment under the tilt t is ``G(t) = E[payoff**2 * exp(psi(t) - t @ T)]``, and log G is
convex. Its gradient is the mean of T under the tilted law, less its mean under the *conjugate*
law, whose density is proportional to the integrand. Newton's method makes the two equal.

G is finite only where the conjugate law has a finite integral, and a sample cannot tell where that
is. So the search stays where ``psi(-t)`` is finite, with that function as a barrier.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.stats import qmc

from .._checks import as_numbers, checked_rng, whole_number
from .._warn import warn
from ..estimate import Estimate, SparseTailWarning, ToleranceWarning
from ..numerics import Array, chunks
from ..numerics.tempering import effective_size, tempered
from ._families import Convex, Gamma, Normal, Product

Payoff = Callable[[Array], ArrayLike]
LogPayoff = Callable[[Array], Array]

_MOST_STAGES = 30
_MOST_STEPS = 100


@dataclass(frozen=True)
class Tilt:
    """What `find_tilt` returns.

    Attributes
    ----------
    parameters : list of dict
        For each family, the proposal's ``"mean"`` and ``"cov"``, or its ``"shape"`` and ``"rate"``.
    converged : bool
        Whether Newton's method met its tolerance.
    iterations, stages : int
        The steps of Newton's method, and the pilots drawn.
    on_edge : bool
        Whether the optimum lies on the edge of the region of finite variance.

    Examples
    --------
    >>> tilt = find_tilt(lambda x: x[:, 0] > 4, Normal(), rng=1)
    >>> tilt.estimate(lambda x: x[:, 0] > 4, samples=10_000, rng=2)
    (3.122 ± 0.066)e-5 (tilted, 10,000 samples)
    """

    parameters: list[dict[str, Any]]
    converged: bool
    iterations: int
    stages: int
    on_edge: bool
    _product: Product = field(repr=False)
    _point: Array = field(repr=False)
    _defensive: float = field(default=0.0, repr=False)

    def log_ratio(self, x: ArrayLike) -> Array:
        """The log of the variables' own density over the proposal's, at each row of ``x``."""
        cumulant = self._product.cumulant(self._point)
        assert cumulant
        gain = self._product.statistics(np.asarray(x, dtype=float)) @ self._point - cumulant.value
        if self._defensive:
            return -np.logaddexp(gain + np.log1p(-self._defensive), np.log(self._defensive))
        return -gain

    def sample(self, size: int, rng: int | np.random.Generator | None = None) -> Array:
        """Draw ``size`` rows from the proposal."""
        rng = checked_rng(rng)
        x = self._product.sample(self._point, whole_number("size", size, least=0), rng)
        own = rng.random(len(x)) < self._defensive
        x[own] = self._product.sample(0 * self._point, own.sum(), rng)
        return x

    def estimate(
        self, payoff: Payoff, *, samples: int, rng: int | np.random.Generator | None = None
    ) -> Estimate:
        """The mean of the payoff, from new samples."""
        rng, n, sums = checked_rng(rng), whole_number("samples", samples, least=2), np.zeros(4)
        for part in chunks(n, self._product.dimension):
            x = self.sample(part.stop - part.start, rng)
            values = _evaluate(payoff, x)
            terms = values * np.exp(np.where(values != 0, self.log_ratio(x), 0))
            sums += [terms.sum(), terms @ terms, terms @ values, np.abs(terms).sum()]
        mean, second, crude_second, size = sums / n
        effective = n * size**2 / second if second else 0.0
        if effective < 30:
            warn(
                f"Only about {effective:.0f} of the samples carry the estimate.", SparseTailWarning
            )
        variance = max(second - mean**2, 0) * n / (n - 1) if second else np.inf
        return Estimate(
            value=mean,
            stderr=float(np.sqrt(variance / n)),
            method="tilted",
            samples=n,
            variance_reduction=(crude_second - mean**2) / variance if variance else np.nan,
            effective_samples=effective,
            _lowest=-np.inf,
            _highest=np.inf,
        )


def find_tilt(
    payoff: Payoff,
    families: Normal | Gamma | Iterable[Normal | Gamma],
    *,
    pilot: int = 8192,
    defensive: float = 0.0,
    rng: int | np.random.Generator | None = None,
) -> Tilt:
    """The exponential tilt that estimates the mean of ``payoff`` with the least variance.

    Parameters
    ----------
    payoff : callable
        From an array with a row for each sample and a column for each variable, to a value for each
        row. It must grow no faster than a power. It may be the indicator of a very rare event:
        pilots approach that in stages.
    families : Normal, Gamma, or a list of them
    pilot : int
        The samples on which the variance is minimised, rounded up to a power of 2.
    defensive : float
        A share of the samples to draw untilted. Any share above 0 makes the variance finite, so
        the search may then leave the region in which the tilt alone would.
    rng : int or numpy.random.Generator, optional

    Examples
    --------
    >>> tilt = find_tilt(lambda x: x[:, 0] > 4, Normal(1, ("mean", "sd")), rng=1)
    >>> tilt.converged, tilt.on_edge, tilt.parameters[0]["cov"].round(2)
    (True, True, array([[0.5]]))
    """
    if not 0 <= defensive < 1:
        raise ValueError(f"defensive must be at least 0 and below 1, not {defensive!r}")

    def log_payoff(x: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(np.abs(_evaluate(payoff, x)))

    size = whole_number("pilot", pilot, least=64)
    product, rng = Product(families), checked_rng(rng)
    tilt = search(log_payoff, product, size, rng, bounded=not defensive, may_vanish=True)
    return replace(tilt, _defensive=defensive)


def search(
    log_payoff: LogPayoff,
    product: Product,
    pilot: int,
    rng: np.random.Generator,
    *,
    bounded: bool = True,
    may_vanish: bool = False,
    cross_entropy: bool = False,
) -> Tilt:
    """`find_tilt`, for the log of a payoff. It can minimise the cross-entropy instead.

    Only if the payoff ``may_vanish`` is a 0 at the far end of a gamma variable taken as true.
    """
    x, log_values, log_ratios, stages = _pilot(log_payoff, product, pilot, rng)
    statistics = product.statistics(x)
    risky = _risky(log_payoff, product, x[: 1024 * may_vanish]) & bounded

    def objective(t: Array, barrier_weight: float) -> Convex | None:
        cumulant, barrier = product.cumulant(t), product.cumulant(-t * risky)
        if not (cumulant and barrier):
            return None
        if cross_entropy:
            mean = special.softmax(log_values + log_ratios) @ statistics
            fit = Convex(-t @ mean, -mean, np.zeros((len(t), len(t))))
        else:
            log_terms = 2 * log_values + log_ratios - statistics @ t
            conjugate = special.softmax(log_terms)
            centred = statistics - (mean := conjugate @ statistics)
            fit = Convex(special.logsumexp(log_terms), -mean, centred.T * conjugate @ centred)
        wall = barrier.value, -barrier.gradient * risky, barrier.hessian * np.outer(risky, risky)
        terms: Iterable[Any] = zip(fit, cumulant, wall, strict=True)
        return Convex(*(a + b + barrier_weight * c for a, b, c in terms))

    point, iterations = np.zeros(product.size), 0
    for weight in (1e-1, 1e-3, 1e-5) if risky.any() else (0.0,):
        point, steps, converged = _newton(objective, point, weight)
        iterations += steps
    if not converged:
        warn("Newton's method did not converge: the tilt is not the best.", ToleranceWarning)
    free = objective(point, 0.0)
    assert free
    on_edge = bool(free.gradient @ np.linalg.solve(free.hessian, free.gradient) > 1e-3)
    # Rounded, so that a solver's last digits cannot change a seeded result.
    point = np.array([float(f"{value:.7g}") for value in point])
    parameters = [family._parameters(part) for family, part in product.parts(point)]
    return Tilt(parameters, converged, iterations, stages, on_edge, product, point)


def _newton(
    objective: Callable[[Array, float], Convex | None], point: Array, weight: float
) -> tuple[Array, int, bool]:
    """Each step is halved until it stays in the domain and goes downhill."""
    here = objective(point, weight)
    assert here
    for steps in range(_MOST_STEPS):
        step = -np.linalg.solve(here.hessian, here.gradient)
        if (gain := -here.gradient @ step) < 1e-10:
            return point, steps, True
        for size in 0.5 ** np.arange(60):
            there = objective(point + size * step, weight)
            if there and there.value <= here.value - size * gain / 10:
                point, here = point + size * step, there
                break
        else:
            break
    return point, steps, False


def _pilot(
    log_payoff: LogPayoff, product: Product, size: int, rng: np.random.Generator
) -> tuple[Array, Array, Array, int]:
    """Points where the payoff is not 0, with the logs of it and of their likelihood ratios.

    The stages move a normal law for the variables' normal scores. It widens while it sees nothing.
    """
    mean, sd, sound = np.zeros(product.dimension), np.ones(product.dimension), False
    wanted = 20 + 5 * product.dimension
    for stage in range(1, _MOST_STAGES + 1):
        last = sound or stage == _MOST_STAGES
        points = max(size / 8, 8 * wanted) if not last else size
        uniform = qmc.Sobol(product.dimension, rng=rng).random_base2(int(np.ceil(np.log2(points))))
        normal = special.ndtri(uniform + 2.0**-31)
        scores = np.clip(mean + sd * normal, -37, 37)
        x, log_ratios = product.from_normal(scores), np.sum(normal**2 - scores**2, axis=1) / 2
        log_values = log_payoff(x)
        seen, log_weights = log_values > -np.inf, log_values + log_ratios
        if last:
            break
        if seen.any():
            weights, sound = tempered(log_weights, wanted), effective_size(log_weights) >= wanted
            mean = weights @ scores
            sd = np.maximum(np.sqrt(weights @ (scores - mean) ** 2), 1.1)
        else:
            sd = np.minimum(1.5 * sd, 15)
    if not seen.any():
        raise ValueError("the payoff was 0 at every point of the pilots, however far they spread")
    if (effective := effective_size(log_weights)) < 10:
        warn(f"The tilt rests on {effective:.0f} effective points of its pilot.", SparseTailWarning)
    return x[seen], log_values[seen], log_ratios[seen], stage


def _risky(log_payoff: LogPayoff, product: Product, hits: Array) -> np.ndarray:
    """Which parameters must be held in check. A gamma variable is tried at both its far ends."""
    marks, column = [], 0
    for family in product.families:
        vanishes = [False, False]
        for end, score in enumerate((-30.0, 30.0) * isinstance(family, Gamma) * bool(len(hits))):
            moved = hits.copy()
            moved[:, column] = family._from_normal(np.array([score]))[0]
            vanishes[end] = bool(log_payoff(moved).max() == -np.inf)
        marks.append(family._risky((vanishes[0], vanishes[1])))
        column += family.dimension
    return np.concatenate(marks)


def _evaluate(payoff: Payoff, x: Array) -> Array:
    values = as_numbers("the payoff", payoff(x))
    if values.shape not in ((len(x),), (len(x), 1)):
        raise ValueError(f"the payoff must give one value a row, not the shape {values.shape}")
    return values.ravel()
