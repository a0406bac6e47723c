"""Large losses in credit portfolios: exact answers, asymptotics and rare-event simulation."""

from . import methods, tilting
from .basel import basel_capital
from .estimate import (
    AccuracyWarning,
    Estimate,
    RoundingWarning,
    SparseTailWarning,
    ToleranceWarning,
)
from .measures import (
    LossDistribution,
    expected_shortfall,
    loss_distribution,
    tail_mean,
    tail_probability,
    value_at_risk,
)
from .models import (
    ArchimedeanCopula,
    Clayton,
    CommonShock,
    Frank,
    GaussianCopula,
    Gumbel,
    Joe,
    NormalMixture,
    StudentTCopula,
)
from .portfolio import Portfolio

__all__ = [
    "AccuracyWarning",
    "ArchimedeanCopula",
    "Clayton",
    "CommonShock",
    "Estimate",
    "Frank",
    "GaussianCopula",
    "Gumbel",
    "Joe",
    "LossDistribution",
    "NormalMixture",
    "Portfolio",
    "RoundingWarning",
    "SparseTailWarning",
    "StudentTCopula",
    "ToleranceWarning",
    "basel_capital",
    "expected_shortfall",
    "loss_distribution",
    "methods",
    "tail_mean",
    "tail_probability",
    "tilting",
    "value_at_risk",
]
