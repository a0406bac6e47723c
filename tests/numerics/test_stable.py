import mpmath
import numpy as np
import pytest
from oracles import reference
from scipy import special, stats

from creditbook.models import PositiveStable

ALPHAS = [1.000001, 1.0001, 1.01, 1.1, 1.5, 3, 63, 200, 1e5]


def series(alpha, x):
    """The tail and the density, by the convergent series with digits to spare."""
    with mpmath.workdps(120):
        nu, x = 1 / mpmath.mpf(alpha), mpmath.mpf(x)
        tail = density = 0
        for k in range(1, 4000):
            size = mpmath.gamma(k * nu) / mpmath.factorial(k) * x ** (-k * nu)
            term = -((-1) ** k) * size * mpmath.sinpi(k * nu) / mpmath.pi
            tail, density = tail + term, density + k * nu * term / x
            if size * k < 1e-20 * min(abs(tail), abs(density * x / nu)):
                return float(tail), float(density)
    raise AssertionError("the series has not converged")


def zolotarev(alpha, x):
    """The distribution function and the density, by the integral in mpmath."""
    with mpmath.workdps(30):
        nu, x = 1 / mpmath.mpf(alpha), mpmath.mpf(x)

        def hazard(t):
            ratio = mpmath.sin(nu * t) ** nu * mpmath.sin((1 - nu) * t) ** (1 - nu) / mpmath.sin(t)
            return min((ratio / x**nu) ** (1 / (1 - nu)), 1e4)

        knots, least = mpmath.linspace(0, mpmath.pi, 13), hazard(mpmath.mpf(1e-12))
        head, slope = (
            mpmath.quad(lambda t, k=k: (h := abs(hazard(t))) ** k * mpmath.exp(least - h), knots)
            * mpmath.exp(-least)
            / mpmath.pi
            for k in (0, 1)
        )
        return float(head), float(slope * nu / (1 - nu) / x)


def test_the_reference_tails():
    for row in reference("gumbel_frailty_tail").itertuples():
        assert PositiveStable(row.alpha).sf(row.x) == pytest.approx(row.survival, rel=1e-12, abs=0)


def test_alpha_2_is_levys_law():
    law, x = PositiveStable(2), np.geomspace(4e-4, 1e300, 5000)
    np.testing.assert_allclose(law.sf(x), special.erf(0.5 / np.sqrt(x)), rtol=1e-10)
    np.testing.assert_allclose(law.cdf(x), special.erfc(0.5 / np.sqrt(x)), rtol=1e-10)
    x = x[x < 1e200]
    np.testing.assert_allclose(law.pdf(x), stats.levy.pdf(x, scale=0.5), rtol=1e-10)


@pytest.mark.parametrize("alpha", ALPHAS)
def test_tail_and_density_against_the_series(alpha):
    law = PositiveStable(alpha)
    for x in [1.03, 1.2, 1.7, 1.99, 2.1, 5, 40, 1e4, 1e30, 1e100, 1e300] + [1e-9] * (alpha > 50):
        tail, density = series(alpha, x)
        assert law.sf(x) == pytest.approx(tail, rel=1e-10, abs=0)
        assert law.pdf(x) == pytest.approx(density, rel=1e-10, abs=1e-307)


@pytest.mark.parametrize("alpha", [1.0001, 1.01, 1.5, 20])
def test_the_body_against_the_integral(alpha):
    law = PositiveStable(alpha)
    for x in np.exp(law.from_normal(np.array([-8, -1.5, 0.2]))):
        assert (law.cdf(x), law.pdf(x)) == pytest.approx(zolotarev(alpha, x), rel=1e-10, abs=0)


@pytest.mark.parametrize("alpha", ALPHAS)
def test_draws_and_quantiles_follow_the_law(alpha):
    law, scores = PositiveStable(alpha), np.linspace(-36, 36, 1001)
    draws = law.log_rvs(20_000, rng=1)
    assert stats.kstest(np.exp(law.log_tail(draws)), "uniform").pvalue > 1e-3
    s = law.from_normal(scores)
    np.testing.assert_allclose(law.log_tail(s), special.log_ndtr(-scores), rtol=1e-8)


def test_edges():
    law = PositiveStable(1.5)
    assert law.sf([-1, 0, np.inf]).tolist() == [1, 1, 0]
    assert law.pdf([-1, 0, np.inf]).tolist() == [0, 0, 0]
    with pytest.raises(ValueError, match="above 1"):
        PositiveStable(1)
