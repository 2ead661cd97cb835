"""Kernels that make one event: they fire a transition, and update only what reads a variable that it changed."""

from __future__ import annotations

import numpy as np

from relmodel.runtime.arrays import Floats, Ints
from relmodel.runtime.compiler import bare_kernel, cold_kernel
from relmodel.simulation import _heap
from relmodel.simulation._draws import age_at, hazards, uniform
from relmodel.simulation.guides import AIMED, TILT, Guide
from relmodel.simulation.tables import AT_ONCE, LOW, VALUE
from relmodel.simulation.walks import (
    BRANCHES,
    CERTAIN_UNTIL,
    CHOICES,
    CONTROL,
    DEPTH,
    DIRTY,
    END_HERE,
    EPOCH,
    FIRST_HERE,
    LATEST,
    LEFT,
    LENGTH,
    NEXT_BRANCH,
    NEXT_TIME,
    NOW,
    ORIGIN,
    RUNNING,
    SPEED,
    STALE,
    TOUCHED,
    WAITING,
    WEIGHT,
    Goal,
    Path,
    Scratch,
    Walk,
)
from relmodel.simulation.wiring import BEGIN, CLOCK, END, GENERAL, LINE, LINKS_END, ROWS, SUMS, TRANSITIONS, Wiring
from relmodel.statespace._machine import evaluate
from relmodel.statespace.state_graph import GATE, GUARD, NONE, RESETS, RESETS_END, UPDATES
from relmodel.statespace.state_graph import VALUE as VALUE_PROGRAM

CHANGED, RESET = 1, 2
# In place of a transition: the start of a run.
START = -2
# Immediate transitions in a row, after which they are taken to fire for ever.
MOST_INSTANTS = 10_000_000
# A stay this much shorter than the time on the clocks would lose its digits there, so they are set back to 0.
SHORT_STAY = 1e-7
# On a branch, this share of the choices is made evenly, so that a rare outcome is seen; and this share of the draws
# of a heavy-tailed law is stretched. No weight grows by more than 1 / (1 - share) through either.
EVEN_SHARE, STRETCHED_SHARE = 0.25, 0.3
RARE_CHOICE = 0.05
# A long repair matters by about a power of its length, of which the control weight foresees this part.
FORESEEN = 0.5
# Where the state at a time is asked for, this share of the repairs is made to last until then.
AIMED_SHARE = 0.85
# A cumulative hazard that no repair is made to outlast.
MOST_NEEDED = 20.0


@bare_kernel
def mark(walk: Walk, scratch: Scratch, number: int, how: int) -> None:
    clock = np.uint64(number)
    if not scratch.is_dirty[clock]:
        scratch.dirty[np.uint64(walk.counters[DIRTY])] = clock
        walk.counters[DIRTY] += 1
    scratch.is_dirty[clock] = max(scratch.is_dirty[clock], how)


@bare_kernel
def _touch(walk: Walk, scratch: Scratch, number: int) -> None:
    slot = np.uint64(number)
    if not scratch.is_touched[slot]:
        scratch.is_touched[slot], scratch.touched[np.uint64(walk.counters[TOUCHED])] = 1, slot
        walk.counters[TOUCHED] += 1


@cold_kernel
def interpreted(code: Ints, numbers: Floats, address: int, state: Ints, stack: Floats) -> float:
    return evaluate(code, numbers, address, state, stack)


@bare_kernel
def computed(wiring: Wiring, address: int, state: Ints, stack: Floats) -> float:
    at = np.uint64(address)
    if wiring.kinds[at, 0] == GENERAL:
        return interpreted(wiring.graph.code, wiring.graph.numbers, address, state, stack)
    value = wiring.lines[at, 0] * state[wiring.kinds[at, 1]] + wiring.lines[at, 1]
    return float(value if wiring.kinds[at, 0] == LINE else 1.0 * (value > 0))


@bare_kernel
def _assign(wiring: Wiring, walk: Walk, path: Path, scratch: Scratch, variable: int, value: int, after: int) -> None:
    """Keeps up the sums, and notes the transitions, and the derivations past `after`, that read the variable."""
    at, state, links, stale = np.uint64(variable), path.state, wiring.links, scratch.stale
    change = value - state[at]
    if not change:
        return
    state[at] = value
    for k in range(wiring.first_link[at, SUMS], wiring.first_link[at, ROWS]):
        state[links[k]] += change * wiring.coefficients[k]
    for k in range(wiring.first_link[at, ROWS], wiring.first_link[at, TRANSITIONS]):
        row = links[k]
        if row > after and not scratch.is_stale[row]:
            # They are kept in falling order, and there are seldom more than three.
            place = walk.counters[STALE]
            while place and stale[place - 1] < row:
                stale[place] = stale[place - 1]
                place -= 1
            stale[place], scratch.is_stale[row] = row, 1
            walk.counters[STALE] += 1
    for k in range(wiring.first_link[at, TRANSITIONS], wiring.first_link[at, LINKS_END]):
        if path.counts[FIRST_HERE] <= links[k] < path.counts[END_HERE]:
            _touch(walk, scratch, links[k] - path.counts[FIRST_HERE])


@bare_kernel
def _move(wiring: Wiring, walk: Walk, path: Path, scratch: Scratch, source: int, target: int) -> None:
    """All transitions of the one location end, and all of the other are to be weighed."""
    first = wiring.graph.first_transition
    for transition in range(first[source], first[source + 1]):
        path.values[transition - first[source]] = 0.0
        clock = wiring.groups[transition, CLOCK]
        if clock != NONE:
            path.groups[clock] = NONE
            mark(walk, scratch, clock, CHANGED)
    path.counts[WAITING], path.counts[FIRST_HERE], path.counts[END_HERE] = 0, first[target], first[target + 1]
    for slot in range(first[target + 1] - first[target]):
        _touch(walk, scratch, slot)


@bare_kernel
def _fire(wiring: Wiring, walk: Walk, path: Path, scratch: Scratch, transition: int) -> None:
    graph, state, counters = wiring.graph, path.state, walk.counters
    target = state[0] if transition == START else graph.targets[transition]
    if transition == START or target != state[0] or wiring.competing:
        _move(wiring, walk, path, scratch, state[0], target)
    if transition == START or not len(graph.programs):
        state[0] = target
        return
    begin, end = graph.programs[transition, UPDATES], graph.programs[transition, RESETS]
    for row in range(begin, end):
        scratch.results[row] = computed(wiring, graph.updates[row, 1], state, scratch.stack)
    for row in range(end, graph.programs[transition, RESETS_END]):
        mark(walk, scratch, graph.updates[row, 0], RESET)
    # First the location, then the transition's own updates, and then the derivations in their order.
    row, variable, value, after = begin, 0, int(target), NONE
    while True:
        _assign(wiring, walk, path, scratch, variable, value, after)
        if row < end:
            variable, value, row = graph.updates[row, 0], scratch.results[row], row + 1
            continue
        if not counters[STALE]:
            return
        counters[STALE] -= 1
        after = scratch.stale[counters[STALE]]
        variable, scratch.is_stale[after] = graph.updates[after, 0], 0
        value = int(computed(wiring, graph.updates[after, 1], state, scratch.stack))


@bare_kernel
def _weigh(wiring: Wiring, walk: Walk, path: Path, scratch: Scratch) -> None:
    first, waiting = path.counts[FIRST_HERE], path.waiting
    for k in range(walk.counters[TOUCHED]):
        slot = np.uint64(scratch.touched[k])
        transition, before, scratch.is_touched[slot] = np.uint64(first) + slot, path.values[slot], 0
        if not len(wiring.graph.programs):
            value = wiring.graph.factors[transition]
        else:
            guard, value = wiring.graph.programs[transition, GUARD], 0.0
            if guard == NONE or computed(wiring, guard, path.state, scratch.stack) != 0:
                value = computed(wiring, wiring.graph.programs[transition, VALUE_PROGRAM], path.state, scratch.stack)
        path.values[slot] = value
        if value == before:
            continue
        clock = wiring.groups[transition, CLOCK]
        if clock != NONE:
            path.groups[clock] = transition
            mark(
                walk, scratch, clock, RESET if wiring.fleeting and value == 0 and not wiring.resumes[clock] else CHANGED
            )
        elif before == 0:
            waiting[path.counts[WAITING]] = transition
            path.counts[WAITING] += 1
        elif value == 0:
            path.counts[WAITING] -= 1
            passed = False
            for place in range(path.counts[WAITING]):
                passed |= waiting[place] == np.int64(transition)
                waiting[place] = waiting[place + passed]
    walk.counters[TOUCHED] = 0


@bare_kernel
def evened(share: float, options: int, least_share: float) -> float:
    """The probability with which a branch takes an option that has this share."""
    return (1 - EVEN_SHARE) * share + EVEN_SHARE / options if least_share < RARE_CHOICE else share


@bare_kernel
def choose(wiring: Wiring, walk: Walk, path: Path, like: int) -> int:
    """By their values, among the transitions with the timer or the urgency of this one; NONE if one is invalid."""
    timers, first = wiring.graph.timers, path.counts[FIRST_HERE]
    timed = wiring.groups[like, CLOCK] != NONE
    if timed and wiring.groups[like, END] - wiring.groups[like, BEGIN] == 1:
        return like
    begin, end = (
        (np.int64(wiring.groups[like, BEGIN]), np.int64(wiring.groups[like, END]))
        if timed
        else (0, path.counts[WAITING])
    )
    total, least, options, taken = 0.0, np.inf, 0, like
    for k in range(begin, end):
        transition = k if timed else path.waiting[k]
        value = path.values[transition - first]
        if timers[transition] == timers[like] and value != 0:
            if not 0 < value < np.inf:
                return NONE
            total, least, options, taken = total + value, min(least, value), options + 1, transition
    if options < 2:
        return taken
    branched = walk.counters[DEPTH] > 0
    walk.notes[CERTAIN_UNTIL] = min(walk.notes[CERTAIN_UNTIL], np.nextafter(path.reals[ORIGIN] + path.reals[NOW], -1.0))
    least = least / total if branched and timers[like] != NONE else 1.0
    left, ratio = uniform(walk.counters, BRANCHES if branched else CHOICES), 1.0
    for k in range(begin, end):
        transition = k if timed else path.waiting[k]
        share = path.values[transition - first] / total
        if left >= 0 and timers[transition] == timers[like] and share > 0:
            chance = evened(share, options, least)
            left, taken, ratio = left - chance, transition, share / chance
    path.reals[WEIGHT] *= ratio
    path.reals[CONTROL] *= ratio
    return taken


@bare_kernel
def _most_urgent(wiring: Wiring, path: Path, scratch: Scratch) -> int:
    """Of the immediate transitions whose gate is open, the one of those most urgent that has waited longest."""
    graph, found = wiring.graph, NONE
    for k in range(path.counts[WAITING]):
        transition = path.waiting[k]
        if found == NONE or graph.timers[transition] < graph.timers[found]:
            gate = graph.programs[transition, GATE]
            if gate == NONE or computed(wiring, gate, path.state, scratch.stack) != 0:
                found = transition
    return found


@bare_kernel
def _biased(wiring: Wiring, guide: Guide, goal: Goal, walk: Walk, path: Path, clock: int, speed: float) -> float:
    """A branch's exponential draw, which favours the repairs that matter, and makes up for that in the weights."""
    draw, tilt, reals = -np.log(uniform(walk.counters, BRANCHES)), guide.clocks[clock, TILT], path.reals
    if guide.clocks[clock, AIMED]:
        to_go = goal.times[path.counts[NEXT_TIME]] - reals[ORIGIN] - reals[NOW]
        needed = min(hazards(wiring.laws, wiring.law_of[clock], to_go * speed)[0], MOST_NEEDED)
        if uniform(walk.counters, BRANCHES) < AIMED_SHARE:
            draw += needed
        lasts = draw >= needed
        ratio = 1 / (1 - AIMED_SHARE + AIMED_SHARE * lasts * np.exp(needed))
        reals[WEIGHT] *= ratio
        reals[CONTROL] *= ratio ** (1 - FORESEEN) if lasts else ratio * guide.clocks[clock, AIMED]
    elif tilt < 1:
        if uniform(walk.counters, BRANCHES) < STRETCHED_SHARE:
            draw /= tilt
        ratio = 1 / (1 - STRETCHED_SHARE + STRETCHED_SHARE * tilt * np.exp((1 - tilt) * draw))
        reals[WEIGHT] *= ratio
        reals[CONTROL] *= ratio ** (1 - FORESEEN)
    return float(draw)


@bare_kernel
def _drawn(wiring: Wiring, guide: Guide, goal: Goal, walk: Walk, path: Path, clock: int, speed: float) -> float:
    law, rows = wiring.law_of[clock], wiring.laws.rows
    if rows[law, VALUE]:
        return float(rows[law, VALUE])
    if not walk.counters[DEPTH]:
        earliest = path.reals[ORIGIN] + path.reals[NOW] + rows[law, LOW]
        if earliest <= walk.notes[CERTAIN_UNTIL]:
            walk.notes[CERTAIN_UNTIL] = np.nextafter(earliest, -1.0) if rows[law, AT_ONCE] else earliest
        draw = -np.log(uniform(walk.streams, clock))
    else:
        draw = _biased(wiring, guide, goal, walk, path, clock, speed)
    return age_at(wiring.laws, law, draw)


@bare_kernel
def _set_back(path: Path) -> None:
    for place in range(path.counts[RUNNING]):
        path.heap.dues[place] -= path.reals[NOW]
    path.reals[LATEST] = max(path.reals[LATEST], path.reals[NOW])
    path.reals[ORIGIN] += path.reals[NOW]
    path.reals[NEXT_BRANCH] -= path.reals[NOW]
    path.reals[NOW] = 0.0


@bare_kernel
def _wind(wiring: Wiring, guide: Guide, goal: Goal, walk: Walk, path: Path, scratch: Scratch) -> bool:
    """Start, stop or retime each marked clock. Says whether all their speeds are valid."""
    first, clocks, heap, counts = path.counts[FIRST_HERE], path.clocks, path.heap, path.counts
    for k in range(walk.counters[DIRTY]):
        clock, speed = scratch.dirty[k], 0.0
        reset = scratch.is_dirty[clock] == RESET or path.epochs[clock] != counts[EPOCH]
        scratch.is_dirty[clock], path.epochs[clock], place = 0, counts[EPOCH], heap.places[clock]
        member = path.groups[clock]
        if member != NONE:
            for transition in range(wiring.groups[member, BEGIN], wiring.groups[member, END]):
                if not 0 <= path.values[transition - first] < np.inf:
                    return False
                speed += path.values[transition - first]
        if speed == clocks[clock, SPEED] and not reset:
            continue
        left = clocks[clock, LEFT] if place < 0 else max(heap.dues[place] - path.reals[NOW], 0.0) * clocks[clock, SPEED]
        left = -1.0 if reset or not (speed or wiring.resumes[clock]) else left
        if speed and left < 0:
            left = clocks[clock, LENGTH] = _drawn(wiring, guide, goal, walk, path, clock, speed)
        clocks[clock, SPEED], clocks[clock, LEFT] = speed, left
        if speed:
            if 0 < left < SHORT_STAY * speed * path.reals[NOW]:
                _set_back(path)
            if place < 0:
                place, counts[RUNNING] = counts[RUNNING], counts[RUNNING] + 1
            due = path.reals[NOW] + left / speed
        else:
            if place < 0:
                continue
            # The last of the heap takes its place.
            counts[RUNNING], heap.places[clock] = counts[RUNNING] - 1, -1
            if place == counts[RUNNING]:
                continue
            clock, due = heap.clocks[counts[RUNNING]], heap.dues[counts[RUNNING]]
        _heap.put(heap, counts[RUNNING], place, clock, due)
    walk.counters[DIRTY] = 0
    return True


@bare_kernel
def step(wiring: Wiring, guide: Guide, goal: Goal, walk: Walk, path: Path, scratch: Scratch, transition: int) -> bool:
    """Fire the transition and all that follows at once, and set the clocks. Says whether all was valid."""
    if transition != START:
        mark(walk, scratch, wiring.groups[transition, CLOCK], RESET)
        path.counts[EPOCH] += wiring.competing and wiring.graph.timers[transition] != NONE
    for _ in range(MOST_INSTANTS):
        _fire(wiring, walk, path, scratch, transition)
        _weigh(wiring, walk, path, scratch)
        transition = _most_urgent(wiring, path, scratch)
        if transition == NONE:
            return _wind(wiring, guide, goal, walk, path, scratch)
        if wiring.graph.programs[transition, GATE] == NONE:
            transition = choose(wiring, walk, path, transition)
        if transition == NONE:
            break
    return False
