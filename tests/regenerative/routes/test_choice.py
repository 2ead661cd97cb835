"""The rule of choice on made-up routes, and the route that each kind of model takes."""

import math

import numpy as np
import pytest

import relmodel as rm
from relmodel.measures import questions
from relmodel.measures.routes import SECOND, Problem, Route, Subject
from relmodel.numerics.answers import Answer
from relmodel.regenerative.routes import choice
from tests.oracles import close
from tests.regenerative.models import alternating, serviced, two_machines


class Fixed(Route):
    """Gives one unavailability, up to a time; without a value, it meets a limit."""

    def __init__(self, value, *, seconds=1, error=0.0, expected=0.0, until=math.inf, bounds=None):
        vars(self).update(
            value=value, seconds=seconds, error=error, expected=expected, until=until, bounds=bounds, asked=[]
        )
        self.family, self.problem = expected, Problem(None, 1e-4, False)

    def expected_error(self, question, times):
        return self.expected

    def applies(self, question, times):
        return times <= self.until

    def cost(self, question, times):
        return self.seconds * SECOND

    def answer(self, question, times):
        self.asked += times.tolist()
        if self.value is None:
            raise rm.LimitError("too large")
        rows = np.ones((len(times), 1))
        bounds = self.bounds and (rows * [0, self.bounds[0]], rows * [1, self.bounds[1]])
        return Answer(rows * [1 - self.value, self.value], rows * [0, self.error], (str(self.value),), 0, bounds)


def unavailability(*routes, times=(1.0,)):
    return choice.answer(routes, questions.POINT, np.array(times)).values[:, 1].tolist()


def test_each_time_takes_the_cheapest_route_that_applies_and_no_other_works():
    dear, cheap, coarse = Fixed(0.1, seconds=5), Fixed(0.2, until=2), Fixed(0.3, seconds=0, expected=0.02)
    assert unavailability(coarse, dear, cheap, times=[3, 1, math.inf, 1]) == [0.1, 0.2, 0.1, 0.2]
    assert (dear.asked, cheap.asked, coarse.asked) == ([3, math.inf], [1], [])


@pytest.mark.parametrize(("exact", "fair", "expected"), [(10, 0.1, 0.1), (60, 0.1, 0.2), (60, 20, 0.1), (600, 20, 0.2)])
def test_the_tolerance_is_given_up_only_where_it_costs_far_more_than_a_fair_answer(exact, fair, expected):
    assert unavailability(Fixed(0.1, seconds=exact), Fixed(0.2, seconds=fair, expected=0.01)) == [expected]


def test_a_route_that_meets_a_limit_gives_way():
    assert unavailability(Fixed(None), Fixed(0.1, seconds=5)) == [0.1]
    with pytest.raises(rm.LimitError, match="too large"):
        unavailability(Fixed(None), Fixed(0.1, until=0))


@pytest.mark.parametrize(
    ("first_error", "second", "expected"),
    [
        (0.01, {"error": 0.001}, 0.1),
        (0.05, {"error": 0.03}, 0.2),
        (0.05, {"error": 0.5, "bounds": (0.05, 0.3)}, 0.1),
        (0.05, {"error": 0.5, "bounds": (0.15, 0.3)}, 0.2),
        (2.0, {"error": 1.0, "bounds": (0.0, 0.3)}, 0.1),
    ],
)
def test_a_poor_answer_is_held_against_a_coarser_route(first_error, second, expected):
    assert unavailability(Fixed(0.1, error=first_error), Fixed(0.2, expected=0.02, **second)) == [expected]


def inspected():
    test = rm.Timer(rm.Deterministic(5))
    return rm.MRGP([("up", "down", 0.1), ("up", "up", test), ("down", "up", test)], initial="up", down=["down"])


MODELS = {
    "rates": lambda: two_machines(rm.Exponential(rate=1)),
    "erlang": lambda: two_machines(rm.Erlang(3, mean=1)),
    "weibull": lambda: two_machines(rm.Weibull(mean=1, cv2=2)),
    "bounded": lambda: alternating(rm.Uniform(1, 2), rm.Exponential(rate=1)),
    "inspected": inspected,
    "lockstep": serviced,
}


@pytest.mark.parametrize(
    ("model", "question", "time", "route"),
    [
        ("rates", "POINT", 1, "ExactExpansion"),
        ("erlang", "LONG_RUN", math.inf, "ExactExpansion"),
        ("weibull", "POINT", 1, "RefinedExpansion"),
        ("weibull", "MEAN_TIME", math.inf, "EmbeddedChain"),
        ("bounded", "FIRST_FAILURE", 1.5, "RefinedExpansion"),
        ("bounded", "FIRST_FAILURE", 2, "CertainFailure"),
        ("inspected", "POINT", 7, "ScheduledSteps"),
        ("lockstep", "POINT", 1, "RefinedExpansion"),
        ("lockstep", "POINT", 6, "SimulatedRuns"),
        ("lockstep", "FAILURE_DENSITY", 6, "RoughExpansion"),
    ],
)
def test_the_route_of_each_kind_of_model(model, question, time, route):
    question = getattr(questions, question)
    problem = Problem(Subject((made := MODELS[model]())._process, made._simulator), 1e-4, question.until_failure)
    (chosen,) = choice.choose([each(problem) for each in choice.ROUTES], question, np.array([float(time)]))
    assert choice.ROUTES[chosen].__name__ == route


@pytest.mark.parametrize("life", [4, 4 + 1e-11, 4.001])
def test_timers_in_lockstep_are_simulated(life):
    # Down by 6 if a start of rate 1 and a last stage of rate 0.5 take less than 2 together.
    exact, model = (1 - math.exp(-1)) ** 2, serviced(life)
    with pytest.warns(rm.AccuracyWarning):
        solution = model.solve(6)
    assert solution.method.startswith("simulation")
    assert solution.unavailability == close(exact, solution.error["unavailability"])
    assert solution.mttf == close(1 + 4 + 2, solution.error["mttf"])


def test_a_survival_that_no_run_shows_comes_with_no_digit_promised():
    with pytest.warns(rm.AccuracyWarning, match=r"1\.0e\+00 in reliability"):
        assert serviced().reliability(60) == close(2 * math.exp(-28), 0.9)
