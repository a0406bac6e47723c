"""The public functions: ask a model a question, by a method."""

import time
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import Seed, assemble, checked_levels, checked_request, one_or_several
from ._warn import warn
from .estimate import AccuracyWarning, Estimate
from .methods import Exact
from .methods._classes import Classes
from .methods._distribution import LossDistribution, exact_distribution
from .methods._named import resolve
from .methods._quantiles import quantiles
from .methods._request import Measure, Method
from .models import Model

__all__ = [
    "LossDistribution",
    "expected_shortfall",
    "loss_distribution",
    "tail_mean",
    "tail_probability",
    "value_at_risk",
]


def tail_probability(
    model: Model,
    x: ArrayLike,
    *,
    method: str | Method = "auto",
    samples: int | None = None,
    rtol: float | None = None,
    rng: Seed = None,
    workers: int | Executor = 1,
) -> Estimate:
    """P(L > x): the probability that the portfolio's loss exceeds ``x``, strictly.

    Parameters
    ----------
    model : one of the library's models, or any other `Model`
    x : array_like
        One threshold, or several to be answered from one run. A threshold within rounding of a
        possible loss counts as that loss.
    method : str or object
        A name such as ``"exact"`` or ``"crude"``, or an object from `creditbook.methods`.
    samples : int, optional
        How many scenarios a sampler draws; with ``rtol``, the most it may draw.
    rtol : float, optional
        Sample until ``stderr <= rtol * value``. With neither this nor ``samples``, it is 1%.
    rng : int or numpy.random.Generator, optional
        A seed, which fixes the answer.
    workers : int or concurrent.futures.Executor
        A number of threads, or an executor such as a Dask client. They do not change the answer.

    Examples
    --------
    >>> import creditbook as cb
    >>> model = cb.GaussianCopula(cb.Portfolio(1, pd=0.01, count=100), 0.5)
    >>> cb.tail_probability(model, 30)
    0.000118047 (exact)
    >>> cb.tail_probability(model, 30, method="glasserman-li", samples=10_000, rng=1)
    (1.157 ± 0.023)e-4 (glasserman-li, 10,000 samples)
    """
    return _answer("probability", model, x, method, samples, rtol, rng, workers)


def tail_mean(
    model: Model,
    x: ArrayLike,
    *,
    method: str | Method = "auto",
    samples: int | None = None,
    rtol: float | None = None,
    rng: Seed = None,
    workers: int | Executor = 1,
) -> Estimate:
    """E[L | L > x]: the mean of the losses above ``x``. The papers call it expected shortfall.

    The arguments are those of `tail_probability`. Where no loss exceeds ``x`` the mean does not
    exist, and the result is NaN, with a warning.

    Examples
    --------
    >>> import creditbook as cb
    >>> cb.tail_mean(cb.GaussianCopula(cb.Portfolio(1, pd=0.5, count=2), 0), 0)
    1.33333 (exact)
    """
    return _answer("mean", model, x, method, samples, rtol, rng, workers)


def value_at_risk(
    model: Model,
    level: ArrayLike,
    *,
    method: str | Method = "auto",
    samples: int | None = None,
    rtol: float | None = None,
    rng: Seed = None,
    workers: int | Executor = 1,
) -> Estimate:
    """The smallest loss x with P(L <= x) >= ``level``.

    ``level`` lies strictly between 0 and 1, and may be an array. The other arguments are those of
    `tail_probability`. An approximation to the tail is inverted. A sampler's ``stderr`` is a
    quarter of the width of its 95% interval, and is 0 where the quantile is not in doubt.

    Examples
    --------
    >>> import creditbook as cb
    >>> model = cb.GaussianCopula(cb.Portfolio(1, pd=0.01, count=100), 0.5)
    >>> cb.value_at_risk(model, 0.999)
    20 (exact)
    >>> cb.value_at_risk(model, 0.999, method="large-portfolio")  # Vasicek's limit
    approximately 18.35 (large-portfolio)
    """
    return _at_level(False, model, level, method, samples, rtol, rng, workers)


def expected_shortfall(
    model: Model,
    level: ArrayLike,
    *,
    method: str | Method = "auto",
    samples: int | None = None,
    rtol: float | None = None,
    rng: Seed = None,
    workers: int | Executor = 1,
) -> Estimate:
    """The mean of the worst ``1 - level`` of the outcomes: VaR + E[(L - VaR)+] / (1 - level).

    It differs from `tail_mean` at the value at risk when that loss has a probability of its own.
    The arguments are those of `value_at_risk`.

    Examples
    --------
    >>> import creditbook as cb
    >>> cb.expected_shortfall(cb.GaussianCopula(cb.Portfolio(1, pd=0.02, count=2), 0), 0.95)
    0.8 (exact)
    """
    return _at_level(True, model, level, method, samples, rtol, rng, workers)


def loss_distribution(model: Model, *, unit: float | None = None) -> LossDistribution:
    """The exact law of the loss, for a model with at most two factors, counting a shock as one.

    Parameters
    ----------
    model : one of the library's models, or any other with `NormalScores`
    unit : float, optional
        Round each obligor's loss to a multiple of this. By default, the unit that divides them
        all; if there is no small one, they are rounded with a warning.

    Examples
    --------
    >>> import creditbook as cb
    >>> law = cb.loss_distribution(cb.GaussianCopula(cb.Portfolio([1, 2], pd=0.1), 0))
    >>> law.pmf.round(4)
    array([0.81, 0.09, 0.09, 0.01])
    >>> law.quantile(0.95)
    2.0
    """
    classes = Classes(model)
    resolve(Exact(unit), classes, "probability")
    return exact_distribution(classes, unit)


def _answer(
    measure: Measure,
    model: Model,
    x: ArrayLike,
    method: str | Method,
    samples: int | None,
    rtol: float | None,
    rng: Seed,
    workers: int | Executor,
) -> Estimate:
    """Settle the thresholds that need no method, and ask about the rest."""
    started, thresholds = time.perf_counter(), one_or_several("x", x)
    request = checked_request(model, measure, samples, rtol, rng, workers)
    classes, chosen = request.classes, resolve(method, request.classes, measure)
    cutoffs = classes.cutoffs(thresholds.ravel())
    entries = {"value": np.where(cutoffs < 0, 1.0, 0.0), "stderr": np.zeros(len(cutoffs))}
    if measure == "mean":
        largest = classes.certain_loss + classes.largest
        if np.any(cutoffs >= classes.largest):
            warn(f"No loss exceeds {largest:.9g}, so the mean beyond it is NaN.", AccuracyWarning)
        mean = np.full(len(cutoffs), np.nan)
        if np.any(cutoffs < 0):
            mean[cutoffs < 0] = model.portfolio.expected_loss
        entries = {"value": mean, "stderr": 0 * mean, "_highest": np.full_like(mean, largest)}
    in_doubt = (cutoffs >= 0) & (cutoffs < classes.largest)
    found = chosen.estimate(replace(request, cutoffs=cutoffs[in_doubt])) if in_doubt.any() else None
    offset = classes.certain_loss if measure == "mean" else 0
    return assemble(entries, in_doubt, found, offset, thresholds.shape, started)


def _at_level(
    shortfall: bool,
    model: Model,
    level: ArrayLike,
    method: str | Method,
    samples: int | None,
    rtol: float | None,
    rng: Seed,
    workers: int | Executor,
) -> Estimate:
    started, levels = time.perf_counter(), checked_levels(level)
    request = checked_request(model, "quantile", samples, rtol, rng, workers)
    classes, chosen = request.classes, resolve(method, request.classes, "quantile")
    if shortfall and chosen.name == "asymptotic":
        resolve(method, classes, "mean")
    certain = np.full(levels.size, classes.certain_loss)
    in_doubt = np.full(levels.size, len(classes) > 0)
    tails = 1 - levels.ravel()
    found = quantiles(chosen, request, tails, shortfall).estimate if in_doubt.any() else None
    entries = {"value": certain, "stderr": 0 * certain, "_highest": certain.copy()}
    return assemble(entries, in_doubt, found, classes.certain_loss, levels.shape, started)
