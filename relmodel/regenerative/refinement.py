"""Answers for a graph with timers of any law, from expansions that are refined until they settle."""

from __future__ import annotations

import math
from collections import defaultdict
from functools import cached_property

import numpy as np

from relmodel.distributions.phase_type import PhaseType
from relmodel.errors import LimitError, ModelError
from relmodel.markov.answers import Answer
from relmodel.markov.listed_chain import ListedChain
from relmodel.markov.state_model import Question
from relmodel.numerics import transient
from relmodel.numerics.arrays import Floats, Ints, relative_gap
from relmodel.numerics.chain import check_size
from relmodel.numerics.state_graph import NONE
from relmodel.regenerative import probes
from relmodel.regenerative.expansion import WAY_ROUND, expand, state_count
from relmodel.regenerative.ladders import Ladder, Rung, by_agreement, by_extrapolation
from relmodel.regenerative.stand_ins import Exact, Fitted, Lattice, StandIn, stand_in
from relmodel.regenerative.timed_graph import TimedGraph

FIT_SIZES = (5, 8, 13, 20, 32, 50, 80, 128, 200)
LATTICE_SIZES = tuple(2**k for k in range(4, 13))
# Where many timers run at once, ladders start lower.
SMALL_FIT_SIZES = (2, 3)
SMALL_LATTICE_SIZES = (4, 8)
# Refining stops at this size; only the rungs that an error estimate needs may be larger.
MOST_REFINED_STATES = 400_000
MOST_KEPT_STATES = 1_000_000

Plan = tuple[StandIn, ...]
METHODS = {Fitted: "phase-type expansion of fitted laws", Lattice: "phase-type expansion on lattices, extrapolated"}


class Refiner:
    def __init__(self, graph: TimedGraph, tolerance: float) -> None:
        self._graph, self._tolerance = graph, tolerance
        self._timers = graph.timers_in_use()
        self._chains: dict[tuple[Plan, int, int], ListedChain] = {}
        # A divergence d leaves relative errors of about sqrt(d).
        self._floor = float(np.clip(tolerance**2 / 50, 1e-15, 2e-10))

    @cached_property
    def _exact(self) -> dict[int, Exact]:
        """The timers that are phase-type. Of two that may take no time, the first declared is far faster."""
        laws = {timer: law for timer in self._timers if isinstance(law := self._graph.laws[timer], PhaseType)}
        instant = [timer for timer, law in reversed(laws.items()) if law._atom]
        rates = {timer: 1e3 / self._instant * 1e10 ** min(rank, 20) for rank, timer in enumerate(instant)}
        return {timer: Exact.of(law, rates.get(timer, 0.0)) for timer, law in laws.items()}

    @cached_property
    def _instant(self) -> float:
        """A time by which all that takes no time is over, and nothing else has begun."""
        laws = [law for timer in self._timers if isinstance(law := self._graph.laws[timer], PhaseType) and law._atom]
        return 1e-30 / max((law._chain.fastest or 1.0 for law in laws), default=math.inf)

    @cached_property
    def exact_size(self) -> float:
        """The states of the expansion if it needs no approximation, and else infinity."""
        if len(self._exact) < len(self._timers):
            return math.inf
        return state_count(self._graph, {timer: each.law.phases for timer, each in self._exact.items()})

    @cached_property
    def _shortest_rivals(self) -> dict[int, float]:
        """For each timer, the shortest typical time of anything that runs where it starts."""
        graph, rates = self._graph, np.zeros(self._graph.size)
        for kind, moves in graph.moves.items():
            if kind.fired == NONE:
                np.add.at(rates, moves.sources, moves.values)
        beginnings = {(graph.running[node], graph.running[node], float(rates[node])) for node in graph.first_nodes}
        beginnings |= {
            (kind.fresh, kind.after, float(rates[moves.targets].max())) for kind, moves in graph.moves.items()
        }
        means, shortest = (
            {timer: graph.laws[timer].mean() for timer in self._timers},
            dict.fromkeys(self._timers, math.inf),
        )
        for fresh, running, rate in beginnings:
            for timer in fresh:
                rivals = (means[other] for other in running if other != timer)
                shortest[timer] = min(shortest[timer], 1 / rate if rate else math.inf, *rivals)
        return shortest

    def plan(self, time: float) -> Plan:
        laws = self._graph.laws
        return tuple(self._exact.get(k) or stand_in(laws[k], time, self._shortest_rivals[k]) for k in self._timers)

    def _size(self, plan: Plan, fit: int, lattice: int) -> float:
        phases = [
            each.law.phases if isinstance(each, Exact) else fit if isinstance(each, Fitted) else lattice
            for each in plan
        ]
        return state_count(self._graph, dict(zip(self._timers, phases, strict=True)))

    def _sizes(self, usual: tuple[int, ...], small: tuple[int, ...], states: dict[int, float]) -> list[int]:
        """The rungs that there is room for, and at least the two that an estimate needs."""
        fitting = [size for size in small + usual if states[size] <= MOST_REFINED_STATES]
        if len(fitting) < 2:
            fitting = list(small)
            check_size("the smallest useful expansion", states[small[-1]], 0, WAY_ROUND)
        return fitting[min(len(small), max(len(fitting) - 4, 0)) :]

    def fit_sizes(self, plan: Plan) -> list[int]:
        if not any(isinstance(each, Fitted) for each in plan):
            return [0]
        # Room is left for a lattice that is fine enough to extrapolate from.
        for lattice in (LATTICE_SIZES[2], SMALL_LATTICE_SIZES[-1]):
            states = {size: self._size(plan, size, lattice) for size in SMALL_FIT_SIZES + FIT_SIZES}
            if states[FIT_SIZES[1]] <= MOST_REFINED_STATES:
                break
        return self._sizes(FIT_SIZES, SMALL_FIT_SIZES, states)

    def lattice_sizes(self, plan: Plan, fit: int) -> list[int]:
        if not any(isinstance(each, Lattice) for each in plan):
            return [0]
        states = {size: self._size(plan, fit, size) for size in SMALL_LATTICE_SIZES + LATTICE_SIZES}
        return self._sizes(LATTICE_SIZES, SMALL_LATTICE_SIZES, states)

    def chain(self, plan: Plan, fit: int, lattice: int) -> ListedChain:
        if (key := (plan, fit, lattice)) not in self._chains:
            if sum(each.chain.size for each in self._chains.values()) > MOST_KEPT_STATES:
                self._chains.clear()
            laws = [
                each.law
                if isinstance(each, Exact)
                else each.at(fit, self._floor)
                if isinstance(each, Fitted)
                else each.at(lattice)
                for each in plan
            ]
            tolerance = max(self._tolerance * 1e-3, transient.TOLERANCE) if fit or lattice else transient.TOLERANCE
            self._chains[key] = expand(self._graph, dict(zip(self._timers, laws, strict=True)), tolerance)
        return self._chains[key]

    def answer(self, question: Question, times: Floats) -> Answer:
        """At finite times, or at the one infinite time."""
        distinct, order = np.unique(np.maximum(times, self._instant), return_inverse=True)
        rows: dict[Plan, list[int]] = defaultdict(list)
        for row, time in enumerate(distinct.tolist()):
            rows[self.plan(time)].append(row)
        answer = Answer.gathered(
            (np.array(found), self._over_fits(question, plan, distinct[found])) for plan, found in rows.items()
        )
        kinds = {type(each) for plan in rows for each in plan}
        methods = tuple(method for kind, method in METHODS.items() if kind in kinds) or ("exact phase-type expansion",)
        return Answer(answer.values[order], answer.errors[order], methods + answer.methods, answer.states)

    def _over_fits(self, question: Question, plan: Plan, times: Floats) -> Answer:
        sizes = self.fit_sizes(plan)
        if sizes == [0]:
            return self._over_lattices(question, plan, 0, times, self._tolerance)
        at_start = self._graph.timers_at_start()
        fitted = {(each, k in at_start) for k, each in zip(self._timers, plan, strict=True) if isinstance(each, Fitted)}
        if times[-1] == math.inf and (endless := [each.law for each, _ in fitted if each.law.mean() == math.inf]):
            raise ModelError(
                f"a timer of {endless[0]!r} has no finite mean, so the long run and the MTTF cannot be found."
            )

        def rung(size: int, rows: Ints) -> Rung:
            answer = self._over_lattices(question, plan, size, times[rows], self._tolerance / 3)
            doubts = [
                probes.misfit(each.law, each.at(size, self._floor), times[rows], answer.values, first)
                for each, first in fitted
            ]
            return Rung(answer, np.max(doubts, axis=0))

        return Ladder(sizes, rung, by_agreement, self._tolerance, question.together).climb(len(times))

    def _over_lattices(self, question: Question, plan: Plan, fit: int, times: Floats, tolerance: float) -> Answer:
        sizes = self.lattice_sizes(plan, fit)
        if sizes == [0]:
            return question.put(self.chain(plan, fit, 0), times)
        sharpness = probes.Sharpness([each for each in dict.fromkeys(plan) if isinstance(each, Lattice)], times)
        settling = [math.inf]

        def rung(size: int, rows: Ints) -> Rung:
            chain = self.chain(plan, fit, size)
            if times[0] < math.inf:
                return Rung(*sharpness.solve(lambda at: question.put(chain, at), size, rows))
            # Blur lets a timer win a race that it never wins. However rarely, in endless time it happens,
            # and shows as a time to settle that keeps growing with the phases.
            answer = question.put(chain, times)
            settling.append(chain.settling_time)
            return Rung(answer, np.full(answer.values.shape, float(settling[-1] > 2 * settling[-2])))

        return Ladder(sizes, rung, by_extrapolation, tolerance, question.together).climb(len(times))

    def lifetime(self, mean: float, times: Floats, unreliability: Floats) -> tuple[PhaseType, float]:
        """The smallest expansion's lifetime that has this mean and these values, or the closest; and its error."""
        plan, found = self.plan(math.inf), list[tuple[PhaseType, float]]()
        fits = self.fit_sizes(plan)
        lattices = self.lattice_sizes(plan, fits[0])
        for level in range(max(len(fits), len(lattices))):
            fit = fits[min(level, len(fits) - 1)]
            room = self.lattice_sizes(plan, fit)
            try:
                law = self.chain(plan, fit, room[min(level, len(room) - 1)]).lifetime()
                gaps = relative_gap(np.append(law.cdf(times), law.mean()), np.append(unreliability, mean))
            except LimitError:
                if not found:
                    raise
                break
            found.append((law, float(gaps.max())))
            if found[-1][1] <= self._tolerance:
                break
        return min(found, key=lambda each: each[1])
