"""A solution as tables or as JSON."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table

from relmodel.formats.loading import ModelFile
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


def as_document(path: str, file: ModelFile, solution: Solution) -> dict[str, Any]:
    fields = {name: getattr(solution, name) for name in ("times", *CURVES, *SCALARS, "method", "states", "error")}
    return {"file": path, "time_unit": file.time_unit or None, **fields, "notes": [*file.notes, *solution.notes]}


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


def print_tables(path: str, file: ModelFile, solution: Solution) -> None:
    # Users' names are shown as typed, and no number is cut short to fit a narrow window.
    console = Console(markup=False, highlight=False, emoji=False, width=400)
    console.print(f"{file.name} ({path})" if file.name else path, style="bold", end="\n\n")
    console.print(_scalars(solution, file.time_unit))
    if len(solution.times):
        for names in (CURVES[2:4] + CURVES[:2], CURVES[4:]):
            console.print()
            console.print(_curves(solution, file.time_unit, names))
    size = f" Largest chain: {solution.states:,} states." if solution.states else ""
    console.print("", f"Method: {solution.method}.{size}", *file.notes, *solution.notes, "", sep="\n", soft_wrap=True)
