"""The history of the faults found in testing."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from relmodel.data.lifetimes import column, require, times_in
from relmodel.errors import DataError
from relmodel.runtime import checks
from relmodel.runtime.arrays import Floats


class Trend(NamedTuple):
    """Laplace's test. `p_value` is the chance of so early a crowding of faults if their rate were constant."""

    statistic: float
    p_value: float
    verdict: Literal["growth", "decay", "no trend"]


class FaultHistory:
    """Faults by time tested. `times` end the intervals, `cumulative` counts the faults by then, and `end` is now."""

    def __init__(self) -> None:
        raise DataError("make a history with FaultHistory.from_counts, FaultHistory.from_times or rm.read_faults.")

    @classmethod
    def _of(cls, times: Floats, within: Floats, at_end: Floats, reading: str = "") -> FaultHistory:
        """Faults inside each interval, and at its very end."""
        if not (within + at_end).any():
            raise DataError("no fault was found, so there is nothing to fit.")
        if not times[-1]:
            raise DataError("every time is 0, so the history has no scale of time.")
        history = cls.__new__(cls)
        history.times, history.reading = checks.frozen(times), reading
        history._within, history._at_end = within, at_end
        return history

    times: Floats
    reading: str
    _within: Floats
    _at_end: Floats
    _period = "unit of time"

    @classmethod
    def from_counts(
        cls, counts: ArrayLike, times: ArrayLike | None = None, *, cumulative: bool = False
    ) -> FaultHistory:
        """The faults of each interval, or with `cumulative` those so far. `times` end the intervals: 1, 2, ..."""
        found = column("counts", counts)
        require("counts", found, (found >= 0) & (found < np.inf) & (found == np.floor(found)), "a whole number from 0")
        if checks.flag("cumulative", cumulative):
            require("counts", found, np.diff(found, prepend=0.0) >= 0, "no less than the one before, if cumulative")
            found = np.diff(found, prepend=0.0)
        ends = np.arange(1.0, len(found) + 1) if times is None else times_in("times", times, len(found))
        require(
            "times", ends, np.diff(ends, prepend=0.0) > 0, "above 0 and the one before, since times end the intervals"
        )
        return cls._of(ends, found, 0 * found)

    @classmethod
    def from_times(cls, times: ArrayLike, end: float | None = None) -> FaultHistory:
        """The time of each failure since testing began. It went on until `end`, by default the last of them."""
        found = times_in("times", times)
        require("times", found, np.diff(found, prepend=0.0) >= 0, "in order. For times between failures, use from_gaps")
        if end is not None and len(found) and checks.finite("end", end) < found[-1]:
            raise DataError(f"end is {end:g}, before the last failure at {found[-1]:g}.")
        failures = np.ones(len(found))
        if end is not None and len(found) and end > found[-1]:
            found, failures = np.append(found, end), np.append(failures, 0.0)
        return cls._of(found, 0 * failures, failures)

    @classmethod
    def from_gaps(cls, gaps: ArrayLike, end: float | None = None) -> FaultHistory:
        """The times between failures. `end` counts from the beginning of testing."""
        return cls.from_times(np.cumsum(times_in("gaps", gaps)), end)

    @property
    def counts(self) -> Floats:
        return self._within + self._at_end

    @property
    def cumulative(self) -> Floats:
        return np.cumsum(self.counts)

    @property
    def end(self) -> float:
        return float(self.times[-1])

    @property
    def faults(self) -> int:
        return int(self.counts.sum())

    def _until(self, time: float) -> FaultHistory:
        """As it stood at the last of its times that is no later."""
        count = max(int(np.searchsorted(self.times, time, side="right")), 1)
        return self._of(self.times[:count], self._within[:count], self._at_end[:count])

    def trend(self) -> Trend:
        """Whether faults come ever more slowly ("growth"), ever faster ("decay"), or neither, at the 5% level."""
        widths, at_end = np.diff(self.times, prepend=0.0) / self.end, self._at_end.copy()
        # A history that stops at a failure has that one by design.
        at_end[-1] = max(at_end[-1] - 1, 0.0)
        middles, count = self.times / self.end - widths / 2, self._within.sum() + at_end.sum()
        offset = self._within @ (middles - 0.5) + at_end @ (self.times / self.end - 0.5)
        variance = self._within.sum() * (widths @ (middles - 0.5) ** 2) + at_end.sum() / 12
        statistic = float(offset / math.sqrt(variance)) if count and variance > 1e-20 else 0.0
        chance = math.erfc(-statistic / math.sqrt(2)) / 2
        return Trend(statistic, chance, "growth" if chance < 0.05 else "decay" if chance > 0.95 else "no trend")

    def __repr__(self) -> str:
        return f"<FaultHistory: {self.faults:,} faults by time {self.end:g}>"
