"""A proposal for the factors' normal scores: a mixture of normal laws, fitted by pilots."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..numerics import Array
from ._routes import Route

# Sobol points are even in whole slots of their first coordinate, so shares come in slots. One is
# left unshifted, which bounds every weight by the number of slots.
_SLOTS = 16


@dataclass(frozen=True)
class ScoreMixture:
    """Component k is ``means[k] + N(0, I)``, stretched by ``widths[k]`` along ``axes[k]``.

    The last component is the scores' own law.
    """

    shares: Array
    means: Array
    axes: Array  # [component, direction, coordinate], orthonormal
    widths: Array  # [component, direction]

    @classmethod
    def along(cls, routes: list[list[Route]]) -> "ScoreMixture":
        """A component on each route to each of several losses."""
        shares = []
        for found in routes:
            # Mostly by height. But heights are only bounds, so every route gets something.
            heights = special.softmax([round(route.log_height, 2) for route in found])
            shares += list(heights + np.sqrt(heights) / np.sqrt(heights).sum() / 2)
        means = np.array([route.scores for found in routes for route in found])
        means = np.vstack([means, 0 * means[0]])
        axes = np.zeros((len(means), min(means.shape[1], 3), means.shape[1]))
        return cls(_rounded(np.array(shares)), means, axes, np.ones(axes.shape[:2]))

    def scores(self, points: Array) -> Array:
        """The first coordinate of each point picks the component, and the rest place it."""
        order = np.lexsort([-self.shares, self.shares * _SLOTS % 1 > 0])  # whole slots first
        k = order[np.searchsorted(np.cumsum(self.shares[order])[:-1], points[:, 0])]
        normal = special.ndtri(points[:, 1:])
        # Sobol points are most even along single coordinates, so a reflection lays the first of
        # them along the route, where the loss changes fastest.
        mirror = self.means.copy()
        mirror[:, 0] += np.copysign(np.linalg.norm(mirror, axis=1), mirror[:, 0])
        mirror = (mirror / np.maximum(np.linalg.norm(mirror, axis=1), 1e-300)[:, None])[k]
        normal -= 2 * mirror * np.einsum("sd,sd->s", normal, mirror)[:, None]
        stretch = np.einsum("sd,sad->sa", normal, self.axes[k]) * (self.widths[k] - 1)
        return self.means[k] + normal + np.einsum("sa,sad->sd", stretch, self.axes[k])

    def log_parts(self, scores: Array) -> Array:
        """Each component's share times its density, over the scores' own density."""
        parts = scores @ self.means.T - np.sum(self.means**2, axis=1) / 2 + np.log(self.shares)
        for k in np.flatnonzero(np.any(self.widths != 1, axis=1)):
            along = (scores - self.means[k]) @ self.axes[k].T
            parts[:, k] += along**2 @ (1 - self.widths[k] ** -2) / 2 - np.log(self.widths[k]).sum()
        return parts

    def log_ratio(self, scores: Array) -> Array:
        return -special.logsumexp(self.log_parts(scores), axis=1)

    def refitted(self, scores: Array, weights: Array) -> "ScoreMixture":
        """One step of EM towards weighted scores, taking only what stands out from their noise."""
        blame = self._blame(scores, weights)
        means, axes, widths = self.means.copy(), self.axes.copy(), self.widths.copy()
        dimension, directions = scores.shape[1], axes.shape[1]
        for k in np.flatnonzero(blame.sum(axis=0) > 1e-9):
            own = blame[:, k] / blame[:, k].sum()
            noise = dimension * own @ own  # the squared error of a mean of this many points
            if own @ own > 1 / 20:
                continue
            move = own @ scores - means[k]
            along = means[k] * (move @ means[k]) / max(means[k] @ means[k], 1e-12)
            across = move - along
            means[k] += along + across * max(1 - 3 * noise / max(across @ across, 1e-12), 0)
            centred = scores - means[k]
            variances, vectors = np.linalg.eigh(centred.T * own @ centred)
            variances, axes[k] = variances[-directions:], vectors.T[-directions:]
            widths[k] = np.sqrt(np.where(variances > (1 + noise**0.5) ** 2, variances, 1))
        shares = blame.sum(axis=0) / blame.sum() + self.shares[:-1] / self.shares[:-1].sum()
        return ScoreMixture(_rounded(shares), means, axes, widths)

    def sharpened(self, scores: Array, weights: Array) -> "ScoreMixture":
        """Give most of each component's share to a copy that is thin along its route.

        Large losses crowd just past the edge of the event, in a layer that thins as the event
        gets rarer. The originals stay, to cover whatever the thin copies do not.
        """
        blame, shares = self._blame(scores, weights), self.shares[:-1].copy()
        copies = []
        for k in np.flatnonzero(blame.sum(axis=0) > 1e-9):
            own, length = blame[:, k] / blame[:, k].sum(), np.linalg.norm(self.means[k])
            if own @ own > 1 / 30 or length < 1:
                continue
            route = self.means[k] / length
            centre = own @ scores @ route
            width = max(1.25 * np.sqrt(own @ (scores @ route - centre) ** 2), 0.25)
            if width < 0.8:
                axes, widths = 0 * self.axes[k], np.ones_like(self.widths[k])
                axes[0], widths[0], shares[k] = route, width, shares[k] / 3
                copies.append((2 * shares[k], centre * route, axes, widths))
        if not copies:
            return self
        more = [np.array(part) for part in zip(*copies, strict=True)]
        mine = self.means, self.axes, self.widths
        joined = (np.concatenate(pair) for pair in zip(more[1:], mine, strict=True))
        return ScoreMixture(_rounded(np.append(more[0], shares)), *joined)

    def _blame(self, scores: Array, weights: Array) -> Array:
        """Each weight, divided among the shifted components by how well they explain its point."""
        return weights[:, None] * special.softmax(self.log_parts(scores)[:, :-1], axis=1)


def _rounded(shares: Array) -> Array:
    """Scale the shares to whole slots, the small ones together, and append the defensive slot."""
    free = _SLOTS - 1
    wanted = shares / shares.sum() * free
    large = wanted > 1.5
    pooled = 0 if large.all() else max(round(wanted[~large].sum()), 1) if large.any() else free
    ends = np.cumsum(wanted[large]) / max(wanted[large].sum(), 1) * (free - pooled)
    wanted[large] = np.diff(np.round(ends), prepend=0)
    wanted[~large] = np.maximum(wanted[~large], 1e-3 * pooled)
    wanted[~large] *= pooled / max(wanted[~large].sum(), 1e-300)
    return np.append(wanted, 1) / _SLOTS
