"""Large losses in credit portfolios: exact answers, asymptotics and rare-event simulation."""

from . import methods
from .estimate import (
    AccuracyWarning,
    Estimate,
    RoundingWarning,
    SparseTailWarning,
    ToleranceWarning,
)
from .measures import LossDistribution, loss_distribution, tail_mean, tail_probability
from .models import ArchimedeanCopula, Clayton, Frank, GaussianCopula, Gumbel, Joe, StudentTCopula
from .portfolio import Portfolio

__all__ = [
    "AccuracyWarning",
    "ArchimedeanCopula",
    "Clayton",
    "Estimate",
    "Frank",
    "GaussianCopula",
    "Gumbel",
    "Joe",
    "LossDistribution",
    "Portfolio",
    "RoundingWarning",
    "SparseTailWarning",
    "StudentTCopula",
    "ToleranceWarning",
    "loss_distribution",
    "methods",
    "tail_mean",
    "tail_probability",
]
