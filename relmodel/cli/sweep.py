"""`relmodel sweep`."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from relmodel.cli import options
from relmodel.cli.options import Text, text_option
from relmodel.errors import ModelError, quoted

MOST_VALUES = 1_000_000


def _values(name: str, text: str) -> list[float]:
    import numpy as np

    from relmodel.runtime import checks
    from relmodel.statespace import expressions

    parts = text.split(":")
    if len(parts) == 1:
        return [expressions.evaluate(each, {}) for each in text.split(",")]
    if len(parts) < 3 or parts[3:] not in ([], ["log"]):
        raise ModelError(
            f"--vary takes name=from:to:count, with :log for equal ratios, or name=a,b,c; not {quoted(text)}."
        )
    first, last, count = (expressions.evaluate(each, {}) for each in parts[:3])
    if (parts[3:] and min(first, last) <= 0) or count > MOST_VALUES:
        raise ModelError(f"--vary {name}: a range has at most {MOST_VALUES:,} values, and with :log both ends above 0.")
    spaced = (np.geomspace if parts[3:] else np.linspace)(first, last, checks.whole(f"the count of {name}", count))
    return [float(f"{each:.15g}") for each in spaced]


def sweep(
    model: Annotated[
        list[str], typer.Argument(metavar="MODEL", help="A model file, or the Open-PSA files of one model.")
    ],
    vary: Annotated[
        list[str], text_option("NAME=FROM:TO:COUNT", "Add :log for equal ratios; or list a,b,c.", "--vary")
    ],
    out: Annotated[Text, text_option("FILE", "A .csv or .xlsx file. An interrupted sweep then resumes.")] = None,
    minimize: Annotated[Text, text_option("MEASURE", "Instead, find the best value between the range's ends.")] = None,
    maximize: Annotated[Text, text_option("MEASURE", "The same, for the greatest value.")] = None,
    at: options.At = None,
    measures: options.Measures = None,
    tol: Annotated[float | None, typer.Option(metavar="X", help="The relative error to aim for.")] = None,
    changes: options.Changes = None,
    top: options.Top = None,
    mission_time: options.MissionTime = None,
    as_json: options.Json = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Solve a model over a grid of its parameters, and write CSV."""
    with options.running(workers, scheduler):
        import relmodel
        from relmodel.cli import results, studies
        from relmodel.data.frames import with_none
        from relmodel.formats import sheets
        from relmodel.report.outcomes import asked_of
        from relmodel.report.study_findings import columns, optimum_sentence

        times, grid = (
            options.numbers("--at", at),
            {k: _values(k, text) for k, text in options.settings("--vary", vary).items()},
        )
        fixed = {name: values[0] for name, values in grid.items()} | options.settings("--set", changes)
        if both := grid.keys() & options.settings("--set", changes).keys():
            raise ModelError(f"{quoted(min(both))} is both varied and set.")
        first, names = studies.first_values(model, fixed, grid), options.names(measures)
        file = studies.StudiedFile(model, first, top, mission_time, options.tolerance(tol))
        if goal := minimize or maximize:
            if len(grid) > 1 or out or (minimize and maximize) or names is not None:
                raise ModelError(
                    "a search takes one --vary, one of --minimize and --maximize, and no --out or --measures."
                )
            bounds = {name: (min(values), max(values)) for name, values in grid.items()}
            best = relmodel.optimize(file, studies.one_measure(file, times, goal), bounds, maximize=bool(maximize))
            line = optimum_sentence(best, goal, bool(maximize))
            return results.print_json(vars(best)) if as_json else print(line)
        if names is not None:
            # A misspelt name would otherwise fail every point alike.
            asked_of(file(), file._rewards, names, times)
        if out:
            sheets.check_sheet_name(Path(out))
        checkpoint = Path(f"{out}.checkpoint") if out else None
        table = relmodel.sweep(file, partial(columns, times, file._rewards, names), grid, checkpoint=checkpoint)
        if out and checkpoint:
            sheets.write_sheet(table, Path(out))
            checkpoint.unlink()
        if as_json:
            results.print_json(with_none(table).to_dict("list"))
        elif not out:
            print(sheets.as_csv(table), end="")
        if (table["error"] != "").all():
            raise ModelError(f"every point failed: {table['error'][0]}")
