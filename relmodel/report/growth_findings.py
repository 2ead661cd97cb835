"""A fitted growth model as sentences and tables, and as the fields of JSON."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from relmodel.data.frames import with_none
from relmodel.growth.fitting import compare_growth
from relmodel.growth.results import GrowthFit
from relmodel.report.tables import Table, of_records

FIELDS = ("model", "phases", "loglik", "aic", "bic", "mse", "converged", "total_faults", "remaining_faults")


class GrowthOutcome(NamedTuple):
    """`outlook` shows the fields of the `document` that were asked for beside the fit."""

    fit: GrowthFit
    document: dict[str, Any]
    outlook: list[Table | str]

    def findings(self) -> list[Table | str]:
        return [self.fit.summary(), f"Read {self.fit.history.reading}.", *self.outlook]


def growth_outcome(
    fit: GrowthFit,
    source: str,
    *,
    periods: Sequence[float] = (),
    target: float | None = None,
    compare_by: str | None = None,
) -> GrowthOutcome:
    """With forecasts for further `periods`, the time to a `target` intensity, and all models ranked by a criterion."""
    document: dict[str, Any] = {
        "file": source,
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
    outlook: list[Table | str] = []
    if periods:
        document["forecast"] = [
            {
                "period": each,
                "expected_faults": float(fit._found_between(fit.end, fit.end + each)),
                "reliability": fit.reliability(each),
            }
            for each in periods
        ]
        outlook.append(of_records(document["forecast"]))
    if target is not None:
        document["time_to_target"] = reached = fit.time_to_reach(intensity=target)
        outlook.append(
            f"The intensity stays below {target:g} from time {reached:.6g}, {reached - fit.end:.4g} from now."
        )
    if compare_by is not None:
        document["comparison"] = with_none(compare_growth(fit.history, criterion=compare_by)).to_dict("records")  # type: ignore[arg-type]
        outlook.append(of_records(document["comparison"]))
    return GrowthOutcome(fit, document, outlook)
