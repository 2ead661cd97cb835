"""`relmodel growth`."""

from __future__ import annotations

from typing import Annotated, Any

import typer

from relmodel.cli import options
from relmodel.cli.options import Text, text_option


def growth(
    data: Annotated[str, typer.Argument(metavar="DATA", help="Fault counts, failure times, or a tracker's export.")],
    model: Annotated[str, text_option("NAME", "cf1, hyper-erlang, exponential, weibull and others.")] = "cf1",
    phases: options.Phases = None,
    criterion: Annotated[str, text_option("aic|bic", "What chooses the phases, and ranks the models.")] = "aic",
    compare: Annotated[
        bool, typer.Option("--compare", help="Also rank all models, with their forecast errors.")
    ] = False,
    at: Annotated[list[str] | None, text_option("T,T,...", "Further periods to forecast.", "--ahead")] = None,
    target: Annotated[
        float | None, typer.Option(metavar="RATE", help="When the intensity will be down to this.")
    ] = None,
    as_json: options.Json = False,
    report: options.Report = None,
    kind: Annotated[Text, text_option("KIND", "counts, cumulative, times, gaps, dates or musa.")] = None,
    faults: Annotated[Text, text_option("COLUMN", "The column of counts.")] = None,
    time: options.TimeColumn = None,
    period: Annotated[str, text_option("day|week", "How dates are grouped.")] = "day",
    end: Annotated[Text, text_option("TIME", "When testing stopped, for times and dates.")] = None,
    decimal: options.Decimal = None,
    day_first: options.DayFirst = None,
    sheet: options.Sheet = None,
) -> None:
    """Say how many faults remain in software under test."""
    with options.running():
        import relmodel
        from relmodel.cli import results
        from relmodel.report.growth_findings import growth_outcome

        periods = options.numbers("--ahead", at)
        unchecked: dict[str, Any] = {"kind": kind, "period": period, "decimal": decimal}
        history = relmodel.read_faults(
            data, faults=faults, time=time, end=end, day_first=day_first, sheet=sheet, **unchecked
        )
        fit = relmodel.fit_growth(history, model, phases=phases, criterion=criterion)  # type: ignore[arg-type]
        outcome = growth_outcome(fit, data, periods=periods, target=target, compare_by=criterion if compare else None)
        if as_json:
            results.print_json(outcome.document)
        else:
            results.print_parts(data, outcome.findings())
        if report:
            from relmodel.report.fit_sections import growth_section

            options.write_report(report, growth_section(fit, data, outcome.outlook))
