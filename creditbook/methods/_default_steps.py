"""Default steps: how losses are drawn once the factors are known."""

from dataclasses import dataclass

import numpy as np

from ..numerics import Array, chunks
from ._classes import Classes
from ._outcomes import Draws
from ._request import Measure, Request
from ._thinning import thinned_defaults
from ._twist import Twist
from ._two_step import DefaultSampler


class _Anywhere:
    def obstacle(self, classes: Classes, measure: Measure) -> str | None:
        return None


@dataclass(frozen=True)
class PlainDefaults(_Anywhere):
    """Default step: draw defaults with their own conditional probabilities.

    Examples
    --------
    >>> from creditbook import Portfolio, StudentTCopula, methods, tail_probability
    >>> model = StudentTCopula(Portfolio([20, 1], pd=0.01, count=[1, 50]), 0.5, df=5)
    >>> method = methods.TwoStep(methods.CrossEntropy(), PlainDefaults())
    >>> tail_probability(model, 30, method=method, samples=10_000, rng=1)
    (2.709 ± 0.087)e-3 (cross-entropy + plain defaults, 10,000 samples)
    """

    name = "plain defaults"
    _plain = True

    def default_sampler(self, request: Request) -> DefaultSampler:
        return plain_defaults(request.classes)


@dataclass(frozen=True)
class TwistedDefaults(_Anywhere):
    """Default step: where the conditional mean loss falls short of x, twist it up to x.

    Examples
    --------
    >>> from creditbook import Portfolio, StudentTCopula, methods, tail_probability
    >>> model = StudentTCopula(Portfolio([20, 1], pd=0.01, count=[1, 50]), 0.5, df=5)
    >>> method = methods.TwoStep(methods.MeanShift(), TwistedDefaults())
    >>> tail_probability(model, 30, method=method, samples=10_000, rng=1)
    (2.624 ± 0.042)e-3 (mean shift + twisted defaults, 10,000 samples)
    """

    name = "twisted defaults"

    def default_sampler(self, request: Request) -> DefaultSampler:
        return twisted_defaults(request.classes, request.cutoffs.min(keepdims=True))


def plain_defaults(classes: Classes, repeats: int = 1) -> DefaultSampler:
    """With ``repeats``, each scenario is that many losses, which share its weight."""
    thinnable = classes.linear and not classes.random and repeats == 1
    thinned = thinned_defaults(classes) if thinnable else None

    def draw(factors: Array, rng: np.random.Generator) -> Draws:
        loss = np.empty((len(factors), repeats))
        if thinned:
            loss[:, 0] = thinned.losses(factors, rng)
        else:
            for part in chunks(len(factors), len(classes) * repeats):
                p = classes.probabilities(factors[part]).repeat(repeats, axis=0)
                loss[part] = classes.losses(classes.draw_defaults(p, rng), rng).reshape(-1, repeats)
        return Draws(loss, np.zeros(len(loss)))

    return draw


def twisted_defaults(classes: Classes, cutoffs: Array) -> DefaultSampler:
    twist = Twist(classes, cutoffs)

    def draw(factors: Array, rng: np.random.Generator) -> Draws:
        loss, log_weight = np.empty((2, len(factors)))
        for twisted in twist.apply(factors, rng):
            large, rows = twisted.classes, twisted.scenarios
            defaults = large.draw_defaults(twisted.q, rng)
            loss[rows] = large.losses(defaults, rng) + twisted.small_loss
            log_weight[rows] = twisted.log_ratio(defaults @ large.pull)
        return Draws(loss[:, None], log_weight)

    return draw
