"""What `relmodel solve` works out for each model of its files."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import relmodel
from relmodel.cli import studies
from relmodel.errors import LimitError, ModelError, RelmodelError
from relmodel.formats.contents import Contents
from relmodel.formats.loading import format_of, read_contents
from relmodel.formats.sheets import with_none
from relmodel.measures.solution import CURVES, SCALARS, Solution

SHOWN = 10


class Request(NamedTuple):
    times: list[float]
    parameters: dict[str, str]
    top: str | None
    mission_time: float | None
    runs: int | None
    seed: int
    bounds: bool
    draws: int
    sensitivity: str | None


@dataclass
class Outcome:
    """`extras` are the fields of JSON that a kind of model has beside its solution's."""

    contents: Contents
    top: str
    model: Any
    solution: Solution | None = None
    extras: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    # Whether nothing in the model changes with time.
    timeless: bool = False

    @property
    def title(self) -> str:
        name = ": ".join(filter(None, (self.contents.name, self.top)))
        return f"{name} ({self.contents.source})" if name else self.contents.source

    def as_document(self) -> dict[str, Any]:
        names = ("times", *CURVES, *SCALARS, "method", "states", "error") if self.solution else ()
        return {
            "file": self.contents.source,
            **({"top": self.top} if self.top else {}),
            "time_unit": self.contents.time_unit or None,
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


def _solve_event_tree(outcome: Outcome, request: Request) -> None:
    model, times = outcome.model, request.times
    if request.runs or request.bounds:
        raise ModelError("an event tree is solved exactly, and takes neither --simulate nor --bounds.")
    mission = max(times) if model._mission_time is None and times else model._mission_time
    outcome.extras = {
        "mission_time": mission,
        "sequence_probabilities": model.sequence_probabilities(mission),
        "times": times,
        "sequence_curves": model.sequence_probabilities(times),
    }


def _solved(contents: Contents, top: str, request: Request) -> Outcome:
    model, times = contents.make(top), request.times
    outcome = Outcome(contents, top, model, notes=list(contents.notes))
    if hasattr(model, "cdf"):
        raise ModelError("this is a saved law, not a model. A model file can use it as {file: ...}.")
    if hasattr(model, "sequence_probabilities"):
        _solve_event_tree(outcome, request)
        return outcome
    if is_system := hasattr(model, "cut_sets"):
        outcome.timeless = not model._structure.timed and not times and not request.runs
        outcome.extras["mission_time"] = model._mission_time if model._structure.timed else None
    if request.bounds:
        if not is_system:
            raise ModelError("--bounds is for fault trees, block diagrams and networks.")
        outcome.extras["probability_bounds"] = model.probability_bounds()
        return outcome
    if request.runs:
        outcome.solution = model.simulate(times, runs=request.runs, seed=request.seed)
    elif not contents.rewards or model._has_down:
        outcome.solution = model.solve(times)
    outcome.notes += outcome.solution.notes if outcome.solution and not outcome.timeless else ()
    if is_system and not request.runs:
        outcome.extras["probability"] = getattr(outcome.solution, "probability", None)
        _rank(outcome, max(times, default=math.inf) if model._mission_time is None else model._mission_time)
    if contents.rewards and not request.runs:
        outcome.extras["times"] = times
        outcome.extras["rewards"] = {
            name: {"steady": model.expected_reward(text), "expected": model.expected_reward(text, times)}
            for name, text in contents.rewards.items()
        }
    return outcome


def _studied(outcome: Outcome, paths: Sequence[str], request: Request) -> Outcome:
    if not (request.draws or request.sensitivity):
        return outcome
    file = relmodel.ModelFile(
        *paths, parameters=request.parameters, top=outcome.top or None, mission_time=request.mission_time
    )
    if request.draws:
        measures = partial(studies.all_measures, request.times, file._rewards)
        outcome.extras["uncertainty"] = relmodel.propagate(
            file, measures, draws=request.draws, seed=request.seed
        )._rows(0.9)
        outcome.notes.append(
            f"Intervals hold 90% of {request.draws:,} draws of the fitted laws and uncertain parameters."
        )
    if request.sensitivity:
        table = relmodel.sensitivity(file, studies.one_measure(file, request.times[-1:], request.sensitivity))
        outcome.notes += [f"No derivative by {name}: {note}" for name, note in table.pop("note").items() if note]
        outcome.extras["sensitivity"] = with_none(table).to_dict("index")
    return outcome


def _placed(error: RelmodelError, paths: Sequence[str]) -> RelmodelError:
    named = any(str(error).startswith(str(Path(path).parent if len(paths) > 1 else Path(path))) for path in paths)
    return (
        error if named or str(error).split(":")[0].count(", line ") else RelmodelError(f"{', '.join(paths)}: {error}")
    )


def _is_open_psa(path: str) -> bool:
    try:
        return format_of(Path(path)) == "open-psa"
    except RelmodelError:
        return False


def outcomes(paths: Sequence[str], request: Request) -> Iterator[Outcome | RelmodelError]:
    """Open-PSA files are one model, unless they define the same names. A failure costs no other model its result."""
    together = list(dict.fromkeys(filter(_is_open_psa, paths)))
    groups = [together if path in together else [path] for path in paths if path not in together[1:]]
    while groups:
        group = groups.pop(0)
        try:
            contents = read_contents(group, request.parameters, request.mission_time)
            tops = contents.chosen(request.top)
        except RelmodelError as error:
            if len(group) > 1 and type(error).__name__ == "Redefinition":
                groups[:0] = [[path] for path in group]
            else:
                yield _placed(error, group)
            continue
        for top in tops:
            try:
                yield _studied(_solved(contents, top, request), group, request)
            except RelmodelError as error:
                yield _placed(error, group)
