"""Moving a mixture towards a pilot's scores, each weighted by its term in the estimate."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from ...numerics import Array
from ..samplers._defensive_mixture import DefensiveMixture

_ENOUGH_FOR_A_MEAN, _ENOUGH_FOR_A_WIDTH = 20, 30  # effective scenarios of one component
_NOISE_MARGIN = 3  # a move across must be this many times its own noise, in squares, to count
_WIDTH_MARGIN, _LEAST_WIDTH = 1.25, 0.25  # a proposal too thin has a huge variance
_WORTH_A_COPY = 0.8  # a width below which a thin copy gains more than its share costs


def refitted(mixture: DefensiveMixture, scores: Array, weights: Array) -> DefensiveMixture:
    """One step of the EM algorithm, which takes only what stands out from the pilot's noise."""
    means, responsibilities = mixture.means[:-1].copy(), _responsibilities(mixture, scores, weights)
    for k, own in _well_seen(responsibilities, _ENOUGH_FOR_A_MEAN):
        move = own @ scores - means[k]
        along = mixture.directions[k] * (move @ mixture.directions[k])
        across = move - along
        noise = scores.shape[1] * own @ own  # the squared error of a mean of this many points
        trust = max(1 - _NOISE_MARGIN * noise / max(across @ across, 1e-12), 0)
        means[k] += along + trust * across

    old_shares = mixture.shares[:-1] / mixture.shares[:-1].sum()
    shares = old_shares + responsibilities.sum(axis=0)  # half of each
    return DefensiveMixture.of(shares, means, mixture.widths[:-1])


def sharpened(mixture: DefensiveMixture, scores: Array, weights: Array) -> DefensiveMixture:
    """Give two thirds of each component's share to a copy that is thin along its mean.

    Large losses crowd just past the edge of the event, in a layer that thins as the event gets
    rarer. The originals stay, to cover whatever the thin copies do not.
    """
    shares, means, widths = (list(a[:-1]) for a in (mixture.shares, mixture.means, mixture.widths))
    for k, own in _well_seen(_responsibilities(mixture, scores, weights), _ENOUGH_FOR_A_WIDTH):
        along = scores @ mixture.directions[k]
        centre = own @ along
        width = max(_WIDTH_MARGIN * np.sqrt(own @ (along - centre) ** 2), _LEAST_WIDTH)
        if width < _WORTH_A_COPY and centre > 1:  # nearer the origin, the event has no edge
            shares[k] /= 3
            shares.append(2 * shares[k])
            means.append(centre * mixture.directions[k])
            widths.append(width)
    return DefensiveMixture.of(np.array(shares), np.array(means), np.array(widths))


def _responsibilities(mixture: DefensiveMixture, scores: Array, weights: Array) -> Array:
    """Each weight, divided among the shifted components by how well they explain its point."""
    return weights[:, None] * special.softmax(mixture.log_parts(scores)[:, :-1], axis=1)


def _well_seen(responsibilities: Array, enough: int) -> Iterator[tuple[int, Array]]:
    """Each component with ``enough`` effective scenarios, and its own weights, normalised."""
    for k, column in enumerate(responsibilities.T):
        if column.sum() > 1e-9 and column.sum() ** 2 >= enough * column @ column:
            yield k, column / column.sum()
