"""Dates, timestamps and clock-like durations, as people and spreadsheets write them."""

from __future__ import annotations

import re
from datetime import UTC, datetime
from typing import NamedTuple

from relmodel.errors import DataError, quoted, suggestion

MONTHS = ("january february march april may june july august september october november december").split()  # noqa: SIM905
CLOCK = r"(?:(?:T|,? +)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)? ?(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?)?"
DATE = re.compile(
    rf"(\d{{1,4}}|[a-z]{{3,9}})([-/. ]) ?(\d\d?|[a-z]{{3,9}})(?:[-/.] ?|,? )(\d{{1,4}}){CLOCK}", re.I | re.A
)
DURATION = re.compile(r"(?:(\d{1,9}) days?,? )?(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", re.A)
SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86_400, "week": 604_800, "year": 31_557_600}
SPELLINGS = {"second": "s", "sec": "s", "minute": "min", "hour": "h", "hr": "h", "day": "d", "y": "year", "yr": "year"}


def unit_name(given: object) -> str | None:
    text = str(given).lower().strip()
    return next(
        (name for each in (text, text[:-1] * text.endswith("s")) if (name := SPELLINGS.get(each, each)) in SECONDS),
        None,
    )


def seconds_in(unit: object) -> int:
    if (name := unit_name(unit)) is None:
        raise DataError(f"the time unit {quoted(unit)} is not known.{suggestion(unit, SECONDS)}")
    return SECONDS[name]


class Reading(NamedTuple):
    """Seconds since 1970 if the day comes first, and if the month does. None where that is no date."""

    day_first: float | None
    month_first: float | None
    zoned: bool


def _month(text: str) -> int:
    return (
        int(text)
        if text.isdecimal()
        else next((k for k, name in enumerate(MONTHS, 1) if name.startswith(text.lower())), 0)
    )


def _midnight(year: str, month: str, day: str) -> float | None:
    if len(year) not in (2, 4) or not day.isdecimal():
        return None
    try:
        number = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 69 else 1900)
        return datetime(number, _month(month), int(day), tzinfo=UTC).timestamp()
    except ValueError:
        return None


def reading(cell: str) -> Reading | None:
    if not (found := DATE.fullmatch(cell)):
        return None
    first, mark, second, third, hour, minute, seconds, half, zone = found.groups()
    if len(first) == 4 and first.isdecimal():
        days = [_midnight(first, second, third)] * 2
    else:
        days = [_midnight(third, second, first), _midnight(third, first, second)]
        if not (first + second).isdecimal() or mark == ".":
            days = [days[first.isalpha()]] * 2
    hours = int(hour or 0) % 12 + 12 * (half.lower() == "pm") if half else int(hour or 0)
    if days == [None, None] or (mark == " " and (first + second).isdecimal()) or hours > 24 or int(minute or 0) > 59:
        return None
    since = 3600 * hours + 60 * int(minute or 0) + float((seconds or "0").replace(",", "."))
    if zone and zone[0] in "+-":
        since -= int(f"{zone[0]}1") * (3600 * int(zone[1:3]) + 60 * int(zone[3:].lstrip(":") or 0))
    day_first, month_first = (None if day is None else day + since for day in days)
    return Reading(day_first, month_first, bool(zone))


def duration(cell: str) -> float | None:
    """The seconds in hours:minutes, or hours:minutes:seconds."""
    if not (found := DURATION.fullmatch(cell)):
        return None
    return sum(float(part or 0) * size for part, size in zip(found.groups(), (86_400, 3600, 60, 1), strict=True))
