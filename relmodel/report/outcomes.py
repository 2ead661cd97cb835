"""What is worked out for a model, for its tables, its JSON and its page to show."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from relmodel.errors import LimitError, ModelError
from relmodel.measures.solution import CURVES, SCALARS, Solution

SHOWN = 10


@dataclass(frozen=True, kw_only=True)
class Context:
    """What is known of a model beside the model itself, as a file gives it. `rewards` are formulas by their names."""

    source: str
    name: str = ""
    top: str = ""
    time_unit: str = ""
    notes: Sequence[str] = ()
    parameters: Mapping[str, float] = field(default_factory=dict)
    rewards: Mapping[str, str] = field(default_factory=dict)


class Request(NamedTuple):
    """With `runs` the model is simulated, and with `bounds` its top event's probability is only bounded."""

    times: Sequence[float] = ()
    runs: int | None = None
    seed: int = 0
    bounds: bool = False


@dataclass
class Outcome:
    """`extras` are the fields of JSON that a kind of model has beside its solution's."""

    model: Any
    context: Context
    request: Request
    solution: Solution | None = None
    extras: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    # Whether nothing in the model changes with time.
    timeless: bool = False

    @property
    def title(self) -> str:
        name = ": ".join(filter(None, (self.context.name, self.context.top)))
        return f"{name} ({self.context.source})" if name else self.context.source

    def as_document(self) -> dict[str, Any]:
        names = ("times", *CURVES, *SCALARS, "method", "states", "error") if self.solution else ()
        return {
            "file": self.context.source,
            **({"top": self.context.top} if self.context.top else {}),
            "time_unit": self.context.time_unit or None,
            **{name: getattr(self.solution, name) for name in names},
            **self.extras,
            "notes": self.notes,
        }


def _rank(outcome: Outcome, time: float) -> None:
    """Cut sets and importances, as far as the model has them."""
    model, extras, chances = outcome.model, outcome.extras, {}
    try:
        names, columns = model._importance(time, fussell_vesely=False)
        order = sorted(range(len(names)), key=lambda k: -columns["criticality"][k])
        extras["importance"] = {names[k]: {key: float(each[k]) for key, each in columns.items()} for k in order}
        chances = dict(zip(names, columns["probability"].tolist(), strict=True))
    except (ModelError, LimitError) as reason:
        outcome.notes.append(f"Left out: importance, since {reason}")
    try:
        extras["cut_set_count"] = model.count_cut_sets()
        extras["cut_sets"] = [
            {"events": sorted(each), "probability": math.prod(chances[name] for name in each) if chances else None}
            for each in model.cut_sets(by="probability" if chances else "order", t=time)[:SHOWN]
        ]
    except (ModelError, LimitError) as reason:
        outcome.notes.append(f"Left out: cut sets, since {reason}")
    if "importance" in extras and time != model._mission_time and not outcome.timeless:
        outcome.notes.append(
            f"Cut sets and importances are {'in the long run' if time == math.inf else f'at {time:g}'}."
        )


def _solve_event_tree(outcome: Outcome) -> None:
    model, times = outcome.model, outcome.request.times
    if outcome.request.runs or outcome.request.bounds:
        raise ModelError("an event tree is solved exactly, and takes neither simulate() nor probability_bounds().")
    mission = max(times) if model._mission_time is None and times else model._mission_time
    outcome.extras = {
        "mission_time": mission,
        "sequence_probabilities": model.sequence_probabilities(mission),
        "times": times,
        "sequence_curves": model.sequence_probabilities(times),
    }


def outcome_of(model: Any, context: Context, request: Request) -> Outcome:
    """Solve a model or an event tree for all that its kind shows."""
    outcome, times = Outcome(model, context, request, notes=list(context.notes)), request.times
    if hasattr(model, "sequence_probabilities"):
        _solve_event_tree(outcome)
        return outcome
    if is_system := hasattr(model, "cut_sets"):
        outcome.timeless = not model._structure.timed and not times and not request.runs
        outcome.extras["mission_time"] = model._mission_time if model._structure.timed else None
    if request.bounds:
        if not is_system:
            raise ModelError("probability_bounds() is for fault trees, block diagrams and networks.")
        outcome.extras["probability_bounds"] = model.probability_bounds()
        return outcome
    if request.runs:
        outcome.solution = model.simulate(times, runs=request.runs, seed=request.seed)
    elif not context.rewards or model._has_down:
        outcome.solution = model.solve(times)
    outcome.notes += outcome.solution.notes if outcome.solution and not outcome.timeless else ()
    if is_system and not request.runs:
        outcome.extras["probability"] = getattr(outcome.solution, "probability", None)
        _rank(outcome, max(times, default=math.inf) if model._mission_time is None else model._mission_time)
    if context.rewards and not request.runs:
        outcome.extras["times"] = times
        outcome.extras["rewards"] = {
            name: {"steady": model.expected_reward(text), "expected": model.expected_reward(text, times)}
            for name, text in context.rewards.items()
        }
    return outcome
