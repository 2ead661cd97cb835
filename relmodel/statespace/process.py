"""An implicit state graph with the laws of its timers: what every model with dependence compiles to."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from relmodel.distributions.base import Distribution
from relmodel.runtime.arrays import Ints
from relmodel.statespace.state_graph import StateGraph


@dataclass(frozen=True)
class Process:
    """A state graph, with the law of each timer and whether it keeps its age while off."""

    graph: StateGraph
    laws: Sequence[Distribution] = ()
    resumes: Sequence[bool] = ()
    # Whether all timers lose their age when one fires.
    competing: bool = False
    # For some timers, a variable that is true after an event which has cost them their age.
    restarts: Mapping[int, int] = field(default_factory=dict)

    # The model's own states are told by so many first variables, or by the owner of each location.
    # With neither, they are just two: up and down.
    visible: int = 0
    owners: Ints | None = None

    # For messages: a state in the user's words; and from the states found so far, why there are too many, if known.
    describe: Callable[[Ints], str] = str
    explain_growth: Callable[[Ints], str | None] | None = None
