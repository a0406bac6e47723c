"""Models of dependence. In each, defaults are independent once the factors are given."""

from ..numerics.stable import PositiveStable
from ._archimedean import ArchimedeanCopula
from ._elliptical import GaussianCopula, StudentTCopula
from ._families import Clayton, Frank, Gumbel, Joe
from ._protocols import Model, NormalScores

__all__ = [
    "ArchimedeanCopula",
    "Clayton",
    "Frank",
    "GaussianCopula",
    "Gumbel",
    "Joe",
    "Model",
    "NormalScores",
    "PositiveStable",
    "StudentTCopula",
]
