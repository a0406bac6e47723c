"""Rows that add up other rows."""

import re

import numpy as np
import pandas

from ..numerics import Array

_WORD = r"(sub)?totals?|sum|summe|zwischensumme|gesamt|totale|totaal|weighted (average|avg)"
_STEMS = "tota|sum|gesamt|weighted"
_MENTION = re.compile(rf"\b({_WORD})\b")  # "Retail total", but also the firm "Total SA"
_ALONE = re.compile(rf"\W*(portfolio\W*)?({_WORD})(\W*(portfolio|exposure|ead))?\W*")
_SURE = re.compile(r"\W*((grand|sub)\W*totals?\b.*|weighted\W*(average|avg)\W*)")

# How surely a label calls its row a total.
_SILENT, _MENTIONS_IT, _SAYS_ONLY_THAT, _CERTAIN = range(4)
# The amounts may have been rounded. An unlabelled row must match a sum much more closely.
_SLACK, _SLACK_IF_SILENT = 5e-3, 1e-4


def find_totals(others: pandas.DataFrame, exposure: Array, pd: Array) -> np.ndarray:
    """A total says so, and adds up or has no PD; or it is unnamed, and adds up."""
    size, lacks_pd = len(exposure), np.isnan(pd)
    says, is_named = _read_labels(others)
    lacks_its_name = ~is_named & (lacks_pd | (is_named.mean() > 0.5))
    suspects = np.flatnonzero((says != _SILENT) | lacks_its_name)

    amounts = np.nan_to_num(exposure, posinf=0, neginf=0)
    before = np.append(0, np.cumsum(amounts))  # the sum of the rows before each
    unsuspected = before[-1] - amounts[suspects].sum()
    is_total, in_totals = np.zeros(size, bool), 0.0
    start = 0  # the first row after the last total
    for row, next_suspect in zip(suspects, [*suspects[1:], size], strict=False):
        amount, is_labelled = amounts[row], says[row] != _SILENT
        all_the_rest = before[-1] - in_totals - amount
        fewest = _fewest_rows_summed(says[row], lacks_pd[row])

        sums = [all_the_rest, unsuspected] if size > fewest else []
        repeats_its_one_loan = is_labelled and row > start and pd[row] == pd[row - 1]
        if row - start >= fewest or repeats_its_one_loan:  # a subtotal under its loans
            sums.append(before[row] - before[start])
        if is_labelled and next_suspect - row > fewest:  # or above them
            sums.append(before[next_suspect] - before[row + 1])
        slack = amount * (_SLACK if is_labelled else _SLACK_IF_SILENT)
        adds_up = any(abs(amount - total) < slack for total in sums)

        is_last_and_largest = row == size - 1 and amount >= 0.99 * all_the_rest > 0
        looks_like_one = says[row] == _SAYS_ONLY_THAT and (lacks_pd[row] or is_last_and_largest)
        if adds_up or looks_like_one or says[row] == _CERTAIN:
            is_total[row], start = True, int(row) + 1
            in_totals += amount
    return is_total


def _fewest_rows_summed(says: int, lacks_pd: bool) -> int:
    """A row often equals the sum of one or two others by chance, so weak signs need more."""
    if lacks_pd or says >= _SAYS_ONLY_THAT:
        return 1
    return 2 if says == _MENTIONS_IT else 3


def _read_labels(others: pandas.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """For each row, how surely its labels call it a total; and whether it has any."""
    says, is_named = np.full(len(others), _SILENT), np.zeros(len(others), bool)
    levels = [others.index.get_level_values(k) for k in range(others.index.nlevels)]
    for cells in [*levels, *(cells for _, cells in others.items())]:
        if cells.dtype.kind in "OUS" and not _is_nested(cells):  # Arrow's text is of the kind U
            labels = pandas.Series(cells.array).astype("string").fillna("")
            is_named |= (labels != "").to_numpy(bool)
            rows = np.flatnonzero(labels.str.contains(_STEMS, case=False))  # quicker than `_says`
            codes, unique = pandas.factorize(labels.iloc[rows])
            sureness = np.array([_says(label.lower()) for label in unique], int)
            says[rows] = np.maximum(says[rows], sureness[codes])
    return says, is_named


def _says(label: str) -> int:
    if not _MENTION.search(label):
        return _SILENT
    if _SURE.fullmatch(label):
        return _CERTAIN
    return _SAYS_ONLY_THAT if _ALONE.fullmatch(label) else _MENTIONS_IT


def _is_nested(cells: pandas.Series | pandas.Index) -> bool:
    """Whether the cells are lists or records, as they may be in a frame from JSON or Arrow."""
    return not all(map(pandas.api.types.is_hashable, cells.dropna().array[:1]))
