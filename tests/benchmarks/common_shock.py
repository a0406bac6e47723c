"""Both figures of Tang, Tang and Yang."""

import numpy as np

import creditbook as cb
from creditbook.papers import tang_tang_yang as tty

from .timing import fastest, report


def run():
    errors = []

    def figures():
        for build in (tty.heavy_shock, tty.heavy_factor):
            for n in (10, 100, 1000):
                x = n * np.arange(50, 751, 50)
                curve = cb.tail_probability(build(n=n), x, rtol=0.003, rng=n)
                errors.extend(curve.stderr / curve.value)
            cb.tail_probability(build(), x, method="asymptotic")

    report("Figures 5.1 and 5.2, s", fastest(figures, repeats=2)[0], at_most=30)
    report("their largest relative error", max(errors), at_most=0.003)
