"""The route by which each question to a graph with timers is answered."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from relmodel.distributions.phase_type import PhaseType
from relmodel.errors import LimitError
from relmodel.markov.labelled_chain import FROM_THE_GRAPH, LabelledChain
from relmodel.measures.questions import FIRST_FAILURE, Question
from relmodel.numerics.answers import Answer
from relmodel.numerics.chain import Chain, rate_matrix
from relmodel.regenerative.expansion.deadlines import with_races_decided
from relmodel.regenerative.expansion.expansions import Expansions
from relmodel.regenerative.expansion.kronecker import labelled
from relmodel.regenerative.expansion.lockstep import lockstep_from
from relmodel.regenerative.expansion.refinement import lifetime, refine
from relmodel.regenerative.routes.certain_failure import latest_failure
from relmodel.regenerative.routes.embedded import Embedding
from relmodel.regenerative.routes.scheduled import clocks
from relmodel.runtime.arrays import Bools, Floats
from relmodel.statespace.exploration import explore
from relmodel.statespace.process import Process
from relmodel.statespace.reachability import ReachabilityGraph

# An exact expansion of this size is quicker than quadrature.
SMALL_EXPANSION = 20_000
# From this relative error on, simulation may know better.
POOR = 0.02
CHECK_RUNS = 200_000
CHECK_EVENTS = 2e8


class _GraphSolver:
    def __init__(self, graph: ReachabilityGraph, tolerance: float, process: Process) -> None:
        self._declared, self._process = graph, process
        # Only a schedule knows when the first test is.
        self._tested = graph.has_tests
        self._graph, self._first_deadline = with_races_decided(graph)
        self.expansions, self._undecided = Expansions(self._graph, tolerance), Expansions(graph, tolerance)

    @cached_property
    def _embedding(self) -> Embedding | None:
        if self.expansions.exact_size <= SMALL_EXPANSION:
            return None
        embedding = Embedding(self._declared)
        return embedding if embedding.holds else None

    @cached_property
    def _lockstep_from(self) -> float:
        return lockstep_from(self._graph)

    @cached_property
    def _scheduled(self) -> Expansions | None:
        """Where the graph has clocks, and no other constant keeps step with anything."""
        graph = self._declared
        others = [k for k in graph.timers if k not in clocks(graph) and not graph.laws[k].var()]
        if not clocks(graph) or (others and not self._tested and self._lockstep_from < math.inf):
            return None
        return Expansions(graph, self.expansions.tolerance, clocks=clocks(graph))

    def answer(self, question: Question, times: Floats) -> Answer:
        ends = question is FIRST_FAILURE and latest_failure(self._graph) < math.inf
        if self._scheduled and (self._tested or (not ends and (times.max() < math.inf or not self._embedding))):
            try:
                return self._on_schedule(self._scheduled, question, times)
            except LimitError:
                if self._tested:
                    raise
        return self._by_route(question, times)

    def _on_schedule(self, expansions: Expansions, question: Question, times: Floats) -> Answer:
        groups = [rows for rows in (np.flatnonzero(times < math.inf), np.flatnonzero(times == math.inf)) if len(rows)]
        return Answer.gathered((rows, self._by_phases(question, times[rows], expansions)) for rows in groups)

    def _by_route(self, question: Question, times: Floats) -> Answer:
        latest = latest_failure(self._graph) if question is FIRST_FAILURE else math.inf
        routes: list[tuple[Bools, Callable[[Question, Floats], Answer]]] = [
            ((times >= latest) & (latest < math.inf), self._failed),
            (times == math.inf, self._in_the_limit),
            (times >= self._lockstep_from, self._in_lockstep),
            (times >= self._first_deadline, self._by_phases),
            (times >= 0, partial(self._by_phases, expansions=self._undecided)),
        ]
        first = np.argmax([applies for applies, _ in routes], axis=0)
        return Answer.gathered(
            (np.flatnonzero(first == k), routes[k][1](question, times[first == k])) for k in np.unique(first)
        )

    def _failed(self, question: Question, times: Floats) -> Answer:
        return Answer.of_row([0.0, 1.0], 0.0, FROM_THE_GRAPH, self._graph.size)

    def _in_the_limit(self, question: Question, times: Floats) -> Answer:
        if self._embedding:
            return self._embedding.answer(question)
        return (self._by_phases if self._lockstep_from == math.inf else self._in_lockstep)(question, times[:1])

    def _by_phases(self, question: Question, times: Floats, expansions: Expansions | None = None) -> Answer:
        return self._checked(refine(expansions or self.expansions, question, times), question.measures, times)

    def _in_lockstep(self, question: Question, times: Floats) -> Answer:
        """More phases would not help, so a rough value has to do where simulation has none."""
        rough = refine(Expansions(self._graph, POOR, SMALL_EXPANSION), question, times)
        return self._checked(replace(rough, errors=np.maximum(rough.errors, 1.0)), question.measures, times)

    def _checked(self, answer: Answer, names: tuple[str, ...], times: Floats) -> Answer:
        """With simulated values wherever those are the more accurate."""
        rows = np.flatnonzero(answer.errors.max(axis=1) > POOR)
        if not (len(rows) and names):
            return answer
        from relmodel.simulation.estimators import relative_error
        from relmodel.simulation.simulator import check

        try:
            estimates = check(self._process, names, times[rows], CHECK_RUNS, CHECK_EVENTS)
        except LimitError:
            return answer
        values, errors = answer.values.copy(), answer.errors.copy()
        for first in range(0, len(names), 2):
            pair = [each for each in estimates[first : first + 2] if each is not None]
            if pair:
                columns = slice(first, first + len(pair))
                simulated = np.column_stack([each.value for each in pair])
                spread = np.column_stack([relative_error(each, 0.999) for each in pair])
                low, high = np.stack([each.interval(0.999) for each in pair], axis=-1)
                refuted = (values[rows, columns] < low) | (values[rows, columns] > high)
                better = refuted.any(axis=1) | (spread.max(axis=1) < np.minimum(errors[rows, columns].max(axis=1), 1))
                values[rows[better], columns], errors[rows[better], columns] = simulated[better], spread[better]
        if (errors == answer.errors).all():
            return answer
        return Answer(values, errors, (*answer.methods, "simulation where phases fell short"), answer.states)


class Solver:
    """With `stays_down`, no question needs what follows the first failure."""

    def __init__(
        self, process: Process, tolerance: float, *, stays_down: bool = False, most_states: int | None = None
    ) -> None:
        self._process, self._tolerance, self._stays_down, self._most = process, tolerance, stays_down, most_states
        self._engines: dict[bool, tuple[ReachabilityGraph, LabelledChain | _GraphSolver]] = {}

    def _engine(self, until_failure: bool) -> tuple[ReachabilityGraph, LabelledChain | _GraphSolver]:
        if (stop := until_failure or self._stays_down) not in self._engines:
            graph = explore(self._process, stop=stop, most_states=self._most)
            if graph.timers:
                self._engines[stop] = graph, _GraphSolver(graph, self._tolerance, self._process)
            else:
                chain = Chain(rate_matrix(graph.size, graph.sources, graph.targets, graph.values))
                labels = labelled(graph, np.ones(graph.size, dtype=np.int64))
                self._engines[stop] = graph, LabelledChain(chain, graph.start, *labels)
        return self._engines[stop]

    @property
    def graph(self) -> ReachabilityGraph:
        return self._engine(False)[0]

    @property
    def exact_size(self) -> float:
        graph, engine = self._engine(True)
        return graph.size if isinstance(engine, LabelledChain) else engine.expansions.exact_size

    def answer(self, question: Question, times: Floats) -> Answer:
        return question.capped(self._engine(question.until_failure)[1].answer(question, times))

    def lifetime(self) -> tuple[PhaseType, float]:
        engine = self._engine(True)[1]
        return (
            (engine.lifetime(), 0.0) if isinstance(engine, LabelledChain) else lifetime(engine.expansions, self.answer)
        )
