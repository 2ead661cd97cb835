"""Rows of cells as text, from delimited files, workbooks and DataFrames."""

from __future__ import annotations

import csv
import datetime
import io
import numbers
import re
import warnings
import zipfile
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from relmodel.data import dates, numerals
from relmodel.errors import DataError, LimitError, quoted, suggestion

DELIMITERS = "\t;|,"
LINES_TO_JUDGE_BY = 200
MOST_UNPACKED_BYTES = 256 * 2**20
MOST_SHEET_CELLS = 20_000_000
# What a cell holds where a number is missing or broken, and what is therefore no column's name.
NOT_A_NAME = re.compile(
    r"[+-]?(nan|na|n/a|inf|infinity|null|none|unknown|missing|tbd|\?+|#.*[!?]|#n/a|-+|[<>~]?\s*[+-]?[\d.,]+\s*\w{0,3})",
    re.IGNORECASE,
)


class Row(NamedTuple):
    line: int
    cells: list[str]


def is_value(cell: str) -> bool:
    return numerals.is_number(cell) or dates.reading(cell) is not None or dates.duration(cell) is not None


def _is_comment(cells: list[str]) -> bool:
    """Before values, a word such as #12 names a unit."""
    first = cells[0]
    if not first.startswith("#") or first == "#" or NOT_A_NAME.fullmatch(first):
        return False
    return first[1] in "# " or " " in first or not any(map(is_value, cells[1:]))


def _without_comments(rows: list[Row]) -> list[Row]:
    """One that stands right above the values, with a short name for each column, is their header."""
    kept = [row for row in rows if not _is_comment(row.cells)]
    if kept and len(kept[0].cells) > 1 and any(map(is_value, kept[0].cells)) and (first := rows.index(kept[0])):
        line, (name, *others) = rows[first - 1]
        if len(others) + 1 == len(kept[0].cells) and all(len(each.split()) < 5 for each in (name, *others)):
            kept.insert(0, Row(line, [name.lstrip("# "), *others]))
    return kept


def _split(path: Path, text: str, delimiter: str, most_rows: int | None = None) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=most_rows is None)
    rows = []
    try:
        for cells in islice(reader, most_rows):
            if delimiter == " " and cells[:1] == ["#"]:
                cells = [" ".join(cells[:2]), *cells[2:]]
            if any(stripped := [cell.strip() for cell in cells]):
                rows.append(Row(reader.line_num, stripped))
    except csv.Error as error:
        raise DataError(f"{path}, line {reader.line_num}: a quote is out of place ({error}).") from None
    return _without_comments(rows)


def _delimiter(path: Path, text: str, decimal: str | None) -> str:
    """The first that splits most rows of data, or a space if that parts numbers. A tab stands for none."""
    for delimiter in DELIMITERS:
        rows = _split(path, text, delimiter, LINES_TO_JUDGE_BY)
        data = [row for row in rows if any(map(is_value, row.cells))]
        if not data or 2 * sum(len(row.cells) > 1 for row in data) <= len(data):
            continue
        if delimiter != ",":
            return delimiter
        # One column with decimal commas looks like two columns.
        above = [row for row in rows if row.line < data[0].line]
        whole = all(is_value(",".join(row.cells)) or is_value(", ".join(row.cells)) for row in data)
        if not whole or (above and len(above[-1].cells) > 1):
            return ","
        flags = all(row.cells[1:] in (["0"], ["1"]) for row in data)
        if decimal is None and (
            (flags and above) or (not (flags or above) and all(len(row.cells) == 2 for row in data))
        ):
            raise DataError(
                f"{path}, line {data[0].line}: the rows may hold two columns, or one with decimal commas. "
                'Name both columns in a header, or set decimal to "." for two or to "," for one.'
            )
        return "," if (decimal == "." and not above) or (flags and decimal != ",") else "\t"
    lines = [line.strip() for line in text.split("\n", LINES_TO_JUDGE_BY)[:LINES_TO_JUDGE_BY] if line.strip()]
    spaced = sum(
        not is_value(line)
        and len(words := line.split()) > 1
        and is_value(words[0])
        and (is_value(words[1]) or words[1] in "FSCfsc")
        for line in lines
    )
    return " " if 2 * spaced >= max(len(lines), 2) else "\t"


def rows_of_text(path: Path, text: str, decimal: str | None) -> tuple[list[Row], str]:
    if declared := re.match(r'"?sep=(.)"?\n', text):
        text = text[declared.end() - 1 :]
    delimiter = declared[1] if declared and declared[1] in DELIMITERS else _delimiter(path, text, decimal)
    return _split(path, text, delimiter), delimiter


def _text(value: Any) -> str:
    """A typed cell, in a spelling that reads only one way."""
    if value is None or isinstance(value, bool | str):
        return "" if value is None else str(value).strip()
    if isinstance(value, numbers.Real):
        if float(value).is_integer() and abs(float(value)) < 1e15:
            return str(int(float(value)))
        return repr(float(value)) + "0" * bool(numerals.EITHER_WAY.fullmatch(repr(float(value))))
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return value.isoformat() if isinstance(value, datetime.date | datetime.time) else str(value).strip()


def rows_of_frame(frame: Any) -> tuple[list[str] | None, list[Row]]:
    if frame.index.dtype.kind == "M":
        frame = frame.reset_index()
    values = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    named = not all(isinstance(name, numbers.Integral) for name in frame.columns)
    rows = [Row(k, cells) for k, row in enumerate(values, 1) if any(cells := list(map(_text, row)))]
    return [str(name).strip() for name in frame.columns] if named else None, rows


def _rows_of_sheet(path: Path, sheet: Any) -> list[Row]:
    sheet.reset_dimensions()
    rows, count = [], 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if (count := count + 1 + len(values)) > MOST_SHEET_CELLS:
            raise LimitError(f"{path}: a sheet is past the limit of {MOST_SHEET_CELLS:,} cells. Save it as CSV.")
        if any(cells := list(map(_text, values))):
            rows.append(Row(line, cells))
    return _without_comments(rows)


def rows_of_workbook(path: Path, content: bytes, wanted: str | None) -> tuple[list[Row], str]:
    """Those of the named sheet, or of the only one with data; and its name."""
    import openpyxl

    try:
        if sum(each.file_size for each in zipfile.ZipFile(io.BytesIO(content)).infolist()) > MOST_UNPACKED_BYTES:
            raise LimitError(
                f"{path} unpacks to more than the limit of {MOST_UNPACKED_BYTES // 2**20} MB. Save it as CSV."
            )
        with warnings.catch_warnings():
            # openpyxl warns of styles that it does not keep.
            warnings.simplefilter("ignore", UserWarning)
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            names = [sheet.title for sheet in book.worksheets]
            sheets = {name: _rows_of_sheet(path, book[name]) for name in names if wanted in (None, name)}
    except LimitError:
        raise
    except Exception as error:
        # A damaged archive may fail anywhere in zipfile, zlib, the XML parser or openpyxl.
        raise DataError(f"{path} is not a whole xlsx workbook ({str(error)[:80]}). Save it again, or as CSV.") from None
    if not sheets:
        raise DataError(f"{path} has no sheet {quoted(wanted)}.{suggestion(wanted, names)}")
    filled = [name for name, rows in sheets.items() if any(any(map(is_value, row.cells)) for row in rows)] or list(
        sheets
    )[:1]
    if len(filled) > 1:
        raise DataError(
            f"{path} has data in the sheets {', '.join(map(quoted, filled))}. Set sheet to the one that is meant."
        )
    return sheets[filled[0]], filled[0]
