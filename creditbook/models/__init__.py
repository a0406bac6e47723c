"""Models of dependence. In each, defaults are independent once the factors are given."""

from ..numerics.stable import PositiveStable
from ._archimedean import ArchimedeanCopula
from ._common_shock import CommonShock
from ._elliptical import GaussianCopula, StudentTCopula
from ._families import Clayton, Frank, Gumbel, Joe
from ._normal_mixture import NormalMixture
from ._protocols import Model, NormalScores

__all__ = [
    "ArchimedeanCopula",
    "Clayton",
    "CommonShock",
    "Frank",
    "GaussianCopula",
    "Gumbel",
    "Joe",
    "Model",
    "NormalMixture",
    "NormalScores",
    "PositiveStable",
    "StudentTCopula",
]
