"""The one reader of tables: delimited text to named columns of cells, each with its line."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from relmodel.data import numerals
from relmodel.data.text import read_text
from relmodel.errors import DataError, quoted, suggestion

MOST_BYTES = 256 * 2**20
DELIMITERS = "\t;|,"
LINES_TO_JUDGE_BY = 200
# What a cell holds where a number is missing or broken, and what is therefore no column's name.
NOT_A_NAME = re.compile(
    r"[+-]?(nan|na|n/a|inf|infinity|null|none|unknown|missing|tbd|\?+|#.*[!?]|#n/a|-+|[<>~]?\s*[+-]?[\d.,]+\s*\w{0,3})",
    re.IGNORECASE,
)


class Row(NamedTuple):
    line: int
    cells: list[str]


def plain_name(name: str) -> str:
    """A header without case, punctuation, or a unit in brackets."""
    return " ".join(re.sub(r"[\W_]+", " ", re.sub(r"[(\[].*?[)\]]", " ", name)).lower().split())


@dataclass(frozen=True)
class Table:
    path: Path
    header: list[str] | None
    rows: list[Row]
    delimiter: str

    @property
    def width(self) -> int:
        return len(self.rows[0].cells)

    def name(self, column: int) -> str:
        return f"column {quoted(self.header[column]) if self.header and self.header[column] else column + 1}"

    def cells(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.rows]

    def fault(self, row: Row, column: int, problem: str) -> DataError:
        cell = quoted(row.cells[column][:60]) if row.cells[column] else "an empty cell"
        return DataError(f"{self.path}, line {row.line}, {self.name(column)}: {cell} {problem}.")

    def column(self, wanted: str | int, option: str) -> int:
        """By its header, or by its number from 1."""
        header = self.header or []
        for spelling in (str.strip, plain_name):
            found = [k for k, name in enumerate(header) if spelling(name) == spelling(str(wanted))]
            if len(found) == 1:
                return found[0]
        if str(wanted).isdecimal() and 1 <= int(wanted) <= self.width:
            return int(wanted) - 1
        hint = suggestion(wanted, header) or f" Give a number from 1 to {self.width}."
        raise DataError(
            f"{self.path}: {option} names the column {quoted(wanted)}, and there is no single such column.{hint}"
        )

    def numbers(self, column: int, decimal: str | None) -> list[float]:
        if decimal is None:
            decimal, doubtful = numerals.decimal_mark(self.cells(column))
            # Semicolons come from places where the point separates thousands.
            if doubtful and ("," in doubtful or self.delimiter == ";"):
                row = next(row for row in self.rows if row.cells[column] == doubtful)
                raise self.fault(
                    row, column, 'may have a decimal mark or a mark of thousands. Set decimal to "." or ","'
                )
        values = []
        for row in self.rows:
            if (value := numerals.number(row.cells[column], decimal or ".")) is None:
                raise self.fault(row, column, "is not a number")
            values.append(value)
        return values


def _split(path: Path, text: str, delimiter: str, most_rows: int | None = None) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=most_rows is None)
    rows = []
    try:
        for cells in islice(reader, most_rows):
            stripped = [cell.strip() for cell in cells]
            if any(stripped) and not (stripped[0].startswith("#") and not NOT_A_NAME.fullmatch(stripped[0])):
                rows.append(Row(reader.line_num, stripped))
    except csv.Error as error:
        raise DataError(f"{path}, line {reader.line_num}: a quote is out of place ({error}).") from None
    return rows


def _is_data(row: Row) -> bool:
    return any(numerals.is_number(cell) for cell in row.cells)


def _delimiter(path: Path, text: str, decimal: str | None) -> str:
    """The first that splits most rows of data. A tab stands for none."""
    for delimiter in DELIMITERS:
        rows = _split(path, text, delimiter, LINES_TO_JUDGE_BY)
        data = [row for row in rows if _is_data(row)]
        if not data or 2 * sum(len(row.cells) > 1 for row in data) <= len(data):
            continue
        if delimiter != ",":
            return delimiter
        # One column with decimal commas looks like two columns.
        above = [row for row in rows if row.line < data[0].line]
        whole = all(numerals.is_number(",".join(row.cells)) for row in data)
        if not whole or (above and len(above[-1].cells) > 1):
            return ","
        flags = all(row.cells[1:] in (["0"], ["1"]) for row in data)
        if decimal is None and flags and above:
            raise DataError(
                f"{path}, line {data[0].line}: the header names one column, and the rows may hold two, or decimal "
                'commas. Name both columns, or set decimal to "," for one.'
            )
        return "," if flags and decimal != "," else "\t"
    return "\t"


def _is_heading(row: Row) -> bool:
    return not any(numerals.is_number(cell) or NOT_A_NAME.fullmatch(cell) for cell in row.cells)


def read_table(path: Path, decimal: str | None = None) -> Table:
    """Empty rows and columns, comments, and titles above the header are passed over."""
    text = read_text(path, DataError, MOST_BYTES)
    if declared := re.match(r'"?sep=(.)"?\n', text):
        text = text[declared.end() - 1 :]
    delimiter = declared[1] if declared and declared[1] in DELIMITERS else _delimiter(path, text, decimal)
    rows = _split(path, text, delimiter)
    if not rows:
        raise DataError(f"{path} has no rows.")
    first = next((k for k, row in enumerate(rows) if not _is_heading(row)), None)
    if first is None:
        problem = (
            "no rows below its header" if len(rows) == 1 else f"only text, such as {quoted(rows[-1].cells[0][:60])}"
        )
        raise DataError(f"{path} has {problem}, and no numbers.")
    width = Counter(len(row.cells) for row in rows[first:]).most_common(1)[0][0]
    header = rows[first - 1].cells if first else None
    # Above the header there may be titles, but not rows as full as the table's.
    full = [
        row
        for row in rows[: max(first - 1, 0)]
        if header and sum(map(bool, row.cells)) >= max(sum(map(bool, header)), 2)
    ]
    if not full and first > 1 and width == 1 and re.search(r"(?<![\w(])\d", rows[first - 1].cells[0]):
        # In one column, "about 3" below a heading is a broken value, not the header under a title.
        full = [rows[first - 2]] if rows[first - 2].line + 1 == rows[first - 1].line else []
    if full:
        first = rows.index(full[0]) + 1
        header = full[0].cells
    if header and sum(map(bool, header)) == 1 < min(sum(map(bool, row.cells)) for row in rows[first:]) and header[0]:
        header = None
    width, body = max(width, len(header or [])), rows[first:]
    for row in body:
        if any(row.cells[len(header) if header else width :]):
            raise DataError(
                f"{path}, line {row.line} has more cells than there are columns. Quote cells that hold {delimiter!r}."
            )
        row.cells.extend([""] * (width - len(row.cells)))
    names = (header or []) + [""] * width
    used = [k for k in range(width) if names[k] or any(row.cells[k] for row in body)]
    body = [Row(row.line, [row.cells[k] for k in used]) for row in body]
    return Table(path, [names[k] for k in used] if header else None, body, delimiter)
