"""Which columns of a table are the lifetimes, and in what layout."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from relmodel.data import dates, logs, statuses
from relmodel.data.lifetimes import Counts, Lifetimes
from relmodel.data.tables import Column, Columns, Instant, Source, Spelling, Table, read_table
from relmodel.errors import DataError
from relmodel.runtime import checks

UNITS = {"hours", "hrs", "days", "minutes", "seconds", "weeks", "months", "years", "cycles", "miles", "km", "mileage"}
TIME_WORDS = UNITS | {"time", "times", "t", "duration", "age", "life", "lifetime", "ttf", "ttr", "downtime", "uptime"}
WEIGHT_NAMES = {"weight", "weights", "count", "counts", "quantity", "qty", "frequency", "freq", "n", "number of units"}
WEIGHT_NAMES |= {"units", "number in state", "number failed", "number of failures"}
ENTRY_WORDS = {"entry", "entered", "truncation"}
LOWER_WORDS, UPPER_WORDS = {"lower", "left", "from", "low"}, {"upper", "right", "to", "high"}
START_WORDS = {"start", "started", "begin", "installed", "installation", "install", "commissioned", "service", "from"}
END_WORDS = {"end", "ended", "stop", "stopped", "failed", "failure", "removed", "removal", "finish", "finished", "to"}
REPAIR_WORDS = {"up", "repaired", "restored", "recovered", "fixed", "resolved"}
UNIT_WORDS = {"unit", "machine", "asset", "device", "equipment", "component", "system", "host", "server", "serial"}
UNIT_WORDS |= {"pump", "fan", "valve", "motor", "engine", "turbine", "generator", "vehicle", "node", "tag"}
COUNT_WORDS = {"number", "units", "failures", "suspensions", "count", "qty", "quantity", "frequency", "n"}
SUSPENSION_NAMES = {"suspensions", "suspension times", "number suspended", "right censored", "censored times"}


@dataclass(frozen=True)
class Layout:
    """The options of `read_lifetimes` that say where things are."""

    time: Column = None
    status: Column | Literal[False] = None
    weight: Column = None
    entry: Column = None
    lower: Column = None
    upper: Column = None
    start: Column = None
    end: Column = None
    by: Column = None
    spells: str | None = None
    until: Any = None
    time_unit: str = "h"


class _Reader:
    def __init__(self, table: Table, layout: Layout) -> None:
        self._table, self._layout, self.columns, self.remark = table, layout, Columns(table), ""
        if layout.spells not in (None, "up", "down"):
            raise DataError(f'spells must be "up" or "down", not {layout.spells!r}.')

    def _pair(self, options: tuple[str, str], first: list[int], second: list[int]) -> tuple[int, int] | None:
        given = [getattr(self._layout, option) for option in options]
        if given == [None, None] and (self._layout.time is not None or not (first and set(second) - set(first))):
            return None
        one, other = (self.columns.take(*each) for each in zip(options, given, (first, second), strict=True))
        if one is None or other is None:
            raise self._table.error(f"{options[0]} and {options[1]} must both name a column.")
        return one, other

    def _instants(self, *columns: int) -> tuple[list[list[float]], float | None]:
        """In the unit of time, from the earliest; and likewise `until`."""
        table, until = self._table, self._layout.until
        if not table.has_dates(columns[0]):
            found = [table.numbers(k, gaps=True) for k in columns]
            if isinstance(until, str):
                until = float(until) if until.replace(".", "", 1).isdecimal() else until
            last = None if until is None else checks.finite("until", until)
        else:
            found = table.instants(*columns, beside=None if until is None else str(until))
            origin, unit = np.nanmin(found[0]), dates.seconds_in(self._layout.time_unit)
            found = [((np.array(each) - origin) / unit).tolist() for each in found]
            last, self.remark = None if until is None else found.pop()[0], f", in {self._layout.time_unit}"
        table.require(columns[0], map(math.isfinite, found[0]), "is not a time")
        return found, last

    def _of_log(self, events: list[logs.Event], column: int, until: float | None, spells: str | None) -> Lifetimes:
        table, columns = self._table, self.columns
        if spells is None:
            raise table.error(
                'this is a log of failures and repairs. Set spells to "up" for lives, or "down" for repairs.'
            )
        named = [
            k
            for k in columns.with_word(UNIT_WORDS) or columns.named({"id", "name"})
            if len(set(table.cells(k))) < len(table.rows)
        ]
        by = columns.take("by", self._layout.by, named)
        units = [""] * len(table.rows) if by is None else table.cells(by)
        found = logs.spells(table, column, events, units, spells == "down", until)
        self.remark += f"; spells {spells}"
        return Lifetimes([each.length for each in found], [each.ended for each in found])

    def _as_log(self) -> Lifetimes | None:
        table, columns, layout = self._table, self.columns, self._layout
        of_instants = layout.spells or (len(columns.dated()) == 1 and not columns.unlabelled(columns.numeric()))
        up = logs.UP_WORDS | (logs.WELL_WORDS if of_instants else set())
        states = [k for k in columns.holding(logs.DOWN_WORDS, up) if k in columns.mentioning(up)]
        if layout.status is False or not (states or (layout.spells and layout.status is not None)):
            return None
        state = columns.take("status", layout.status, states)
        time = columns.take("time", layout.time, columns.dated() or self._times())
        if state is None or time is None:
            raise table.error("a log needs a column of times beside its states.")
        cells = [cell.lower() for cell in table.cells(state)]
        table.require(state, (cell in logs.DOWN_WORDS | up for cell in cells), 'is no state such as "down" or "up"')
        (times,), until = self._instants(time)
        events = [
            logs.Event(at, cell in logs.DOWN_WORDS, k) for k, (at, cell) in enumerate(zip(times, cells, strict=True))
        ]
        return self._of_log(events, state, until, layout.spells)

    def _times(self) -> list[int]:
        columns, numeric = self.columns, self.columns.numeric()
        if self._table.header is None:
            return numeric
        named = columns.with_word(TIME_WORDS, [k for k in columns.free if k not in columns.dated()])
        return (
            [k for k in named if k in numeric]
            or named
            or columns.unlabelled(numeric)
            or numeric * (not columns.dated())
        )

    def _statuses(self) -> list[bool] | None:
        return statuses.read(self._table, self.columns, self._layout.status)

    def _refuse_unused(self) -> None:
        """Columns that would change the records are never passed over in silence."""
        table, columns, layout = self._table, self.columns, self._layout
        if "status" not in columns.roles and layout.status is not False and (flags := statuses.suspects(columns)):
            raise table.error(
                f"{table.name(flags[0])} may say which units failed. Set status to it if 1 or true means failed, "
                'name it "censored" if that means still running, or set status to false if all units failed.'
            )
        for k in columns.named({"unit", "units", "time unit"}):
            units = [dates.unit_name(cell) for cell in table.cells(k)]
            table.require(
                k, (not units[0] or each == units[0] for each in units), "is another unit of time than the first"
            )
        numeric, named = columns.numeric(), "time" if "time" in columns.roles else "lower and upper"
        # A bare number may count units. One that is "of" something else, or that numbers the rows, does not.
        counting = [
            k for k in columns.with_word(COUNT_WORDS, numeric) if columns.words(k) <= COUNT_WORDS | {"of", "event"}
        ]
        counting = [k for k in counting if table.cells(k) != [str(row) for row in range(1, len(table.rows) + 1)]]
        counting += [k for k in columns.named(SUSPENSION_NAMES) if k in numeric]
        if counting and layout.time is None and layout.lower is None and "start" not in columns.roles:
            raise table.error(
                f"{table.name(counting[0])} may stand for further units. Give failed and suspended units rows of their "
                f"own, and set weight to the column that counts them; or set {named} to leave this column out."
            )

    def _durations(self, column: int) -> list[float]:
        table = self._table
        if not table.holds(column, lambda cell: dates.duration(cell) is not None):
            return table.amounts(column)
        seconds = [dates.duration(cell) for cell in table.cells(column)]
        table.require(column, (each is not None for each in seconds), "is not hours:minutes, as the others are")
        self.remark = f", read as hours:minutes, in {self._layout.time_unit}"
        return [(each or 0.0) / dates.seconds_in(self._layout.time_unit) for each in seconds]

    def _intervals(self, low: int, high: int, weight: int | None, entry: list[float] | None) -> Lifetimes | Counts:
        table = self._table
        lower = np.nan_to_num(table.numbers(low, gaps=True), nan=0.0, posinf=np.inf)
        upper = np.nan_to_num(table.numbers(high, gaps=True), nan=np.inf, posinf=np.inf)
        table.require(low, (lower >= 0) & (lower < np.inf), "must be finite and 0 or more")
        table.require(high, upper >= lower, "is below the interval's lower end")
        if (observed := self._statuses()) is not None:
            table.require(
                high, observed | (upper == lower) | (upper == np.inf), "ends an interval of a unit that has not failed"
            )
            upper = np.where(observed, upper, np.inf)
        if weight is None or not np.isnan(counts := np.array(table.numbers(weight, gaps=True))).any():
            return Lifetimes.from_intervals(
                lower, upper, None if weight is None else table.amounts(weight), entry=entry
            )
        table.require(weight, np.isnan(counts) | ((counts >= 0) & (counts < np.inf)), "must be finite and 0 or more")
        problem = "must be the end of the interval before, since counts are missing"
        table.require(low, np.append(True, lower[1:] == upper[:-1]) & (lower < upper) & (entry is None), problem)
        return Counts(np.append(lower, upper[-1]), counts)

    def _between(self, start: int, end: int) -> tuple[list[float], list[bool]] | Lifetimes:
        table = self._table
        (starts, ends), until = self._instants(start, end)
        table.require(
            end, (not b < a and b != math.inf for a, b in zip(starts, ends, strict=True)), "is before the row's start"
        )
        if self._layout.spells or self.columns.with_word(REPAIR_WORDS, [end]):
            return self._of_log(logs.outages(starts, ends), start, until, self._layout.spells)
        ended = [not math.isnan(each) for each in ends]
        problem = "has no end. If the unit still runs, set until to the end of the records"
        table.require(
            start, (each or (until is not None and until >= a) for each, a in zip(ended, starts, strict=True)), problem
        )
        return [(b if over else until or 0.0) - a for a, b, over in zip(starts, ends, ended, strict=True)], ended

    def records(self) -> Lifetimes | Counts:
        table, columns, layout = self._table, self.columns, self._layout
        if (log := self._as_log()) is not None:
            return log
        if layout.time is not None or (table.width == 1 and not columns.dated()):
            columns.take("time", layout.time, [0])
        counting = [k for k in columns.free if columns.names[k] != "units" or k in columns.numeric()]
        weight = columns.take("weight", layout.weight, [k for k in columns.named(WEIGHT_NAMES) if k in counting])
        late = columns.take("entry", layout.entry, columns.with_word(ENTRY_WORDS, columns.numeric()))
        entry, numeric, dated = None if late is None else self._durations(late), columns.numeric(), columns.dated()
        leading = {k: set(columns.names[k].split()[:1] + columns.names[k].split()[-1:]) for k in columns.free}
        lows, highs = ([k for k in numeric if leading[k] & words] for words in (LOWER_WORDS, UPPER_WORDS))
        if ends := self._pair(("lower", "upper"), lows, highs):
            if weight is None and not columns.holding(statuses.FLAGS):
                weight = columns.take("weight", None, columns.named({"failures"}))
            records = self._intervals(*ends, weight, entry)
            self._refuse_unused()
            return records
        # A column of durations comes before the dates that it was worked out from.
        if (timed := columns.with_word(TIME_WORDS, numeric)) and not layout.spells and layout.start is None:
            installed = columns.with_word(START_WORDS - {"start", "started", "begin", "from"}, dated)
            if (
                installed
                and len(dated) > 1
                and columns.words(timed[0]) - TIME_WORDS - {"to", "failure", "in", "service"}
            ):
                raise table.error(
                    f"the times may be in {table.name(timed[0])}, or lie between the dates. Set time, or start and end."
                )
            dated = []
        repaired = columns.with_word(REPAIR_WORDS, dated)
        starts = columns.with_word(logs.DOWN_WORDS | START_WORDS if repaired else START_WORDS, dated) or dated[:1] * (
            len(dated) == 2
        )
        ended, finishes = None, repaired or columns.with_word(END_WORDS, dated) or dated[1:] * (len(dated) == 2)
        if ends := self._pair(("start", "end"), starts, finishes):
            if isinstance(found := self._between(*ends), Lifetimes):
                return found
            ages, ended = found
        observed = self._statuses()
        if not ends:
            if "time" not in columns.roles and (
                others := [k for k in columns.free if leading[k] & {"start", "stop", "end", "lower", "upper"}]
            ):
                raise table.error(
                    f"{table.name(others[0])} may bound an interval, a spell or the time under watch. Set lower and "
                    "upper for failures in between, start and end for whole lives, or time, with entry if that is late."
                )
            if (time := columns.roles.get("time", None)) is None:
                time = columns.take(
                    "time", None, self._times() or columns.dated() or columns.free[:1] * (not table.header)
                )
            if time is None:
                raise table.error("there is no column of times.")
            if table.has_dates(time):
                if (observed and not all(observed)) or weight is not None or layout.spells == "down":
                    raise table.error(f"{table.name(time)} has dates. For lives, set start and end to two columns.")
                for k in columns.mentioning(logs.DOWN_WORDS) if layout.status is not False else ():
                    problem = 'is no state such as "down" or "up". If every row is a failure, set status to false'
                    table.require(k, (cell.lower() in logs.DOWN_WORDS for cell in table.cells(k)), problem)
                (instants,), until = self._instants(time)
                return self._of_log(logs.failures_alone(instants), time, until, "up")
            ages = self._durations(time)
        if layout.spells or (layout.until is not None and not ends):
            raise table.error("spells and until are for logs and dates, and this is a table of durations.")
        self._refuse_unused()
        if late is not None and entry:
            table.require(late, np.less_equal(entry, ages), "is after the row's time")
        weights = None if weight is None else table.amounts(weight)
        if weights is not None and not any(weights):
            raise table.error("every weight is 0, so there are no units.")
        return Lifetimes(
            ages, np.logical_and(True if observed is None else observed, ended or [True] * len(ages)), entry, weights
        )


def read_with_account(source: Any, layout: Layout, spelling: Spelling) -> tuple[Lifetimes | Counts, str]:
    """The records, and a sentence on how the table was read."""
    reader = _Reader(read_table(source, spelling), layout)
    records = reader.records()
    return records, f"{reader.columns.account()}{reader.remark}; {records._census()}"


def read_lifetimes(
    path: Source,
    *,
    time: Column = None,
    status: Column | Literal[False] = None,
    weight: Column = None,
    entry: Column = None,
    lower: Column = None,
    upper: Column = None,
    start: Column = None,
    end: Column = None,
    by: Column = None,
    spells: Literal["up", "down"] | None = None,
    until: Instant | None = None,
    time_unit: str = "h",
    decimal: Literal[".", ","] | None = None,
    day_first: bool | None = None,
    sheet: str | None = None,
) -> Lifetimes | Counts:
    """Read times to failure or to repair from a table of durations, intervals or dates, or from a log of states.

    Columns are found by their headers. A table that can be read in two ways is refused, with the option that settles
    it. An option for a column takes its header, or its number from 1.

    Parameters
    ----------
    path
        A file of delimited text such as CSV, an xlsx workbook, or a pandas DataFrame.
    time
        The column of durations, or of a log's instants.
    status
        The column that says which units failed: 1/0, true/false, F/S or failed/suspended. Under a header such as
        "censored", 1 means still running. In a log, the column of states. False says that every unit failed.
    weight
        The column of the number of units that each row stands for.
    entry
        The column of the ages from which the units were watched.
    lower, upper
        The columns of the ages between which each failure lies. An empty cell leaves that side open.
    start, end
        The columns of the instants at which each life, or each outage, began and ended.
    by
        The column that names the units, in a log of several.
    spells
        Which spells of a log to take: "up" for the lives, or "down" for the repairs.
    until
        The date or time at which the records end. Units without an end are censored there. A log ends by default at its
        last entry.
    time_unit
        The unit of durations that are worked out from dates or from hours:minutes: "s", "min", "h", "d", "week" or
        "year". Plain numbers are never converted.
    decimal
        The decimal mark, where a number such as 1,234 leaves doubt.
    day_first
        Whether 03/04/2025 is the third of April, where the dates leave doubt.
    sheet
        The name of the workbook's sheet, if several have data.

    Returns
    -------
    Lifetimes or Counts
        `Counts` only for a table of intervals in which some counts are missing.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("pumps.csv").write_text("hours,status\\n120,failed\\n340,failed\\n500,suspended\\n")
    >>> rm.read_lifetimes("pumps.csv")
    <Lifetimes: 2 observed, 1 right-censored>
    """
    layout = Layout(time, status, weight, entry, lower, upper, start, end, by, spells, until, time_unit)
    return read_with_account(path, layout, Spelling(decimal, day_first, sheet))[0]
