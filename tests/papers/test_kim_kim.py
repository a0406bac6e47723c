import numpy as np
import pytest
from oracles import assert_within_error, reference
from scipy import special, stats

import creditbook as cb
from creditbook.papers import kim_kim

ROWS = list(zip(kim_kim.table(), reference("kim_kim").itertuples(), strict=True))


@pytest.mark.filterwarnings("ignore::creditbook.SparseTailWarning")
@pytest.mark.parametrize(("case", "row"), ROWS, ids=[str(case.label) for case, _ in ROWS])
def test_every_method_on_every_threshold(case, row):
    assert case.x == row.threshold
    for method in ("crude", "cross-entropy", "splitting"):
        samples = 100_000 if method == "crude" else 20_000
        found = kim_kim.run(case, method, samples=samples, rng=row.Index)
        assert_within_error(found.probability, row.exact, 1e-4 * row.exact, at_most=0.25)
        assert_within_error(found.tail_mean, row.tail_mean, 1e-4 * row.tail_mean)
    assert_within_error(cb.tail_probability(case.model, case.x, rng=1), row.exact, 1e-4 * row.exact)
    assert_within_error(
        cb.tail_mean(case.model, case.x, rng=1), row.tail_mean, 1e-4 * row.tail_mean
    )


def test_run_is_the_two_measures_with_one_seed():
    case, options = kim_kim.table()[1], {"samples": 5000, "rng": 1}
    found = kim_kim.run(case, "splitting", **options)
    for estimate, measure in zip(found, (cb.tail_probability, cb.tail_mean), strict=False):
        alone = measure(case.model, case.x, method="splitting", **options)
        assert (estimate.value, estimate.stderr) == pytest.approx((alone.value, alone.stderr))


def test_the_probit_form():
    slopes, covariance = np.array([[2.0, -1], [0.5, 3]]), np.array([[1, 0.5], [0.5, 2]])
    model = cb.GaussianCopula.from_probit(cb.Portfolio(1, [0.1, 0.02]), slopes, covariance)
    rng = np.random.default_rng(1)
    offsets = np.sqrt(1 + np.diag(slopes @ covariance @ slopes.T)) * stats.norm.ppf([0.1, 0.02])
    p = special.ndtr(rng.multivariate_normal([0, 0], covariance, 10**6) @ slopes.T + offsets)
    both = p.prod(axis=1)
    assert abs(cb.tail_probability(model, 1).value - both.mean()) < 4 * stats.sem(both)
    assert kim_kim.model(0.8).dimension == 1
