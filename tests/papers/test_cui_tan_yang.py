import mpmath
import numpy as np
import pytest
from oracles import assert_within_error, reference

import creditbook as cb
from creditbook.papers import cui_tan_yang as cty

CASES = [case for number in (1, 2, 3, 4) for case in cty.table(number)]
rows = pytest.mark.parametrize(
    ("case", "row"),
    [
        pytest.param(case, row, id=f"table {row.table} {case.label}")
        for case, row in zip(CASES, reference("cui_tan_yang").itertuples(), strict=True)
    ],
)


@rows
def test_exact_values_and_asymptotes(case, row):
    found = [
        *cb.tail_probability(case.model, [case.x, case.x - 1], method="exact").value,
        cb.tail_mean(case.model, case.x, method="exact").value,
        cb.tail_probability(case.model, case.x, method="asymptotic").value,
        cb.tail_mean(case.model, case.x, method="asymptotic").value,
    ]
    truth = [row.exact, row.exact_at_least, row.tail_mean, row.asymptote, row.tail_mean_asymptote]
    np.testing.assert_allclose(found, truth, rtol=1e-8)
    probability, mean = map(float, cty.limit_constants(alpha=row.alpha, b=row.b))
    np.testing.assert_allclose([probability / row.n, mean * row.n], truth[3:], rtol=1e-8)


@rows
@pytest.mark.parametrize("method", ["hazard-twist", "conditional"])
def test_samplers(case, row, method):
    options = {"method": method, "samples": 50_000, "rng": row.Index}
    estimate = cb.tail_probability(case.model, case.x, **options)
    assert_within_error(estimate, row.exact)
    assert_within_error(cb.tail_mean(case.model, case.x, **options), row.tail_mean)
    if method == "conditional" and row.table < 4:
        printed = float(case.printed["conditional reduction"])
        assert estimate.variance_reduction == pytest.approx(printed, rel=0.15)


@pytest.mark.parametrize("family", [cb.Gumbel(2.5), cb.Joe(2.5)], ids=str)
def test_several_classes(family):
    quality, exposure, share = np.array([0.5, 1, 3]), [5, 2, 1], np.array([0.2, 0.3, 0.5])
    constants = cty.limit_constants(alpha=2.5, b=1, quality=quality, exposure=exposure, share=share)
    model = cb.ArchimedeanCopula(cb.Portfolio(exposure, quality / 1e3, count=1000 * share), family)
    measures = (cb.tail_probability, cb.tail_mean)
    for measure, constant, scale in zip(measures, constants, (1e-3, 1000), strict=True):
        limit, exact = (measure(model, 1000, method=m).value for m in ("asymptotic", "exact"))
        assert limit == pytest.approx(float(constant) * scale, rel=1e-10)
        assert exact == pytest.approx(limit, rel=3e-3)
        assert_within_error(measure(model, 1000, method="conditional", samples=5000, rng=1), exact)


def test_the_constants_to_fifty_digits():
    with mpmath.workdps(60):
        nu, edge = mpmath.mpf(2) / 3, mpmath.log(5)
        probability = edge**-nu / mpmath.gamma(1 - nu) / 2
        mean = mpmath.mpf("0.8") + edge**nu * mpmath.quad(
            lambda v: mpmath.exp(-v) * v**-nu, [edge, 10, 50, 200]
        )
        found = cty.limit_constants(digits=50)
        assert abs(found[0] / probability - 1) < 1e-50
        assert abs(found[1] / mean - 1) < 1e-50


def test_conditional_sampling_of_a_billion_loans():
    model, x = cty.model(n=10**9), [3e8, 8e8]
    estimate = cb.tail_probability(model, x, method="conditional", samples=5000, rng=1)
    assert_within_error(estimate, cb.tail_probability(model, x, method="exact").value, at_most=1e-5)
