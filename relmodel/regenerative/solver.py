"""The route by which each question to a graph with timers is answered."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from relmodel.errors import LimitError
from relmodel.markov.answers import Answer
from relmodel.markov.state_model import Question
from relmodel.numerics.arrays import Floats, Ints
from relmodel.regenerative.embedded import Embedding
from relmodel.regenerative.lockstep import in_lockstep
from relmodel.regenerative.refinement import Refiner
from relmodel.regenerative.timed_graph import TimedGraph

if TYPE_CHECKING:
    from relmodel.markov.simulation.runs import Process

# An exact expansion of this size is quicker than quadrature.
SMALL_EXPANSION = 20_000
# From this relative error on, simulation may know better.
POOR = 0.02
CHECK_RUNS = 200_000
CHECK_EVENTS = 2e8


class Solver:
    def __init__(self, graph: TimedGraph, tolerance: float, process: Callable[[], Process]) -> None:
        self._graph, self._process = graph, process
        self.refiner = Refiner(graph, tolerance)

    @cached_property
    def _embedding(self) -> Embedding | None:
        if self.refiner.exact_size <= SMALL_EXPANSION:
            return None
        embedding = Embedding(self._graph)
        return embedding if embedding.holds else None

    @cached_property
    def in_lockstep(self) -> bool:
        return in_lockstep(self._graph)

    def answer(self, question: Question, times: Floats) -> Answer:
        endless = times == math.inf
        parts = []
        if not endless.all():
            parts.append((np.flatnonzero(~endless), self._by_phases(question, times[~endless])))
        if endless.any():
            limit = (
                self._embedding.answer(question) if self._embedding else self._by_phases(question, times[endless][:1])
            )
            parts.append((np.flatnonzero(endless), limit))
        return Answer.gathered(parts)

    def _by_phases(self, question: Question, times: Floats) -> Answer:
        answer = self.refiner.answer(question, times)
        if self.in_lockstep:
            # Until a constant timer can have fired, keeping step makes no difference.
            ends = [self._graph.laws[timer].support() for timer in self._graph.timers_in_use()]
            shortest = min(low for low, high in ends if low >= 0.99 * high)
            answer = replace(answer, errors=np.maximum(answer.errors, (times >= shortest)[:, None]))
        poor = np.flatnonzero(answer.errors.max(axis=1) > POOR)
        return self._checked(answer, question.names, times, poor) if len(poor) and question.names else answer

    def _checked(self, answer: Answer, names: tuple[str, ...], times: Floats, rows: Ints) -> Answer:
        """With simulated values wherever those are the more accurate."""
        from relmodel.markov.simulation.intervals import relative_error
        from relmodel.markov.simulation.measures import check

        try:
            estimates = check(self._process(), names, times[rows], CHECK_RUNS, CHECK_EVENTS)
        except LimitError:
            return answer
        values, errors = answer.values.copy(), answer.errors.copy()
        for first in range(0, len(names), 2):
            pair = [each for each in estimates[first : first + 2] if each is not None]
            if pair:
                columns = slice(first, first + len(pair))
                simulated = np.column_stack([each.value for each in pair])
                spread = np.column_stack([relative_error(each, 0.999) for each in pair])
                better = spread.max(axis=1) < np.minimum(errors[rows, columns].max(axis=1), 1.0)
                # A run in which nothing happened still refutes a large value.
                ceilings = np.column_stack([each.interval(0.999)[1] for each in pair])
                better |= (values[rows, columns] > ceilings).any(axis=1) & (simulated == 0).any(axis=1)
                values[rows[better], columns], errors[rows[better], columns] = simulated[better], spread[better]
        if (values == answer.values).all():
            return answer
        return Answer(values, errors, (*answer.methods, "simulation where phases fell short"), answer.states)
