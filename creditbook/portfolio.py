"""Who owes what."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas
from numpy.typing import ArrayLike

from ._checks import as_numbers, count_rows, frozen, require
from .numerics import Array, Integers

__all__ = ["Portfolio"]


class Portfolio:
    """Loans, one kind to a row. Scalars and one-dimensional arrays broadcast together.

    Parameters
    ----------
    exposure : array_like
        What each obligor owes, in any currency unit.
    pd : array_like
        Probability of default over the horizon, from 0 to 1.
    lgd : array_like
        Loss given default: the share of the exposure that a default costs, from 0 to 1.
    count : array_like
        How many separate obligors the row stands for.
    columns : DataFrame or dict, optional
        Anything else about each row, such as its ``"name"`` and ``"sector"``.

    Examples
    --------
    >>> Portfolio([100, 250], pd=0.02, lgd=0.4, count=[30, 10])
    Portfolio(40 obligors in 2 rows, expected loss 44, largest loss 2200)
    """

    def __init__(
        self,
        exposure: ArrayLike,
        pd: ArrayLike,
        lgd: ArrayLike = 1.0,
        count: ArrayLike = 1,
        *,
        columns: pandas.DataFrame | Mapping[str, ArrayLike] | None = None,
    ) -> None:
        given = {"exposure": exposure, "pd": pd, "lgd": lgd, "count": count}
        numbers = {name: as_numbers(name, values) for name, values in given.items()}
        for name, column in numbers.items():
            if column.ndim > 1:
                raise ValueError(f"{name} must be one-dimensional, not of shape {column.shape}")
            if column.size == 0:
                raise ValueError(f"{name} is empty: a portfolio needs at least one row")
            require(name, column, column >= 0, "must not be negative")
        for name in ("pd", "lgd"):
            require(name, numbers[name], numbers[name] <= 1, "must lie in [0, 1] (2% is 0.02)")
        counts = numbers["count"]
        require("count", counts, counts == np.round(counts), "must be a whole number")
        require("count", counts, counts <= 1e12, "must not exceed 1e12")

        others = pandas.DataFrame(columns).copy()
        rows = count_rows(
            **{name: column.size for name, column in numbers.items()}, columns=len(others)
        )
        if columns is not None and len(others) != rows:
            raise ValueError(f"the shapes disagree: columns has {len(others)} rows, not {rows}")
        self.columns = pandas.DataFrame(index=range(rows)) if columns is None else others
        self.exposure: Array = frozen(np.full(rows, numbers["exposure"]))
        self.pd: Array = frozen(np.full(rows, numbers["pd"]))
        self.lgd: Array = frozen(np.full(rows, numbers["lgd"]))
        self.count: Integers = frozen(np.full(rows, counts).astype(np.int64))

    def __len__(self) -> int:
        """The number of rows."""
        return len(self.exposure)

    @property
    def expected_loss(self) -> float:
        """The mean loss, which is the same under every model of dependence."""
        return float(np.sum(self.count * self.exposure * self.lgd * self.pd))

    def _fates(self) -> tuple[np.ndarray, np.ndarray]:
        """Which rows must default, and which can."""
        return self.pd == 1, self.pd > 0

    def _exposure_laws(self) -> tuple[Integers, list[Any]]:
        """For each row the place of its exposure's law in a list, or -1; and the list."""
        return np.full(len(self), -1), []

    def __repr__(self) -> str:
        obligors, largest = self.count.sum(), np.sum(self.count * self.exposure * self.lgd)
        return (
            f"Portfolio({obligors} obligor{'s' * int(obligors != 1)} "
            f"in {len(self)} row{'s' * (len(self) != 1)}, "
            f"expected loss {self.expected_loss:.6g}, largest loss {largest:.6g})"
        )


def checked_portfolio(portfolio: Portfolio) -> Portfolio:
    if not isinstance(portfolio, Portfolio):
        raise TypeError(f"portfolio must be a Portfolio, not a {type(portfolio).__name__}")
    return portfolio
