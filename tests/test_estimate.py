import math

import numpy as np
import pytest
from scipy import stats

import creditbook as cb


@pytest.mark.parametrize(
    ("value", "stderr", "text"),
    [
        (1234.5678, 12.3, "1235 ± 12"),
        (2.13954e-10, 3.1e-12, "(2.140 ± 0.031)e-10"),
        (0.25, 0, "0.25"),
        (0.0021496, math.nan, "approximately 0.00215"),
        (0, 0.02, "0 ± 0.02"),
    ],
)
def test_prints_the_digits_that_the_error_supports(value, stderr, text):
    assert repr(cb.Estimate(value=value, stderr=stderr, method="m")) == f"{text} (m)"


def test_interval_is_the_usual_one_with_many_hits():
    model = cb.GaussianCopula(cb.Portfolio(1, 0.3), 0)
    estimate = cb.tail_probability(model, 0, method="crude", samples=1e6, rng=1)
    reach = stats.norm.ppf(0.995) * estimate.stderr
    assert estimate.interval(0.99) == pytest.approx(
        (estimate.value - reach, estimate.value + reach), abs=reach / 100
    )
    assert estimate.effective_samples == pytest.approx(estimate.value * 1e6)
    assert estimate.variance_reduction == 1


def test_an_asymptote_has_no_interval():
    assert np.isnan(cb.Estimate(value=0.1, stderr=math.nan, method="m").interval()).all()


def test_confidence_in_per_cent_is_refused():
    with pytest.raises(ValueError, match="between 0 and 1"):
        cb.Estimate(value=0.1, stderr=0.01, method="m").interval(95)
