"""Bassamboo, Juneja and Zeevi, "Portfolio Credit Risk with Extremal Dependence".

Tables 1 to 5 are those of the working paper of 1 July 2005. The table ``"journal"`` holds five
cases from the published version (Operations Research 56(3), 2008), as Fuh and Wang quote them in
their Table 6.
"""

import math
from typing import Any

import mpmath
from scipy import special

from ..models import StudentTCopula
from ..portfolio import Portfolio
from . import _digits
from ._comparison import Case
from ._digits import Numbers
from ._printed import Printed

__all__ = ["limit_constant", "model", "table"]

_NOISE_SD = 3
_LOSS_SHARE = 0.25  # b
_SAMPLES = 50_000

# The value that varies; the estimate and its 95% half-width in per cent; the asymptote.
_ASYMPTOTE_TABLES: dict[int, Any] = {
    1: ("df", [
        (4, "4.35e-2", 2.2, "5.18e-2"),
        (8, "5.58e-3", 3.6, "9.00e-3"),
        (12, "8.96e-4", 4.0, "2.15e-3"),
        (16, "1.64e-4", 5.8, "6.46e-4"),
        (20, "3.41e-5", 5.8, "2.33e-4"),
    ]),
    2: ("rho", [
        (0.1, "6.99e-4", 1.8, "1.38e-3"),
        (0.25, "8.74e-4", 2.7, "2.15e-3"),
        (0.5, "1.33e-3", 5.1, "5.83e-3"),
        (0.75, "1.52e-3", 6.4, "1.14e-2"),
    ]),
    3: ("n", [
        (100, "8.89e-4", 2.0, "2.15e-3"),
        (500, "1.17e-7", 3.2, "1.37e-7"),
        (1000, "1.96e-9", 3.5, "2.15e-9"),
        (5000, "1.32e-13", 4.2, "1.38e-13"),
    ]),
}  # fmt: skip

# The value that varies; then, for each algorithm, the estimate, its half-width and its reduction.
_ALGORITHM_TABLES: dict[int, Any] = {
    4: ("df", {}, [
        (4, ("4.42e-2", 1.1, "14"), ("4.39e-2", 2.6, "2.5")),
        (8, ("5.46e-3", 1.7, "46"), ("5.55e-3", 4.3, "7")),
        (12, ("8.90e-4", 2.6, "127"), ("8.60e-4", 6.3, "21")),
        (16, ("1.71e-4", 3.9, "292"), ("1.72e-4", 9.7, "75")),
        (20, ("3.67e-5", 6.6, "480"), ("3.31e-5", 12.5, "116")),
    ]),
    5: ("rho", {"df": 8, "a": 0.75}, [
        (0.1, ("2.79e-4", 1.5, "1554"), ("2.78e-4", 4.0, "187")),
        (0.25, ("3.03e-4", 2.6, "687"), ("2.93e-4", 5.0, "108")),
        (0.5, ("3.56e-3", 5.9, "194"), ("3.36e-4", 9.0, "45")),
    ]),
}  # fmt: skip

# Degrees of freedom, Algorithm 1's estimate and its variance reduction.
_JOURNAL = [
    (4, "8.13e-3", "65"),
    (8, "2.42e-4", "878"),
    (12, "1.07e-5", "7331"),
    (16, "6.16e-7", "52185"),
    (20, "4.38e-8", "301000"),
]


def model(*, n: int = 100, df: float = 12, rho: float = 0.25, a: float = 0.5) -> StudentTCopula:
    """The paper's n equal loans, with noise of variance 9 and the threshold ``a * sqrt(n)``.

    Examples
    --------
    >>> model().portfolio.pd.round(4)
    array([0.056])
    """
    scale = math.sqrt(rho**2 + _NOISE_SD**2 * (1 - rho**2))
    pd = special.stdtr(df, -a * math.sqrt(n) / scale)
    return StudentTCopula(Portfolio(1, pd, count=n), rho / scale, df=df)


def table(number: int | str) -> list[Case]:
    """The rows of Table 1, 2, 3, 4 or 5, or of the table ``"journal"``.

    Tables 1 to 3 print ``"estimate"`` and ``"asymptote"``. Tables 4 and 5 print ``"algorithm 1"``,
    ``"algorithm 2"``, ``"reduction 1"`` and ``"reduction 2"``; ``"journal"`` has the first and
    third of those. It is quoted without errors, so they are inferred from its variance
    reductions, supposing 50,000 samples as in Tables 4 and 5.

    Examples
    --------
    >>> case = table(1)[2]
    >>> case.label, case.x, case.printed["estimate"].text
    ({'df': 12}, 25.0, '8.96e-4')
    """
    if number in _ASYMPTOTE_TABLES:
        varied, rows = _ASYMPTOTE_TABLES[int(number)]
        return [
            _case({varied: value}, {}, {"estimate": _within(p, width), "asymptote": Printed(limit)})
            for value, p, width, limit in rows
        ]
    if number in _ALGORITHM_TABLES:
        varied, fixed, runs = _ALGORITHM_TABLES[int(number)]
        return [
            _case({varied: value}, fixed, _algorithm(1, *first) | _algorithm(2, *second))
            for value, first, second in runs
        ]
    if number == "journal":
        return [
            _case({"df": df}, {"n": 250}, _algorithm(1, p, _implied_width(p, gain), gain))
            for df, p, gain in _JOURNAL
        ]
    raise ValueError(f"the tables are 1, 2, 3, 4, 5 and 'journal', not {number!r}")


def limit_constant(
    *,
    df: float = 12,
    rho: float = 0.25,
    a: Numbers = 0.5,
    b: float = _LOSS_SHARE,
    exposure: Numbers = 1,
    share: Numbers = 1,
    noise_sd: float = _NOISE_SD,
    digits: int = 15,
) -> mpmath.mpf:
    """The limit of ``f(n)**df * P(L > n * b)`` in Theorem 1, to any number of digits.

    Class j holds the ``share[j]`` of the obligors, with ``exposure[j]`` and the threshold
    ``a[j] * f(n)``. Each number is read as the decimal that it prints as. The result carries its
    digits whatever mpmath's own precision is: show them with ``mpmath.nstr(result, digits)``.

    Examples
    --------
    >>> mpmath.nstr(limit_constant(df=4, digits=20), 20)
    '517.93434934062470155'
    """
    context = _digits.precise(digits)
    nu, r, level, sd = _digits.decimals(context, df, rho, b, noise_sd)
    if not (nu > 0 and 0 < r < 1 and sd > 0):
        raise ValueError("df and noise_sd must be positive, and 0 < rho < 1")
    thresholds, weights = _digits.classes(context, level, a, exposure, share)
    spread = sd * context.sqrt(1 - r**2)
    z_b = spread * context.sqrt(2) * context.erfinv(2 * level / sum(weights) - 1) / r

    def critical(z: Any) -> Any:
        def excess(w: Any) -> Any:
            rates = (context.ncdf((r * z - a_j * w) / spread) for a_j in thresholds)
            return context.fdot(weights, rates) - level

        push = r * (z - z_b)
        return _digits.root(context, excess, push / max(thresholds), push / min(thresholds))

    # The integrand is a bump of width about 1; beyond `reach` it is below the digits asked for.
    peak, reach = (z_b + context.sqrt(z_b**2 + 4 * nu)) / 2, context.sqrt(5 * context.dps)
    knots = [z_b, *(z for z in (peak - reach, peak) if z > z_b), peak + reach / 2, peak + reach]
    height = critical(peak) ** nu * context.npdf(peak)
    area = context.quad(lambda z: critical(z) ** nu * context.npdf(z) / height, knots)
    alpha = 2 * (nu / 2) ** (nu / 2) / context.gamma(nu / 2)
    return _digits.result(alpha / nu * height * area)


def _case(label: dict[str, Any], fixed: dict[str, Any], printed: dict[str, Printed]) -> Case:
    settings: dict[str, Any] = {"n": 100, "df": 12, "rho": 0.25} | fixed | label
    return Case(label, model(**settings), settings["n"] * _LOSS_SHARE, printed, settings)


def _within(text: str, half_width: float) -> Printed:
    return Printed(text, half_width / 100 / 1.96)


def _algorithm(which: int, text: str, half_width: float, gain: str) -> dict[str, Printed]:
    return {f"algorithm {which}": _within(text, half_width), f"reduction {which}": Printed(gain)}


def _implied_width(text: str, gain: str) -> float:
    return 196 * math.sqrt((1 / float(text) - 1) / float(gain) / _SAMPLES)
