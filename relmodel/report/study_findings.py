"""What is shown of a study: its measures, and the intervals, ranks or optimum that it finds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from relmodel.data.frames import with_none
from relmodel.measures.solution import CURVES, SCALARS
from relmodel.report.outcomes import asked_of

if TYPE_CHECKING:
    import pandas

    from relmodel.report.outcomes import Outcome
    from relmodel.studies.sweeps import Optimum
    from relmodel.studies.uncertainty import Uncertainty


def _timed(name: str, values: Any, times: Sequence[float]) -> dict[str, Any]:
    return {} if values is None else {f"{name}({time:.12g})": values[k] for k, time in enumerate(times)}


def columns(
    times: Sequence[float], rewards: Mapping[str, str], names: Sequence[str] | None, model: Any
) -> dict[str, Any]:
    """The named measures of the model, or else all, by the name of their column."""
    fields, rewards = asked_of(model, rewards, names, times)
    if hasattr(model, "sequence_probabilities"):
        found = {} if times and model._mission_time is None else model.sequence_probabilities()
        return found | {
            k: v
            for name, each in model.sequence_probabilities(times).items()
            for k, v in _timed(name, each, times).items()
        }
    is_system = hasattr(model, "cut_sets")
    if is_system and not (times or names) and (model._mission_time is not None or not model._structure.timed):
        return {"probability": model.probability()}
    found = {name: model.expected_reward(text) for name, text in rewards.items()}
    if fields == ():
        return found
    solution = model.solve(times, measures=fields)
    found |= {name: getattr(solution, name, None) for name in ("probability", *SCALARS)}
    return found | {k: v for name in CURVES for k, v in _timed(name, getattr(solution, name), times).items()}


def add_uncertainty(outcome: Outcome, uncertainty: Uncertainty, draws: int) -> None:
    outcome.extras["uncertainty"] = uncertainty._rows(0.9)
    outcome.notes.append(f"Intervals hold 90% of {draws:,} draws of the fitted laws and uncertain parameters.")


def add_sensitivity(outcome: Outcome, table: pandas.DataFrame) -> None:
    outcome.notes += [f"No derivative by {name}: {note}" for name, note in table["note"].items() if note]
    outcome.extras["sensitivity"] = with_none(table.drop(columns="note")).to_dict("index")


def optimum_sentence(best: Optimum, measure: str, maximized: bool) -> str:
    extreme, edge = "greatest" if maximized else "least", ", at an end of its range" * best.at_bound
    return f"{measure} is {extreme} at {best.parameter} = {best.x:.6g}{edge}: {best.value:.7g}"
