"""Logs of instants, as times to failure and times to repair."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import NamedTuple

from relmodel.data.tables import Table

DOWN_WORDS = {"down", "failed", "failure", "fail", "fault", "off", "offline", "outage", "stop", "stopped", "trip"}
UP_WORDS = {"up", "repaired", "repair", "restored", "restore", "recovered", "fixed", "on", "online", "start", "started"}
# In a log these mean up, and in a table of lives that a unit has not failed.
WELL_WORDS = {
    "ok",
    "running",
    "working",
    "operating",
    "operational",
    "in service",
    "available",
    "good",
    "alive",
    "pass",
}


class Event(NamedTuple):
    time: float
    down: bool
    row: int


class Spell(NamedTuple):
    length: float
    ended: bool


def spells(
    table: Table, column: int, events: list[Event], units: list[str], down: bool, until: float | None
) -> list[Spell]:
    """The spells down, or up, of each unit. Its last lasts at least `until` then, by default the end of the log."""
    last = max(event.time for event in events)
    if until is not None and until < last:
        raise table.error("until must not be before the last time in the table.")
    # A log that runs backwards has its ties backwards too.
    backwards = events[0].time > events[-1].time
    by_unit = defaultdict(list)
    for event in sorted(reversed(events) if backwards else events, key=lambda each: each.time):
        by_unit[units[event.row]].append(event)
    found = []
    for own in by_unit.values():
        for event, following in zip(own, [*own[1:], None], strict=True):
            if following and following.down == event.down:
                state, before = "down" if event.down else "up", table.rows[event.row].line
                problem = f"finds the unit {state} already, since {table.place} {before}. If there are several, set by"
                raise table.fault(table.rows[following.row], column, f"{problem} to the column that names them")
            length = (following.time if following else last if until is None else until) - event.time
            if event.down == down and (following or length > 0):
                found.append(Spell(length, following is not None))
    if not any(each.ended for each in found):
        raise table.error(f"the log has no whole spell {'down' if down else 'up'}.")
    return found


def outages(starts: list[float], ends: list[float]) -> list[Event]:
    """From rows that each hold a failure and its repair, in any order."""
    order = sorted(range(len(starts)), key=starts.__getitem__)
    return [
        Event(time, down, k)
        for k in order
        for time, down in ((starts[k], True), (ends[k], False))
        if not math.isnan(time)
    ]


def failures_alone(times: list[float]) -> list[Event]:
    """Each is repaired at once."""
    return outages(times, times)
