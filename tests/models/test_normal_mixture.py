import numpy as np
import pytest
from oracles import assert_within_error
from scipy import stats

import creditbook as cb
from creditbook import methods
from creditbook.papers import bassamboo_juneja_zeevi as bjz

LAWS = [stats.invgamma(2, scale=2), stats.gamma(2, scale=0.5), stats.geninvgauss(0.5, 1.5)]
LOADINGS, COVARIANCE = np.array([[0.5, 0.2], [-0.3, 0.6], [0, 0.4]]), [[1, 0.3], [0.3, 0.5]]
LOSS, THRESHOLD, COUNT = np.array([1, 2, 5]), np.array([2.5, 3, 4]), np.array([10, 6, 2])


@pytest.mark.parametrize("mixing", [*LAWS, LAWS], ids=["inverse gamma", "gamma", "GIG", "one each"])
def test_against_a_literal_simulation(mixing):
    rng, size, row = np.random.default_rng(1), 300_000, np.repeat(np.arange(3), COUNT)
    laws = mixing if isinstance(mixing, list) else [mixing]
    sds = np.sqrt(np.column_stack([law.rvs(size, random_state=rng) for law in laws])) * np.ones(3)
    latent = rng.multivariate_normal([0, 0], COVARIANCE, size) * sds[:, :2] @ LOADINGS[row].T
    noise_weight = np.sqrt(1 - np.sum(LOADINGS[row] ** 2, axis=1))
    latent += noise_weight * sds[:, 2:] * 1.2 * rng.standard_normal(latent.shape)
    defaults = latent > THRESHOLD[row]
    model = cb.NormalMixture(LOSS, THRESHOLD, LOADINGS, mixing, COVARIANCE, 1.2, COUNT)
    first = 1.0 * defaults[:, [0, 10, 16]]
    assert np.all(np.abs(model.pd - first.mean(axis=0)) < 4 * stats.sem(first))
    hits = 1.0 * (defaults @ LOSS[row] > 7)
    for method in ["auto", "crude", "optimal-tilt"] + ["conditional"] * (len(laws) == 1):
        estimate = cb.tail_probability(model, 7, method=method, samples=30_000, rng=2)
        assert_within_error(estimate, hits.mean(), stats.sem(hits), at_most=0.2)


@pytest.mark.parametrize("method", ["exact", "asymptotic"])
def test_a_shared_inverse_gamma_is_the_t_copula(method):
    model = cb.NormalMixture(1, 5, 0.25, stats.invgamma(6, scale=6), noise_sd=3, count=100)
    assert model.pd == pytest.approx(bjz.model().portfolio.pd, rel=1e-7)
    ours, theirs = (cb.tail_probability(m, 25, method=method).value for m in (model, bjz.model()))
    assert ours == pytest.approx(theirs, rel=1e-7)


@pytest.mark.parametrize("x", [3, 60, 120, 137])
def test_fourier_inversion_keeps_its_digits_in_the_far_tail(x):
    model = cb.GaussianCopula(cb.Portfolio([1, 4, 9], [0.01, 0.002, 0.03], count=[40, 20, 2]), 0)
    for measure in (cb.tail_probability, cb.tail_mean):
        found = measure(model, x, method="optimal-tilt", samples=50).value
        assert found == pytest.approx(measure(model, x, method="exact").value, rel=1e-10, abs=0)


@pytest.mark.parametrize(
    "method",
    [
        "optimal-tilt",
        "conditional",
        methods.Conditional("optimal-tilt"),
        methods.TwoStep(methods.OptimalTilt(defensive=0), methods.TwistedDefaults()),
    ],
    ids=lambda method: getattr(method, "name", method),
)
def test_unequal_loans_under_the_t_copula(method):
    model = cb.StudentTCopula(
        cb.Portfolio(LOSS, [0.02, 0.01, 0.005], count=COUNT), [0.5, 0.3, 0.1], 5
    )
    for measure in (cb.tail_probability, cb.tail_mean):
        estimate = measure(model, [12, 18], method=method, samples=30_000, rng=1)
        assert_within_error(estimate, measure(model, [12, 18], method="exact").value)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mixing": LAWS[:2]}, "mixing has 2 laws.*need 3"),
        ({"mixing": stats.norm()}, "mixing must be positive"),
        ({"loadings": [[0.8, 0.6]]}, "leave some noise"),
        ({"threshold": [1, 2]}, "shapes disagree"),
        ({"noise_sd": 0}, "noise_sd must"),
    ],
)
def test_bad_input_is_named(change, message):
    settings = {"exposure": LOSS, "threshold": 2, "loadings": LOADINGS, "mixing": LAWS}
    with pytest.raises(ValueError, match=message):
        cb.NormalMixture(**settings | change)


@pytest.mark.parametrize("b", [0.01, 1.5, 400])
def test_a_law_without_a_quantile_function_is_tabulated(b):
    # With p = -1/2 it is the inverse Gaussian law, for which SciPy has closed forms.
    shock = cb.NormalMixture(1, 3, 0.5, stats.geninvgauss(-0.5, b)).shock
    same, scores = stats.invgauss(1 / b, scale=b), np.linspace(-20, 20, 81)
    variance = np.exp(2 * shock.from_normal(scores))
    tails = np.where(scores > 0, same.logsf(variance), same.logcdf(variance))
    np.testing.assert_allclose(tails, stats.norm.logsf(np.abs(scores)), atol=1e-6)
    found = shock.log_tail(np.log(variance) / 2)
    np.testing.assert_allclose(found, stats.norm.logsf(scores), atol=1e-6)
