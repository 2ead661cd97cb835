"""A time of any law, which may run across several states."""

from __future__ import annotations

from typing import Any, NamedTuple

from relmodel.distributions.adapters import as_distribution
from relmodel.distributions.arrivals import ArrivalProcess
from relmodel.runtime import checks
from relmodel.statespace.process import require_timer_law
from relmodel.statespace.state_graph import NONE


class Arc(NamedTuple):
    """A declared edge: a rate, or with a timer's number the probability of this target when it fires."""

    source: int
    target: int
    value: float
    timer: int = NONE


class Timer:
    """Runs in every state that has an edge for it, and keeps its age on a move between two such states.

    It starts afresh after it fires, and after a state without it; with `resume`, it keeps its age
    while it is off. Two timers of one law are two timers.

    In an MRGP the law may be an arrival process, whose every arrival is a firing. It runs on while the timer is off,
    and its arrivals are then lost; with `resume`, it stands still.
    """

    def __init__(self, law: Any, *, resume: bool = False) -> None:
        self._resume = checks.flag("resume", resume)
        self._law: Any = law
        if isinstance(law, ArrivalProcess):
            return
        self._law = as_distribution(law, "a timer's law")
        require_timer_law(self._law)

    @property
    def law(self) -> Any:
        return self._law

    @property
    def resume(self) -> bool:
        return self._resume

    def __repr__(self) -> str:
        return f"Timer({self._law!r}{', resume=True' if self._resume else ''})"
