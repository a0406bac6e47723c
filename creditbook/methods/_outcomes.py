"""What a batch of scenarios says about the loss.

For a cutoff, each scenario gives a *mass*, whose mean over scenarios is the tail probability, and
the mean *excess* of its losses over the cutoff.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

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
    """For each scenario a row of one or several sampled losses, and the log of its weight."""

    loss: Array
    log_weight: Array

    @property
    def plain(self) -> bool:
        return self.single and not self.log_weight.any()

    @property
    def single(self) -> bool:
        return self.loss.shape[1] == 1

    def beyond(self, index: int, cutoff: float) -> tuple[Array, Array]:
        excess = np.maximum(self.loss - cutoff, 0)
        hits = np.count_nonzero(excess, axis=1)
        with np.errstate(divide="ignore"):
            log_share = np.log(hits / self.loss.shape[1])
        return self.log_weight + log_share, excess.sum(axis=1) / np.maximum(hits, 1)

    def reweighted(self, log_ratio: Array) -> "Draws":
        return Draws(self.loss, self.log_weight + log_ratio)


@dataclass(frozen=True)
class Tails:
    """Masses and excesses that were computed, not drawn: a column for each cutoff."""

    log_mass: Array
    excess: Array
    plain = False
    single = False

    @classmethod
    def of(cls, mass: Array, mean_excess: Array) -> "Tails":
        """From P(L > c) and E[(L - c)+]."""
        with np.errstate(divide="ignore"):
            return cls(np.log(mass), np.maximum(mean_excess, 0) / np.maximum(mass, 1e-300))

    def beyond(self, index: int, cutoff: float) -> tuple[Array, Array]:
        return self.log_mass[:, index], self.excess[:, index]

    def reweighted(self, log_ratio: Array) -> "Tails":
        return Tails(self.log_mass + log_ratio[:, None], self.excess)
