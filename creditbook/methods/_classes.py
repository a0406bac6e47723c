"""A model's portfolio in the form that every method works on."""

import numpy as np

from ..models._protocols import LinearScores, Model
from ..numerics import Array, Integers


class Classes:
    """The obligors whose loss is in doubt, with identical ones merged into a class.

    A row that cannot lose adds nothing, and a row that must default adds a constant. Methods see
    only the rest, so none of them has to cope with those edges.
    """

    def __init__(self, model: Model) -> None:
        if not isinstance(model, Model):
            raise TypeError(
                f"model must be a model such as GaussianCopula(portfolio, loadings), not a "
                f"{type(model).__name__}: it needs .portfolio, .sample_factors and .log_odds"
            )
        self.model, portfolio = model, model.portfolio
        loss = portfolio.exposure * portfolio.lgd
        self.certain_loss = float(np.sum(loss * portfolio.count, where=portfolio.pd == 1))
        in_doubt = (portfolio.pd > 0) & (portfolio.pd < 1) & (loss > 0) & (portfolio.count > 0)
        self.rows = np.flatnonzero(in_doubt)  # one row of the portfolio for each class
        self.count: Integers = portfolio.count[self.rows]
        self.linear = model if isinstance(model, LinearScores) else None
        if self.linear:
            traits = np.column_stack([loss[self.rows], self.linear.coefficients[self.rows]])
            traits, first, member = np.unique(
                traits, axis=0, return_index=True, return_inverse=True
            )
            self.count = np.bincount(member.ravel(), self.count).astype(np.int64)
            self.rows = self.rows[first]
            self.coefficients: Array = np.ascontiguousarray(traits[:, 1:])
        self.loss: Array = loss[self.rows]  # of one obligor
        self.stake: Array = self.loss * self.count  # of the whole class
        self.total = float(self.stake.sum())

    def __len__(self) -> int:
        return len(self.rows)

    def log_odds(self, factors: Array) -> Array:
        """Log odds of default for each scenario and class."""
        if self.linear:
            return self.linear.noise.log_odds(self.linear.features(factors) @ self.coefficients.T)
        log_odds = np.asarray(self.model.log_odds(factors), dtype=float)
        shape = (len(factors), len(self.model.portfolio))
        if log_odds.shape != shape:
            raise ValueError(f"the model's log_odds has shape {log_odds.shape}, not {shape}")
        if np.isnan(log_odds).any():
            row = np.argwhere(np.isnan(log_odds))[0, 1]
            raise ValueError(f"the model's log_odds is NaN for row {row}")
        return np.clip(log_odds[:, self.rows], -1e4, 1e4)  # as good as infinite, and safe to add

    def cutoffs(self, x: Array) -> Array:
        """The levels that the doubtful loss must exceed for the whole loss to exceed ``x``."""
        smallest = self.loss.min() if len(self) else np.inf
        return past_rounding(x, smallest) - self.certain_loss


def past_rounding(x: Array, spacing: float) -> Array:
    """Nudge thresholds up, so that a loss equal to one but for rounding does not exceed it.

    This is the one place where ties are decided. The nudge stays well below the ``spacing`` of
    the losses, unless that is itself lost in rounding.
    """
    size = np.where(np.isfinite(x), np.abs(x), 0) + (spacing if spacing < np.inf else 0)
    return x + np.clip(spacing / 4, 2e-15 * size, 1e-12 * size)
