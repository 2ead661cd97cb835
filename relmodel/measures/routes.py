"""What a way of solving must offer, so that one place can choose among them all."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar, cast

from relmodel.measures.questions import Question
from relmodel.numerics.answers import Answer
from relmodel.runtime.arrays import Bools, Floats
from relmodel.statespace.exploration import explore
from relmodel.statespace.process import Process
from relmodel.statespace.reachability import ReachabilityGraph

Fact = TypeVar("Fact")

# Costs are counted in visits to an entry of a sparse matrix, which take about a nanosecond. They are never measured
# in seconds, so the choice is the same on every machine.
SECOND = 1e9
# A chain is typically solved in a thousand sweeps over ten entries for each state.
COST_OF_A_STATE = 1e4


@dataclass(eq=False)
class Problem:
    """A process to be solved to a relative error. With `until_failure`, its down states are never left."""

    process: Process
    tolerance: float
    until_failure: bool
    most_states: int | None = None
    _facts: dict[Callable[[Problem], Any], Any] = field(default_factory=dict)

    @cached_property
    def graph(self) -> ReachabilityGraph:
        return explore(self.process, stop=self.until_failure, most_states=self.most_states)

    def fact(self, find: Callable[[Problem], Fact]) -> Fact:
        """Something that several routes need to know, which is found only once."""
        if find not in self._facts:
            self._facts[find] = find(self)
        return cast(Fact, self._facts[find])


class Route(ABC):
    """One way of solving a problem. It may keep what it builds, for later questions.

    The times of a call are distinct and finite, or are the one infinite time.
    """

    # The relative error that is to be expected however much it works; 0 if it is exact or can be refined.
    floor = 0.0

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @abstractmethod
    def applies(self, question: Question, times: Floats) -> Bools | bool:
        """For each of the times, or for all. This does none of the work."""

    @abstractmethod
    def cost(self, question: Question, times: Floats) -> float:
        """An estimate from above, where it applies."""

    @abstractmethod
    def answer(self, question: Question, times: Floats) -> Answer:
        """Values, their errors, and bounds if it has any. It raises LimitError if it meets a limit after all."""
