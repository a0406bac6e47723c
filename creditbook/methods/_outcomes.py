"""What a batch of scenarios says about the loss.

For a cutoff, each scenario gives a *mass*, whose mean over scenarios is the tail probability, and
the mean *excess* of its losses over the cutoff.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from ..numerics import Array


class Outcome(Protocol):
    @property
    def plain(self) -> bool:
        """Whether every mass is 0 or 1, as in crude sampling."""

    @property
    def single(self) -> bool:
        """Whether each scenario is one loss, so that the excesses have their true spread."""

    def beyond(self, index: int, cutoff: float) -> tuple[Array, Array]:
        """The log of the mass, and the excess, for the cutoff in that place of the request."""

    def reweighted(self, log_ratio: Array) -> "Outcome": ...


@dataclass(frozen=True)
class Draws:
    """Sampled losses and the logs of their weights: a row for each scenario, of one or several."""

    loss: Array
    log_weight: Array

    @property
    def plain(self) -> bool:
        return self.single and not self.log_weight.any()

    @property
    def single(self) -> bool:
        return self.loss.shape[1] == 1

    def beyond(self, index: int, cutoff: float) -> tuple[Array, Array]:
        log_weight = np.where(self.loss > cutoff, self.log_weight, -np.inf)
        if self.single:
            return log_weight[:, 0], self.loss[:, 0] - cutoff
        log_mass = special.logsumexp(log_weight, axis=1)
        shares = np.exp(log_weight - np.maximum(log_mass, -1e300)[:, None])
        return log_mass, np.sum(shares * (self.loss - cutoff), axis=1)

    def reweighted(self, log_ratio: Array) -> "Draws":
        return Draws(self.loss, self.log_weight + log_ratio[:, None])


@dataclass(frozen=True)
class Tails:
    """Masses and excesses that were computed, not drawn: a column for each cutoff."""

    log_mass: Array
    excess: Array
    plain = False
    single = False

    def beyond(self, index: int, cutoff: float) -> tuple[Array, Array]:
        return self.log_mass[:, index], self.excess[:, index]

    def reweighted(self, log_ratio: Array) -> "Tails":
        return Tails(self.log_mass + log_ratio[:, None], self.excess)
