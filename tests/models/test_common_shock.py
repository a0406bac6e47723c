import math

import numpy as np
import pytest
from oracles import assert_within_error
from scipy import integrate, special, stats

import creditbook as cb
from creditbook.papers import bassamboo_juneja_zeevi as bjz

NORMAL = {"factor": stats.norm(), "noise": stats.norm()}
TWO_POINT = stats.rv_discrete(values=([1.5, 4], [0.3, 0.7]))
ROWS = {
    "exposure": [stats.lognorm(0.5), 3, stats.poisson(2), stats.gamma(2, 1, 0.5)],
    "threshold": [2.5, stats.uniform(2, 3), TWO_POINT, -0.5],
    "count": [6, 4, 3, 1],
}


def draw(entry, shape, rng):
    return entry.rvs(size=shape, random_state=rng) if hasattr(entry, "rvs") else entry


@pytest.mark.parametrize(
    ("rho", "laws"),
    [
        (0.5, {"shock": stats.lomax(2), "factor": stats.laplace(), "noise": stats.t(3)}),
        (-0.7, {"shock": stats.gamma(2), "factor": stats.t(2), "noise": stats.uniform(-1, 2)}),
        (0.3, {"shock": TWO_POINT, "factor": stats.poisson(1), "noise": stats.randint(-2, 3)}),
    ],
    ids=["heavy shock", "heavy factor", "discrete"],
)
def test_against_a_literal_simulation(rho, laws):
    rng, size, loss, rates = np.random.default_rng(1), 300_000, 0, []
    shock, factor = (draw(laws[name], (size, 1), rng) for name in ("shock", "factor"))
    for exposure, threshold, count in zip(*ROWS.values(), strict=True):
        latent = rho * factor + np.sqrt(1 - rho**2) * draw(laws["noise"], (size, count), rng)
        defaults = shock * latent > 2 * draw(threshold, latent.shape, rng)
        loss = loss + np.sum(defaults * draw(exposure, latent.shape, rng), axis=1)
        rates.append(defaults.mean(axis=1))
    model, x = cb.CommonShock(**ROWS, rho=rho, scale=2, **laws), [3, 12]
    assert np.all(np.abs(model.pd - np.mean(rates, axis=1)) < 4 * stats.sem(rates, axis=1))
    hits = 1.0 * (loss[:, None] > x)
    for method in ["auto", "crude"] + ["hazard-twist"] * model.smooth:
        estimate = cb.tail_probability(model, x, method=method, samples=60_000, rng=2)
        assert_within_error(estimate, hits.mean(axis=0), stats.sem(hits))
    beyond = loss[loss > 12]
    assert_within_error(cb.tail_mean(model, 12, rng=2), beyond.mean(), stats.sem(beyond))


@pytest.mark.parametrize(
    "noise", [stats.norm(), stats.lomax(1.6), stats.uniform()], ids=["n", "p", "u"]
)
@pytest.mark.parametrize(
    "threshold", [stats.beta(0.9, 3, 0.5, 6), stats.lognorm(1)], ids=["b", "l"]
)
def test_a_continuous_threshold_is_integrated_to_five_digits(threshold, noise):
    model = cb.CommonShock(1, threshold, 0.6, stats.gamma(2), stats.norm(), noise)
    for factor, shock in [(0, 1), (300, 0.01), (-20, 30), (2, 0.7), (0.5, 8)]:

        def by_rank(u, factor=factor, shock=shock):
            return noise.sf((threshold.ppf(u) / shock - 0.6 * factor) / 0.8)

        grid = special.expit(np.linspace(-25, 25, 200_001))
        truth = integrate.trapezoid(by_rank(grid), grid)
        found = special.expit(model.log_odds(np.array([[factor, np.log(shock)]])))[0, 0]
        assert found == pytest.approx(truth, rel=5e-5, abs=1e-8)


@pytest.mark.parametrize(
    "method", ["exact", "asymptotic", "shock-twist", "hazard-twist", "conditional"]
)
def test_the_t_copula_written_as_a_common_shock(method):
    shock = stats.gengamma(6, -2, scale=np.sqrt(6))  # sqrt(12 / chi-squared)
    model = cb.CommonShock(1, 0.5, 0.25, shock, stats.norm(), stats.norm(0, 3), scale=10, count=100)
    assert model.pd == pytest.approx(bjz.model().portfolio.pd, rel=1e-7)
    found = cb.tail_probability(model, 25, method=method, samples=50_000, rng=1)
    truth = cb.tail_probability(bjz.model(), 25, method="exact" if found.samples else method).value
    if found.samples:
        assert_within_error(found, truth)
    else:
        assert found.value == pytest.approx(truth, rel=1e-7)


@pytest.mark.parametrize("noise", [stats.norm(), stats.logistic()], ids=["normal", "logistic"])
def test_the_gamma_shock_of_bassamboos_example_1(noise):
    """W is gamma with shape 3 and rate 2, so its density starts as 4 * w**2."""
    shock = stats.invgamma(3, scale=2)
    model = cb.CommonShock(1, 1, 0.5, shock, stats.norm(), noise, scale=500, count=2000)
    offset = np.sqrt(0.75) * noise.isf(0.25)
    limit = 4 / 3 * stats.norm.expect(lambda z: (0.5 * z + offset) ** 3, lb=-2 * offset) / 500**3
    asymptote, exact = (cb.tail_probability(model, 500, method=m) for m in ("asymptotic", "exact"))
    assert asymptote.value == pytest.approx(limit, rel=1e-7, abs=0)
    assert exact.value == pytest.approx(limit, rel=0.01, abs=0)
    for method in ("shock-twist", "hazard-twist"):
        estimate = cb.tail_probability(model, 500, method=method, samples=50_000, rng=1)
        assert_within_error(estimate, exact.value)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"factor": stats.t(2)}, "equal tails, of index 2"),
        ({"shock": stats.lognorm(1)}, "neither the shock nor the factor"),
        ({"exposure": stats.pareto(2.5)}, "exposure's tail is too heavy.*exceeds 3"),
        ({"shock": stats.mielke(2, 3)}, "shock's tail index is not known"),
        ({"threshold": stats.norm(3)}, "positive thresholds"),
    ],
)
def test_the_asymptote_says_when_no_theorem_holds(change, message):
    settings = {"exposure": 1, "threshold": 30, "rho": 0.5, "shock": stats.lomax(2)} | NORMAL
    with pytest.raises(ValueError, match=message):
        cb.tail_probability(cb.CommonShock(**settings | change, count=9), 3, method="asymptotic")


def test_a_tail_index_can_be_given():
    def asymptote(shock, **options):
        model = cb.CommonShock(1, 2, 0.5, shock, **NORMAL, scale=50, count=100, **options)
        return cb.tail_probability(model, 20, method="asymptotic")

    given = asymptote(stats.mielke(6, 3), tail_index={"shock": 3, "factor": math.inf})
    assert given.value == pytest.approx(asymptote(stats.burr(3, 2)).value, rel=1e-7)  # the same law
    assert "Theorem 4.1" in given.method


def test_a_loss_beyond_the_mean_of_the_total_exposure():
    model = cb.CommonShock(stats.expon(), -1e9, 0.5, stats.gamma(2), **NORMAL, count=3)
    assert_within_error(cb.tail_probability(model, 6, rng=1), stats.gamma.sf(6, 3))
    assert_within_error(cb.value_at_risk(model, 0.99, rng=1), stats.gamma.ppf(0.99, 3))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rho": 1}, "rho must"),
        ({"shock": stats.norm()}, "shock must be positive"),
        ({"shock": stats.lomax}, "frozen"),
        ({"factor": stats.t(-1)}, "factor has invalid parameters"),
        ({"noise": stats.norm([0, 1])}, "one law"),
        ({"exposure": stats.norm(5)}, "exposure must not be negative"),
        ({"exposure": stats.pareto(0.8)}, "finite mean"),
        ({"threshold": [1, np.nan]}, "threshold must not be NaN, but row 1"),
        ({"threshold": [1, 2], "exposure": [1, 2, 3]}, "exposure has 3 rows, threshold has 2"),
        ({"scale": 0}, "scale must"),
        ({"tail_index": {"noise": 2}}, "not 'noise'"),
    ],
)
def test_bad_input_is_named(change, message):
    settings = {"exposure": 1, "threshold": 3, "rho": 0.5, "shock": stats.lomax(2)} | NORMAL
    with pytest.raises((TypeError, ValueError), match=message):
        cb.CommonShock(**settings | change)
