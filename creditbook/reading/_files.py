"""Opening a source, whatever its kind and encoding, unless it is too large."""

import codecs
import io
import os
import re
import zipfile
from pathlib import Path
from typing import Any

import pandas

from .._warn import warn
from ._delimited import from_text
from ._headings import Chosen
from ._sheets import Sheet, from_frame
from ._workbooks import from_workbook

MOST_ROWS = 5_000_000
MOST_BYTES = 2 * 10**9
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def open_sheet(source: Any, mapping: Chosen, encoding: str | None, name: str | None) -> Sheet:
    if isinstance(source, pandas.DataFrame):
        _limit(len(source), MOST_ROWS, "rows")
        return from_frame(source, mapping)
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        _limit(path.stat().st_size, MOST_BYTES, "bytes")
        content = path.read_bytes()
    elif hasattr(source, "read"):
        content = source.read(MOST_BYTES + 1)
        _limit(len(content), MOST_BYTES, "bytes")
    else:
        raise TypeError(
            f"source must be a path, a file or a DataFrame, not {type(source).__name__}"
        )
    if isinstance(content, str):
        _limit(max(content.count("\n"), content.count("\r")) - 1, MOST_ROWS, "rows")
        return from_text(content, mapping)
    if content.startswith(b"PK\x03\x04"):
        try:
            archive = zipfile.ZipFile(io.BytesIO(content))
            _limit(sum(part.file_size for part in archive.infolist()), MOST_BYTES, "bytes")
            return from_workbook(content, archive, mapping, name)
        except (zipfile.BadZipFile, KeyError, OSError, SyntaxError) as error:
            problem = "this is not a whole XLSX workbook: save it again as XLSX or CSV"
            raise ValueError(problem) from error
    if content.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"PAR1", b"%PDF")):
        raise ValueError(
            "this file is XLS, locked, compressed or of another kind: save it as plain XLSX or CSV"
        )
    _limit(max(content.count(b"\n"), content.count(b"\r")) - 1, MOST_ROWS, "rows")
    return from_text(_decode(content, encoding), mapping)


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
    text = content.decode("utf-8", errors="surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    if len(re.findall(r"[^\x00-\x7f]", text)) >= 2 * len(stray.findall(text)):  # mostly UTF-8
        text = stray.sub(lambda s: bytes([ord(s[0]) - 0xDC00]).decode("cp1252", "replace"), text)
    else:
        text = content.decode("cp1252", errors="replace")
    # The numbers are the same in every such code page, and only letters are a guess.
    if letter := re.search(r"[^\x00-\x7f€£¥\xa0]", text):
        warn(
            "The file has bytes that are not UTF-8, which were read as Windows-1252. If names "
            f"with letters such as {letter[0]!r} look wrong, give `encoding`.",
            UnicodeWarning,
        )
    return text
