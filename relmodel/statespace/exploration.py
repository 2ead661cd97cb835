"""The states that an implicit graph reaches, without those that take no time."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from relmodel.errors import LimitError, ModelError
from relmodel.numerics.chain import Chain, Sparse, rate_matrix
from relmodel.runtime import progress
from relmodel.runtime.arrays import Bools, Floats, Ints, sums_by
from relmodel.statespace import _exploration
from relmodel.statespace._exploration import EDGES, EXPANDED, FAILED, START, STATES
from relmodel.statespace.state_graph import StateGraph

MOST_STATES = 4_000_000
MOST_CELLS = 200_000_000
MOST_EDGES = 60_000_000
STATES_PER_TURN = 50_000


@dataclass(frozen=True)
class ReachabilityGraph:
    """Each edge has its source, its target, its value, and the transition that begins it."""

    vectors: Ints
    start: Floats
    down: Bools
    sources: Ints
    targets: Ints
    values: Floats
    transitions: Ints


class TooManyStates(LimitError):
    """With the states found so far, which may show why."""

    vectors: Ints


def invalid_value(value: float, state: str) -> str:
    if math.isnan(value):
        return f"in {state}, a rate or weight has no value, or an arc's number of tokens is not whole."
    return f"a rate or weight is {value:g} in {state}."


def _longer(array: Any, length: int) -> Any:
    longer = np.zeros((length, *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer


def _explored(graph: StateGraph, stop: bool, most_states: int) -> _exploration.Lists:
    fan = int(np.diff(graph.first_transition).max()) + 2
    most_states = min(most_states, MOST_CELLS // graph.width)
    counters, flags = np.array([START, START, 0]), np.zeros(0, dtype=bool)
    vectors, slots = np.zeros((0, graph.width), np.int32), np.zeros(0, np.int32)
    lists = _exploration.Lists(counters, vectors, flags, flags, slots, np.zeros((0, 3), np.int32), np.zeros(0))
    with progress.task("Listing states") as report:
        while counters[EXPANDED] < max(counters[STATES], START + 1):
            if counters[STATES] > most_states or counters[EDGES] > MOST_EDGES:
                error = TooManyStates(
                    f"the state graph has more than the limit of {most_states:,} states or {MOST_EDGES:,} "
                    "transitions. simulate() lists no states, and works at any size."
                )
                error.vectors = lists.vectors[START : counters[STATES]]
                raise error
            if counters[STATES] + fan > len(lists.vectors):
                room = min(max(2 * len(lists.vectors), 256), most_states) + 2 * fan
                vectors, down, vanishing = (_longer(each, room) for each in lists[1:4])
                slots = np.zeros(2 << room.bit_length(), np.int32)
                _exploration.refile(vectors, slots, counters[STATES])
                lists = lists._replace(vectors=vectors, down=down, vanishing=vanishing, slots=slots)
            if counters[EDGES] + fan > len(lists.values):
                room = 2 * len(lists.values) + 1024 + fan
                lists = lists._replace(edges=_longer(lists.edges, room), values=_longer(lists.values, room))
            _exploration.extend(graph, lists, stop, counters[EXPANDED] + STATES_PER_TURN)
            report(counters[EXPANDED] / counters[STATES])
    return lists


def _landings(moves: Sparse, vanishing: Bools) -> Sparse:
    """From each state, the probability of each first state that takes time."""
    landings = sparse.csr_array(moves + sparse.diags_array(1.0 - vanishing))
    while vanishing[landings.indices].any():
        landings = landings @ landings
        landings.data[(landings.data < 1e-40) & vanishing[landings.indices]] = 0.0
        landings.eliminate_zeros()
        landings = sparse.csr_array(sparse.diags_array(1 / landings.sum(axis=1)) @ landings)
    return landings


def explore(
    graph: StateGraph, *, stop: bool, most_states: int = MOST_STATES, describe: Callable[[Ints], str] = str
) -> ReachabilityGraph:
    """With `stop`, all down states are one, which is never left. `describe` puts a state into words."""
    lists = _explored(graph, stop, most_states)
    count, edges = lists.counters[STATES], lists.counters[EDGES]
    vectors, down, vanishing = lists.vectors[:count], lists.down[:count], lists.vanishing[:count]
    (sources, targets, transitions), values = lists.edges[:edges].T, lists.values[:edges]
    if not (usable := (values > 0) & (values < np.inf)).all():
        edge = int(np.argmin(usable))
        raise ModelError(invalid_value(values[edge], describe(vectors[sources[edge]])))
    start = np.eye(1, count, START)[0]
    if vanishing.any():
        instant = vanishing[sources]
        moves = rate_matrix(count, sources[instant], targets[instant], values[instant])
        if not (leaves := Chain(moves).reaching(~vanishing)).all():
            trap = np.flatnonzero(Chain(moves).recurrent() & ~leaves)[0]
            raise ModelError(f"immediate transitions fire for ever in a loop through {describe(vectors[trap])}.")
        moves.data /= np.repeat(sums_by(moves.tocoo().row, moves.data, count), np.diff(moves.indptr))
        landings, timed = _landings(moves, vanishing), np.flatnonzero(~instant)
        start, landed = landings[[START]].toarray()[0], landings[targets[timed]].tocoo()
        rows = timed[landed.row]
        sources, targets, values, transitions = sources[rows], landed.col, values[rows] * landed.data, transitions[rows]
    kept, down[FAILED] = ~vanishing, True
    kept[FAILED] = stop
    number = np.cumsum(kept, dtype=np.int32) - 1
    return ReachabilityGraph(
        vectors[kept], start[kept], down[kept], number[sources], number[targets], values, transitions.copy()
    )
