"""The public functions: ask a model a question, by a method."""

import time
from dataclasses import fields

import numpy as np
from numpy.typing import ArrayLike

from ._checks import as_numbers, positive_number, whole_number
from ._warn import warn
from .estimate import AccuracyWarning, Estimate
from .methods import Exact
from .methods._classes import Classes
from .methods._distribution import LossDistribution, exact_distribution
from .methods._named import resolve
from .methods._request import Measure, Method, Request
from .models import Model

__all__ = ["LossDistribution", "loss_distribution", "tail_mean", "tail_probability"]

Seed = int | np.random.Generator | np.random.SeedSequence | None


def tail_probability(
    model: Model,
    x: ArrayLike,
    *,
    method: str | Method = "auto",
    samples: int | None = None,
    rtol: float | None = None,
    rng: Seed = None,
    workers: int = 1,
) -> Estimate:
    """P(L > x): the probability that the portfolio's loss exceeds ``x``, strictly.

    Parameters
    ----------
    model : GaussianCopula, StudentTCopula or any other `Model`
    x : array_like
        One threshold, or several to be answered from one run. A threshold within rounding of a
        possible loss counts as that loss.
    method : str or object
        ``"auto"``, ``"exact"``, ``"asymptotic"``, ``"crude"``, ``"glasserman-li"``,
        ``"shock-twist"``, ``"hazard-twist"``, or an object from `creditbook.methods`.
    samples : int, optional
        How many scenarios a sampler draws; with ``rtol``, the most it may draw.
    rtol : float, optional
        Sample until ``stderr <= rtol * value``. With neither this nor ``samples``, it is 1%.
    rng : int or numpy.random.Generator, optional
        A seed, which fixes the answer.
    workers : int
        Threads for sampling. They do not change the answer.

    Examples
    --------
    >>> import creditbook as cb
    >>> model = cb.GaussianCopula(cb.Portfolio(1, pd=0.01, count=100), 0.5)
    >>> cb.tail_probability(model, 30)
    0.000118047 (exact)
    >>> cb.tail_probability(model, 30, method="glasserman-li", samples=10_000, rng=1)
    (1.174 ± 0.023)e-4 (glasserman-li, 10,000 samples)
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
    workers: int = 1,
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


def loss_distribution(model: Model, *, unit: float | None = None) -> LossDistribution:
    """The exact law of the loss, for a model with at most two factors, counting a shock as one.

    Parameters
    ----------
    model : GaussianCopula, StudentTCopula or any other `NormalScores` model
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
    workers: int,
) -> Estimate:
    """Check the arguments, settle the thresholds that need no method, and ask about the rest."""
    started = time.perf_counter()
    thresholds = as_numbers("x", x, infinite=True)
    if thresholds.ndim > 1:
        raise ValueError(f"x must be a number or one-dimensional, not of shape {thresholds.shape}")
    samples = None if samples is None else whole_number("samples", samples, least=2)
    rtol = None if rtol is None else positive_number("rtol", rtol)
    workers = whole_number("workers", workers, least=1)
    try:
        generator = np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ValueError(f"rng must be a seed of 0 or more, or a Generator, not {rng!r}") from None
    classes = Classes(model)
    chosen = resolve(method, classes, measure)

    cutoffs = classes.cutoffs(thresholds.ravel())
    result = _settled(measure, classes, cutoffs)
    name, drawn = "exact", 0
    in_doubt = (cutoffs >= 0) & (cutoffs < classes.total)
    if in_doubt.any():
        request = Request(classes, measure, cutoffs[in_doubt], samples, rtol, generator, workers)
        found = chosen.estimate(request)
        name, drawn = found.method, found.samples
        for field, values in result.items():
            values[in_doubt] = getattr(found, field)
        if measure == "mean":
            for field in ("value", "_lowest", "_highest"):
                result[field][in_doubt] += classes.certain_loss
    shaped = {f: values if thresholds.ndim else float(values[0]) for f, values in result.items()}
    return Estimate(method=name, samples=drawn, seconds=time.perf_counter() - started, **shaped)


def _settled(measure: Measure, classes: Classes, cutoffs: np.ndarray) -> dict[str, np.ndarray]:
    """An estimate's arrays, filled in where the loss is sure to exceed x, or sure not to."""
    entries = {field.name: field.default for field in fields(Estimate)}
    entries.update(value=np.where(cutoffs < 0, 1.0, 0.0), stderr=0.0)
    if measure == "mean":
        largest = classes.certain_loss + classes.total
        if np.any(cutoffs >= classes.total):
            warn(f"No loss exceeds {largest:.9g}, so the mean beyond it is NaN.", AccuracyWarning)
        mean = np.where(cutoffs < 0, classes.model.portfolio.expected_loss, np.nan)
        entries.update(value=mean, stderr=0 * mean, _highest=largest)
    for shared in ("method", "samples", "seconds"):
        del entries[shared]
    return {name: np.full(len(cutoffs), entry, dtype=float) for name, entry in entries.items()}
