"""What is wrong or ambiguous in a table that could be read, and how to put it right."""

import numpy as np
import pandas

from .._warn import warn
from ..numerics import Array
from ._headings import nearly, scale_of
from ._sheets import Sheet

_MISSING = {"", "-", "--", "?", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none"}


def check_values(table: Sheet, role: str, numbers: Array, loans: np.ndarray) -> None:
    rules = [
        (np.isnan(numbers), "{!r} is not a number. Write one in its place, or delete the row"),
        (np.isinf(numbers), "the value is not finite. Correct it, or delete the row"),
        (numbers < 0, "{} is negative. Correct it, or delete the row"),
        (
            (numbers > 1) & (role in ("pd", "lgd")),
            "{} is more than 1, or 100%. Correct it or, if the column is in per cent, give "
            f"percent={role!r} or put % in its heading",
        ),
        (
            (numbers != np.round(numbers)) & (role == "count"),
            "{} is not a whole number. Correct it",
        ),
    ]
    for broken, problem in rules:
        if len(rows := np.flatnonzero(broken & loans)):
            cell = str(table.cells.iat[rows[0], table.roles[role]]).strip()
            if cell.casefold() in _MISSING:
                problem = "the value is missing. Fill it in, or delete the row"
            elif cell.startswith("=") and np.isnan(numbers[rows[0]]):
                problem = "the formula {} has no saved value. Recalculate in a spreadsheet and save"
            more = f" ({len(rows):,} rows have such a fault)" if len(rows) > 1 else ""
            raise table.error(rows[0], table.roles[role], problem.format(cell) + more)


def check_scale(table: Sheet, role: str, shares: Array, signed: np.ndarray) -> None:
    """Ask about numbers without a % sign if they would fit better on the other scale."""
    column, bare, marked = table.roles[role], ~signed & (shares > 0), signed & (shares > 0)
    if not bare.any():
        return
    headed = scale_of(table.headings[column]) == 100
    if marked.any():
        ratio = np.median(shares[bare]) / np.median(shares[marked])
        doubtful = ratio < 0.1 if headed else ratio > 10
    else:
        doubtful = headed and role == "lgd" and shares.max() <= 0.01
    if doubtful:
        raise table.error(
            bare.argmax(),
            column,
            f"{table.cells.iat[int(bare.argmax()), column]} may be a fraction or in per cent. Give "
            f"percent={role!r} if it is in per cent, or else write such numbers with a % sign",
        )


def check_unused(kept: pandas.DataFrame, settled: set[str]) -> None:
    """Do not let the LGD or the count default to 1 while another column may hold it."""
    figures = kept.select_dtypes("number")
    if "count" not in settled and (near := nearly(figures.columns, "count")):
        warn(
            f"Each row was read as one obligor. If it stands for {near[0]!r} obligors that each "
            f"owe the exposure, give columns={{'count': {near[0]!r}}}; if not, {{'count': None}}.",
            UserWarning,
        )
    if "lgd" in settled:
        return
    remedy = "or columns={'lgd': None} if a default loses the whole exposure"
    for name in nearly(kept.columns, "lgd"):
        if "recover" in str(name).casefold():
            raise ValueError(f"column {name!r} is not an LGD. Add one of 1 - recovery, {remedy}.")
        raise ValueError(
            f"column {name!r} may be the LGD. Give columns={{'lgd': {name!r}}}, {remedy}."
        )
    for name, cells in kept.items():
        shares = name in figures and cells.between(0, 1).all() and (cells % 1 > 0).any()
        if shares or scale_of(name) == 100 or any(str(x).endswith("%") for x in cells.head()):
            warn(
                f"There is no LGD column, so it is 1. Give columns={{'lgd': {name!r}}} if that "
                f"is it, {remedy}.",
                UserWarning,
            )
            return
