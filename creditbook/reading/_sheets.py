"""Opening a file, whatever its encoding and separator, and finding the table in it."""

import codecs
import csv
import io
import os
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import pandas

from .._warn import warn
from . import _headings

MOST_ROWS = 5_000_000
_MOST_BYTES = 2 * 10**9
_TITLE_ROWS = 200  # the header must be among so many
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}

Rows = Iterable[tuple[int, Sequence[Any]]]  # each with its number in the file


@dataclass
class Sheet:
    """The rows under the header, with where each came from."""

    headings: list[Any]
    roles: dict[str, int]
    cells: pandas.DataFrame
    row_names: Sequence[Any]
    usual_decimal: str | None = None
    indexed: bool = False  # whether it came as a DataFrame, whose index and types are kept
    texts: dict[int, Any] = field(default_factory=dict)

    def error(self, row: Any, column: int, problem: str) -> ValueError:
        return ValueError(
            f"row {self.row_names[row]}, column {self.headings[column]!r}: {problem}."
        )

    def other_columns(self) -> pandas.DataFrame:
        """All but the numbers. The id, name and sector go by those names."""
        role_of, others = {column: role for role, column in self.roles.items()}, {}
        for column, heading in enumerate(self.headings):
            cells, name = self.cells.iloc[:, column], role_of.get(column, heading)
            if name in _headings.NUMERIC and column in role_of:
                continue
            if not self.indexed:
                cells = _tidy(cells, as_text=column in role_of)
                if name == "" and (cells == "").all():
                    continue
                name = name or f"column {column + 1}"
            while name in others or (name in self.roles and column not in role_of):
                name = f"{name}_"
            others[name] = cells.array
        return pandas.DataFrame(others, index=self.cells.index)


def open_sheet(
    source: Any, mapping: dict[str, str], encoding: str | None, name: str | None
) -> Sheet:
    if isinstance(source, pandas.DataFrame):
        _limit(len(source), MOST_ROWS, "rows")
        frame, headings = source.dropna(how="all"), list(source.columns)
        if len(frame) == 0:
            raise ValueError("the table has no loans")
        return Sheet(headings, _headings.roles(headings, mapping), frame, frame.index, indexed=True)
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        _limit(path.stat().st_size, _MOST_BYTES, "bytes")
        content = path.read_bytes()
    elif hasattr(source, "read"):
        content = source.read(_MOST_BYTES + 1)
        _limit(len(content), _MOST_BYTES, "bytes")
    else:
        raise TypeError(
            f"source must be a path, a file or a DataFrame, not {type(source).__name__}"
        )
    if isinstance(content, bytes) and content.startswith(b"PK\x03\x04"):
        return _workbook(content, mapping, name)
    if isinstance(content, bytes) and content.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise ValueError("this is an old, locked or compressed file: save it as plain XLSX or CSV")
    return _text_table(content if isinstance(content, str) else _decode(content, encoding), mapping)


def _limit(size: int, most: int, what: str) -> None:
    if size > most:
        raise ValueError(
            f"the table has {size:,} {what}, and the limit is {most:,}. Merge identical loans "
            "with a count column, or pass arrays to Portfolio"
        )


def _decode(content: bytes, encoding: str | None) -> str:
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if not (encoding or marked) and content[:200].count(0) > len(content[:200]) / 4:
        marked = (
            "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
        )
    try:
        return content.decode(encoding or marked or "utf-8")
    except UnicodeDecodeError as error:
        if encoding or marked:
            raise ValueError(
                f"the file is not {encoding or marked}: give its `encoding`"
            ) from error
    # The numbers are the same in every such code page, and only letters are a guess.
    text = content.decode("cp1252", errors="replace")
    if letter := re.search(r"[^\x00-\x7f€£¥\xa0]", text):
        warn(
            f"The file is not UTF-8, and was read as Windows-1252. If names with letters such as "
            f"{letter[0]!r} look wrong, give `encoding`.",
            UnicodeWarning,
        )
    return text


def _text_table(text: str, mapping: dict[str, str]) -> Sheet:
    _limit(max(text.count("\n"), text.count("\r")) - 1, MOST_ROWS, "rows")
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")

    def rows(separator: str) -> Iterator[tuple[int, Sequence[Any]]]:
        lines = io.StringIO(text, newline=None)
        cells = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        try:
            for row in cells:
                yield cells.line_num, row
        except csv.Error as error:
            raise ValueError(
                f"row {cells.line_num} cannot be read ({error}): check its quotes"
            ) from None

    # Of the separators under which a header appears, the one that cuts it into most columns.
    tops = {sep: list(islice(rows(sep), _TITLE_ROWS)) for sep in ",;\t| "}
    headers = {sep: _header(top, mapping) for sep, top in tops.items()}
    widths = {sep: len(found[1]) if sep != " " else 0 for sep, found in headers.items() if found}
    if not widths or (list(widths) == [" "] and any(sep in text[:2000] for sep in ";\t|")):
        _refuse([row for sep in ",;\t|" for row in tops[sep]], mapping)
    separator = max(widths, key=lambda sep: widths[sep])
    return _table(rows(separator), mapping, "." if separator == "," else None)


def _workbook(content: bytes, mapping: dict[str, str], name: str | None) -> Sheet:
    import openpyxl  # slow to import, and seldom needed

    try:
        _limit(
            sum(i.file_size for i in zipfile.ZipFile(io.BytesIO(content)).infolist()),
            _MOST_BYTES,
            "bytes",
        )
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except (zipfile.BadZipFile, KeyError, OSError) as error:
        raise ValueError(
            "this is not a whole XLSX workbook: save it again as XLSX or CSV"
        ) from error

    def rows(title: str) -> Iterator[tuple[int, Sequence[Any]]]:
        book[title].reset_dimensions()  # some programs write wrong ones
        for number, row in enumerate(book[title].iter_rows(), start=1):
            yield number, [_shown(cell) for cell in row]

    titles = [page.title for page in book.worksheets]
    if name is not None and name not in titles:
        raise ValueError(f"there is no sheet {name!r}: the sheets are {titles}")
    tops = {title: list(islice(rows(title), _TITLE_ROWS)) for title in ([name] if name else titles)}
    fitting = [title for title, top in tops.items() if _header(top, mapping)]
    if len(fitting) > 1:
        raise ValueError(f"the sheets {fitting} each hold loans: choose one with `sheet`")
    if not fitting:
        _refuse([row for top in tops.values() for row in top], mapping)
    return _table(rows(fitting[0]), mapping, None)


def _shown(cell: Any) -> Any:
    """A cell shown in per cent keeps its sign, so that a % in the heading is not applied twice."""
    if isinstance(cell.value, int | float) and "%" in re.sub(r'".*?"|\\.', "", cell.number_format):
        return f"{cell.value * 100:.15g}%"
    return "" if cell.value is None else cell.value


def _header(rows: Rows, mapping: dict[str, str]) -> tuple[int, Sequence[Any]] | None:
    return next((row for row in rows if _headings.is_header(row[1], mapping)), None)


def _refuse(rows: Rows, mapping: dict[str, str]) -> None:
    """Say what is missing from the row that looks most like a header."""

    def likeness(cells: Sequence[Any]) -> tuple[int, int]:
        words = sum(isinstance(cell, str) and cell[:1].isalpha() for cell in cells)
        return sum(map(bool, _headings.candidates(cells, mapping).values())), words

    best = max((cells for _, cells in rows), key=likeness, default=[])
    if not any(best):
        raise ValueError("the file is empty")
    _headings.roles(best, mapping)
    raise ValueError(f"the exposure and the PD need a column each, but the headings are {best}")


def _table(rows: Rows, mapping: dict[str, str], usual_decimal: str | None) -> Sheet:
    rows = iter(rows)
    found = _header(rows, mapping)
    assert found
    header, width, numbers, body = found[1], len(found[1]), [], []
    for number, cells in rows:
        if cells == header or not "".join(map(str, cells)).strip():
            continue
        if len(cells) != width:
            if "".join(map(str, cells[width:])).strip():
                raise ValueError(
                    f"row {number} has {len(cells)} cells under {width} headings. Put quotes "
                    "round any value that holds the separator, or give the column a heading."
                )
            cells = [*cells, *[""] * width][:width]
        numbers.append(number)
        body.append(cells)
    if not body:
        raise ValueError("the table has headings but no loans")
    headings = [str(heading).strip() for heading in header]
    cells = pandas.DataFrame(body, dtype=object)
    return Sheet(headings, _headings.roles(headings, mapping), cells, numbers, usual_decimal)


def _tidy(cells: pandas.Series, as_text: bool) -> pandas.Series:
    """Trimmed text; or numbers, if that is what they all are and no leading zero would be lost."""
    text = pandas.Series([str(cell).strip() for cell in cells], dtype=str)
    if not as_text and text.str.fullmatch(r"-?(0|[1-9]\d{0,14})(\.\d+)?|").all() and text.any():
        return pandas.to_numeric(text.replace("", None))
    return (
        text if as_text or all(isinstance(cell, str) for cell in cells) else cells.infer_objects()
    )
