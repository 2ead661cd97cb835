"""Constant timers that fire at fixed times, such as periodic tests, need no phases: the chain jumps at those times."""

from __future__ import annotations

import math
from functools import cached_property

from relmodel.distributions.bounded import Deterministic, Tests
from relmodel.measures.questions import Question
from relmodel.measures.routes import Route
from relmodel.numerics.answers import Answer
from relmodel.numerics.schedule import Clock
from relmodel.regenerative.expansion.expansions import Expansions
from relmodel.regenerative.expansion.refinement import refine
from relmodel.regenerative.routes.refined import cost_of, lockstep
from relmodel.runtime.arrays import Floats, groups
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


class ScheduledSteps(Route):
    """Timers that are no clocks are expanded, and refined if they are not phase-type."""

    @cached_property
    def _expansions(self) -> Expansions | None:
        graph = self.problem.graph
        if not (scheduled := clocks(graph)):
            return None
        # Another constant is blurred, and must then keep step with nothing. Tests have no other route.
        blurred = any(not graph.laws[timer].var() for timer in graph.timers if timer not in scheduled)
        if blurred and not graph.has_tests and self.problem.fact(lockstep) < math.inf:
            return None
        return Expansions(graph, self.problem.tolerance, clocks=scheduled)

    def applies(self, question: Question, times: Floats) -> bool:
        return self._expansions is not None

    def cost(self, question: Question, times: Floats) -> float:
        assert self._expansions
        return cost_of(self._expansions)

    def answer(self, question: Question, times: Floats) -> Answer:
        assert self._expansions
        return refine(self._expansions, question, times)
