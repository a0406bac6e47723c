"""Every method against all 4,096 outcomes of a dozen different obligors."""

from functools import cache

import numpy as np
import pytest
from oracles import assert_within_error, copula_scenarios, enumerate_outcomes, tail
from portfolios import copula

import creditbook as cb
from creditbook import methods

LOSS = np.array([1, 1, 2, 2, 3, 3, 4, 5, 6, 8, 9, 14.0])
PD = np.array([8, 1, 5, 2, 3, 6, 1, 4, 2, 3, 1, 2]) / 100
LOADING = np.linspace(0.6, 0.1, 12)
X = 20  # attainable, so that the tie rule is tested

GENERAL = [methods.OwnLaw(), methods.MeanShift(), methods.CrossEntropy()]
SHOCK = [methods.TwistedShock(), methods.TwistedShock(0.3), methods.ParetoShock()]
STEPS = [(None, step) for step in GENERAL] + [(4, step) for step in GENERAL + SHOCK]


@cache
def outcomes(df):
    return enumerate_outcomes(LOSS, *copula_scenarios(PD, LOADING, df))


def model(df):
    return copula(cb.Portfolio(2 * LOSS, PD, lgd=0.5), LOADING, df)


@pytest.mark.parametrize("df", [None, 4])
def test_exact(df):
    probability, mean = tail(outcomes(df), X)
    assert cb.tail_probability(model(df), X).value == pytest.approx(probability, rel=1e-7)
    assert cb.tail_mean(model(df), X).value == pytest.approx(mean, rel=1e-7)
    loss, mass = outcomes(df)
    pmf = np.bincount(loss.astype(int), mass)
    np.testing.assert_allclose(cb.loss_distribution(model(df)).pmf, pmf, rtol=1e-6)


def test_exact_with_two_normal_factors():
    loadings = np.column_stack([LOADING, 0.5 * np.cos(np.arange(12))])
    truth = tail(enumerate_outcomes(LOSS, *copula_scenarios(PD, loadings)), X)[0]
    estimate = cb.tail_probability(copula(cb.Portfolio(LOSS, PD), loadings), X, method="exact")
    assert estimate.value == pytest.approx(truth, rel=1e-7)


@pytest.mark.parametrize(
    "defaults",
    [methods.PlainDefaults(), methods.TwistedDefaults(), methods.SplitDefaults()],
    ids=str,
)
@pytest.mark.parametrize(("df", "factors"), STEPS, ids=str)
def test_every_pair_of_steps(df, factors, defaults):
    options = {
        "method": methods.TwoStep(factors, defaults),
        "samples": 200_000 if defaults == methods.PlainDefaults() else 40_000,
        "rng": 1,
    }
    probability, mean = tail(outcomes(df), X)
    assert_within_error(cb.tail_probability(model(df), X, **options), probability)
    assert_within_error(cb.tail_mean(model(df), X, **options), mean)
