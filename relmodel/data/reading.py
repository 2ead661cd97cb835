"""Which columns of a table are the times, the statuses and the weights."""

from __future__ import annotations

import math
import os
from typing import Literal

from relmodel.data import numerals
from relmodel.data.lifetimes import Lifetimes
from relmodel.data.tables import Table, plain_name, read_table
from relmodel.data.text import as_path
from relmodel.errors import DataError

UNITS = {"hours", "hrs", "days", "minutes", "seconds", "weeks", "months", "years", "cycles", "miles", "km", "mileage"}
TIME_WORDS = UNITS | {"time", "times", "t", "duration", "age", "life", "lifetime", "ttf", "ttr", "downtime", "uptime"}
FAILED_NAMES = {"failed", "failure", "fail", "observed", "event", "status", "delta", "is failed", "event observed"}
CENSORED_NAMES = {"censored", "is censored", "right censored", "suspended", "suspension", "running", "survived"}
WEIGHT_NAMES = {"weight", "weights", "count", "counts", "quantity", "qty", "frequency", "freq", "n", "number of units"}
# Columns that change what the times mean, so that passing over them would misread the file.
OTHER_RECORDS = {"entry", "start", "stop", "end", "lower", "upper", "left", "right", "from", "to", "truncation"}
LABEL_WORDS = {"id", "no", "number", "serial", "unit", "index", "row", "rownames", ""}

WORDS = dict.fromkeys(("f", "fail", "failed", "failure", "observed", "event"), True) | dict.fromkeys(
    ("s", "c", "suspended", "suspension", "censored", "right censored", "running", "survived"), False
)
FLAGS = dict.fromkeys(("1", "1.0", "1,0", "1.00", "true", "t", "yes", "y"), True) | dict.fromkeys(
    ("0", "0.0", "0,0", "0.00", "false", "no", "n"), False
)


class _Columns:
    def __init__(self, table: Table) -> None:
        self._table = table
        self.names = [plain_name(name) for name in table.header] if table.header else [""] * table.width
        self._free = list(range(table.width))

    def take(self, option: str, given: str | int | None, candidates: list[int]) -> int | None:
        """The column that was asked for, or the only candidate."""
        table = self._table
        found = [k for k in candidates if k in self._free] if given is None else [table.column(given, option)]
        if len(found) > 1:
            names = " or ".join(map(table.name, found[:6]))
            raise DataError(f"{table.path}: the {option} may be in {names}. Set {option} to the one that is meant.")
        self._free = [k for k in self._free if k not in found]
        return found[0] if found else None

    def named(self, names: set[str]) -> list[int]:
        return [k for k, name in enumerate(self.names) if name in names]

    def holding(self, *vocabularies: dict[str, bool]) -> list[int]:
        """The free columns that are mostly of these words."""
        words, half = {word for each in vocabularies for word in each}, len(self._table.rows) / 2
        return [k for k in self._free if sum(cell.lower() in words for cell in self._table.cells(k)) > half]

    def numeric(self) -> list[int]:
        return [k for k in self._free if any(map(numerals.is_number, self._table.cells(k)[:1000]))]

    def times(self) -> list[int]:
        if self._table.header is None:
            return self.numeric() or self._free[:1]
        named = [k for k in self._free if TIME_WORDS & set(self.names[k].split())]
        others = [k for k in self.numeric() if (self.names[k].split() or [""])[-1] not in LABEL_WORDS]
        return [k for k in named if k in self.numeric()] or named or others or self.numeric()


def _statuses(table: Table, column: int, name: str) -> list[bool]:
    cells = [cell.lower() for cell in table.cells(column)]
    inverted = name in CENSORED_NAMES
    # Beside T, or alone under "censored", an F is false, not a failure.
    false_f = "t" in cells or (inverted and not {"s", "c"} & set(cells))
    meanings = WORDS | {word: truth != inverted for word, truth in (FLAGS | ({"f": False} if false_f else {})).items()}
    for row, cell in zip(table.rows, cells, strict=True):
        if cell not in meanings:
            raise table.fault(row, column, "is not a status. Use 1 or 0, true or false, F or S, failed or suspended")
    return [meanings[cell] for cell in cells]


def _non_negative(table: Table, column: int, decimal: str | None) -> list[float]:
    values = table.numbers(column, decimal)
    for row, value in zip(table.rows, values, strict=True):
        if not 0 <= value < math.inf:
            raise table.fault(row, column, "must be finite and 0 or more")
    return values


def read_with_account(
    path: str | os.PathLike[str],
    time: str | int | None = None,
    status: str | int | Literal[False] | None = None,
    weight: str | int | None = None,
    decimal: str | None = None,
) -> tuple[Lifetimes, str]:
    """The records, and a sentence on how the file was read."""
    if decimal not in (None, ".", ","):
        raise DataError(f'decimal must be "." or ",", not {decimal!r}.')
    table = read_table(as_path(path, DataError), decimal)
    columns = _Columns(table)
    times = None if time is None else columns.take("time", time, [])
    if times is None and table.width == 1:
        times = columns.take("time", None, [0])
    weights = columns.take("weight", weight, columns.named(WEIGHT_NAMES))
    statuses = None
    if status is not False:
        unnamed = [k for k in columns.holding(FLAGS) if k == 1] if table.header is None else []
        statuses = columns.take(
            "status", status, columns.named(FAILED_NAMES | CENSORED_NAMES) or columns.holding(WORDS) or unnamed
        )
    if times is None:
        if others := [k for k, name in enumerate(columns.names) if OTHER_RECORDS & set(name.split()[:1])]:
            raise DataError(
                f"{table.path}: {table.name(others[0])} suggests intervals or late entry, and only exact and "
                "right-censored times are read. If the times stand alone in one column, set time to it."
            )
        if (times := columns.take("time", None, columns.times())) is None:
            raise DataError(f"{table.path} has no column of times.")
    if statuses is None and status is not False and (flags := columns.holding(FLAGS, WORDS)):
        raise DataError(
            f"{table.path}: {table.name(flags[0])} may say which units failed. Set status to it if 1 or true means "
            'failed, name it "censored" if that means still running, or set status to false if all units failed.'
        )
    observed = None if statuses is None else _statuses(table, statuses, columns.names[statuses])
    units = None if weights is None else _non_negative(table, weights, decimal)
    ages = _non_negative(table, times, decimal)
    if units is not None and not any(units):
        raise DataError(f"{table.path}: every weight is 0, so there are no units.")
    records = Lifetimes(ages, observed, weights=units)
    roles = {"times": times, "status": statuses, "weights": weights}
    used = ", ".join(f"{role} from {table.name(k)}" for role, k in roles.items() if k is not None)
    failed, running = records.weights[records.observed].sum(), records.weights[~records.observed].sum()
    return records, f"{table.path.name}: {used}; {failed:g} observed, {running:g} censored"


def read_lifetimes(
    path: str | os.PathLike[str],
    *,
    time: str | int | None = None,
    status: str | int | Literal[False] | None = None,
    weight: str | int | None = None,
    decimal: str | None = None,
) -> Lifetimes:
    """Read records from a CSV or TSV file.

    Columns are found by their headers. Where that leaves doubt, `time`, `status` and `weight` name a
    column or give its number from 1, `status=False` says that every unit failed, and `decimal` is "." or ",".
    """
    return read_with_account(path, time, status, weight, decimal)[0]
