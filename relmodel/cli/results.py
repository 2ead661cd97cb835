"""A solution as tables or as JSON."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table

from relmodel.cli.solving import SHOWN, Outcome
from relmodel.cli.terminal import in_flags
from relmodel.markov.solution import CURVES, SCALARS, Solution

LABELS = {
    "steady_availability": "availability, long run",
    "steady_unavailability": "unavailability, long run",
    "mttf": "mean time to failure",
    "failure_frequency": "failure frequency",
    "mean_up_time": "mean up time",
    "mean_down_time": "mean down time",
}
MOST_DIGITS = 7


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_strict(item) for item in value]
    return "inf" if value == math.inf else value


def print_json(documents: Any) -> None:
    print(json.dumps(_strict(documents), indent=2, allow_nan=False))


def _digits(error: float) -> int:
    """Those that the error leaves, and one more."""
    return int(np.clip(1 - math.floor(math.log10(max(error, 1e-16))), 2, MOST_DIGITS))


def _number(value: float, error: float, rest: float | None = None) -> str:
    """`rest` is the complement of a probability. A row of nines is never rounded up to 1."""
    if rest is None or not 0 < rest < 0.1:
        return f"{value:.{_digits(error)}g}"
    if rest < 1e-10:
        return f"1 - {rest:.2g}"
    nines = math.floor(-math.log10(rest))
    return f"{value:.{max(_digits(error), nines + 2)}f}"


def _table(*headers: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for k, header in enumerate(headers):
        table.add_column(header, justify="right" if k else "left", no_wrap=True)
    return table


def _scalars(solution: Solution, unit: str) -> Table:
    table = _table("measure", "value", "relative error")
    for name in SCALARS:
        if (value := getattr(solution, name)) is not None:
            rest = solution.steady_unavailability if name == "steady_availability" else None
            per = (
                ""
                if name.startswith("steady") or not unit
                else f" (per {unit})"
                if "frequency" in name
                else f" ({unit})"
            )
            table.add_row(LABELS[name] + per, _number(value, solution.error[name], rest), f"{solution.error[name]:.0e}")
    return table


def _curves(solution: Solution, unit: str, names: Sequence[str]) -> Table:
    table = _table(f"time ({unit})" if unit else "time", *(name.replace("_", " ") for name in names))
    rests = dict(zip(CURVES[::2], CURVES[1::2], strict=True))
    for k, time in enumerate(solution.times):
        cells = [
            _number(
                getattr(solution, name)[k],
                solution.error[name],
                getattr(solution, rests[name])[k] if name in rests else None,
            )
            for name in names
        ]
        table.add_row(f"{time:.12g}", *cells, end_section=k + 1 == len(solution.times))
    table.add_row("relative error", *(f"{solution.error[name]:.0e}" for name in names))
    return table


def _rows(headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> Table:
    table = _table(*headers)
    for row in rows:
        table.add_row(*(cell if isinstance(cell, str) else "" if cell is None else f"{cell:.6g}" for cell in row))
    return table


def _parts(outcome: Outcome) -> Iterator[Table | str]:
    unit, solution, extras = outcome.contents.time_unit, outcome.solution, outcome.extras
    mission = f" at {extras['mission_time']:g} {unit}".rstrip() if extras.get("mission_time") is not None else ""
    if "probability_bounds" in extras:
        low, high = extras["probability_bounds"]
        yield f"The probability of the top event{mission} is at least {low:.6g} and at most {high:.6g}."
    if extras.get("probability") is not None:
        error = solution.error["probability"] if solution and "probability" in solution.error else 0.0
        yield f"Probability of the top event{mission}: {_number(extras['probability'], error)}"
    if solution and not outcome.timeless:
        if any(getattr(solution, name) is not None for name in SCALARS):
            yield _scalars(solution, unit)
        for names in (CURVES[2:4] + CURVES[:2], CURVES[4:]) if len(solution.times) else ():
            if given := [name for name in names if getattr(solution, name) is not None]:
                yield _curves(solution, unit, given)
    times = [f"at {time:g}" for time in extras.get("times", solution.times if solution else ())]
    if "sequence_probabilities" in extras:
        curves = extras["sequence_curves"]
        rows = [(name, value, *curves[name]) for name, value in extras["sequence_probabilities"].items()]
        yield _rows(["sequence", f"probability{mission}", *times], rows)
    if "rewards" in extras:
        rows = [(name, each["steady"], *each["expected"]) for name, each in extras["rewards"].items()]
        yield _rows(["reward", "long run", *times], rows)
    if extras.get("cut_sets"):
        title = f"minimal cut sets ({len(extras['cut_sets'])} of {extras['cut_set_count']:,})"
        yield _rows(
            [title, "probability"], [(", ".join(each["events"]), each["probability"]) for each in extras["cut_sets"]]
        )
    if ranked := list(extras.get("importance", {}).items())[:SHOWN]:
        title = f"component ({len(ranked)} of {len(extras['importance']):,})"
        headers = [name.replace("_worth", "").replace("_", " ") for name in ranked[0][1]]
        yield _rows([title, *headers], [(name, *row.values()) for name, row in ranked])
    if solution and solution.method:
        yield f"Method: {solution.method}." + f" Largest chain: {solution.states:,} states." * bool(solution.states)
    if outcome.notes:
        yield "\n".join(map(in_flags, outcome.notes))


def print_parts(title: str, parts: Iterable[Table | str]) -> None:
    # Users' names are shown as typed, and no number is cut short to fit a narrow window.
    console = Console(markup=False, highlight=False, emoji=False, width=400)
    console.print(title, style="bold", end="\n\n", soft_wrap=True)
    for part in parts:
        console.print(part, soft_wrap=isinstance(part, str))
        console.print()


def print_tables(outcome: Outcome) -> None:
    print_parts(outcome.title, _parts(outcome))
