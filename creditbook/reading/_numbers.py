"""Numbers as people write them: with currency and per cent signs, and either decimal mark."""

import re
import unicodedata
from functools import lru_cache

import numpy as np
import pandas

from ..numerics import Array
from ._sheets import Sheet

_MISSING = {
    "",
    "-",
    "--",
    "\u2013",
    "\u2014",
    "?",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "nan",
    "null",
    "none",
}
_CURRENCY = r"[A-Z]{0,2}[$€£¥₹₩₽₺₪]|[A-Z]{3}|kr\.?|Fr\.?|zł|Kč"
_WRITTEN = re.compile(
    rf"(?P<sign>[-+(]?) ?(?P<before>{_CURRENCY})? ?(?P<sign2>[-+]?)"
    r"(?P<digits>[\d.,](?:[\d.,' ]*\d)?[.,]?)(?P<power>[eE][-+]?\d+)?"
    rf" ?(?P<after>%|bps?|{_CURRENCY})? ?(?P<close>[)-]?)"
)
_PLAIN = r"\d+(?:\.\d+)?(?:[eE][-+]?\d+)?"
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # a thousand and more, or a little over one
_UNITS = {"%": 100.0, "bp": 1e4, "bps": 1e4}


def decimal_evidence(sheet: Sheet, column: int, role: str) -> str | None:
    """The decimal mark that a column's own numbers prove, if they prove one."""
    text, plain = _text(sheet, column)
    rows = {}
    proving = plain & text.str.contains(".", regex=False) & ~text.str.fullmatch(_EITHER)
    if proving.any():
        rows["."] = int(proving.argmax())
    for row in np.flatnonzero(~plain):
        if found := _parts(text.iat[row]):
            rows.setdefault(_mark_shown(found["digits"], small=role in ("pd", "lgd")), row)
    rows.pop("", None)
    if len(rows) > 1:
        first, second = sorted(rows.values())
        problem = f"{text.iat[second]} and {text.iat[first]} above it use different decimal marks"
        raise sheet.error(second, column, f"{problem}. Write them alike")
    return next(iter(rows), None)


def read_numbers(sheet: Sheet, column: int, role: str, decimal: str | None, scale: float) -> Array:
    """A column as numbers, with NaN for a blank. Those without a unit are divided by ``scale``."""
    cells, (text, plain) = sheet.cells.iloc[:, column], _text(sheet, column)
    typed = (text == "").to_numpy()  # numbers already, or blank
    numbers = np.full(len(cells), np.nan)
    numbers[typed] = pandas.to_numeric(cells[typed], errors="coerce").astype(float) / scale
    plain = plain.to_numpy() & (decimal == "." or ~text.str.contains(".", regex=False).to_numpy())
    numbers[plain] = text[plain].to_numpy(object).astype(float) / scale
    currencies: dict[str, int] = {}
    for row in np.flatnonzero(~typed & ~plain):
        cell = text.iat[row]
        if cell.casefold() in _MISSING:
            continue
        found = _parts(cell)
        if not found or (found["after"] in _UNITS and role not in ("pd", "lgd")):
            raise sheet.error(row, column, f"{cell!r} is not a number. Write one in its place")
        mark = decimal or _mark_shown(found["digits"], small=role in ("pd", "lgd"))
        if not mark and _EITHER.fullmatch(found["digits"]):
            problem = f"{cell} may have a decimal mark or a thousands separator"
            raise sheet.error(row, column, f"{problem}. Say which: decimal='.' or decimal=','")
        digits = _without_groups(found["digits"], mark or ".")
        if digits is None:
            problem = f"{cell!r} is not a number with the decimal mark {mark!r}"
            raise sheet.error(row, column, f"{problem}. Correct it, or give `decimal`")
        negative = bool({"-", "("} & {found["sign"], found["sign2"], found["close"]})
        value = float(digits + (found["power"] or "")) / _UNITS.get(found["after"], scale)
        numbers[row] = -value if negative else value
        if currency := found["before"] or (found["after"] not in _UNITS and found["after"]):
            currencies.setdefault({"€": "EUR", "£": "GBP", "$": "USD"}.get(currency, currency), row)
    if len(currencies) > 1:
        problem = f"the column mixes {' and '.join(currencies)}. Convert it to one currency"
        raise sheet.error(list(currencies.values())[1], column, problem)
    return numbers


def _text(sheet: Sheet, column: int) -> tuple[pandas.Series, pandas.Series]:
    """The cells that are not typed numbers, as text; and which of those are plain numerals."""
    if column not in sheet.texts:
        cells = sheet.cells.iloc[:, column]
        typed = pandas.api.types.is_numeric_dtype(cells) and cells.dtype != bool
        text = pandas.Series([""] * len(cells) if typed else map(_as_text, cells), dtype=object)
        sheet.texts[column] = text, text.str.fullmatch(_PLAIN).astype(bool)
    return sheet.texts[column]


def _as_text(cell: object) -> str:
    if isinstance(cell, str):
        return cell.strip()
    number = isinstance(cell, int | float | np.number) and not isinstance(cell, bool)
    return "" if number or pandas.isna(cell) else str(cell)


@lru_cache(maxsize=4096)
def _parts(cell: str) -> re.Match[str] | None:
    text = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2019", "'")
    found = _WRITTEN.fullmatch(text.replace("\u200b", "").strip("='\" "))
    return found if found and re.search(r"\d", found["digits"]) else None


def _mark_shown(digits: str, small: bool) -> str:
    """The decimal mark that these digits prove. A ``small`` number has no thousands."""
    marks = re.findall("[.,]", digits)
    if not marks or (_EITHER.fullmatch(digits) and not small):
        return ""
    repeated = len(marks) > 1 and len(set(marks)) == 1
    return {".": ",", ",": "."}[marks[-1]] if repeated else marks[-1]


def _without_groups(digits: str, mark: str) -> str | None:
    """The numeral for Python, unless its groups are not thousands (or Indian lakhs)."""
    whole, _, fraction = digits.partition(mark)
    grouped = re.fullmatch(r"\d*|[1-9]\d{0,2}(?:([.,' ])\d{2,3})*?[.,' ]\d{3}", whole)
    return (
        re.sub(r"\D", "", whole) + f".{fraction}0"
        if grouped and re.fullmatch(r"\d*", fraction)
        else None
    )
