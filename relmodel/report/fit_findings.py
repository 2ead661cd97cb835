"""A fitted law or arrival process as sentences and tables, and as the fields of JSON."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from relmodel.report.tables import Table, of_records

if TYPE_CHECKING:
    from relmodel.fitting.arrivals.fitting import ArrivalFit
    from relmodel.fitting.results import Fit

LAGS = 10


def fit_findings(fit: Fit, reading: str) -> list[Table | str]:
    return [f"Read {reading}.", fit.summary(), *([of_records(fit._rows())] if fit._candidates else [])]


def fit_document(fit: Fit, source: str, reading: str, described: dict[str, Any]) -> dict[str, Any]:
    """`described` is the law as a model file holds it."""
    law, names = fit.distribution, ("family", "loglik", "aic", "bic", "free_parameters", "converged", "stop_reason")
    return {
        "file": source,
        "reading": reading,
        **{name: getattr(fit, name) for name in names},
        "phases": getattr(law, "phases", None),
        "mean": law.mean(),
        "std": law.std(),
        "distribution": described,
        "distances": fit.distances,
        "candidates": fit._rows(),
        "notes": fit.notes,
    }


def _correlations(fit: ArrivalFit) -> list[dict[str, float]]:
    return [
        {"lag": int(lag), "fitted": fitted, "empirical": seen}
        for lag, fitted, seen in zip(*fit._correlations(LAGS), strict=True)
    ]


def correlation_table(fit: ArrivalFit) -> list[Table | str]:
    """With its heading; or nothing, where the gaps are too few."""
    return ["Autocorrelation of the gaps", of_records(rows)] if (rows := _correlations(fit)) else []


def arrivals_findings(fit: ArrivalFit, reading: str) -> list[Table | str]:
    return [f"Read {reading}.", repr(fit), *correlation_table(fit)]


def arrivals_document(fit: ArrivalFit, source: str, reading: str) -> dict[str, Any]:
    names = ("loglik", "aic", "bic", "converged", "iterations", "shapes", "rates", "switching", "notes")
    return {
        "file": source,
        "reading": reading,
        **{name: getattr(fit, name) for name in names},
        "mean": fit.process.mean(),
        "d0": fit.process.d0,
        "d1": fit.process.d1,
        "autocorrelation": _correlations(fit),
    }
