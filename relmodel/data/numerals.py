"""Numbers as people write them in a column."""

from __future__ import annotations

import re
from collections.abc import Iterable

SPACES = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'\u2019](?=\d{3}(?!\d))")
# Either a whole number with one separator of thousands, or a fraction with three decimals.
EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def _pattern(point: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{point}]\d*)?|[{point}]\d+)(?:[eE][+-]?\d+)?")


PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def _plain(cell: str) -> str:
    return SPACES.sub("", cell).replace("\u2212", "-")


def number(cell: str, decimal: str) -> float | None:
    """The cell's value for this decimal mark, or None if it is no number."""
    text = _plain(cell)
    if not PATTERNS[decimal].fullmatch(text):
        return None
    return float(text.replace("," if decimal == "." else ".", "").replace(",", "."))


def is_number(cell: str) -> bool:
    text = _plain(cell)
    return any(pattern.fullmatch(text) for pattern in PATTERNS.values())


def decimal_mark(cells: Iterable[str]) -> tuple[str | None, str | None]:
    """The mark that some cell proves; or else None, and a cell that reads both ways if there is one."""
    doubtful = None
    for cell in cells:
        if "." in cell or "," in cell:
            text = _plain(cell)
            if EITHER_WAY.fullmatch(text):
                doubtful = cell if doubtful is None or "," in cell else doubtful
            elif marks := [mark for mark, pattern in PATTERNS.items() if pattern.fullmatch(text)]:
                return marks[0], None
    return None, doubtful
