"""What the expansions offer before any work."""

import math

import numpy as np
import pytest

import relmodel as rm
from relmodel.measures import questions
from relmodel.measures.routes import BUDGET, FAIR, Problem, Subject
from relmodel.regenerative.expansion import approximations
from relmodel.regenerative.routes import choice
from relmodel.regenerative.routes.refined import RefinedExpansion
from relmodel.systems.compile.subject import Module
from tests.regenerative.models import alternating

YEAR = np.array([8760.0])


@pytest.fixture(autouse=True)
def _nothing_is_fitted(monkeypatch):
    monkeypatch.delattr(approximations, "_fit")


def plant(count, tol=1e-4):
    parts = [
        rm.Component(
            f"P{k}", failure=rm.Weibull(shape=2, scale=4000 + 700 * k), repair=rm.LogNormal(mean=20 + k, cv2=1)
        )
        for k in range(count)
    ]
    model = rm.BlockDiagram(rm.KOutOfN(count - 1, *parts), crews=1)
    return Problem(Module(model._plan, model._circuit), tol, False)


def chosen(problem, times):
    routes = [each(problem) for each in choice.ROUTES]
    return [choice.ROUTES[k] for k in choice.choose(routes, questions.POINT, np.array(times, dtype=float))]


def test_a_small_module_is_expanded():
    assert chosen(plant(2), YEAR) == [RefinedExpansion]
    assert RefinedExpansion(plant(2)).expected_error(questions.POINT, YEAR) <= 1e-4


def test_a_dear_tolerance_gives_way_to_a_lesser_one():
    route = RefinedExpansion(plant(4))
    assert 1e-4 < route.expected_error(questions.POINT, YEAR) <= FAIR
    assert route.cost(questions.POINT, YEAR) < BUDGET


def test_six_lives_at_once_leave_no_room_for_a_fair_answer():
    assert RefinedExpansion(plant(6)).expected_error(questions.POINT, YEAR) > FAIR


@pytest.mark.parametrize("count", [7, 12, 100])
@pytest.mark.parametrize("time", [8760, math.inf])
def test_a_crowded_start_is_turned_down_with_no_state_listed(count, time):
    assert chosen(problem := plant(count), [time])[0].family == "simulation"
    assert "_listed" not in vars(problem)


def test_too_large_a_start_is_refused():
    with pytest.raises(rm.LimitError, match="smallest useful expansion"):
        RefinedExpansion(plant(30)).applies(questions.POINT, YEAR)


@pytest.mark.parametrize(("pause", "fades"), [(0.01, False), (10, True)])
def test_a_swing_is_followed_only_so_far_unless_it_fades(pause, fades):
    model = alternating(rm.Deterministic(10), rm.Exponential(mean=pause))
    route = RefinedExpansion(Problem(Subject(model._process, model._simulator), 1e-4, False))
    soon, late = route.expected_error(questions.POINT, np.array([15.0, 5005.0]))
    assert soon <= 1e-4
    assert late <= 1e-4 if fades else late > FAIR
