import numpy as np
import pytest
from oracles import assert_within_error
from portfolios import copula
from scipy import special, stats

import creditbook as cb

LOANS = cb.Portfolio([1, 2, 3, 4, 5], [0.01, 0.05, 0.2, 0.7, 0.03], lgd=0.5, count=[9, 3, 2, 1, 4])
LOADINGS = np.array([[0.3, 0.2, 0], [-0.4, 0.1, 0.3], [0, 0, 0.6], [0.2, 0.2, 0.2], [0.5, -0.1, 0]])
COVARIANCE = np.array([[2, 0.5, -0.3], [0.5, 1, 0.2], [-0.3, 0.2, 0.8]])


@pytest.mark.parametrize("df", [None, 0.5, 4, 1e4])
def test_each_obligor_defaults_with_its_pd(df):
    model, rng = copula(LOANS, LOADINGS, df, COVARIANCE), np.random.default_rng(1)
    scores = rng.standard_normal((100_000, model.dimension))
    for factors in (model.sample_factors(100_000, rng), model.factors_from_normal(scores)):
        p = special.expit(model.log_odds(factors))
        assert np.all(np.abs(p.mean(axis=0) - LOANS.pd) < 4 * stats.sem(p))


@pytest.mark.parametrize("df", [None, 4])
def test_against_a_literal_simulation_of_the_latent_variables(df):
    rng, size, row = np.random.default_rng(1), 400_000, np.repeat(np.arange(5), LOANS.count)
    noise_sd = np.sqrt(1 - np.diag(LOADINGS @ COVARIANCE @ LOADINGS.T))[row]
    latent = rng.multivariate_normal(np.zeros(3), COVARIANCE, size) @ LOADINGS[row].T
    latent += noise_sd * rng.standard_normal(latent.shape)
    if df:
        latent /= np.sqrt(rng.chisquare(df, (size, 1)) / df)
    defaults = latent > (stats.t(df) if df else stats.norm).isf(LOANS.pd[row])
    hits = (defaults @ (LOANS.exposure * LOANS.lgd)[row])[:, None] > [2, 6, 10]
    model = copula(LOANS, LOADINGS, df, COVARIANCE)
    estimate = cb.tail_probability(model, [2, 6, 10], method="crude", samples=size, rng=2)
    assert_within_error(estimate, hits.mean(axis=0), stats.sem(hits * 1.0))


def test_the_t_copula_is_dependent_without_a_loading():
    both = cb.tail_probability(cb.StudentTCopula(cb.Portfolio(1, 0.01, count=2), 0, df=4), 1)
    threshold = stats.t.isf(0.01, 4)
    truth = stats.chi2(4).expect(lambda q: stats.norm.sf(threshold * np.sqrt(q / 4)) ** 2)
    assert both.value == pytest.approx(truth, rel=1e-6)
    assert both.value > 5 * 0.01**2


def test_a_correlation_of_all_ones_is_one_factor():
    model = cb.GaussianCopula(LOANS, LOADINGS, np.ones((3, 3)))
    single = cb.GaussianCopula(LOANS, LOADINGS.sum(axis=1))
    assert model.dimension == 1
    np.testing.assert_allclose(cb.loss_distribution(model).pmf, cb.loss_distribution(single).pmf)


@pytest.mark.parametrize(
    ("loadings", "covariance", "message"),
    [
        (np.full((5, 5), 0.1), 1.5 * np.eye(5) - 0.5, "negative eigenvalue -1"),
        ([0.1, 0.2, 1, 0.3, 0.4], None, "leave some noise.*row 2"),
        ([[0.6, 0.6]], [[1, 0.5], [0.5, 1]], "leave some noise"),
        ([0.1, 0.2], None, r"shape \(2,\), but the portfolio has 5 rows"),
        (LOADINGS * [1, np.nan, 1], None, "NaN, but row 0, column 1"),
        (LOADINGS, np.eye(2), r"must be \(3, 3\)"),
        ([[0.1, 0.1]], [[1, 0.2], [0.3, 1]], "transpose"),
    ],
)
def test_bad_dependence_is_named(loadings, covariance, message):
    with pytest.raises(ValueError, match=message):
        cb.GaussianCopula(LOANS, loadings, covariance)


@pytest.mark.parametrize("df", [0, -1, np.nan, np.inf, "4"])
def test_bad_degrees_of_freedom(df):
    with pytest.raises(ValueError, match="df must be"):
        cb.StudentTCopula(LOANS, 0.3, df=df)
