"""From a loan file to a `Portfolio`."""

import os
import re
from collections.abc import Iterable, Mapping
from typing import IO, Any

import numpy as np
import pandas

from ..numerics import Array
from ..portfolio import Portfolio
from ._headings import NUMERIC, checked_mapping, scale_of
from ._numbers import decimal_evidence, read_numbers
from ._sheets import Sheet, open_sheet

__all__ = ["read_portfolio"]

_TOTAL = re.compile(r"(?i)\W*((grand|sub|portfolio)\W*)?(totals?|sum|summe|gesamt|totale)\W*")


def read_portfolio(
    source: str | os.PathLike[str] | IO[Any] | pandas.DataFrame,
    *,
    columns: Mapping[str, str] | None = None,
    percent: str | Iterable[str] = (),
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    totals: bool | None = None,
) -> Portfolio:
    """Read loans from a CSV, TSV or XLSX file, or from a DataFrame.

    Parameters
    ----------
    source : path, open file or DataFrame
        A row for each loan, under headings that include the exposure and the PD. Without an LGD
        column, a default loses the whole exposure. The other columns are kept, in ``.columns``.
    columns : dict, optional
        Headings that are not the usual ones, such as ``{"exposure": "Balance"}``. The keys are
        ``"exposure"``, ``"pd"``, ``"lgd"``, ``"count"``, ``"id"``, ``"name"`` and ``"sector"``.
    percent : str or list of str
        Which of ``"pd"`` and ``"lgd"`` are in per cent, where the file does not say so.
    decimal : {".", ","}, optional
        The decimal mark, where the numbers do not show it.
    encoding, sheet : str, optional
        A text file's encoding, and a workbook's sheet.
    totals : bool, optional
        Whether rows that look like totals are totals, to be left out, or loans. By default, an
        error asks.

    Examples
    --------
    >>> import io
    >>> text = "Loans at year end\\n\\nName;EAD;PD\\nAcme;1.250,50 €;2%\\nBolt;800 €;0,5%"
    >>> loans = read_portfolio(io.StringIO(text))
    >>> loans.exposure, loans.pd, list(loans.columns["name"])
    (array([1250.5,  800. ]), array([0.02 , 0.005]), ['Acme', 'Bolt'])
    """
    in_percent = {percent} if isinstance(percent, str) else set(percent)
    if in_percent - {"pd", "lgd"}:
        raise ValueError(f"percent may name 'pd' and 'lgd', not {sorted(in_percent)}")
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}")
    table = open_sheet(source, checked_mapping(columns), encoding, sheet)
    numeric = {role: table.roles[role] for role in NUMERIC if role in table.roles}
    marks = {role: decimal_evidence(table, column, role) for role, column in numeric.items()}
    shown = {mark for mark in marks.values() if mark}
    usual = shown.pop() if len(shown) == 1 else table.usual_decimal
    values = {}
    for role, column in numeric.items():
        scale = 100.0 if role in in_percent else scale_of(table.headings[column], role)
        values[role] = read_numbers(table, column, role, decimal or marks[role] or usual, scale)

    others = table.other_columns()
    loans = np.ones(len(others), bool)
    if totals is not False:
        loans = ~_totals(table, others, values["exposure"], values["pd"], drop=bool(totals))
    for role, numbers in values.items():
        _check(table, role, numbers, loans)
    kept = others if loans.all() else others[loans]
    kept = kept if table.indexed else kept.reset_index(drop=True)
    return Portfolio(**{role: numbers[loans] for role, numbers in values.items()}, columns=kept)


def _totals(
    table: Sheet, others: pandas.DataFrame, exposure: Array, pd: Array, drop: bool
) -> np.ndarray:
    """A total says so, and adds up or has no PD; or it is unnamed, and the sum of all the rest."""
    text = others.select_dtypes(exclude="number").astype(str)
    labelled, named = np.zeros((2, len(exposure)), bool)
    for _, cells in text.items():
        labelled |= cells.str.fullmatch(_TOTAL).fillna(False).to_numpy(bool)
        named |= (cells.fillna("") != "").to_numpy(bool)
    found, amounts, start = np.zeros(len(exposure), bool), np.nan_to_num(exposure), 0
    for row in sorted({*np.flatnonzero(labelled), len(exposure) - 1}):
        sums = amounts[start:row].sum(), amounts[~found].sum() - amounts[row]
        adds_up = np.isclose(amounts[row], sums, rtol=1e-4, atol=0).any() and amounts[row] > 0
        if labelled[row]:
            dwarfs = row == len(found) - 1 and amounts[row] >= sums[1] * 0.99 > 0
            found[row] = adds_up or dwarfs or np.isnan(pd[row])
        elif not named[row] and (np.isnan(pd[row]) or (row >= 3 and named.any())):
            found[row] = adds_up
        start = row + 1 if found[row] else start
    if found.any() and not drop:
        raise table.error(
            found.argmax(),
            table.roles["exposure"],
            "this looks like a totals row. Give totals=True to leave such rows out, or "
            "totals=False if it is a loan",
        )
    return found


def _check(table: Sheet, role: str, numbers: Array, loans: np.ndarray) -> None:
    share = role in ("pd", "lgd")
    rules = [
        (np.isnan(numbers), "the value is missing. Fill it in, or delete the row"),
        (np.isinf(numbers), "the value is not finite. Correct it, or delete the row"),
        (numbers < 0, "{} is negative. Correct it, or delete the row"),
        (
            (numbers > 1) & share,
            f"{{}} is more than 1, or 100%. If the column is in per cent, give percent={role!r} "
            "or put % in its heading",
        ),
        ((numbers != np.round(numbers)) & (role == "count"), "{} is not a whole number of loans"),
    ]
    for broken, problem in rules:
        if len(rows := np.flatnonzero(broken & loans)):
            more = f" ({len(rows):,} rows have this fault)" if len(rows) > 1 else ""
            cell = table.cells.iat[rows[0], table.roles[role]]
            raise table.error(rows[0], table.roles[role], problem.format(cell) + more)
