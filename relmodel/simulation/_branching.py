"""Kernels by which paths branch off, and are pruned. `guides` says how that leaves the estimates without bias."""

from __future__ import annotations

import numpy as np

from relmodel.runtime.arrays import Ints
from relmodel.runtime.compiler import bare_kernel, cold_kernel
from relmodel.simulation._draws import hazards, uniform
from relmodel.simulation._importance import appraise
from relmodel.simulation.guides import BY_BDD, Guide, Notepad
from relmodel.simulation.walks import (
    BRANCH_RATE,
    BRANCHES,
    CONTROL,
    DEPTH,
    END_HERE,
    EVENT,
    FIRST_HERE,
    FRESH,
    HEADER,
    IS_DOWN,
    LENGTH,
    NEXT_BRANCH,
    NEXT_ROOT,
    NOW,
    ORIGIN,
    RUNNING,
    SEGMENT,
    SPEED,
    TREE_BEGAN,
    USUAL_PROMISE,
    WEIGHT,
    WORK,
    Goal,
    Path,
    Scratch,
    Walk,
)
from relmodel.simulation.wiring import CLOCK, Wiring
from relmodel.statespace.state_graph import NONE

# A transition is forced up to so many times its nominal hazard. What its hazard has beyond that is left to chance,
# so no weight is unbounded where a hazard is, as at the end of a bounded law.
MOST_HAZARD = 8.0
# A branch's worth is its control weight times its importance, and is 1 when it is made. Below LOW_WORTH it plays
# roulette, which it survives with at least LEAST_SURVIVAL. A transition that raises it past HIGH_WORTH is forced.
LOW_WORTH, HIGH_WORTH, LEAST_SURVIVAL = 0.25, 1.5, 0.05
# Where the importance misjudges, these keep the work in bounds, at the price of heavier weights.
MOST_WORTH, MOST_BRANCHES_IN_A_STAY, WORK_OF_A_LARGE_TREE = 16.0, 32.0, 100_000.0 * EVENT
# This share of the roots is forced by the rates alone, so that no transition depends on the importance to be seen.
BLIND_SHARE = 0.1
# A part's hazard counts as at least this part of its mean, since a branch may last until it has grown.
LEAST_WEAR = 0.1


@bare_kernel
def _copy(source: Ints, target: Ints, count: int, counters: Ints) -> None:
    for k in range(count):
        target[k] = source[k]
    counters[WORK] += EVENT * count // 1024


@bare_kernel
def descend(walk: Walk, words: Ints) -> None:
    """Put the path aside, to go on as its branch."""
    _copy(words, walk.saved[walk.counters[DEPTH]], HEADER if walk.counters[FRESH] else len(words), walk.counters)
    if not walk.counters[DEPTH]:
        walk.counters[TREE_BEGAN] = walk.counters[WORK]
    walk.counters[DEPTH] += 1


@bare_kernel
def ascend(walk: Walk, words: Ints) -> None:
    walk.counters[DEPTH] -= 1
    _copy(walk.saved[walk.counters[DEPTH]], words, len(words), walk.counters)
    walk.counters[FRESH] = 1


@bare_kernel
def _hazard_now(wiring: Wiring, path: Path, transition: int) -> float:
    clock = wiring.groups[transition, CLOCK]
    left = (path.heap.dues[path.heap.places[clock]] - path.reals[NOW]) * path.clocks[clock, SPEED]
    age = max(path.clocks[clock, LENGTH] - left, 0.0) if left < np.inf else path.reals[NOW]
    return hazards(wiring.laws, wiring.law_of[clock], age)[1]


@bare_kernel
def is_covered(wiring: Wiring, guide: Guide, walk: Walk, path: Path, transition: int) -> bool:
    """Whether branches stand for this firing, which has come by itself."""
    depth, slot = walk.counters[DEPTH], transition - wiring.graph.first_transition[path.state[0]]
    nominal = guide.nominal[transition]
    if not nominal:
        return False
    if depth and not (path.reals[BRANCH_RATE] and walk.branch_rates[depth, slot]):
        return False
    own = _hazard_now(wiring, path, transition)
    return bool(own <= MOST_HAZARD * nominal or uniform(walk.counters, BRANCHES) * own < MOST_HAZARD * nominal)


@cold_kernel
def plan_root(guide: Guide, walk: Walk, path: Path) -> None:
    """The time of the main path's next branch. They are evenly spread, which varies less than a Poisson process."""
    segment, number = walk.counters[SEGMENT], walk.notes[NEXT_ROOT]
    while segment + 1 < len(guide.roots) and guide.roots[segment + 1] <= number:
        segment += 1
    walk.counters[SEGMENT], walk.notes[NEXT_ROOT], path.reals[NEXT_BRANCH] = segment, number + 1, np.inf
    if segment + 1 < len(guide.roots):
        rate = (guide.roots[segment + 1] - guide.roots[segment]) / (guide.edges[segment + 1] - guide.edges[segment])
        path.reals[BRANCH_RATE] = rate
        path.reals[NEXT_BRANCH] = guide.edges[segment] + (number - guide.roots[segment]) / rate - path.reals[ORIGIN]


@bare_kernel
def _appraised(
    wiring: Wiring, guide: Guide, goal: Goal, walk: Walk, path: Path, scratch: Scratch, pad: Notepad
) -> float:
    left = goal.times[-1] - path.reals[ORIGIN] - path.reals[NOW]
    return appraise(wiring, guide, pad, walk.counters, scratch.stack, path.state, path.values, left)


@bare_kernel
def _expected(guide: Guide, pad: Notepad, transition: int) -> float:
    """The hazard by which it is forced."""
    return float(guide.nominal[transition] * pad.wear[guide.leaf_of[transition] if guide.kind == BY_BDD else NONE])


@bare_kernel
def _review(wiring: Wiring, guide: Guide, walk: Walk, path: Path) -> None:
    """Note the parts' present hazards, which change little while the branches of one root last."""
    for leaf in range(len(guide.leaves)):
        transition = guide.transition_of[leaf]
        walk.wear[leaf] = 1.0
        if transition != NONE and path.values[transition - path.counts[FIRST_HERE]]:
            own = _hazard_now(wiring, path, transition) / guide.nominal[transition]
            walk.wear[leaf] = min(max(own, LEAST_WEAR), MOST_HAZARD)
    walk.counters[WORK] += EVENT * len(guide.leaves) // 10


@cold_kernel
def _promise(wiring: Wiring, guide: Guide, goal: Goal, walk: Walk, path: Path, scratch: Scratch, pad: Notepad) -> float:
    """Of a root: the sum of the rates times the importances after them. The rates go to the walk."""
    _appraised(wiring, guide, goal, walk, path, scratch, pad)
    first, promise = path.counts[FIRST_HERE], 0.0
    for slot in range(path.counts[END_HERE] - first):
        walk.branch_rates[0, slot] = path.values[slot] * _expected(guide, pad, first + slot)
        promise += walk.branch_rates[0, slot] * pad.gains[slot]
    return promise


@cold_kernel
def branch(wiring: Wiring, guide: Guide, goal: Goal, walk: Walk, path: Path, scratch: Scratch, pad: Notepad) -> int:
    """Become the next branch, and give the transition that is forced on it; or stay as before, and give NONE."""
    reals, depth, total = path.reals, walk.counters[DEPTH], path.reals[BRANCH_RATE]
    first, rates = wiring.graph.first_transition[path.state[0]], walk.branch_rates[depth]
    count = wiring.graph.first_transition[path.state[0] + 1] - first
    worth = 1.0
    if depth:
        reals[NEXT_BRANCH] += 1 / total
    else:
        plan_root(guide, walk, path)
        if not reals[WEIGHT]:
            return NONE
        if not walk.notes[USUAL_PROMISE]:
            walk.notes[USUAL_PROMISE] = _promise(wiring, guide, goal, walk, path, scratch, pad)
        _review(wiring, guide, walk, path)
        sighted, blind = _promise(wiring, guide, goal, walk, path, scratch, pad), 0.0
        for slot in range(count):
            blind += rates[slot]
        # A root among young parts promises less than the usual one, and is skipped so much the more often.
        promise = max(sighted / walk.notes[USUAL_PROMISE], LEAST_SURVIVAL) if walk.notes[USUAL_PROMISE] else 1.0
        if not blind or uniform(walk.counters, BRANCHES) > promise:
            return NONE
        total, worth = total * min(promise, 1.0), max(promise, 1.0)
        for slot in range(count):
            seen = pad.gains[slot] / sighted if sighted else 1 / blind
            rates[slot] *= total * (BLIND_SHARE / blind + (1 - BLIND_SHARE) * seen)
    left, forced = uniform(walk.counters, BRANCHES) * total, NONE
    for slot in range(count):
        if rates[slot]:
            left, forced = left - rates[slot], slot
            if left < 0:
                break
    if forced == NONE:
        return NONE
    nominal = guide.nominal[first + forced]
    own = min(_hazard_now(wiring, path, first + forced), MOST_HAZARD * nominal)
    if not own:
        return NONE
    descend(walk, path.words)
    ratio = path.values[forced] * own / rates[forced]
    reals[WEIGHT] *= ratio
    if depth:
        reals[CONTROL] *= ratio
    else:
        reals[CONTROL] = worth * own / _expected(guide, pad, first + forced) / max(pad.gains[forced], 1e-300)
    return int(first + forced)


@cold_kernel
def survives(wiring: Wiring, guide: Guide, goal: Goal, walk: Walk, path: Path, scratch: Scratch, pad: Notepad) -> bool:
    """In a branch's new state: the roulette, and the rates at which it forces transitions until its next event.

    A negative control weight is that of a branch which the main path sent off unforced, and stands for its worth.
    """
    reals, counters, depth = path.reals, walk.counters, walk.counters[DEPTH]
    reals[NEXT_BRANCH], reals[BRANCH_RATE] = np.inf, 0.0
    importance = 1.0 if path.counts[IS_DOWN] else max(_appraised(wiring, guide, goal, walk, path, scratch, pad), 1e-300)
    worth = min(-reals[CONTROL] if reals[CONTROL] < 0 else reals[CONTROL] * importance, MOST_WORTH)
    worth *= min(WORK_OF_A_LARGE_TREE / (1 + counters[WORK] - counters[TREE_BEGAN]), 1.0)
    if worth < LOW_WORTH and not path.counts[IS_DOWN]:
        chance = max(worth / (2 * LOW_WORTH), LEAST_SURVIVAL)
        if uniform(counters, BRANCHES) > chance:
            return False
        reals[WEIGHT], worth = reals[WEIGHT] / chance, worth / chance
    reals[CONTROL] = worth / importance
    if path.counts[IS_DOWN] or depth == len(walk.saved):
        return True
    first, rates, total = wiring.graph.first_transition[path.state[0]], walk.branch_rates[depth], 0.0
    count = wiring.graph.first_transition[path.state[0] + 1] - first
    for slot in range(count):
        rates[slot] = 0.0
        after = reals[CONTROL] * pad.gains[slot]
        if after > HIGH_WORTH and after > 1.01 * worth:
            rates[slot] = path.values[slot] * _expected(guide, pad, first + slot) * after
            total += rates[slot]
    if total:
        stay = min(path.heap.dues[0] if path.counts[RUNNING] else np.inf, goal.times[-1] - reals[ORIGIN]) - reals[NOW]
        if total * stay > MOST_BRANCHES_IN_A_STAY:
            for slot in range(count):
                rates[slot] *= MOST_BRANCHES_IN_A_STAY / (total * stay)
            total = MOST_BRANCHES_IN_A_STAY / stay
        reals[BRANCH_RATE], reals[NEXT_BRANCH] = total, reals[NOW] + uniform(counters, BRANCHES) / total
    return True
