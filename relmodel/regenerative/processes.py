"""The measures of an implicit state graph with timers, to which systems of components compile."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from relmodel.distributions.phase_type import PhaseType
from relmodel.markov.labelled_chain import LabelledChain
from relmodel.measures.questions import Question
from relmodel.numerics.answers import Answer
from relmodel.numerics.chain import Chain, rate_matrix
from relmodel.regenerative.expansion import refinement
from relmodel.regenerative.solver import Solver
from relmodel.regenerative.timers import Timer
from relmodel.runtime.arrays import Floats, Ints
from relmodel.statespace import exploration
from relmodel.statespace.process import Process
from relmodel.statespace.reachability import Arc, explore
from relmodel.statespace.state_graph import NONE

# Each such state becomes a block of phases.
MOST_STATES_WITH_TIMERS = 100_000
UP_AND_DOWN = np.array([False, True])


class ProcessSolver:
    """`until_failure` spares it all that follows the first failure.

    Its model has two states, up and down; or with `visible`, one for each value of so many first variables.
    """

    def __init__(
        self,
        process: Process,
        tolerance: float,
        *,
        until_failure: bool,
        most_states: int = exploration.MOST_STATES,
        visible: int = 0,
        describe: Callable[[Ints], str] = str,
    ) -> None:
        self._process, self._tolerance, self._stop = process, tolerance, until_failure
        self._most_states = min(most_states, MOST_STATES_WITH_TIMERS) if process.laws else most_states
        self._visible, self._describe = visible, describe

    @cached_property
    def listed(self) -> exploration.ReachabilityGraph:
        found = exploration.explore(
            self._process.graph, stop=self._stop, most_states=self._most_states, describe=self._describe
        )
        return found if self._visible or self._process.restarts else replace(found, vectors=found.vectors[:, :0].copy())

    @cached_property
    def owners(self) -> tuple[Ints, Ints]:
        """For each listed state, the model's; and for each of the model's states, a listed one or its being down."""
        found = self.listed
        if not self._visible:
            return found.down.astype(np.int64), np.arange(2)
        if not self._process.restarts:
            return np.arange(len(found.down)), np.arange(len(found.down))
        _, firsts, owners = np.unique(found.vectors[:, : self._visible], axis=0, return_index=True, return_inverse=True)
        return owners, firsts

    def _arcs(self) -> list[Arc]:
        found, graph, restarts = self.listed, self._process.graph, self._process.restarts
        resets = [tuple(graph.updates[begin:end, 0].tolist()) for begin, end in graph.programs[:, 3:].tolist()]
        lost = [tuple(timer for timer, flag in restarts.items() if vector[flag]) for vector in found.vectors.tolist()]
        columns = found.sources, found.targets, found.values, graph.timers[found.transitions], found.transitions
        return [
            Arc(source, target, value, timer, resets[k] + lost[target])
            for source, target, value, timer, k in zip(*(each.tolist() for each in columns), strict=True)
        ]

    @cached_property
    def _engine(self) -> LabelledChain | Solver:
        process, found, (owners, firsts) = self._process, self.listed, self.owners
        size = len(found.start)
        if (process.graph.timers[found.transitions] == NONE).all():
            chain = Chain(rate_matrix(size, found.sources, found.targets, found.values))
            shares = sparse.csr_array((np.ones(size), owners, np.arange(size + 1)), shape=(size, len(firsts)))
            return LabelledChain(
                chain, found.start, found.down, shares, np.bincount(owners[found.down], minlength=len(firsts)) > 0
            )
        timers = [Timer(law, resume=resume) for law, resume in zip(process.laws, process.resumes, strict=True)]
        timed = explore(
            self._arcs(), timers, found.start, found.down, competing=process.competing, stop=found.down & self._stop
        )
        timed = replace(timed, states=owners[timed.states], state_count=len(firsts))
        return Solver(timed, self._tolerance, lambda: process)

    @property
    def exact_size(self) -> float:
        """The states of the chain if it needs no approximation, and else infinity."""
        return engine.chain.size if isinstance(engine := self._engine, LabelledChain) else engine.expansions.exact_size

    def answer(self, question: Question, times: Floats) -> Answer:
        return question.capped(self._engine.answer(question, times))

    def lifetime(self) -> tuple[PhaseType, float]:
        """The time to the first failure, and its relative error."""
        if isinstance(engine := self._engine, LabelledChain):
            return engine.lifetime(), 0.0
        return refinement.lifetime(engine.expansions, self.answer)
