"""Tables that are always shown whole, with each number rounded to what its error supports."""

from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import pandas

from ..estimate import Estimate, with_error


class Table:
    """Rows of results, each a mapping from heading to value.

    Unlike a DataFrame it never hides a row or a column, so a test of its text sees every number.
    An `Estimate` is shown with its error, and any other number to ``digits`` significant digits.
    ``table[heading]`` is the list of a column's values, unrounded.

    Examples
    --------
    >>> Table({"n": n, "share": 1 / n} for n in (3, 30_000))
         n    share
         3    0.333
    30,000  3.33e-5
    """

    def __init__(self, rows: Iterable[Mapping[str, Any]], *, digits: int = 3) -> None:
        self._rows, self._digits = [dict(row) for row in rows], digits

    def __getitem__(self, heading: str) -> list[Any]:
        return [row[heading] for row in self._rows]

    def _text(self) -> pandas.DataFrame:
        rows = [{name: self._cell(value) for name, value in row.items()} for row in self._rows]
        return pandas.DataFrame(rows).fillna("")

    def _cell(self, value: Any) -> str:
        if isinstance(value, Estimate):
            sampled = value.samples or value.stderr > 1e-6 * abs(value.value)
            return with_error(value.value, value.stderr) if sampled else _round(value.value, 5)
        if isinstance(value, bool) or not isinstance(value, Real):
            return str(value)
        return f"{value:,}" if isinstance(value, Integral) else _round(float(value), self._digits)

    def __repr__(self) -> str:
        text = self._text()
        columns = [[str(name), *text[name]] for name in text]
        padded = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
        return "\n".join("  ".join(line) for line in zip(*padded, strict=True))

    def _repr_html_(self) -> str:
        return str(self._text().to_html(index=False, border=0))


def _round(value: float, digits: int) -> str:
    """Significant digits, with an exponent only outside the range that is easy to read."""
    if value == 0:
        return "0"
    if not 1e-2 <= abs(value) < 1e8:
        return f"{value:.{digits - 1}e}".replace("e-0", "e-").replace("e+0", "e").replace("+", "")
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if abs(rounded) >= 10 ** (digits - 1) else f"{rounded:#.{digits}g}"
