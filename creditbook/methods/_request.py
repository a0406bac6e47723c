"""What a measure asks of a method."""

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Literal, Protocol, runtime_checkable

import numpy as np

from ..estimate import Estimate
from ..numerics import Array
from ._classes import Classes

Measure = Literal["probability", "mean", "quantile"]

DEFAULT_RTOL = 0.01
NO_QUANTILE = "it does not draw whole losses, and so gives no quantile"


@dataclass(frozen=True)
class Request:
    """P(L > c), or E[L | L > c], for the doubtful loss L and each cutoff 0 <= c < its largest.

    For a quantile, the cutoffs say where a sampler should aim.
    """

    classes: Classes
    measure: Measure
    cutoffs: Array
    samples: int | None
    rtol: float | None
    rng: np.random.Generator
    workers: int | Executor
    rough: bool = False  # a pilot, which need not be tuned with care

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"workers": 1}  # an executor cannot be sent to its own workers


@runtime_checkable
class Method(Protocol):
    @property
    def name(self) -> str: ...

    def obstacle(self, classes: Classes, measure: Measure) -> str | None:
        """Why the method does not fit, or None if it does."""

    def estimate(self, request: Request) -> Estimate:
        """The answer, as arrays with one entry for each cutoff."""
