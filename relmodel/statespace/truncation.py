"""The likeliest part of a state graph, with one state that stands for all that lies beyond it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relmodel.distributions.base import Distribution
from relmodel.errors import LimitError
from relmodel.runtime.arrays import Bools, Floats
from relmodel.statespace import exploration
from relmodel.statespace._exploration import STATES, Pruning
from relmodel.statespace.process import Process
from relmodel.statespace.reachability import ReachabilityGraph
from relmodel.statespace.state_graph import NONE

# Each truncation should have so many times the states of the last; one of far more is looked for again.
GROWTH, LEAST_GROWTH, MOST_GROWTH = 3.0, 1.5, 10.0
# So few states cost no more than the call that lists them.
FEW_STATES = 1000
# The first threshold on a path's probability, and the last that floats can hold.
FIRST_THRESHOLD, LAST_THRESHOLD = 1e-3, 1e-280
# Thresholds closer than this factor part no states that are worth another search.
CLOSEST_THRESHOLDS = 1.3
# All searches together list so many times the states of the largest that is allowed.
SEARCHES = 2.5


def _pace(law: Distribution) -> float:
    """The rate of an exponential law that may stand in for it."""
    typical = mean if (mean := law.mean()) < math.inf else law.ppf(law.cdf(math.inf) / 2)
    return 1 / typical if typical > 0 else 1.0


def _paces(process: Process) -> Floats:
    """For each timer, and last for none."""
    return np.array([*map(_pace, process.laws), 1.0])


@dataclass(frozen=True, eq=False)
class Truncation:
    """Each listed state that takes time is one of the graph's states, and the last stands for all the others.

    That one is never left, and counts as up. `depths` are the timed events on some path to each state.
    """

    process: Process
    graph: ReachabilityGraph
    depths: Floats
    # With those that take no time.
    listed: int

    @property
    def beyond(self) -> Bools:
        """For each node."""
        return np.asarray(self.graph.states == self.graph.state_count - 1)

    @cached_property
    def markovian(self) -> ReachabilityGraph:
        """The graph with an exponential law of the same mean in place of each timer's."""
        if not (graph := self.graph).timers:
            return graph
        values, none = graph.values * _paces(self.process)[graph.fired], np.full_like(graph.fired, NONE)
        idle = 0 * graph.aged
        return replace(graph, timer_sets=[()], values=values, fired=none, kept=0 * graph.kept, running=idle, aged=idle)


def truncations(process: Process, stop: bool, horizon: float, most_states: int) -> Iterator[Truncation]:
    """Ever larger ones, of the paths that are likeliest before the `horizon`, until one is whole or too large."""
    paces = _paces(process)[np.maximum(process.graph.timers, NONE)]
    threshold, step, listed, kept, work = 1.0, 1 / FIRST_THRESHOLD, 0, 0, 0
    while work < SEARCHES * most_states and (trial := threshold / step) > LAST_THRESHOLD:
        near = step < CLOSEST_THRESHOLDS**2
        room = most_states if near and listed else min(int(MOST_GROWTH * max(listed, FEW_STATES)), most_states)
        try:
            lists = exploration.searched(process, stop, room, Pruning(trial, horizon, paces))
        except LimitError:
            if near:
                return
            work, step = work + room, math.sqrt(step)
            continue
        count = int(lists.counters[STATES])
        # The states grow about as a power of the threshold, which tells the next step.
        wanted = min(GROWTH, 0.9 * most_states / count)
        grown = count / max(listed, 1)
        power = math.log(max(wanted, 1.0)) / math.log(grown) if grown > 1 else math.inf
        threshold, step = trial, max(step ** min(power, 2.0), CLOSEST_THRESHOLDS)
        listed, work = count, work + max(count, FEW_STATES)
        if (whole := exploration.is_whole(lists)) or count >= LEAST_GROWTH * kept:
            kept = count
            yield Truncation(process, *exploration.truncated(process, stop, lists), count)
        if whole or LEAST_GROWTH * kept > most_states:
            return
