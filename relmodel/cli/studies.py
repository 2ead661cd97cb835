"""The arguments of a study: the measure that an option names, and the values that its file is read with."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from relmodel.errors import ModelError, quoted, suggestion
from relmodel.formats.loading import format_of
from relmodel.formats.variable_files import ModelFile
from relmodel.measures.solution import CURVES, SCALARS


class StudiedFile(ModelFile):
    """With a `tol`, its models have that in place of the file's."""

    def __init__(
        self,
        paths: Sequence[str],
        parameters: Mapping[str, Any],
        top: str | None,
        mission_time: float | None,
        tol: float | None,
    ) -> None:
        super().__init__(*paths, parameters=parameters, top=top, mission_time=mission_time)
        self._tol = tol
        if tol is not None:
            self._digest += f" tol={tol!r}"

    def _realised(self, parameters: Mapping[str, Any], random: np.random.Generator | None) -> Any:
        model = super()._realised(parameters, random)
        if self._tol is not None and not hasattr(model, "cdf"):
            model._set_tolerance(self._tol)
        return model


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
