"""The asymptote and the samplers for a common shock, beyond the paper's equal loans."""

import numpy as np
import pytest
from oracles import assert_within_error
from scipy import integrate, optimize, special, stats

import creditbook as cb
from creditbook.papers import bassamboo_juneja_zeevi as bjz

A, EXPOSURE, SHARE = np.array([0.5, 1.0, 2.0]), np.array([1, 2, 5]), np.array([0.5, 0.3, 0.2])


def three_classes(n, loadings=0.4):
    loans = cb.Portfolio(EXPOSURE, stats.t.sf(A * np.sqrt(n), 5), count=np.round(n * SHARE))
    return cb.StudentTCopula(loans, loadings, df=5)


def test_several_classes_against_mpmath():
    constant = bjz.limit_constant(
        df=5, rho=0.4, a=A, b=0.5, exposure=EXPOSURE, share=SHARE, noise_sd=1
    )
    asymptote = cb.tail_probability(three_classes(100), 50, method="asymptotic")
    assert asymptote.value == pytest.approx(float(constant) / 10**5, rel=1e-8)
    assert np.isnan(asymptote.stderr)


def test_the_exact_value_approaches_the_asymptote():
    exact, limit = (
        np.array([cb.tail_probability(three_classes(n), n / 2, method=m).value for n in (100, 400)])
        for m in ("exact", "asymptotic")
    )
    first, second = np.abs(exact / limit - 1)
    assert second < first / 3 < 0.1


def test_several_factors_against_a_direct_integral():
    loadings, n = np.array([[0.5, 0], [0.2, 0.4], [-0.1, 0.6]]), 10_000
    noise_sd = np.sqrt(1 - np.sum(loadings**2, axis=1))

    def integrand(z):
        def excess(w):
            return EXPOSURE * SHARE @ special.ndtr((loadings @ z - A * w) / noise_sd) - 0.5

        w = optimize.brentq(excess, 0, 50) if excess(0) > 0 else 0
        return w**5 * np.exp(-z @ z / 2) / (2 * np.pi)

    grid = np.linspace(-7, 8, 61)
    values = [[integrand(np.array([u, v])) for u in grid] for v in grid]
    constant = 2 * 2.5**2.5 / special.gamma(2.5) / 5 * integrate.trapezoid(np.sum(values, 0), grid)
    truth = constant * (grid[1] - grid[0]) / n**2.5
    model = three_classes(n, loadings)
    asymptote = cb.tail_probability(model, n / 2, method="asymptotic").value
    assert asymptote == pytest.approx(truth, rel=5e-4, abs=0)
    for method in ("shock-twist", "hazard-twist"):
        estimate = cb.tail_probability(model, n / 2, method=method, samples=200_000, rng=1)
        assert_within_error(estimate, truth, 0.003 * truth)  # the asymptote is off by O(1 / n)


def test_an_asymptote_outside_its_regime_is_warned_of():
    model = cb.StudentTCopula(cb.Portfolio(1, 0.3, count=100), 0.5, df=8)
    with pytest.warns(cb.AccuracyWarning, match="outside the regime"):
        assert cb.tail_probability(model, 10, method="asymptotic").value > 1
