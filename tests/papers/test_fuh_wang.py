import numpy as np
import pytest
from oracles import assert_within_error, reference

import creditbook as cb
from creditbook.methods import Conditional
from creditbook.papers import fuh_wang as fw

CASES = [case for number in (7, 8, 9, 10, 11) for case in fw.table(number)]
MODELS = [(case.model, case.x) for case in CASES]
MODELS += [(fw.index_model(shared=True), case.x) for case in fw.table(11)]
ROWS = [
    pytest.param(*pair, row, id=f"table {row.table}, b = {row.b}, {row.case}")
    for pair, row in zip(MODELS, reference("fuh_wang").itertuples(), strict=True)
]


@pytest.mark.parametrize(("model", "x", "row"), ROWS)
def test_tables_7_to_11(model, x, row):
    estimate = cb.tail_probability(model, x, method="optimal-tilt", samples=10_000, rng=row.Index)
    assert_within_error(estimate, row.reference, row.stderr)
    if row.table < 11:
        assert (
            abs(fw.by_quadrature(model, x) - row.reference) < 4 * row.stderr + 2e-4 * row.reference
        )


@pytest.mark.parametrize("case", fw.table(6), ids=lambda case: str(case.label))
def test_table_6(case):
    truth = cb.tail_probability(case.model, case.x, method="exact").value
    for method in ("optimal-tilt", Conditional("cross-entropy"), Conditional("optimal-tilt")):
        estimate = cb.tail_probability(case.model, case.x, method=method, samples=10_000, rng=1)
        assert_within_error(estimate, truth)
        assert estimate.variance_reduction > float(case.printed[f"{estimate.method} reduction"]) / 2
    plain = cb.tail_probability(case.model, case.x, method="conditional", samples=10_000, rng=1)
    assert_within_error(
        plain, truth, at_most=0.2
    )  # the printed reduction implies 7%, and it is skewed


def test_the_index_default_probabilities():
    rates = [fw.index_model(shared=shared).pd for shared in (True, False)]
    assert np.round(rates, 4).tolist() == [[0.0018] * 7, [0.0013] * 7]
