"""What the library needs to know about a frozen SciPy distribution, a *law*."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special, stats

from ..numerics import Array, chunks

# The upper tail's index, from the shape parameters.
_HEAVY: dict[str, Callable[..., float]] = {
    "betaprime": lambda a, b: b,
    "burr": lambda c, d: c,
    "burr12": lambda c, d: c * d,
    "f": lambda dfn, dfd: dfd / 2,
    "genextreme": lambda c: -1 / c if c < 0 else math.inf,
    "gengamma": lambda a, c: -a * c if c < 0 else math.inf,
    "genpareto": lambda c: 1 / c if c > 0 else math.inf,
    "levy": lambda: 0.5,
    "levy_stable": lambda alpha, beta: alpha if alpha < 2 and beta > -1 else math.inf,
    "nct": lambda df, nc: df,
    **dict.fromkeys(["cauchy", "halfcauchy"], lambda: 1.0),
    **dict.fromkeys(
        ["fisk", "invgamma", "invweibull", "loglaplace", "lomax", "pareto", "t"], float
    ),
    "zipf": lambda a: a - 1,
}
_LIGHT = {
    "chi", "chi2", "erlang", "expon", "exponnorm", "foldnorm", "gamma", "geninvgauss", "gennorm",
    "geom", "gumbel_l", "gumbel_r", "halflogistic", "halfnorm", "hypsecant", "invgauss", "laplace",
    "logistic", "lognorm", "maxwell", "nakagami", "nbinom", "norm", "norminvgauss", "poisson",
    "rayleigh", "skewnorm", "truncnorm", "wald", "weibull_min",
}  # fmt: skip


def is_law(value: Any) -> bool:
    return isinstance(getattr(value, "dist", value), stats.rv_continuous | stats.rv_discrete)


def is_discrete(law: Any) -> bool:
    return isinstance(getattr(law, "dist", law), stats.rv_discrete)


def checked_law(name: str, law: Any, *, positive: bool = False) -> Any:
    """Return ``law`` frozen, refusing anything but one valid distribution."""
    if not is_law(law) or (not hasattr(law, "dist") and law.numargs):
        raise TypeError(f"{name} must be a frozen scipy.stats law such as stats.t(4), not {law!r}")
    law = law if hasattr(law, "dist") else law()
    low = law.support()[0]
    if np.ndim(low):
        raise ValueError(f"{name} must be one law, but its parameters are arrays")
    if np.isnan(low):
        raise ValueError(f"{name} has invalid parameters: {law.args} {law.kwds}")
    if positive and law.cdf(0) > 0:
        raise ValueError(f"{name} must be positive, but its law starts at {low:g}")
    return law


def parameters(law: Any) -> tuple[str, list[float], float, float]:
    """The family's name, the shapes, the location and the scale."""
    shapes = (law.dist.shapes or "").replace(",", " ").split() if law.dist.numargs else []
    given = dict(zip([*shapes, "loc", "scale"], law.args, strict=False)) | law.kwds
    values = [float(given[shape]) for shape in shapes]
    return law.dist.name, values, float(given.get("loc", 0)), float(given.get("scale", 1))


def tail_index(law: Any) -> float:
    """P(X > x) falls as ``x**-index``. Infinite if it falls faster than any power; else NaN."""
    name, shapes, _, _ = parameters(law)
    if name in _HEAVY:
        return _HEAVY[name](*shapes)
    return math.inf if name in _LIGHT or law.support()[1] < math.inf else math.nan


def power_constant(law: Any, index: float) -> float | None:
    """The log of ``x**index * P(X > x)`` in the limit, if 1/X is a power of a gamma variable."""
    name, shapes, loc, scale = parameters(law)
    if name not in ("invgamma", "gengamma") or loc or not index == tail_index(law) < math.inf:
        return None
    return index * math.log(scale) - math.lgamma(shapes[0] + 1)


def gamma_form(law: Any) -> tuple[float, float, float] | None:
    """The shape, location and scale, if the law is a gamma law under any name."""
    name, shapes, loc, scale = parameters(law)
    if name == "chi2":
        return shapes[0] / 2, loc, 2 * scale
    return ([*shapes, 1.0][0], loc, scale) if name in ("expon", "gamma", "erlang") else None


def gamma_power(law: Any) -> tuple[float, float, float] | None:
    """``(shape, c, k)`` if the law is that of ``c * G**k``, for a gamma variable G of rate 1."""
    name, shapes, loc, scale = parameters(law)
    if loc:
        return None
    if gamma := gamma_form(law):
        return gamma[0], gamma[2], 1.0
    if name == "chi":
        return shapes[0] / 2, scale * math.sqrt(2), 0.5
    return (shapes[0], scale, 1 / [*shapes, -1.0][1]) if name in ("invgamma", "gengamma") else None


def law_from_normal(law: Any, score: Array) -> Array:
    """The value of a law with the same rank as a normal ``score``, accurate in both tails."""
    tail, upper = special.ndtr(-np.abs(score)), score > 0
    if is_discrete(law):
        return np.asarray(law.ppf(np.clip(special.ndtr(score), 1e-300, 1 - 1e-15)), dtype=float)
    values = np.empty_like(tail)
    with np.errstate(over="ignore", divide="ignore"):
        values[upper], values[~upper] = law.isf(tail[upper]), law.ppf(tail[~upper])
    return values


def sum_of_draws(law: Any, count: Array, rng: np.random.Generator) -> Array:
    """For each entry of ``count``, the sum of that many independent draws."""
    if gamma := gamma_form(law):
        return gamma[1] * count + gamma[2] * rng.standard_gamma(gamma[0] * count)
    ends, sums = np.cumsum(count.ravel().astype(np.int64)), np.zeros(count.size)
    for part in chunks(int(ends[-1]), 1, 2**18):
        share = np.diff(np.clip(ends, part.start, part.stop), prepend=part.start).astype(np.int64)
        draws = law.rvs(size=part.stop - part.start, random_state=rng)
        sums += np.bincount(np.repeat(np.arange(count.size), share), draws, count.size)
    return sums.reshape(count.shape)
