"""Models of dependence. In each, defaults are independent once the factors are given."""

from ._elliptical import GaussianCopula, StudentTCopula
from ._protocols import Model, NormalScores

__all__ = ["GaussianCopula", "Model", "NormalScores", "StudentTCopula"]
