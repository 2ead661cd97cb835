"""Kernels that give the importance of a state, and of the state after each transition that can be forced."""

from __future__ import annotations

import numpy as np

from relmodel.runtime.arrays import Floats, Ints
from relmodel.runtime.compiler import bare_kernel, cold_kernel
from relmodel.simulation._draws import uniform
from relmodel.simulation._steps import evened, interpreted
from relmodel.simulation.guides import BY_BDD, BY_TABLE, FAILURE_RATE, ODDS, WINDOW, Guide, Notepad
from relmodel.simulation.walks import BRANCHES, EVENT, WORK
from relmodel.simulation.wiring import Wiring
from relmodel.statespace._exploration import slot_of
from relmodel.statespace._machine import fire, weigh
from relmodel.statespace.state_graph import NONE

# A look ahead follows so many immediate transitions at most.
LONGEST_LOOK = 50


@cold_kernel
def of_state(guide: Guide, state: Ints, stack: Floats) -> float:
    """By the table or the distance."""
    if guide.kind == BY_TABLE:
        return float(guide.chances[guide.slots[slot_of(guide.vectors, guide.slots, state)]])
    return interpreted(guide.code, guide.numbers, 0, state, stack)


@bare_kernel
def in_base(guide: Guide, state: Ints, stack: Floats) -> bool:
    if guide.kind != BY_BDD:
        return of_state(guide, state, stack) <= guide.base_level
    impaired = 0
    for k in range(len(guide.base_variables)):
        impaired += state[guide.base_variables[k]]
    return impaired == 0


@bare_kernel
def _by_bdd(guide: Guide, state: Ints, pad: Notepad, time_left: float) -> float:
    """One pass up for the chance of each literal, and one down for the top event's derivatives by them."""
    rows, one, first = guide.rows, np.uint64(1), np.uint64(2 * len(guide.leaves) + 2)
    chances, slopes = pad.chances, pad.slopes
    chances[1] = 1.0
    for leaf in range(len(guide.leaves)):
        rate = guide.leaves[leaf, FAILURE_RATE] * pad.wear[leaf]
        odds = rate * min(guide.leaves[leaf, WINDOW], time_left) + guide.leaves[leaf, ODDS]
        up = 1 / (1 + odds)
        chances[2 * leaf + 2], chances[2 * leaf + 3] = odds * up, up
        if state[guide.down_variables[leaf]]:
            chances[2 * leaf + 2], chances[2 * leaf + 3] = 1.0, 0.0
    for row in range(len(rows)):
        selector, low, high, own = rows[row, 0], rows[row, 1], rows[row, 2], first + np.uint64(2 * row)
        yes, no = chances[selector], chances[selector ^ one]
        chances[own] = yes * chances[high] + no * chances[low]
        chances[own + one] = yes * chances[high ^ one] + no * chances[low ^ one]
    for literal in range(len(slopes)):
        slopes[literal] = 0.0
    slopes[guide.root] = 1.0
    for row in range(len(rows) - 1, -1, -1):
        selector, low, high, own = rows[row, 0], rows[row, 1], rows[row, 2], first + np.uint64(2 * row)
        slope = slopes[own] - slopes[own + one]
        # The difference is taken on whichever side the chances are small.
        gap = chances[high] - chances[low] if chances[low] < 0.5 else chances[low ^ one] - chances[high ^ one]
        slopes[high] += slope * chances[selector]
        slopes[low] += slope * chances[selector ^ one]
        slopes[selector] += slope * gap
    return float(chances[guide.root])


@cold_kernel
def _after(wiring: Wiring, guide: Guide, pad: Notepad, counters: Ints, stack: Floats, transition: int) -> float:
    """The importance after the transition, by one draw of the immediate ones that follow. It is fired on the pad."""
    graph, weight = wiring.graph, 1.0
    for _ in range(LONGEST_LOOK):
        fire(graph, transition, pad.state, stack, pad.changes)
        counters[WORK] += EVENT + len(pad.state)
        urgent = weigh(graph, pad.state, stack, pad.values) if wiring.has_immediates else NONE
        if urgent == NONE:
            break
        counters[WORK] += EVENT * len(pad.values) // 16
        first, total, least, options = graph.first_transition[pad.state[0]], 0.0, np.inf, 0
        for slot in range(graph.first_transition[pad.state[0] + 1] - first):
            pad.values[slot] *= graph.timers[first + slot] == urgent
            if pad.values[slot] > 0:
                total, least, options = total + pad.values[slot], min(least, pad.values[slot]), options + 1
        left, ratio = uniform(counters, BRANCHES), 1.0
        for slot in range(graph.first_transition[pad.state[0] + 1] - first):
            if left >= 0 and pad.values[slot] > 0:
                chance = evened(pad.values[slot] / total, options, least / total)
                left, transition, ratio = left - chance, first + slot, pad.values[slot] / total / chance
        weight *= ratio
    return weight * of_state(guide, pad.state, stack)


@cold_kernel
def appraise(
    wiring: Wiring, guide: Guide, pad: Notepad, counters: Ints, stack: Floats, state: Ints, values: Floats, left: float
) -> float:
    """The state's importance, with so much time `left`. That after each transition goes to the pad's gains."""
    first = wiring.graph.first_transition[state[0]]
    now = _by_bdd(guide, state, pad, left) if guide.kind == BY_BDD else of_state(guide, state, stack)
    counters[WORK] += EVENT * (len(pad.chances) + len(values)) // 64
    for slot in range(wiring.graph.first_transition[state[0] + 1] - first):
        pad.gains[slot] = 0.0
        if not values[slot] or not guide.nominal[first + slot]:
            continue
        if guide.kind == BY_BDD:
            down = 2 * guide.leaf_of[first + slot] + 2
            pad.gains[slot] = max(now + pad.chances[down + 1] * (pad.slopes[down] - pad.slopes[down + 1]), 0.0)
        else:
            for k in range(len(state)):
                pad.state[k] = state[k]
            pad.gains[slot] = _after(wiring, guide, pad, counters, stack, first + slot)
    return now
