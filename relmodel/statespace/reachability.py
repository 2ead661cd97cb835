"""A listed state graph with timers, and which timers keep their age on each move."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from relmodel.distributions.base import Distribution
from relmodel.distributions.bounded import Deterministic, Tests
from relmodel.errors import LimitError
from relmodel.numerics.chain import rate_matrix, strong_components
from relmodel.numerics.schedule import Clock
from relmodel.runtime.arrays import Bools, Floats, Ints
from relmodel.statespace.state_graph import NONE

MOST_EXTRA_NODES = 100_000

TimerSet = tuple[int, ...]


class Arc(NamedTuple):
    """A rate, or with a timer the probability of this target when it fires, times the timer's speed."""

    source: int
    target: int
    value: float
    timer: int = NONE
    resets: tuple[int, ...] = ()


class Effect(NamedTuple):
    """What a move does to the timers: which have an age before and after it, and which keep theirs."""

    before: TimerSet
    after: TimerSet
    kept: TimerSet
    fired: int

    @property
    def fresh(self) -> TimerSet:
        return tuple(timer for timer in self.after if timer not in self.kept)


class Moves(NamedTuple):
    sources: Ints
    targets: Ints
    values: Floats


def grouped(moves: dict[Effect, list[tuple[int, int, float]]]) -> dict[Effect, Moves]:
    return {effect: Moves(*map(np.array, zip(*found, strict=True))) for effect, found in moves.items()}


@dataclass(frozen=True)
class TimedGraph:
    """The nodes that can be reached. A node is a state, with the stopped timers that hold an age there.

    Exponential timers have become rates. Moves are grouped by effect, so each effect is handled once.
    """

    laws: Sequence[Distribution]
    state_count: int
    states: Ints
    running: Sequence[TimerSet]
    aged: Sequence[TimerSet]
    moves: dict[Effect, Moves]
    start: Floats
    down: Bools
    # For each node and timer, its speed where that is not 1.
    speeds: dict[tuple[int, int], float] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return len(self.states)

    @property
    def first_nodes(self) -> list[int]:
        return [int(node) for node in np.flatnonzero(self.start)]

    @property
    def down_states(self) -> Bools:
        return np.bincount(self.states[self.down], minlength=self.state_count) > 0

    def timers_in_use(self) -> list[int]:
        return sorted({timer for timers in set(self.aged) for timer in timers})

    @cached_property
    def clocks(self) -> dict[int, Clock]:
        """The constant timers that fire at fixed times: they never pause, and only their own firing restarts them."""
        irregular = {timer for effect in self.moves for timer in effect.fresh if timer != effect.fired}
        irregular |= {timer for _, timer in self.speeds}
        irregular |= {
            timer for aged, running in zip(self.aged, self.running, strict=True) for timer in {*aged} - {*running}
        }
        return {
            timer: Clock(law.value, law.first, True) if isinstance(law, Tests) else Clock(law.value, law.value, False)
            for timer in self.timers_in_use()
            if isinstance(law := self.laws[timer], Deterministic) and timer not in irregular
        }

    def latest_failure(self) -> float:
        """A time by which the process is down for certain, or infinity if none is known."""
        sources, targets = (
            np.concatenate([np.empty(0, int), *(m[end] for m in self.moves.values())]) for end in (0, 1)
        )
        links = rate_matrix(self.size, sources, targets, np.ones(len(sources)))
        labels, longest = strong_components(links), np.zeros(self.size)
        if self.speeds or (sources == targets).any() or labels.max() + 1 < self.size:
            return math.inf
        for node in np.argsort(labels).tolist():
            if not self.down[node]:
                stay = min((self.laws[timer].support()[1] for timer in self.running[node]), default=math.inf)
                longest[node] = stay + longest[links.indices[links.indptr[node] : links.indptr[node + 1]]].max(
                    initial=0.0
                )
        return float(longest[self.first_nodes].max())


def explore(
    arcs: Sequence[Arc], timers: Sequence[Any], start: Floats, down: Bools, *, competing: bool, stop: Bools
) -> TimedGraph:
    """Follow the arcs from the start, and not beyond the states in `stop`."""
    rates = [timer.law._exponential_rate for timer in timers]
    leaving: dict[int, list[Arc]] = defaultdict(list)
    for arc in arcs:
        if not stop[arc.source]:
            leaving[arc.source].append(arc)
    runs = {
        state: tuple(sorted({arc.timer for arc in out if arc.timer != NONE and rates[arc.timer] is None}))
        for state, out in leaving.items()
    }
    nodes = [(int(state), runs.get(int(state), ())) for state in np.flatnonzero(start)]
    positions, starts = {node: k for k, node in enumerate(nodes)}, len(nodes)
    moves: dict[Effect, list[tuple[int, int, float]]] = defaultdict(list)
    for source, (state, before) in enumerate(nodes):
        for _, target, value, timer, resets in leaving.get(state, ()):
            rate = 1.0 if timer == NONE else rates[timer]
            fired, running = timer if rate is None else NONE, runs.get(target, ())
            survivors = () if stop[target] or (competing and timer != NONE) else before
            kept = tuple(k for k in survivors if k != fired and k not in resets and (k in running or timers[k].resume))
            node = target, tuple(sorted({*running, *kept}))
            if rate == 0 or (node == (state, before) and kept == before):
                continue
            if node not in positions:
                positions[node] = len(nodes)
                nodes.append(node)
            moves[Effect(before, node[1], kept, fired)].append((source, positions[node], value * (rate or 1.0)))
        if len(nodes) > len(start) + MOST_EXTRA_NODES:
            raise LimitError(
                f"the ages that stopped timers hold make more than the limit of {MOST_EXTRA_NODES:,} further "
                "states, each with phases of its own. simulate() needs none of them."
            )
    states = np.array([state for state, _ in nodes])
    speeds: dict[tuple[int, int], float] = defaultdict(float)
    for source, (state, _) in enumerate(nodes):
        for arc in leaving.get(state, ()):
            if arc.timer in runs[state]:
                speeds[source, arc.timer] += arc.value
    return TimedGraph(
        laws=[timer.law for timer in timers],
        state_count=len(start),
        states=states,
        running=[runs.get(state, ()) for state, _ in nodes],
        aged=[aged for _, aged in nodes],
        moves=grouped(moves),
        start=np.where(np.arange(len(nodes)) < starts, start[states], 0.0),
        down=down[states],
        speeds={key: speed for key, speed in speeds.items() if abs(speed - 1) > 1e-12},
    )
