"""Studies of a model that answers by simulation."""

import json
import math

import numpy as np
import pytest

import relmodel as rm
from relmodel.numerics.answers import Answer
from relmodel.regenerative.routes import choice
from relmodel.simulation.route import SimulatedRuns
from tests.oracles import close

NOISE = 0.02


class Rough(rm.CTMC):
    """Its answers are off by up to their stated error, in a way that repeats but jumps with every parameter."""

    def _answer(self, question, times):
        exact = super()._answer(question, times)
        values = exact.values * (1 + NOISE * np.sin(1e9 * np.log(exact.values)))
        return Answer(values, np.full(values.shape, NOISE), ("accelerated simulation",))


def unit(rate=0.01, repair=0.09, kind=Rough, **options):
    return kind([("up", "down", rate), ("down", "up", repair)], initial="up", down=["down"], **options)


def rough(rate=0.01, repair=0.09):
    return unit(rate, repair)


def dip(x, kind=Rough):
    return unit(0.001 * (x + 4 / x), kind=kind)


def only_warning(study, *arguments, **options):
    with pytest.warns(rm.AccuracyWarning) as caught:
        result = study(*arguments, **options)
    (message,) = (str(each.message) for each in caught)
    return result, message


@pytest.mark.parametrize("measure", ["mttf", "mean_up_time", lambda model: model.solve(1).unreliability])
def test_a_sweep_warns_once(measure):
    table, message = only_warning(rm.sweep, rough, measure, {"rate": [0.01, 0.02, 0.04]})
    assert message.startswith("3 of 3 points were found by simulation, to a relative error of up to")
    assert table["warning"].str.contains("accelerated simulation").all()


def test_simulation_is_seen_in_workers_within_tol_and_behind_a_users_arithmetic():
    with rm.workers(2):
        _, message = only_warning(rm.sweep, unit, lambda m: 8760 * m.unavailability(), {"rate": [1, 2], "tol": 0.1})
    assert message.startswith("2 of 2 points were found by simulation. ")


def test_a_resumed_sweep_still_knows_what_was_simulated(tmp_path):
    path = tmp_path / "points"
    only_warning(rm.sweep, rough, "mttf", {"rate": [1, 2]}, checkpoint=path)
    table, message = only_warning(rm.sweep, rough, "mttf", {"rate": [1, 2, 4]}, checkpoint=path)
    assert message.startswith("3 of 3 points were found by simulation, to a relative error of up to 2.0e-02")
    assert table["mttf"].tolist() == close([1, 0.5, 0.25], NOISE)
    assert [json.loads(line)["simulated"] for line in path.read_text().splitlines()[1:]] == [NOISE] * 3


def test_propagation_says_that_its_intervals_leave_the_noise_out():
    _, message = only_warning(rm.propagate, rough, "mttf", {"rate": rm.Uniform(1, 2)}, draws=20)
    assert "20 of 20 draws were found by simulation" in message
    assert "not in the intervals" in message


@pytest.mark.parametrize("rate", np.geomspace(1e-4, 1, 7).tolist())
@pytest.mark.parametrize(("measure", "sign"), [("availability", -1), (lambda model: model.unavailability(), 1)])
def test_a_derivative_is_within_its_error(rate, measure, sign):
    table, message = only_warning(rm.sensitivity, rough, measure, {"rate": rate})
    assert "wide steps" in message
    for name, exact in (("rate", 0.09), ("repair", -rate)):
        row = table.loc[name]
        assert abs(row["derivative"] - sign * exact / (rate + 0.09) ** 2) <= row["error"]
        # The noise of the central difference, and at worst twice as much in the bend.
        assert row["error"] * row["value"] < 0.3 * rate / (rate + 0.09)


def test_a_simulated_neighbour_is_not_differentiated_finely():
    def make(rate=0.01):
        return unit(rate, kind=Rough if rate > 0.01 else rm.CTMC)

    table, _ = only_warning(rm.sensitivity, make, "mttf")
    assert table["elasticity"]["rate"] == close(-1, 0.05)
    assert table["error"]["rate"] >= abs(table["derivative"]["rate"] + 1e4)


def test_a_parameter_at_zero_gets_the_reason():
    table, _ = only_warning(rm.sensitivity, lambda rate=0.01, extra=0.0: rough(rate + extra), "mttf")
    assert math.isnan(table["derivative"]["extra"])
    assert "simulated" in table["note"]["extra"]


@pytest.mark.parametrize(
    "measure",
    [lambda m: 1 - m.availability(), lambda m: 2 * m.simulate(9, runs=50, measures="reliability").reliability],
)
def test_a_measure_of_unknown_error_is_refused(measure):
    with pytest.raises(rm.ModelError, match="its own error is not known"):
        rm.sensitivity(rough, measure)
    with pytest.raises(rm.ModelError, match="its own error is not known"):
        rm.optimize(dip, measure, {"x": (1, 3)})


def test_an_optimum_comes_with_the_range_that_holds_it():
    tried = []
    best, message = only_warning(rm.optimize, lambda x: tried.append(x) or dip(x), "unavailability", {"x": (0.1, 30)})
    low, high = map(float, message.split("from x = ")[1].split(". ")[0].split(" to "))
    assert 0.8 < low < min(2, best.x) <= max(2, best.x) < high < 5
    assert best.value == close(0.004 / 0.094, 2 * NOISE)
    assert len(tried) == 17


def test_an_optimum_that_noise_hides_is_refused():
    with pytest.raises(rm.ModelError, match="less than its error"):
        rm.optimize(dip, "unavailability", {"x": (1.9, 2.1)})


def test_simulated_values_far_from_the_optimum_do_not_blur_it():
    best = rm.optimize(lambda x: dip(x, Rough if x > 10 else rm.CTMC), "unavailability", {"x": (0.1, 30)})
    assert best.x == close(2, 1e-5)


def test_the_real_route_is_seen_through_an_event_tree(monkeypatch):
    def events(life=100.0):
        pump = rm.Component("pump", failure=rm.Weibull(shape=2, scale=life), repair=rm.Uniform(40, 80))
        return rm.EventTree(rm.Fork(pump, works="safe", fails="lost"), mission_time=100)

    monkeypatch.setattr(choice, "ROUTES", (SimulatedRuns,))
    _, message = only_warning(rm.sweep, events, "sequence_probabilities", {"life": [100]})
    assert message.startswith("1 of 1 points were found by simulation")
