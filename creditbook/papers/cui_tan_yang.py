"""Cui, Tan and Yang, "Portfolio Credit Risk with Archimedean Copulas", version of 20 April 2022."""

from typing import Any

import mpmath

from ..models import ArchimedeanCopula, Gumbel
from ..portfolio import Portfolio
from . import _digits
from ._comparison import Case
from ._digits import Numbers
from ._printed import Printed

__all__ = ["limit_constants", "model", "table"]

# The value that varies; then for importance sampling and for conditional Monte Carlo the estimate,
# its relative error in per cent, and the variance reduction.
_SAMPLER_TABLES: dict[int, Any] = {
    1: ("alpha", [
        (1.1, ("6.112e-5", "1.468", "1519"), ("6.208e-5", "0.023", "6248304")),
        (1.5, ("2.652e-4", "1.554", "312"), ("2.726e-4", "0.017", "2658936")),
        (2, ("4.436e-4", "1.542", "189"), ("4.457e-4", "0.012", "2910515")),
        (5, ("7.706e-4", "1.575", "105"), ("7.815e-4", "0.005", "10338790")),
    ]),
    2: ("b", [
        (0.3, ("7.415e-4", "1.414", "135"), ("7.437e-4", "0.024", "447754")),
        (0.5, ("4.714e-4", "1.462", "198"), ("4.776e-4", "0.019", "1130242")),
        (0.7, ("3.293e-4", "1.506", "268"), ("3.306e-4", "0.017", "2129103")),
        (0.9, ("2.101e-4", "1.569", "386"), ("2.151e-4", "0.017", "3090169")),
    ]),
    3: ("n", [
        (100, ("1.373e-3", "1.398", "74"), ("1.381e-3", "0.037", "105710")),
        (250, ("5.372e-4", "1.487", "168"), ("5.470e-4", "0.023", "670052")),
        (500, ("2.723e-4", "1.529", "314"), ("2.727e-4", "0.017", "2671423")),
        (1000, ("1.356e-4", "1.640", "582"), ("1.361e-4", "0.012", "10608750")),
    ]),
}  # fmt: skip
_ASYMPTOTES = {100: "1.359e-3", 250: "5.436e-4", 500: "2.718e-4", 1000: "1.359e-4"}
_TAIL_MEANS = [
    (50, "47.886", "47.695"),
    (100, "95.573", "95.390"),
    (250, "238.873", "238.475"),
    (500, "477.558", "476.950"),
]


def model(*, n: int = 500, alpha: float = 1.5) -> ArchimedeanCopula:
    """The paper's n equal loans under a Gumbel copula, each with the ``pd`` ``0.5 / n``.

    Examples
    --------
    >>> model().portfolio.pd
    array([0.001])
    """
    return ArchimedeanCopula(Portfolio(1, 0.5 / n, count=n), Gumbel(alpha))


def table(number: int) -> list[Case]:
    """The rows of Table 1, 2, 3 or 4.

    Tables 1 to 3 print ``"hazard-twist"`` and ``"conditional"``, each also followed by
    ``" error"`` (relative, in per cent) and by ``" reduction"``. Table 3 adds ``"asymptote"``.
    Table 4 prints ``"tail mean"``, without an error, and ``"asymptote"``.

    Examples
    --------
    >>> print(table(3)[0].printed["conditional"])
    1.381e-3 ± 0.037%
    """
    if number == 4:
        return [
            _case({"n": n}, {"tail mean": Printed(mean), "asymptote": Printed(limit)})
            for n, mean, limit in _TAIL_MEANS
        ]
    if number not in _SAMPLER_TABLES:
        raise ValueError(f"the tables are 1, 2, 3 and 4, not {number!r}")
    varied, rows = _SAMPLER_TABLES[number]
    cases = []
    for value, twisted, conditional in rows:
        printed = _sampler("hazard-twist", *twisted) | _sampler("conditional", *conditional)
        limit = {"asymptote": Printed(_ASYMPTOTES[value])} if number == 3 else {}
        cases.append(_case({varied: value}, printed | limit))
    return cases


def limit_constants(
    *,
    alpha: float = 1.5,
    b: float = 0.8,
    quality: Numbers = 0.5,
    exposure: Numbers = 1,
    share: Numbers = 1,
    digits: int = 15,
) -> tuple[mpmath.mpf, mpmath.mpf]:
    """The limits of ``P(L > n * b) / f_n`` and ``E[L | L > n * b] / n``, to any number of digits.

    These are Theorems 4.1 and 4.2. Class j holds the ``share[j]`` of the obligors, with
    ``exposure[j]`` and the default probability ``quality[j] * f_n``.

    Examples
    --------
    >>> [mpmath.nstr(limit, 12) for limit in limit_constants()]
    ['0.135901558345', '0.953900425492']
    """
    context = _digits.precise(digits)
    a, level = _digits.decimals(context, alpha, b)
    if not a > 1:
        raise ValueError(f"alpha must be above 1, not {alpha!r}")
    qualities, weights = _digits.classes(context, level, quality, exposure, share)

    def hazards(log_v: Any) -> list[Any]:
        return [context.exp(log_v) * q**a for q in qualities]

    def excess(log_v: Any) -> Any:
        return -context.fdot(weights, (context.expm1(-h) for h in hazards(log_v))) - level

    common = context.log(-context.log1p(-level / sum(weights)))
    ends = (common - a * context.log(q) for q in (max(qualities), min(qualities)))
    log_v = _digits.root(context, excess, *ends)
    tails = (
        q * context.gammainc(1 - 1 / a, h) for q, h in zip(qualities, hazards(log_v), strict=True)
    )
    probability = context.exp(-log_v / a) / context.gamma(1 - 1 / a)
    mean = level + context.fdot(weights, tails) * context.exp(log_v / a)
    return _digits.result(probability), _digits.result(mean)


def _case(label: dict[str, Any], printed: dict[str, Printed]) -> Case:
    settings = {"n": 500, "alpha": 1.5, "b": 0.8} | label
    n = int(settings["n"])
    x = round(n * settings["b"])
    return Case(label, model(n=n, alpha=settings["alpha"]), x, printed, settings)


def _sampler(name: str, estimate: str, error: str, reduction: str) -> dict[str, Printed]:
    return {
        name: Printed(estimate, float(error) / 100),
        f"{name} error": Printed(error),
        f"{name} reduction": Printed(reduction),
    }
