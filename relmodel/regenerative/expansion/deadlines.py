"""Races against a constant, decided at their start.

Where a timer always starts and ends together with a constant one, as in age replacement or a
time-out, the winner can be drawn on entry. One timer then runs, with its law given that it wins.
That is exact, settles ties, and spares the expansion a product of phases.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from relmodel.distributions.base import Distribution
from relmodel.runtime.arrays import Floats
from relmodel.statespace.reachability import Effect, TimedGraph, TimerSet, grouped
from relmodel.statespace.state_graph import NONE


class Before(Distribution):
    """A time, given that it ends before the deadline."""

    def __init__(self, law: Distribution, deadline: float) -> None:
        self._law, self._deadline, self._mass = law, min(deadline, law.support()[1]), law.cdf(deadline)

    def support(self) -> tuple[float, float]:
        return self._law.support()[0], self._deadline

    def _key(self) -> Hashable:
        return self._law, self._deadline

    def _logpdf(self, x: Floats) -> Floats:
        return np.where(
            x <= self._deadline, self._law.logpdf(np.minimum(x, self._deadline)) - np.log(self._mass), -np.inf
        )

    def _cdf(self, x: Floats) -> Floats:
        return np.asarray(self._law.cdf(np.minimum(x, self._deadline)) / self._mass)

    def _sf(self, x: Floats) -> Floats:
        if self._mass < 0.5:
            return 1 - self._cdf(x)
        return np.asarray(np.maximum(self._law.sf(x) - self._law.sf(self._deadline), 0.0) / self._mass)

    def _ppf(self, q: Floats) -> Floats:
        return np.asarray(self._law.ppf(q * self._mass))

    def _isf(self, q: Floats) -> Floats:
        if self._mass < 0.5:
            return self._ppf(1 - q)
        return np.asarray(self._law.isf(np.minimum(q * self._mass + self._law.sf(self._deadline), 1.0)))

    def _moment(self, order: int) -> float:
        rule = self._density.rule(self._density.settled_step())
        return float(rule.weights @ rule.nodes**order)


class Outcome(NamedTuple):
    winner: int
    law: Distribution
    probability: float


def _outcomes(graph: TimedGraph, timers: TimerSet) -> list[Outcome] | None:
    """For a race of constants and at most one other timer, which has no mass at zero."""
    ends = {timer: graph.laws[timer].support() for timer in timers}
    constants = {timer: high for timer, (low, high) in ends.items() if low == high}
    others = [timer for timer in timers if timer not in constants]
    if len(timers) < 2 or len(others) > 1 or any(graph.laws[timer].cdf(0.0) > 0 for timer in others):
        return None
    first = min(timer for timer, value in constants.items() if value <= min(constants.values()) * (1 + 1e-10))
    if not others:
        return [Outcome(first, graph.laws[first], 1.0)]
    law, deadline = graph.laws[others[0]], constants[first]
    # A deadline far beyond the law would stretch its Erlangization over nothing.
    if law.sf(deadline) > 0 and law.support()[1] == np.inf and deadline > 20 * law.mean():
        return None
    outcomes = [
        Outcome(others[0], Before(law, deadline), law.cdf(deadline)),
        Outcome(first, graph.laws[first], law.sf(deadline)),
    ]
    return [each for each in outcomes if each.probability > 1e-280]


def with_races_decided(graph: TimedGraph) -> tuple[TimedGraph, float]:
    """The graph, and the earliest of its deadlines. Before that, the given graph has the smoother laws."""
    apart = {aged for aged, running in zip(graph.aged, graph.running, strict=True) if aged != running}
    for effect in graph.moves:
        if effect.kept and not effect.before == effect.kept == effect.after:
            apart |= {effect.before, effect.after}
    races = {timers: found for timers in sorted(set(graph.aged) - apart) if (found := _outcomes(graph, timers))}
    if not races or graph.speeds:
        return graph, 0.0

    laws = list(graph.laws)
    # For each set of timers: what runs in its place, with what probability, and whose firing it is.
    branches: dict[TimerSet, list[tuple[TimerSet, float, int]]] = {
        aged: [(aged, 1.0, NONE)] for aged in set(graph.aged)
    }
    for timers, outcomes in races.items():
        branches[timers] = [((len(laws) + k,), each.probability, each.winner) for k, each in enumerate(outcomes)]
        laws += [each.law for each in outcomes]
    copies = [(node, *branch) for node, aged in enumerate(graph.aged) for branch in branches[aged]]
    first_copy = np.cumsum([0, *(len(branches[aged]) for aged in graph.aged)])

    moves: dict[Effect, list[tuple[int, int, float]]] = defaultdict(list)
    for effect, (sources, targets, values) in graph.moves.items():
        for i, (before, _, winner) in enumerate(branches[effect.before]):
            if winner != NONE and effect.fired not in (NONE, winner):
                continue
            fired = before[0] if effect.fired == winner != NONE else effect.fired
            for j, (after, share, _) in enumerate(branches[effect.after]):
                if not effect.kept or i == j:
                    kept = before if effect.kept and winner != NONE else effect.kept
                    weights = values * (1.0 if effect.kept else share)
                    moves[Effect(before, after, kept, fired)] += zip(
                        first_copy[sources] + i, first_copy[targets] + j, weights, strict=True
                    )
    nodes = [node for node, *_ in copies]
    decided = TimedGraph(
        laws=laws,
        state_count=graph.state_count,
        states=graph.states[nodes],
        running=[graph.running[node] if winner == NONE else aged for node, aged, _, winner in copies],
        aged=[aged for _, aged, _, _ in copies],
        moves=grouped(moves),
        start=graph.start[nodes] * [share for _, _, share, _ in copies],
        down=graph.down[nodes],
    )
    return decided, min(graph.laws[timer].support()[1] for timers in races for timer in timers)
