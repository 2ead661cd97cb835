"""The measures that commands study, by the names of their columns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from relmodel.errors import ModelError, quoted, suggestion
from relmodel.formats.loading import format_of
from relmodel.measures.solution import CURVES, SCALARS


def _timed(name: str, values: Any, times: Sequence[float]) -> dict[str, Any]:
    return {} if values is None else {f"{name}({time:.12g})": values[k] for k, time in enumerate(times)}


def all_measures(times: Sequence[float], rewards: Mapping[str, str], model: Any) -> dict[str, Any]:
    if hasattr(model, "sequence_probabilities"):
        found = {} if times and model._mission_time is None else model.sequence_probabilities()
        return found | {
            k: v
            for name, each in model.sequence_probabilities(times).items()
            for k, v in _timed(name, each, times).items()
        }
    if hasattr(model, "cut_sets") and not times and (model._mission_time is not None or not model._structure.timed):
        return {"probability": model.probability()}
    found = {name: model.expected_reward(text) for name, text in rewards.items()}
    if rewards and not model._has_down:
        return found
    solution = model.solve(times)
    found |= {name: getattr(solution, name, None) for name in ("probability", *SCALARS)}
    return found | {k: v for name in CURVES for k, v in _timed(name, getattr(solution, name), times).items()}


def _one(name: str, time: float | None, rewards: Mapping[str, str], model: Any) -> Any:
    if hasattr(model, "sequence_probabilities"):
        return model.sequence_probabilities(time)[name]
    if name in rewards:
        return model.expected_reward(rewards[name], *[time] * (time is not None))
    return getattr(model, name.removeprefix("steady_"))(*[time] * (time is not None))


def one_measure(file: Any, times: Sequence[float], name: str) -> Any:
    """A curve's name stands for its value at the one time that was asked for."""
    model = file()
    if hasattr(model, "sequence_probabilities"):
        known = timed = [path.sequence for path in model._paths]
    else:
        timed = [*CURVES, *file._rewards, *["probability"] * hasattr(model, "cut_sets")]
        known = [*timed, *SCALARS]
    if name not in known:
        raise ModelError(f"the model has no measure {quoted(name)}.{suggestion(name, known)}")
    if name in timed and (
        len(times) > 1 or (not times and name in CURVES and name not in ("availability", "unavailability"))
    ):
        raise ModelError(f"{name} needs one time, as in --at 100.")
    return partial(_one, name, times[0] if times and name in timed else None, file._rewards)


def first_values(paths: Sequence[str], fixed: dict[str, Any], grid: Mapping[str, Any]) -> dict[str, Any]:
    """What a file is first read with. Only Galileo's parameters have no values of their own."""
    return fixed if format_of(Path(paths[0])) == "galileo" else {k: v for k, v in fixed.items() if k not in grid}
