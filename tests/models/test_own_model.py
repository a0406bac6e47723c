"""A reader's own model gets the general methods."""

import numpy as np
import pytest
from oracles import assert_within_error
from scipy import special, stats

import creditbook as cb

TRUTH = stats.betabinom.sf(20, 100, 2, 38)


class BetaMixture:
    portfolio = cb.Portfolio(1, 0.05, count=100)

    def sample_factors(self, size, rng):
        return rng.beta(2, 38, (size, 1))

    def log_odds(self, factors):
        return special.logit(factors)


class BetaFromNormal(BetaMixture):
    dimension = 1

    def factors_from_normal(self, scores):
        return stats.beta.isf(special.ndtr(-scores), 2, 38)


@pytest.mark.parametrize("method", ["auto", "crude"])
def test_three_members_are_enough_to_sample(method):
    estimate = cb.tail_probability(BetaMixture(), 20, method=method, samples=200_000, rng=1)
    assert_within_error(estimate, TRUTH)


def test_normal_scores_open_quadrature_and_the_mean_shift():
    model = BetaFromNormal()
    assert cb.tail_probability(model, 20).value == pytest.approx(TRUTH, rel=1e-7)
    assert_within_error(cb.tail_probability(model, 20, method="glasserman-li", rng=1), TRUTH)


@pytest.mark.parametrize(
    ("log_odds", "message"), [(lambda f: f[:, 0], "has shape"), (lambda f: f * np.nan, "NaN")]
)
def test_a_faulty_model_is_reported(log_odds, message):
    model = BetaMixture()
    model.log_odds = log_odds
    with pytest.raises(ValueError, match=message):
        cb.tail_probability(model, 20, method="crude")
