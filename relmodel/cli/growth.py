"""`relmodel growth`."""

from __future__ import annotations

from typing import Annotated, Any

import typer

from relmodel.cli import options
from relmodel.cli.options import Text, text_option

FIELDS = ("model", "phases", "loglik", "aic", "bic", "mse", "converged", "total_faults", "remaining_faults")


def _document(fit: Any, data: str) -> dict[str, Any]:
    return {
        "file": data,
        "reading": fit.history.reading,
        "answer": fit._verdict(),
        "faults_found": fit.history.faults,
        **{name: getattr(fit, name) for name in (*FIELDS, "total_determined", "fault_free_probability")},
        "remaining_faults_interval": fit.interval("remaining_faults"),
        "intensity": fit.intensity(),
        "mtbf": fit.mtbf(),
        "trend": fit.history.trend()._asdict(),
        "notes": fit.notes,
    }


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
        from relmodel.data.frames import with_none
        from relmodel.report.tables import of_records

        periods = options.numbers("--ahead", at)
        unchecked: dict[str, Any] = {"kind": kind, "period": period, "decimal": decimal}
        history = relmodel.read_faults(
            data, faults=faults, time=time, end=end, day_first=day_first, sheet=sheet, **unchecked
        )
        fit = relmodel.fit_growth(history, model, phases=phases, criterion=criterion)  # type: ignore[arg-type]
        document = _document(fit, data)
        parts: list[Any] = [fit.summary(), f"Read {history.reading}."]
        if periods:
            document["forecast"] = [
                {
                    "period": each,
                    "expected_faults": float(fit._found_between(fit.end, fit.end + each)),
                    "reliability": fit.reliability(each),
                }
                for each in periods
            ]
            parts.append(of_records(document["forecast"]))
        if target is not None:
            document["time_to_target"] = reached = fit.time_to_reach(intensity=target)
            parts.append(
                f"The intensity stays below {target:g} from time {reached:.6g}, {reached - fit.end:.4g} from now."
            )
        if compare:
            table = relmodel.compare_growth(history, criterion=criterion)  # type: ignore[arg-type]
            document["comparison"] = with_none(table).to_dict("records")
            parts.append(of_records(document["comparison"]))
        if as_json:
            results.print_json(document)
        else:
            results.print_parts(data, parts)
        if report:
            from relmodel.report.fit_sections import growth_section

            options.write_report(report, growth_section(fit, data, parts[2:]))
