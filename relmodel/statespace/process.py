"""An implicit state graph with the laws of its timers: what every model with dependence compiles to."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from relmodel.distributions.base import Distribution
from relmodel.statespace.state_graph import StateGraph


@dataclass(frozen=True)
class Process:
    """A state graph, with the law of each timer and whether it keeps its age while off."""

    graph: StateGraph
    laws: Sequence[Distribution] = ()
    resumes: Sequence[bool] = ()
    competing: bool = False
    # For some timers, a variable that is true after an event which has cost them their age.
    restarts: Mapping[int, int] = field(default_factory=dict)
