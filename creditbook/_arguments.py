"""From a caller's arguments to a request, and from a method's answer to the caller's shape."""

import time
from concurrent.futures import Executor
from dataclasses import MISSING, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._checks import as_numbers, checked_rng, positive_number, require, whole_number
from .estimate import Estimate
from .methods._classes import Classes
from .methods._request import Measure, Request
from .models import Model
from .numerics import Array

Seed = int | np.random.Generator | np.random.SeedSequence | None

_LOSSES = ("value", "_lowest", "_highest", "_profile")  # the fields that a certain loss adds to


def one_or_several(name: str, values: ArrayLike) -> Array:
    array = as_numbers(name, values, infinite=True)
    if array.ndim > 1:
        raise ValueError(f"{name} must be a number or one-dimensional, not of shape {array.shape}")
    return array


def checked_levels(level: ArrayLike) -> Array:
    levels = one_or_several("level", level)
    rule = "must lie strictly between 0 and 1 (99.9% is 0.999)"
    require("level", levels, (levels > 0) & (levels < 1), rule)
    return levels


def checked_request(
    model: Model,
    measure: Measure,
    samples: int | None,
    rtol: float | None,
    rng: Seed,
    workers: int | Executor,
) -> Request:
    """A request that still lacks its cutoffs."""
    samples = None if samples is None else whole_number("samples", samples, least=2)
    rtol = None if rtol is None else positive_number("rtol", rtol)
    workers = workers if hasattr(workers, "submit") else whole_number("workers", workers, least=1)
    return Request(Classes(model), measure, np.zeros(0), samples, rtol, checked_rng(rng), workers)


def assemble(
    settled: dict[str, Array],
    in_doubt: np.ndarray,
    found: Estimate | None,
    offset: float,
    shape: tuple[int, ...],
    started: float,
) -> Estimate:
    """Put what a method ``found``, plus ``offset``, in the places of ``settled`` left in doubt."""
    entries = {}
    for field in fields(Estimate):
        answer: Any = getattr(found, field.name, None)
        if field.name in ("method", "samples", "seconds") or (
            field.name == "_profile" and answer is None
        ):
            continue
        values = np.full((len(in_doubt), *np.shape(answer)[1:]), np.nan)
        values[:] = settled.get(field.name, np.nan if field.default is MISSING else field.default)
        if found:
            values[in_doubt] = answer + offset * (field.name in _LOSSES)
        entries[field.name] = (
            values if shape else values[0] if values.ndim > 1 else float(values[0])
        )
    method, samples = (found.method, found.samples) if found else ("exact", 0)
    return Estimate(
        method=method, samples=samples, seconds=time.perf_counter() - started, **entries
    )


def as_scalar(found: Estimate, started: float) -> Estimate:
    """A method's answer for one cutoff, in floats."""
    return assemble({}, np.ones(1, bool), found, 0, (), started)
