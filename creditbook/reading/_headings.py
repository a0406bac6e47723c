"""Which column is which."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

NUMERIC = ("exposure", "pd", "lgd", "count")
_USUAL = {
    "exposure": ("exposure", "ead", "exposure at default"),
    "pd": ("pd", "probability of default", "default probability", "prob default"),
    "lgd": ("lgd", "loss given default"),
    "count": ("count",),
    "id": ("id", "loan id", "obligor id", "borrower id", "counterparty id"),
    "name": ("name", "obligor", "borrower", "counterparty", "obligor name", "borrower name"),
    "sector": ("sector",),
}
_PER_CENT = re.compile(r"%|\b(pct|percent|per cent|percentage)\b")


def checked_mapping(columns: Mapping[str, str] | None) -> dict[str, str]:
    if unknown := [role for role in columns or {} if role not in _USUAL]:
        raise ValueError(
            f"columns maps {', '.join(_USUAL)} to the file's headings, as in "
            f"{{'exposure': 'Balance'}}; {unknown[0]!r} is none of those"
        )
    return dict(columns or {})


def candidates(headings: Sequence[Any], mapping: dict[str, str]) -> dict[str, list[int]]:
    """For each role, the columns that may hold it: by the mapping, by name, or by a word."""
    texts, found = [_words(heading) for heading in headings], {}
    mapped = {_words(heading) for heading in mapping.values()}
    bare = ["" if text in mapped else re.sub(r"\(.*?\)|\[.*?\]|%", " ", text) for text in texts]
    bare = [" ".join(re.findall(r"\w+", text)) for text in bare]
    for role, names in _USUAL.items():
        if role in mapping:
            found[role] = [k for k, text in enumerate(texts) if text == _words(mapping[role])]
            continue
        joined = [name.replace(" ", "") for name in names]
        found[role] = [k for k, text in enumerate(bare) if text.replace(" ", "") in joined]
        if not found[role] and role in ("exposure", "pd", "lgd"):  # such as "PD 1y" or "EAD EUR"
            within = re.compile(rf"\b({'|'.join(names)})\b")
            found[role] = [
                k for k, text in enumerate(bare) if within.search(text) and len(text) < 40
            ]
    return found


def is_header(cells: Sequence[Any], mapping: dict[str, str]) -> bool:
    found = candidates(cells, mapping)
    return bool(found["exposure"] and found["pd"]) and found["exposure"] != found["pd"]


def roles(headings: Sequence[Any], mapping: dict[str, str]) -> dict[str, int]:
    """The column of each role that is there."""
    found = candidates(headings, mapping)
    for role, columns in found.items():
        if not columns and (role in mapping or role in ("exposure", "pd")):
            wanted = repr(mapping[role]) if role in mapping else f"for the {role}"
            raise ValueError(
                f"there is no column {wanted}: the headings are {list(headings)[:30]}. "
                f"Name it with columns={{{role!r}: ...}}"
            )
        if len(columns) > 1 and role in NUMERIC:
            raise ValueError(
                f"the columns {[headings[k] for k in columns]} could each be the {role}. "
                f"Choose one with columns={{{role!r}: ...}}, and rename it if two are alike"
            )
    return {role: columns[0] for role, columns in found.items() if columns}


def scale_of(heading: Any, role: str) -> float:
    """What a heading says that its plain numbers must be divided by."""
    if role not in ("pd", "lgd"):
        return 1.0
    text = _words(heading)
    return (
        100.0
        if _PER_CENT.search(text)
        else 1e4
        if re.search(r"\b(bps?|basis points)\b", text)
        else 1.0
    )


def _words(heading: Any) -> str:
    text = unicodedata.normalize("NFKC", str(heading)).casefold()
    return " ".join(re.sub("[_\u200b\ufeff]", " ", text).split())
