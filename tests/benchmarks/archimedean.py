"""Conditional Monte Carlo, and the tail of the positive stable law."""

from functools import partial

import numpy as np
from scipy import stats

import creditbook as cb
from creditbook.models import PositiveStable
from creditbook.papers import cui_tan_yang as cty

from .timing import fastest, report


def conditional(n):
    cb.tail_probability(cty.model(n=n), 0.8 * n, method="conditional", samples=50_000, rng=1)


def run():
    small, large = fastest(partial(conditional, 1000), partial(conditional, 10**6), repeats=20)
    report("50,000 conditional samples, 1,000 loans, s", small, at_most=0.1)
    report("the same on a million loans / on 1,000", large / small, at_most=1)

    nu, ours = 1 / 1.5, PositiveStable(1.5)
    theirs = stats.levy_stable(nu, 1, scale=np.cos(np.pi * nu / 2) ** (1 / nu))
    for where, low, high in [("body", 0.1, 2.5), ("tail", 3, 1e15)]:
        few, many = np.geomspace(low, high, 200), np.geomspace(low, high, 20_000)
        slow, fast = fastest(partial(theirs.sf, few), partial(ours.sf, many)) / [200, 20_000]
        detail = f"{fast * 1e6:.2f} against {slow * 1e6:.0f} microseconds"
        report(f"stable sf, {where}: speed / SciPy's", slow / fast, at_least=100, detail=detail)
