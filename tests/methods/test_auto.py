import pytest
from oracles import assert_within_error, reference
from portfolios import independent_sectors, sectors, sine

import creditbook as cb


def test_exact_where_that_is_cheap():
    estimate = cb.tail_probability(sine(), 8000)
    assert estimate.method == "exact"
    assert estimate.value == pytest.approx(2.13954e-10, rel=5e-6, abs=0)


@pytest.mark.parametrize(("df", "x"), [(None, 40_000), (4, 45_000)])
def test_sectors(df, x):
    row = reference("benchmarks").query(f"argument == {x}").iloc[0]
    estimate = cb.tail_probability(sectors(df), x, rng=1)
    assert_within_error(estimate, row.value, row.stderr, at_most=0.011)
    assert estimate.samples < 100_000  # a proposal off the route takes several times as many


def test_every_route_to_the_loss_is_followed():
    model, pmf = independent_sectors([300, 280, 260, 240])
    assert_within_error(cb.tail_probability(model, 150, rng=1), pmf[151:].sum(), at_most=0.011)


def test_one_mean_shift_warns_of_other_routes():
    model = cb.GaussianCopula(cb.Portfolio(1, 0.002, count=[300, 300]), [0.6, -0.6])
    with pytest.warns(cb.AccuracyWarning, match="several routes"):
        one_route = cb.tail_probability(model, 150, method="glasserman-li", rng=1)
    assert_within_error(one_route, cb.tail_probability(model, 150).value / 2)
