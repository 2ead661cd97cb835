"""Constant timers that fire at fixed times, such as periodic tests, need no phases: the chain jumps at those times."""

from __future__ import annotations

from relmodel.distributions.bounded import Deterministic, Tests
from relmodel.numerics.schedule import Clock
from relmodel.runtime.arrays import groups
from relmodel.statespace.reachability import ReachabilityGraph


def clocks(graph: ReachabilityGraph) -> dict[int, Clock]:
    """The constant timers that never pause, and that only their own firing restarts."""
    constants = {timer: law for timer in graph.timers if isinstance(law := graph.laws[timer], Deterministic)}
    if not constants:
        return {}
    _, timers, speeds = graph.runs
    irregular = {timer for effect in graph.effects for timer in effect.fresh if timer != effect.fired}
    irregular.update(timers[speeds != 1].tolist())
    for (aged, running), _ in groups(graph.aged, graph.running):
        irregular |= {*graph.timer_sets[aged]} - {*graph.timer_sets[running]}
    return {
        timer: Clock(law.value, law.first, True) if isinstance(law, Tests) else Clock(law.value, law.value, False)
        for timer, law in constants.items()
        if timer not in irregular
    }
