"""`relmodel fit --arrivals`."""

from __future__ import annotations

from typing import Any

import relmodel
from relmodel.cli import options, results
from relmodel.data.reading import Layout
from relmodel.data.tables import Spelling
from relmodel.data.traces import read_gaps
from relmodel.errors import DataError
from relmodel.report.tables import Table, of_records

LAGS = 10


def fit_trace(
    data: str,
    layout: Layout,
    spelling: Spelling,
    kind: str | None,
    shapes: Any,
    phases: int | None,
    as_json: bool,
    report: str | None,
) -> None:
    gaps, reading = read_gaps(data, layout.time, kind, layout.time_unit, spelling)
    try:
        fit = relmodel.fit_arrivals(gaps, shapes, phases=phases)
    except DataError as error:
        raise DataError(f"{data}: {error}") from None
    rows = [
        {"lag": int(lag), "fitted": fitted, "empirical": seen}
        for lag, fitted, seen in zip(*fit._correlations(LAGS), strict=True)
    ]
    table: list[Table | str] = ["Autocorrelation of the gaps", of_records(rows)] if rows else []
    if as_json:
        names = ("loglik", "aic", "bic", "converged", "iterations", "shapes", "rates", "switching", "notes")
        process = {"mean": fit.process.mean(), "d0": fit.process.d0, "d1": fit.process.d1, "autocorrelation": rows}
        results.print_json(
            {"file": data, "reading": reading, **{name: getattr(fit, name) for name in names}, **process}
        )
    else:
        results.print_parts(data, [f"Read {reading}.", repr(fit), *table])
    if report:
        from relmodel.report.fit_sections import arrivals_section

        options.write_report(report, arrivals_section(fit, data, reading, table))
