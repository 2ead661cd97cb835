"""The event loop. It stops when it needs draws or has had its share of events, and resumes where it was."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from relmodel.numerics.instants import SAME_INSTANT
from relmodel.runtime.arrays import Bools, Floats, Ints
from relmodel.runtime.compiler import bare_kernel, kernel
from relmodel.statespace._machine import evaluate, fire, settle, weigh
from relmodel.statespace.state_graph import NONE, StateGraph

FINISHED, PAUSED, INVALID = -1, -2, -3
# Entries of Walk.counters and Walk.clocks.
RUN, EVENTS, RUN_EVENTS, NEXT_TIME, AGED, WAS_DOWN, BEGUN, RESTARTED, INSTANTS = range(9)
MOST_INSTANTS = 10_000_000
NOW, FIRST_FAILURE, UP_TIME, DOWN_TIME = range(4)
# Columns of Walk.tallies, for each time; and of Walk.spells, for each run and each of its stages.
DOWN, FAILED, UP_SHARE, DOWN_SHARE, UP_SQUARES, DOWN_SQUARES = range(6)
UP_SPELL, DOWN_SPELL, FAILURES = range(3)
STAGES = 5
# Each event may add this to the relative error of a run's clocks, which widens an instant by as much.
ROUNDING = 2.0**-53


class Timers(NamedTuple):
    """For each timer: its row of draws, whether it keeps its age, and its time if that is constant, or else 0.

    `firsts` are the times of first firings that are fixed, and else negative.
    """

    laws: Ints
    resumes: Bools
    constants: Floats
    firsts: Floats
    restarts: Ints
    competing: bool


class Goal(NamedTuple):
    """A run ends once it has passed the times, made the events and, if asked, failed."""

    runs: int
    times: Floats
    events: int
    failure: bool


class Walk(NamedTuple):
    counters: Ints
    clocks: Floats
    state: Ints
    remaining: Floats
    # The timers that have an age; counters[AGED] says how many.
    aged: Ints
    draws: Floats
    draws_left: Ints
    tallies: Floats
    first_failures: Floats
    spells: Floats


@bare_kernel
def _chosen(graph: StateGraph, location: int, values: Floats, timer: int, chance: float) -> int:
    """One of the timer's transitions, by its value."""
    begin, end, left = graph.first_transition[location], graph.first_transition[location + 1], 0.0
    for transition in range(begin, end):
        left += values[transition - begin] * (graph.timers[transition] == timer)
    left, taken = left * chance, begin
    for transition in range(begin, end):
        if graph.timers[transition] == timer and values[transition - begin] > 0:
            left, taken = left - values[transition - begin], transition
            if left < 0:
                break
    return int(taken)


@kernel
def _tally(row: Floats, time: float, down: bool, clocks: Floats) -> None:
    row[DOWN] += down
    row[FAILED] += clocks[FIRST_FAILURE] < np.inf
    since = max(time - clocks[NOW], 0.0)
    up_share = (clocks[UP_TIME] + since * (not down)) / time if time > 0 else 1.0 - down
    down_share = (clocks[DOWN_TIME] + since * down) / time if time > 0 else 1.0 * down
    row[UP_SHARE] += up_share
    row[DOWN_SHARE] += down_share
    row[UP_SQUARES] += up_share * up_share
    row[DOWN_SQUARES] += down_share * down_share


@kernel
def advance(
    graph: StateGraph, timers: Timers, goal: Goal, walk: Walk, random: np.random.Generator, pause_at: int
) -> int:
    """Returns FINISHED, PAUSED at that count of events, or the law that is out of draws."""
    code, numbers, first_transition, _, _, timer_of, programs, updates = graph[:8]
    counters, clocks, state, remaining, aged, draws, draws_left, tallies, first_failures, spells = walk
    laws, resumes, constants, times = timers.laws, timers.resumes, timers.constants, goal.times
    stack, scratch = np.empty(len(code)), np.zeros(len(updates), np.int64)
    values, weights = np.empty(np.diff(first_transition).max()), np.zeros(len(remaining))
    scheduled, restarting = np.flatnonzero(timers.firsts >= 0), (timers.restarts != NONE).any()
    start_sums = np.cumsum(graph.start_weights)
    while counters[RUN] < goal.runs:
        if counters[EVENTS] >= pause_at:
            return PAUSED
        if not counters[BEGUN]:
            chosen = np.searchsorted(start_sums, random.random() * start_sums[-1], side="right")
            for k in range(len(state)):
                state[k] = graph.starts[chosen, k]
            for k in range(counters[AGED]):
                remaining[aged[k]] = NONE
            counters[RUN_EVENTS:] = 0
            clocks[:] = 0.0
            counters[BEGUN], clocks[FIRST_FAILURE] = 1, np.inf

            settle(graph, state, stack)
            for timer in scheduled:
                remaining[timer], aged[counters[AGED]] = timers.firsts[timer], timer
                counters[AGED] += 1
        urgent = weigh(graph, state, stack, values)
        for k in range(first_transition[state[0] + 1] - first_transition[state[0]]):
            if not 0 <= values[k] < np.inf and min(timer_of[first_transition[state[0]] + k], NONE) == urgent:
                return INVALID
        if urgent != NONE:
            counters[INSTANTS] += 1
            if counters[INSTANTS] > MOST_INSTANTS:
                return INVALID
            fire(graph, _chosen(graph, state[0], values, urgent, random.random()), state, stack, scratch)
            counters[EVENTS] += 1
            continue
        if not counters[RESTARTED]:
            counters[RESTARTED], kept = 1, 0
            for k in range(counters[AGED]):
                if timers.restarts[aged[k]] != NONE and state[timers.restarts[aged[k]]]:
                    remaining[aged[k]] = NONE
                else:
                    aged[kept] = aged[k]
                    kept += 1
            counters[AGED] = kept
        begin, total = first_transition[state[0]], 0.0
        for transition in range(begin, first_transition[state[0] + 1]):
            value, timer = values[transition - begin], timer_of[transition]
            if timer == NONE:
                total += value
            elif value > 0:
                weights[timer] += value
                if remaining[timer] == NONE:
                    if not draws_left[laws[timer]]:
                        return int(laws[timer])
                    draws_left[laws[timer]] -= 1
                    remaining[timer] = draws[laws[timer], draws_left[laws[timer]]]
                    aged[counters[AGED]] = timer
                    counters[AGED] += 1

        instant = SAME_INSTANT + ROUNDING * counters[RUN_EVENTS]
        wait, fired, kept = random.standard_exponential() / total if total > 0 else np.inf, NONE, 0
        for k in range(counters[AGED]):
            timer = aged[k]
            if weights[timer] > 0 and remaining[timer] < np.inf:
                may_tie = fired != NONE and constants[timer] > 0 and constants[fired] > 0
                slack = instant * max(constants[timer], constants[fired]) if may_tie else 0.0
                due = remaining[timer] / weights[timer]
                if due < wait - slack or (due <= wait + slack and timer < fired):
                    wait, fired = due, timer
            elif weights[timer] == 0 and not resumes[timer]:
                remaining[timer] = NONE

        down, stage = evaluate(code, numbers, graph.down, state, stack) != 0, 0
        if goal.events:
            stage = min(counters[RUN_EVENTS] * STAGES // goal.events, STAGES - 1)
            spells[counters[RUN], stage, DOWN_SPELL if down else UP_SPELL] += wait
            spells[counters[RUN], stage, FAILURES] += down and not counters[WAS_DOWN]
        counters[WAS_DOWN] = down
        if down:
            clocks[FIRST_FAILURE] = min(clocks[FIRST_FAILURE], clocks[NOW])
        while counters[NEXT_TIME] < len(times) and times[counters[NEXT_TIME]] * (1 + instant) < clocks[NOW] + wait:
            _tally(tallies[counters[NEXT_TIME]], times[counters[NEXT_TIME]], down, clocks)
            counters[NEXT_TIME] += 1
        counters[EVENTS] += 1
        counters[RUN_EVENTS] += 1
        over = counters[NEXT_TIME] == len(times) and counters[RUN_EVENTS] >= goal.events
        if over and goal.failure and clocks[FIRST_FAILURE] == np.inf:
            over = graph.safe != NONE and evaluate(code, numbers, graph.safe, state, stack) != 0

        taken = _chosen(graph, state[0], values, fired, random.random())
        if len(programs) and wait < np.inf:
            for k in range(programs[taken, 3], programs[taken, 4]):
                remaining[updates[k, 0]] = NONE
        for k in range(counters[AGED]):
            timer = aged[k]
            if timer == fired or (fired != NONE and timers.competing):
                remaining[timer] = NONE
            elif weights[timer] > 0 and 0 < remaining[timer] < np.inf:
                remaining[timer] = max(remaining[timer] - wait * weights[timer], 0.0)
            weights[timer] = 0.0
            if remaining[timer] != NONE:
                aged[kept] = timer
                kept += 1
        counters[AGED] = kept
        if over or wait == np.inf:
            if goal.failure:
                first_failures[counters[RUN]] = clocks[FIRST_FAILURE]
            counters[RUN] += 1
            counters[BEGUN] = 0
            continue
        counters[RESTARTED], counters[INSTANTS] = not restarting, 0
        clocks[NOW] += wait
        clocks[DOWN_TIME if down else UP_TIME] += wait

        fire(graph, taken, state, stack, scratch)
    return FINISHED
