"""The factor step of Fuh and Wang: the exponential tilt of least variance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._checks import whole_number
from ..models import NormalScores
from ..models._protocols import HasShock, SeveralShocks
from ..models._shock import LawShock, Shock
from ..numerics import Array
from ..tilting import Gamma, Normal
from ..tilting._families import Product
from ..tilting._search import search
from ._classes import Classes
from ._mixture_proposal import ScoreMixture
from ._request import Request
from ._routes import NEEDS_NORMAL_SCORES, find_routes
from ._two_step import DefaultSampler, FactorSampler, OwnLaw


@dataclass(frozen=True)
class OptimalTilt:
    """Factor step of Fuh and Wang: tilt the factors and the mixing variables for least variance.

    A mixing variable that is not a power of a gamma variable is tilted in its normal score.

    Parameters
    ----------
    normal : str or tuple of str
        What may move in the normal factors: ``"mean"``, ``"sd"``, ``"correlation"``.
    gamma : str or tuple of str
        What may move in each gamma variable: ``"shape"``, ``"rate"``.
    pilot : int
        The scenarios on which the variance is minimised.
    defensive : float
        The best tilt usually has an infinite variance, because it ignores every route to the loss
        but the likeliest. So this share of the scenarios is spread over all the routes, which
        makes the variance finite. With 0, the tilt itself is kept to finite variance.

    Examples
    --------
    >>> from creditbook import Portfolio, StudentTCopula, methods, tail_probability
    >>> model = StudentTCopula(Portfolio([20, 1], pd=0.01, count=[1, 50]), 0.5, df=5)
    >>> method = methods.TwoStep(OptimalTilt(gamma="shape"), methods.FourierDefaults())
    >>> tail_probability(model, 30, method=method, samples=10_000, rng=1)
    (2.650 ± 0.033)e-3 (optimal tilt + Fourier inversion, 10,000 samples)
    """

    normal: str | tuple[str, ...] = "mean"
    gamma: str | tuple[str, ...] = ("shape", "rate")
    pilot: int = 4096
    defensive: float = 0.1
    name = "optimal tilt"

    def __post_init__(self) -> None:
        Product([Normal(1, self.normal), Gamma(1, 1, self.gamma)])  # checks the names
        whole_number("pilot", self.pilot, least=64)
        if not 0 <= self.defensive < 1:
            raise ValueError(f"defensive must be at least 0 and below 1, not {self.defensive!r}")

    def obstacle(self, classes: Classes) -> str | None:
        return None if isinstance(classes.model, NormalScores) else NEEDS_NORMAL_SCORES

    def factor_sampler(self, request: Request, defaults: DefaultSampler) -> FactorSampler:
        model, lowest = request.classes.model, int(np.argmin(request.cutoffs))
        assert isinstance(model, NormalScores)
        if model.dimension == 0:
            return OwnLaw().factor_sampler(request, defaults)
        shocks: Sequence[Shock] = model.shocks if isinstance(model, SeveralShocks) else []
        shocks = [model.shock] if isinstance(model, HasShock) else shocks
        gammas = {
            k - len(shocks): shock
            for k, shock in enumerate(shocks)
            if isinstance(shock, LawShock) and shock.gamma_shape
        }
        normal = np.delete(np.arange(model.dimension), list(gammas))
        families: list[Normal | Gamma] = [Normal(len(normal), self.normal)] if len(normal) else []
        families += [Gamma(shock.gamma_shape, 1, self.gamma) for shock in gammas.values()]

        def to_factors(x: Array) -> Array:
            scores = np.zeros((len(x), model.dimension))
            scores[:, normal] = x[:, : len(normal)]
            factors = model.factors_from_normal(scores)
            for column, (place, shock) in enumerate(gammas.items(), start=len(normal)):
                factors[:, place] = shock.from_log_gamma(np.log(x[:, column]))
            return factors

        def log_payoff(x: Array) -> Array:
            return defaults(to_factors(x), request.rng).beyond(lowest, request.cutoffs[lowest])[0]

        product = Product(families)
        tilt = search(log_payoff, product, self.pilot, request.rng, bounded=not self.defensive)
        places = np.append(normal, np.array(list(gammas), int) % model.dimension)
        # A shock may fall as its gamma variable rises.
        rises = [np.diff(shock.from_log_gamma(np.arange(2.0)))[0] for shock in gammas.values()]
        signs = np.sign([1] * len(normal) + rises)
        net = None
        if self.defensive:
            routes = find_routes(request.classes, request.cutoffs[lowest], thorough=True)
            net = ScoreMixture.along([routes])

        def draw(size: int, rng: np.random.Generator) -> tuple[Array, Array]:
            x = tilt.sample(size, rng)
            if net is None:
                return to_factors(x), tilt.log_ratio(x)
            caught = rng.random(size) < self.defensive
            scores = net.scores(rng.random((caught.sum(), model.dimension + 1)))
            x[caught] = product.from_normal(scores[:, places] * signs)
            gains = (
                -tilt.log_ratio(x),
                -net.log_ratio((product.to_normal(x) * signs)[:, np.argsort(places)]),
            )
            shares = np.log([[1 - self.defensive], [self.defensive]])
            return to_factors(x), -np.logaddexp(*(gains + shares))

        return draw
