"""The rows of an XLSX workbook, as a spreadsheet shows them."""

import io
import re
import zipfile
from collections.abc import Iterator
from itertools import islice, repeat
from typing import Any

from ._headings import Chosen
from ._numbers import Percentage
from ._sheets import TITLE_ROWS, Row, Sheet, find_header, from_rows, refuse

_NO_VALUE = re.compile(rb"(</f>|<f [^>]*/>)(<v ?/>|<v>0?</v>|</c>)")


def from_workbook(
    content: bytes, archive: zipfile.ZipFile, mapping: Chosen, name: str | None
) -> Sheet:
    from openpyxl import load_workbook  # slow to import, and seldom needed

    # Programs that write formulas leave no value, or a 0 and a request to recalculate. To tell
    # those from blanks and zeros takes a second reading, so look first whether there can be any.
    parts = [part for part in archive.namelist() if part.startswith("xl/worksheets/")]
    suspect = any(_NO_VALUE.search(archive.read(part)) for part in parts)
    stale = suspect and b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
    books = [
        load_workbook(io.BytesIO(content), read_only=True, data_only=values)
        for values in ([True, False] if suspect else [True])
    ]

    def rows(title: str) -> Iterator[Row]:
        for book in books:
            book[title].reset_dimensions()  # some programs write wrong ones
        formulas = books[1][title].iter_rows() if suspect else repeat(())
        for number, (row, typed) in enumerate(zip(books[0][title].rows, formulas, strict=False), 1):
            cells = [_shown(cell) for cell in row]
            for k, cell in enumerate(typed):
                unsaved = cells[k] == "" or (stale and cells[k] == 0)
                if cell.data_type == "f" and unsaved and row[k].data_type == "n":
                    cells[k] = str(getattr(cell.value, "text", cell.value))
            while cells and cells[-1] == "":
                cells.pop()
            yield number, cells

    titles = [page.title for page in books[0].worksheets]
    if name is not None and name not in titles:
        raise ValueError(f"there is no sheet {name!r}: the sheets are {titles}")
    tops = {title: list(islice(rows(title), TITLE_ROWS)) for title in ([name] if name else titles)}
    headers = {title: row for title, top in tops.items() if (row := find_header(top, mapping))}
    if len(headers) > 1:
        raise ValueError(f"the sheets {list(headers)} each hold loans: choose one with `sheet`")
    if not headers:
        refuse([row for top in tops.values() for row in top], mapping)
    title, (start, header) = headers.popitem()
    body = list(rows(title))
    blanks = [""] * max(len(cells) for _, cells in body)  # a column need not have a heading
    padded = ((number, [*cells, *blanks[len(cells) :]]) for number, cells in body)
    return from_rows(padded, (start, [*header, *blanks[len(header) :]]), mapping, None)


def _shown(cell: Any) -> Any:
    if type(cell.value) in (int, float) and "%" in cell.number_format:
        code = re.sub(r"[_*].", "", cell.number_format)  # padding
        if "%" in re.sub(r'".*?"|\\.', "", code):
            return Percentage(cell.value)
        if "%" in code:  # a quoted sign is shown without multiplying by 100
            return Percentage(f"{cell.value / 100:.15g}")
    return "" if cell.value is None else cell.value
