import numpy as np
import pytest

import creditbook as cb


def test_scalars_and_arrays_broadcast():
    loans = cb.Portfolio([10, 20], 0.1, lgd=[0.5, 1], count=3)
    assert loans.pd.tolist() == [0.1, 0.1]
    assert loans.count.tolist() == [3, 3]
    assert loans.expected_loss == pytest.approx(7.5)


def test_a_checked_portfolio_cannot_be_changed():
    exposure = np.array([1.0, 2.0])
    loans = cb.Portfolio(exposure, 0.1)
    exposure[0] = -1
    assert loans.exposure[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        loans.pd[0] = 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"pd": [0.1, np.nan, 0.1]}, "pd must not be NaN, but row 1"),
        ({"pd": [0.1, None, 0.1]}, "pd must not be NaN, but row 1"),
        ({"pd": [0.1, 0.1, 1.2]}, r"pd must lie in \[0, 1\].*row 2 is 1.2"),
        ({"pd": -0.1}, "pd must not be negative"),
        ({"exposure": [1, -5, 1]}, "exposure must not be negative, but row 1 is -5"),
        ({"exposure": [1, np.inf, 1]}, "exposure must be finite, but row 1"),
        ({"exposure": ["1", "two", "3"]}, "exposure must be real numbers"),
        ({"exposure": [1j, 2, 3]}, "exposure must be real numbers"),
        ({"exposure": np.ma.array([1, 2, 3], mask=[0, 1, 0])}, "masked"),
        ({"exposure": []}, "exposure is empty"),
        ({"exposure": np.ones((3, 1))}, "one-dimensional"),
        ({"lgd": 45}, r"lgd must lie in \[0, 1\]"),
        ({"count": [1, 2.5, 1]}, "count must be a whole number, but row 1"),
        ({"pd": [0.1, 0.2]}, "exposure has 3 rows, pd has 2 rows"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        cb.Portfolio(**{"exposure": [1, 2, 3], "pd": 0.1} | change)
