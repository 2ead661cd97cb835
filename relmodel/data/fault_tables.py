"""Which columns of a table are a history of faults, and in what layout."""

from __future__ import annotations

from typing import Any, Literal, get_args

import numpy as np

from relmodel.data import dates
from relmodel.data.faults import FaultHistory
from relmodel.data.reading import TIME_WORDS
from relmodel.data.tables import Column, Columns, Instant, Source, Spelling, Table, read_table
from relmodel.errors import DataError, quoted, suggestion
from relmodel.runtime import checks
from relmodel.runtime.arrays import Floats

Kind = Literal["counts", "cumulative", "times", "gaps", "dates", "musa"]
KINDS = get_args(Kind)
PERIODS = {"day": 1, "week": 7}
COUNT_WORDS = {"fault", "faults", "bug", "bugs", "defect", "defects", "failures", "errors", "count", "counts", "found"}
COUNT_WORDS |= {"cumulative", "cum", "total", "new", "issues", "fc", "cfc", "detected", "incidents", "crashes"}
ONE_FAULT = {"fault", "bug", "defect"}
CUMULATIVE_WORDS, FRESH_WORDS = {"cumulative", "cum", "cfc", "far"}, {"new", "per", "daily", "weekly", "fc"}
GAP_WORDS = {"gap", "gaps", "between", "tbf", "interarrival", "interfailure", "inter", "if"}
PERIOD_WORDS = TIME_WORDS | {"day", "week", "month", "test", "interval", "period", "hour", "ft"}
FOUND_WORDS = {"created", "opened", "reported", "found", "detected", "submitted", "creation"}
DAY = dates.SECONDS["d"]
MOST_PERIODS = 100_000


def _whole(table: Table, column: int) -> Floats:
    values = np.array(table.amounts(column))
    table.require(column, values == np.floor(values), "is not a whole number of faults")
    return values


class _Reader:
    def __init__(self, table: Table, kind: str | None, period: str, end: Any) -> None:
        self._table, self._kind, self._period, self._end = table, kind, period, end
        self.columns, self.remark = Columns(table), ""

    def _until(self) -> float | None:
        text = isinstance(self._end, str) and self._end.replace(".", "", 1).isdecimal()
        return None if self._end is None else checks.non_negative("end", float(self._end) if text else self._end)

    def _of_dates(self, column: int) -> FaultHistory:
        """A fault counts on the day in UTC, where its time has a zone."""
        table, length = self._table, PERIODS[self._period]
        found, *last = table.instants(column, beside=None if self._end is None else str(self._end))
        table.require(column, np.isfinite(found), "is not a date")
        days = np.floor(np.array(found) / DAY)
        span = (np.floor(last[0][0] / DAY) if last else days.max()) + 1 - days.min()
        if not days.max() - days.min() < span <= MOST_PERIODS:
            raise table.error(
                f"end must not be before the last fault, and the dates must lie within {MOST_PERIODS:,} days."
            )
        # The last week may be a short one.
        ends = np.minimum(np.arange(1, np.ceil(span / length) + 1), span / length)
        self.remark = f"a fault for each date, by {self._period} from the first"
        return FaultHistory.from_counts(
            np.bincount(((days - days.min()) // length).astype(int), minlength=len(ends)), ends
        )

    def _of_instants(self, column: int) -> FaultHistory:
        table, values, kind = self._table, np.array(self._table.amounts(column)), self._kind
        in_order = bool((np.diff(values) >= 0).all())
        if kind is None and self.columns.with_word(GAP_WORDS, [column]):
            kind = "gaps"
        elif kind is None and in_order and (self.columns.with_word(PERIOD_WORDS, [column]) or (values % 1).any()):
            kind = "times"
        elif kind is None:
            others = ["times"] * in_order + ["counts", "cumulative"][: (not (values % 1).any()) * (1 + in_order)]
            choices = " or ".join(map(quoted, ["gaps", *(others or ["times"])]))
            raise table.error(f"{table.name(column)} can be read in several ways. Set kind to {choices}.")
        self.remark = "times between failures" if kind == "gaps" else "times of failures"
        return FaultHistory.from_times(np.cumsum(values) if kind == "gaps" else np.sort(values), self._until())

    def _ends(self, column: int | None) -> tuple[Floats, str]:
        table = self._table
        if column is None:
            return np.arange(1.0, len(table.rows) + 1), "at times 1, 2, ..."
        if table.has_dates(column):
            days = np.array(table.instants(column)[0]) / DAY
            table.require(
                column, np.append(np.isfinite(days[0]), np.diff(days) > 0), "must be a date after the one before"
            )
            first = float(np.diff(days).min()) if len(days) > 1 else 1.0
            return (days - days[0] + first) / PERIODS[self._period], f"by date, in {self._period}s"
        times = np.array(table.amounts(column))
        if self._kind == "musa" or self.columns.with_word({"length", "duration"}, [column]) or np.ptp(times) == 0:
            table.require(column, times > 0, "must be an interval's length, above 0")
            return np.cumsum(times), "over intervals of the given lengths"
        problem = 'must be after the one before. If these are the lengths of the intervals, set kind to "musa"'
        table.require(column, np.append(True, np.diff(times) > 0), problem)
        step = float(np.diff(times).min())
        # Periods numbered from 0, or by a calendar, are as long as their steps.
        if times[0] == 0 or (times[0] > step and (np.diff(times) == step).all()):
            return times - times[0] + step, "in numbered periods"
        if times[0] > 10 * np.ptp(times):
            problem = "looks like a label of the calendar. Write dates such as 2025-01-30, or number the periods from 1"
            raise table.fault(table.rows[0], column, problem)
        return times, "up to the given times"

    def _of_counts(self, column: int, time: int | None) -> FaultHistory:
        table, counts, kind = self._table, _whole(self._table, column), self._kind
        if self._end is not None:
            raise table.error("end is for times and dates. For further periods without faults, add rows of 0.")
        if kind is None and self.columns.with_word(CUMULATIVE_WORDS, [column]):
            kind = "cumulative"
        rising = (np.diff(counts) >= 0).all() and counts[-1] > counts[0]
        if kind is None and rising and not self.columns.with_word(FRESH_WORDS, [column]):
            raise table.error(
                f'{table.name(column)} never falls, and may be a running total. Set kind to "counts" or "cumulative".'
            )
        if kind == "cumulative":
            table.require(column, np.diff(counts, prepend=0.0) >= 0, "is below the running total before it")
        ends, how = self._ends(time)
        if how == "in numbered periods" and table.amounts(time or 0)[0] == counts[0] == 0 and kind == "cumulative":
            # A first row of no faults at time 0 is the origin, not a period.
            counts, ends = counts[1:], ends[:-1]
        self.remark = f"{'running totals' if kind == 'cumulative' else 'counts'} {how}"
        return FaultHistory.from_counts(counts, ends, cumulative=kind == "cumulative")

    def _of_musa(self, column: int, time: int, indicator: int) -> FaultHistory:
        table, lengths, within = self._table, np.array(self._table.amounts(time)), _whole(self._table, column)
        table.require(indicator, (at_end := _whole(table, indicator)) <= 1, "must be 0 or 1")
        table.require(column, (lengths > 0) | (within == 0), "counts faults in an interval of no length")
        self.remark = "Musa's layout: lengths of intervals, with the failures that end them"
        return FaultHistory._of(np.cumsum(lengths), within, at_end)

    def _count_columns(self) -> list[int]:
        table, columns, kind = self._table, self.columns, self._kind
        numeric = columns.numeric()
        named = [k for k in columns.unlabelled(columns.with_word(COUNT_WORDS)) if k not in columns.dated()]
        named = [k for k in named if not columns.words(k) & (GAP_WORDS | {"time"})]
        named = [k for k in named if k in numeric or not any(table.cells(k))]
        if columns.with_word(FOUND_WORDS, columns.dated()):
            # A tracker has columns such as "bug" and "comment count", which count no faults.
            named = [k for k in named if columns.words(k) <= (COUNT_WORDS | FRESH_WORDS | {"number", "of"}) - ONE_FAULT]
        totals = columns.with_word(CUMULATIVE_WORDS | {"total"}, named)
        named = (totals if kind == "cumulative" else [k for k in named if k not in totals]) or named
        if kind in ("counts", "cumulative", "musa") or (table.header is None and table.width > 1):
            return named or (numeric[1:2] or numeric if table.header is None else columns.unlabelled(numeric)[-1:])
        return named

    def _refuse_unused(self, moment: int) -> None:
        """Each row is about to count as one fault. Beside times that never repeat, whole numbers may say otherwise."""
        table, columns = self._table, self.columns
        if (
            self._kind
            or columns.words(moment) & (FOUND_WORDS | GAP_WORDS)
            or len(set(table.cells(moment))) < len(table.rows)
        ):
            return
        in_order = [str(row) for row in range(1, len(table.rows) + 1)]
        for k in columns.unlabelled(columns.numeric()):
            if table.holds(k, str.isdecimal) and table.cells(k) != in_order and not columns.words(k) & GAP_WORDS:
                kind = "dates" if table.has_dates(moment) else "times"
                raise table.error(f'{table.name(k)} may count the faults. Set faults to it, or set kind to "{kind}".')

    def history(self, faults: Column, time: Column) -> FaultHistory:
        table, columns, kind = self._table, self.columns, self._kind
        if time is not None:
            columns.take("time", time)
        indicator, dated = columns.take("indicator", None, columns.named({"indicator"})), columns.dated()
        if table.header is None and table.width == 3 and kind in (None, "musa") and 2 in columns.holding({"0", "1"}):
            indicator = columns.take("indicator", 3)
        counts = None if kind in ("times", "gaps", "dates") else columns.take("faults", faults, self._count_columns())
        numeric = columns.numeric()
        timed = columns.with_word(PERIOD_WORDS | GAP_WORDS, numeric)
        if counts is not None:
            moments = timed or dated or (numeric[:1] if table.header is None else columns.unlabelled(numeric))
        elif kind == "dates" or (kind is None and dated and (not timed or columns.with_word(FOUND_WORDS, dated))):
            moments = columns.with_word(FOUND_WORDS, dated) or dated
        else:
            gaps = columns.with_word(GAP_WORDS, timed)
            moments = (
                (gaps if kind == "gaps" else [k for k in timed if k not in gaps])
                or timed
                or columns.unlabelled(numeric)
            )
        moment = columns.roles["time"] if time is not None else columns.take("time", None, moments)
        if counts is not None:
            return (
                self._of_counts(counts, moment)
                if indicator is None or moment is None
                else self._of_musa(counts, moment, indicator)
            )
        if moment is None:
            raise table.error("there is no column of counts, times or dates. Set faults or time to one.")
        self._refuse_unused(moment)
        is_date = table.has_dates(moment)
        return self._of_dates(moment) if is_date or kind == "dates" else self._of_instants(moment)


def read_faults(
    path: Source,
    *,
    kind: Kind | None = None,
    faults: Column = None,
    time: Column = None,
    period: Literal["day", "week"] = "day",
    end: Instant | None = None,
    decimal: Literal[".", ","] | None = None,
    day_first: bool | None = None,
    sheet: str | None = None,
) -> FaultHistory:
    """Read a history of faults from a table. The result's `reading` says how the table was taken.

    Columns are found by their headers. A table that can be read in two ways is refused, with the option that settles
    it. An option for a column takes its header, or its number from 1.

    Parameters
    ----------
    path
        A file of delimited text such as CSV, an xlsx workbook, or a pandas DataFrame.
    kind
        What the table holds, by default judged from its headers and values: the "counts" of each period, or their
        "cumulative" totals; the "times" of failures, or the "gaps" between them; "dates", one for each fault, as from a
        bug tracker; or "musa", the lengths of intervals with their faults and an indicator of those that a failure
        ends.
    faults
        The column of counts.
    time
        The column of periods, times, gaps or dates.
    period
        The unit of time for a table with dates, by which single faults are grouped too.
    end
        The time or date at which testing stopped, for a table of times, gaps or dates. By default, at the last fault.
    decimal
        The decimal mark, where a number such as 1,234 leaves doubt.
    day_first
        Whether 03/04/2025 is the third of April, where the dates leave doubt.
    sheet
        The name of the workbook's sheet, if several have data.

    Examples
    --------
    >>> import pandas as pd
    >>> rm.read_faults(pd.DataFrame({"week": [1, 2, 3, 4], "faults": [9, 4, 2, 1]}))
    <FaultHistory: 16 faults by time 4>
    """
    for option, given, known in (("kind", kind, (None, *KINDS)), ("period", period, tuple(PERIODS))):
        if given not in known:
            raise DataError(f"the {option} {quoted(given)} is not known.{suggestion(given, filter(None, known))}")
    table = read_table(path, Spelling(decimal, day_first, sheet))
    reader = _Reader(table, kind, period, end)
    try:
        history = reader.history(faults, time)
    except DataError as error:
        raise error if str(error).startswith(table.source) else table.error(str(error)) from None
    history._period = period if table.has_dates(reader.columns.roles.get("time", 0)) else history._period
    history.reading = f"{reader.columns.account()}; {reader.remark}; {history.faults:,} faults by time {history.end:g}"
    return history
