"""Where a route is chosen: for each time, the cheapest of those that promise the least error."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from relmodel.errors import LimitError
from relmodel.measures.questions import FOR_EVER, Question
from relmodel.measures.routes import SECOND, Route
from relmodel.numerics.answers import Answer, by_time, methods_of
from relmodel.regenerative.routes.certain_failure import CertainFailure
from relmodel.regenerative.routes.embedded import EmbeddedChain
from relmodel.regenerative.routes.exact import ExactExpansion
from relmodel.regenerative.routes.refined import RefinedExpansion, RoughExpansion
from relmodel.regenerative.routes.scheduled import ScheduledSteps
from relmodel.runtime.arrays import Floats, Ints
from relmodel.simulation.route import SimulatedRuns

# Of two that cost the same, the earlier is taken.
ROUTES: tuple[type[Route], ...] = (
    CertainFailure,
    ExactExpansion,
    EmbeddedChain,
    ScheduledSteps,
    RefinedExpansion,
    SimulatedRuns,
    RoughExpansion,
)
# To look further for a cheaper route than this would cost more than it could save.
CHEAP = 0.2 * SECOND
NO_ROUTE = -1


def choose(routes: Sequence[Route], question: Question, times: Floats) -> Ints:
    """For each time, the position of its route."""
    chosen, (floors, costs) = np.full(len(times), NO_ROUTE), np.full((2, len(times)), math.inf)
    for position, route in enumerate(routes):
        open_ = (route.floor < floors) | ((route.floor == floors) & (costs > CHEAP))
        if open_.any() and (open_ := open_ & route.applies(question, times)).any():
            cost = route.cost(question, times[open_])
            better = open_ & ((route.floor < floors) | (cost < costs))
            chosen[better], floors[better], costs[better] = position, route.floor, cost
    return chosen


def answer(routes: Sequence[Route], question: Question, times: Floats) -> Answer:
    def finite(at: Floats) -> Answer:
        distinct, order = np.unique(at, return_inverse=True)
        return _by_choice(routes, question, distinct).part(order)

    return by_time(times, finite, lambda: _by_choice(routes, question, FOR_EVER))


def _by_choice(routes: Sequence[Route], question: Question, times: Floats) -> Answer:
    chosen = choose(routes, question, times)
    return Answer.gathered(
        (np.flatnonzero(chosen == k), _by_route(routes[k], routes, question, times[chosen == k]))
        for k in np.unique(chosen).tolist()
    )


def _by_route(route: Route, routes: Sequence[Route], question: Question, times: Floats) -> Answer:
    others = [each for each in routes if each is not route]
    try:
        first = route.answer(question, times)
    except LimitError:
        # What is past the limits of every numerical route is refused, and not simulated unasked.
        numerical = [each for each in others if not isinstance(each, SimulatedRuns)]
        if (choose(numerical, question, times) == NO_ROUTE).any():
            raise
        return _by_choice(others, question, times)
    # Some errors show only in the work. Where one is as large as a coarser route promises, that gets its turn.
    coarser = [each for each in others if route.floor < each.floor <= first.errors.max()]
    floors = np.array([*(each.floor for each in coarser), math.inf])[choose(coarser, question, times)]
    if not (poor := first.errors.max(axis=1) >= floors).any():
        return first
    rows, rest = np.flatnonzero(poor), np.flatnonzero(~poor)
    try:
        second = _by_choice(coarser, question, times[rows])
    except LimitError:
        return first
    return Answer.gathered([(rest, first.part(rest)), (rows, _better(question, first.part(rows), second))])


def _better(question: Question, first: Answer, second: Answer) -> Answer:
    """A value outside the other's bounds loses, and else that of the larger error."""

    def penalty(own: Answer, other: Answer) -> Floats:
        low, high = other.enclosure
        # Where neither has a digit right, a value that merely lies between bounds says the less.
        error = np.where(own.errors < 1, own.errors, 1.0 + (own.enclosure[1] < math.inf))
        return question.worst(np.where((own.values < low) | (own.values > high), math.inf, error))

    taken = penalty(second, first) < penalty(first, second)
    used = [each for each, kept in ((first, ~taken), (second, taken)) if kept.any()]
    values, errors = np.where(taken, [second.values, second.errors], [first.values, first.errors])
    return Answer(values, errors, methods_of(used), max(each.states for each in used))
