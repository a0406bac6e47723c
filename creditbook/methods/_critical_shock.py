"""The critical shock: the largest W at which the conditional mean loss still exceeds x.

Bassamboo, Juneja and Zeevi write it w(z) / f(n). Their asymptote and their first algorithm are
both built on it.
"""

import numpy as np
from scipy import special

from ..models._protocols import SharedShock
from ..numerics import Array, Integers, chunks
from ..numerics.roots import increasing_roots
from ._classes import Classes

NEEDS_SHOCK = "it needs a model with a common shock and fixed thresholds, such as StudentTCopula"


def critical_shock_obstacle(classes: Classes) -> str | None:
    if not isinstance(classes.model, SharedShock):
        return NEEDS_SHOCK
    unharmed = classes.rows[classes.coefficients[:, -1] >= 0]
    if len(unharmed):
        row = unharmed.min()
        return (
            f"it needs thresholds above zero, so that a severe shock harms every obligor, "
            f"but row {row} has a pd of {classes.model.portfolio.pd[row]:g}"
        )
    return None


def critical_shock(classes: Classes, others: Array, target: float, tolerance: float) -> Array:
    """The critical shock for each scenario of the ``others``: every factor but the shock.

    It is 0 where even the most severe shock leaves the mean loss below ``target``.
    """
    model = classes.model
    assert isinstance(model, SharedShock)
    features = model.features(np.column_stack([others, np.zeros(len(others))]))[:, :-1]
    parts = chunks(len(features), len(classes))
    pushes = (features[part] @ classes.coefficients[:, :-1].T for part in parts)
    return np.hstack([_solve(classes, model, push, target, tolerance) for push in pushes])


def _solve(
    classes: Classes, model: SharedShock, push: Array, target: float, tolerance: float
) -> Array:
    """Solve ``sum(share * cdf(push - threshold * w)) = level`` for w, a scenario to a row."""
    threshold, share = -classes.coefficients[:, -1], classes.stake / classes.total
    level = target / classes.total

    def gap(shock: Array, which: Integers) -> tuple[Array, Array]:
        scores = push[which] - shock[:, None] * threshold
        mean = np.minimum(model.noise.cdf(scores) @ share, 1)
        slope = np.exp(model.noise.log_density(scores)) @ (share * threshold)
        return special.logit(level) - special.logit(mean), slope / (mean * (1 - mean))

    # The root lies between the shocks at which each class alone would default at that level.
    alone = (push - model.noise.quantile(np.array(level))) / threshold
    low, high = np.maximum(alone.min(axis=1), 0), np.maximum(alone.max(axis=1), 0)
    return increasing_roots(gap, low, high, low, tolerance)
