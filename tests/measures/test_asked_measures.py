"""`measures=` of `solve` and `simulate`."""

import math

import numpy as np
import pytest

import relmodel as rm
from relmodel.measures import questions
from relmodel.measures.solution import FIELDS
from tests.oracles import close

SHARE = 0.1 * (1 - (1 - math.exp(-1)))
AT_TEN = {
    "reliability": math.exp(-0.1),
    "unreliability": -math.expm1(-0.1),
    "availability": 0.9 + 0.1 * math.exp(-1),
    "unavailability": -0.1 * math.expm1(-1),
    "interval_availability": 1 - SHARE,
    "interval_unavailability": SHARE,
    "steady_availability": 0.9,
    "steady_unavailability": 0.1,
    "mttf": 100,
    "failure_frequency": 0.009,
    "mean_up_time": 100,
    "mean_down_time": 1 / 0.09,
}


def chain(**options):
    return rm.CTMC([("up", "down", 0.01), ("down", "up", 0.09)], initial="up", down=["down"], **options)


def tree(**options):
    pump = rm.Component("pump", failure=rm.Exponential(rate=0.01), repair=rm.Exponential(rate=0.09))
    return rm.FaultTree(pump, **options)


def questions_put(model, *times, **options):
    put, answer = [], model._answer
    model._answer = lambda question, at: put.append(question) or answer(question, at)
    model.solve(*times, **options)
    return put


@pytest.mark.parametrize("make", [chain, tree])
@pytest.mark.parametrize("name", FIELDS)
def test_one_field_is_given_and_no_other(make, name):
    result = make().solve(10, measures=name)
    assert getattr(result, name) == close(AT_TEN[name], 1e-9)
    assert [each for each in FIELDS if getattr(result, each) is not None] == [name] == list(result.error)
    assert result.notes == ()


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["unavailability"], [questions.POINT]),
        (["availability", "interval_unavailability"], [questions.POINT_AND_INTERVAL]),
        (["mttf", "unreliability", "mttf"], [questions.FIRST_FAILURE, questions.MEAN_TIME]),
        (["mean_up_time", "steady_availability"], [questions.LONG_RUN]),
        (["probability"], [questions.POINT]),
        (["probability", "unavailability"], [questions.POINT]),
    ],
)
def test_only_the_questions_behind_the_fields_are_put(names, expected):
    assert questions_put(tree(mission_time=10), [5, 10], measures=iter(names)) == expected


@pytest.mark.parametrize("times", [[5, 10], [5]])
def test_the_probability_is_a_field_of_a_system(times):
    result = tree(mission_time=10).solve(times, measures=["probability", "unavailability"])
    assert result.probability == close(AT_TEN["unavailability"], 1e-9)
    assert tree(mission_time=10).solve(measures="mttf").probability is None


def test_only_a_field_that_is_asked_for_warns_and_the_warning_names_the_method():
    with pytest.warns(rm.AccuracyWarning) as caught:
        result = chain(tol=1e-18).solve(10, measures="unavailability")
    (message,) = (str(each.message) for each in caught)
    assert message.count(" in ") == 1
    assert message.endswith(f"in unavailability, above tol=1e-18. That was reached by: {result.method}.")


def test_a_field_that_does_not_apply_has_a_note_only_if_it_was_asked_for():
    lamp = rm.CTMC([(0, 1, 1)], initial=0, down=[1])
    assert "never up" in lamp.solve(measures="mean_up_time").notes[0]
    assert lamp.solve(measures="failure_frequency").notes == ()


@pytest.mark.parametrize("call", ["solve", "simulate"])
@pytest.mark.parametrize(
    ("measures", "message"),
    [
        ("mtff", 'Did you mean "mttf"'),
        ([], "measures is empty"),
        ([["mttf"]], "takes the names of fields"),
        (3, "takes the names of fields"),
        ("unavailability", 'needs times=. Its long run is "steady_unavailability"'),
        ("probability", "needs a mission_time|only from solving"),
    ],
)
def test_bad_names_are_refused(call, measures, message):
    with pytest.raises(rm.ModelError, match=message):
        getattr(tree(), call)(measures=measures)


@pytest.mark.parametrize("options", [{"method": "fast"}, {"tol": 0}, {"tol": 2}, {"runs": 1}, {"seed": -1}])
def test_bad_options_of_a_simulation_are_refused(options):
    with pytest.raises(rm.ModelError, match=next(iter(options))):
        chain().simulate(10, **options)


def test_a_simulation_gives_the_fields_that_are_asked_for_to_their_precision():
    result = chain().simulate([10], runs=100, seed=1, measures="unreliability", tol=0.05, method="plain")
    assert result.error["unreliability"] <= 0.05
    assert result.unreliability == close(np.array([AT_TEN["unreliability"]]), 0.1)
    assert [name for name in FIELDS if getattr(result, name) is not None] == ["unreliability"]
    with pytest.raises(rm.ModelError, match="asked for"):
        result.interval("mttf")


def test_annotations_with_one_parameter_can_be_evaluated():
    assert [each[float].__origin__ for each in (rm.Solution, rm.Simulation)] == [rm.Solution, rm.Simulation]
