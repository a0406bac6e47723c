"""What is wrong or ambiguous in a table that could be read, and how to put it right."""

import numpy as np
import pandas

from .._warn import warn
from ..numerics import Array
from ..portfolio import is_possible_spread
from ._headings import SHARES, is_complement, nearly, scale_of
from ._sheets import Sheet, listed

_MISSING = {"", "-", "--", "?", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none"}
_IF_NO_LOAN = "; delete the row only if it is not a loan"
# Of a column of fractions. Costs of recovery can put a real LGD a little above 1.
_LARGEST_LIKELY_MEDIAN = {"pd": 1, "lgd": 2, "lgd_sd": 1}


def check_values(
    table: Sheet, role: str, numbers: Array, loans: np.ndarray, has_unit: np.ndarray
) -> None:
    """``has_unit`` marks the numbers that a sign, the heading or the caller has put on a scale."""
    rules = [
        (np.isnan(numbers), f"{{!r}} is not a number. Write one in its place{_IF_NO_LOAN}"),
        (np.isinf(numbers), f"the value is not finite. Correct it{_IF_NO_LOAN}"),
        (numbers < 0, f"{{}} is negative. Correct it{_IF_NO_LOAN}"),
    ]
    if role == "count":
        rules.append((numbers != np.round(numbers), "{} is not a whole number. Correct it"))
    for broken, problem in rules:
        if len(rows := np.flatnonzero(broken & loans)):
            cell = table.text(rows[0], table.roles[role])
            if cell.casefold() in _MISSING:
                problem = f"the value is missing. Fill it in{_IF_NO_LOAN}"
            elif cell.startswith("merged "):
                problem = "the cells are {}. Unmerge them, and give each row its own value"
            elif cell.startswith("=") and np.isnan(numbers[rows[0]]):
                problem = (
                    "the formula {} has no saved value, and was never calculated. Recalculate "
                    "the whole workbook in a spreadsheet, and save"
                )
            raise table.error(rows[0], table.roles[role], problem.format(cell) + _how_many(rows))
    if role in SHARES:
        _check_shares(table, role, np.where(loans, numbers, 0), has_unit)


def _how_many(rows: np.ndarray) -> str:
    return f" ({len(rows):,} rows have such a fault)" if len(rows) > 1 else ""


def _check_shares(table: Sheet, role: str, shares: Array, has_unit: np.ndarray) -> None:
    """A share above 1 is a slip, or a sign that the whole column is on another scale.

    Rescaling a column for the sake of a few slips makes every other row 100 times too small. So
    that is advised only if most of the column calls for it, and with what it would mean.
    """
    rows = np.flatnonzero(shares > 1)
    if len(rows) == 0:
        return
    plain = shares[(shares > 0) & ~has_unit]
    named = listed([table.row_names[row] for row in rows.tolist()])
    advice = f"Correct each such row: {named}"
    if not has_unit[rows].any():
        least = plain.min()
        if np.median(plain) <= _LARGEST_LIKELY_MEDIAN[role]:
            advice = (
                f"Most of the column reads well as fractions, so these rows are likely slips: "
                f"{named}. Correct them. But if {least:g} really means {least:g}% here, the whole "
                "column needs another heading, one that gives its unit"
            )
        elif plain.max() <= 100:
            advice = (
                f"If every value in the column is in per cent, so that {least:g} means {least:g}%, "
                f"give percent={role!r}. If not, correct them ({len(rows):,} rows are above 1)"
            )
        else:
            advice += ". If the whole column is in basis points, put (bp) in its heading"
    cell = table.text(rows[0], table.roles[role])
    raise table.error(rows[0], table.roles[role], f"{cell} is more than 1, or 100%. {advice}")


def check_spread(table: Sheet, values: dict[str, Array], loans: np.ndarray) -> None:
    lgd_sd = values["lgd_sd"]
    lgd = values.get("lgd", np.ones(len(lgd_sd)))
    if len(rows := np.flatnonzero(loans & ~is_possible_spread(lgd, lgd_sd))):
        mean, more = lgd[rows[0]], _how_many(rows)
        raise table.error(
            rows[0],
            table.roles["lgd_sd"],
            f"an LGD with the mean {mean:g} cannot have the standard deviation "
            f"{lgd_sd[rows[0]]:g}. Make it 0, or less than {np.sqrt(mean * (1 - mean)):.4g}{more}",
        )


def check_heading(table: Sheet, role: str) -> None:
    heading = table.headings[table.roles[role]]
    if role != "lgd_sd" and is_complement(heading, role):  # a recovery has the same spread
        warn(
            f"The column {heading!r} was read as the {role.upper()}, but it looks like one minus "
            f"the {role.upper()}. If it is, add a column of 1 - {heading}, and read that.",
            UserWarning,
        )


def check_scale(table: Sheet, role: str, shares: Array, signed: np.ndarray) -> None:
    """Ask about numbers without a % sign if they would fit better on the other scale."""
    column, bare, marked = table.roles[role], ~signed & (shares > 0), signed & (shares > 0)
    if not bare.any():
        return
    headed = scale_of(table.headings[column]) == 100
    if marked.any():
        ratio = np.median(shares[bare]) / np.median(shares[marked])
        is_ambiguous = ratio < 0.1 if headed else ratio > 10
    else:
        is_ambiguous = headed and role != "pd" and shares.max() <= 0.01
    if is_ambiguous:
        cell = table.cells.iat[int(bare.argmax()), column]
        raise table.error(
            bare.argmax(),
            column,
            f"{cell} may be a fraction or in per cent. If it means {cell}%, give percent={role!r}. "
            "If it is a fraction, write every value of the column as one, with no % in the heading",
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
        if is_complement(name, "lgd"):
            raise ValueError(f"column {name!r} is not an LGD. Add one of 1 - recovery, {remedy}.")
        raise ValueError(
            f"column {name!r} may be the LGD. If it is the share of the exposure that a default "
            f"loses, give columns={{'lgd': {name!r}}}; {remedy}."
        )
    for name, cells in kept.items():
        shares = name in figures and cells.between(0, 1).all() and (cells % 1 > 0).any()
        if shares or scale_of(name) == 100 or any(str(x).endswith("%") for x in cells.head()):
            advice = (
                f"If {name!r} is the share that a default loses, give columns={{'lgd': {name!r}}}"
            )
            if is_complement(name, "lgd"):
                advice = f"If {name!r} is the recovery rate, add a column LGD of 1 - {name}"
            warn(f"There is no LGD column, so it is 1. {advice}; {remedy}.", UserWarning)
            return
