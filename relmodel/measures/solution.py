"""All the measures of a model at once."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from relmodel.errors import ModelError, quoted, suggestion
from relmodel.runtime import checks
from relmodel.runtime.arrays import Floats

CURVES = (
    "reliability",
    "unreliability",
    "availability",
    "unavailability",
    "interval_availability",
    "interval_unavailability",
)
SCALARS = (
    "steady_availability",
    "steady_unavailability",
    "mttf",
    "failure_frequency",
    "mean_up_time",
    "mean_down_time",
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Solution:
    """Curves have the shape of `times`. A measure that does not apply is None, and `notes` say why.

    `error` maps each field to its estimated relative error, for a curve at the worst of the times.
    `states` counts the states of the largest chain that was solved.
    """

    times: Any
    reliability: Any
    unreliability: Any
    availability: Any
    unavailability: Any
    interval_availability: Any
    interval_unavailability: Any
    steady_availability: float | None
    steady_unavailability: float | None
    mttf: float | None
    failure_frequency: float | None
    mean_up_time: float | None
    mean_down_time: float | None
    method: str
    states: int
    error: dict[str, float]
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        def shown(name: str) -> str:
            values = np.asarray(getattr(self, name))
            return np.array2string(values, threshold=8, max_line_width=200, formatter={"all": "{:.6g}".format})

        names = [
            name for name in ("probability", *CURVES, *SCALARS) if name in self.error and np.size(getattr(self, name))
        ]
        lines = [
            f"{type(self).__name__} ({self.method})",
            *([f"  {'times':24} {shown('times')}"] * bool(np.size(self.times))),
        ]
        lines += [f"  {name:24} {shown(name)}  (relative error {self.error[name]:.0e})" for name in names]
        return "\n".join([*lines, *(f"  {note}" for note in self.notes)])


class Estimate(Protocol):
    @property
    def value(self) -> Floats: ...

    def interval(self, level: float) -> tuple[Floats, Floats]: ...


# For each field its estimate, or the reason why there is none.
Estimates = dict[str, Estimate | str]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Simulation(Solution):
    """A solution by simulation. `error` is the longer arm of the 95% interval, as a share of the value."""

    runs: int
    _estimates: Estimates = field(repr=False)

    def interval(self, field: str, level: float = 0.95) -> tuple[Any, Any]:
        """The confidence interval of a field: (low, high), each of the field's shape."""
        if not isinstance(field, str) or field not in self._estimates:
            raise ModelError(f"there is no field {quoted(field)}.{suggestion(field, self._estimates)}")
        if isinstance(estimate := self._estimates[field], str):
            raise ModelError(f"{field} was not estimated: {estimate}.")
        like = np.asarray(self.times if field in CURVES else 0.0)
        low, high = estimate.interval(checks.fraction("level", level))
        return checks.shaped(low, like), checks.shaped(high, like)
