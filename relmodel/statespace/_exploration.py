"""Kernel that lists the states of an implicit graph, breadth first. It stops when an array is full, and resumes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from relmodel.runtime.arrays import Bools, Floats, Ints
from relmodel.runtime.compiler import bare_kernel, kernel
from relmodel.statespace._machine import evaluate, fire, settle, weigh
from relmodel.statespace.state_graph import NONE, StateGraph

STATES, EXPANDED, EDGES = range(3)
# State 0 stands for all down states, where the search stops at them. The starts follow it.
FAILED, START = 0, 1


class Lists(NamedTuple):
    counters: Ints
    vectors: Ints
    down: Bools
    vanishing: Bools
    slots: Ints
    # Rows (source, target, transition).
    edges: Ints
    values: Floats


@bare_kernel
def fingerprint(state: Ints, width: int) -> np.uint64:
    code = np.uint64(0)
    for k in range(width):
        code = (code + np.uint64(state[k]) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        code ^= code >> np.uint64(32)
    return code


@bare_kernel
def _slot(vectors: Ints, slots: Ints, state: Ints) -> int:
    """Where the state is filed, or else would be."""
    slot = np.int64(fingerprint(state, vectors.shape[1]) & np.uint64(len(slots) - 1))
    while slots[slot]:
        k = 0
        while k < vectors.shape[1] and vectors[slots[slot], k] == state[k]:
            k += 1
        if k == vectors.shape[1]:
            break
        slot = (slot + 1) & (len(slots) - 1)
    return int(slot)


@kernel
def refile(vectors: Ints, slots: Ints, count: int) -> None:
    for number in range(START, count):
        slots[_slot(vectors, slots, vectors[number])] = number


@kernel
def extend(graph: StateGraph, lists: Lists, stop: bool, most_expanded: int) -> None:
    counters, vectors, down, vanishing, slots, edges, values = lists
    most = np.diff(graph.first_transition).max()
    state, following = graph.starts[0].copy(), graph.starts[0].copy()
    stack, scratch = np.empty(len(graph.code)), np.zeros(len(graph.updates), np.int64)
    weights, later = np.empty(most), np.empty(most)
    if counters[STATES] == START:
        for first in range(len(graph.starts)):
            for k in range(len(state)):
                state[k] = graph.starts[first, k]
            settle(graph, state, stack)
            for k in range(graph.width):
                vectors[START + first, k] = state[k]
            slots[_slot(vectors, slots, state)] = START + first
        counters[STATES] += len(graph.starts)
    while counters[EXPANDED] < min(counters[STATES], most_expanded):
        if counters[STATES] + most > len(vectors) or counters[EDGES] + most > len(values):
            return
        source = counters[EXPANDED]
        counters[EXPANDED] += 1
        for k in range(graph.width):
            state[k] = vectors[source, k]
        settle(graph, state, stack)
        urgent, begin = weigh(graph, state, stack, weights), graph.first_transition[state[0]]
        vanishing[source] = urgent != NONE
        down[source] = urgent == NONE and evaluate(graph.code, graph.numbers, graph.down, state, stack) != 0
        for transition in range(begin, begin if stop and down[source] else graph.first_transition[state[0] + 1]):
            if weights[transition - begin] == 0 or min(graph.timers[transition], NONE) != urgent:
                continue
            for k in range(len(state)):
                following[k] = state[k]
            fire(graph, transition, following, stack, scratch)
            target, fails = FAILED, stop and evaluate(graph.code, graph.numbers, graph.down, following, stack) != 0
            if not fails or weigh(graph, following, stack, later) != NONE:
                slot = _slot(vectors, slots, following)
                if not slots[slot]:
                    for k in range(graph.width):
                        vectors[counters[STATES], k] = following[k]
                    slots[slot] = counters[STATES]
                    counters[STATES] += 1
                target = slots[slot]
            edge = counters[EDGES]
            edges[edge, 0], edges[edge, 1], edges[edge, 2] = source, target, transition
            values[edge], counters[EDGES] = weights[transition - begin], edge + 1
