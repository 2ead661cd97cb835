import math

import numpy as np
import pytest

import relmodel as rm
from relmodel.simulation import simulator
from tests.oracles import close
from tests.regenerative.models import alternating, assert_covers, serviced

EDGES = [(2, 1, 0.4), (1, 2, 1.0), (1, 0, 0.2), (0, 1, 1.0)]


def test_intervals_cover_every_field():
    model, times = rm.CTMC(EDGES, initial=2, down=[0]), [8, 0, 1]
    assert_covers(model.simulate(times, runs=20_000, seed=1), model.solve(times))


def test_intervals_cover_as_often_as_they_say():
    model, names = rm.CTMC(EDGES, initial=2, down=[0]), ["unavailability", "unreliability", "interval_unavailability"]
    found = [model.simulate(3, runs=400, seed=seed, measures=names, method="plain") for seed in range(300)]
    for name in names:
        low, high = np.array([each.interval(name, 0.8) for each in found]).T
        exact = getattr(model, name)(3)
        assert 0.76 < np.mean((low <= exact) & (exact <= high)) < 0.97


def test_a_seed_fixes_the_result_on_any_number_of_threads():
    model, results = rm.CTMC(EDGES, initial=2, down=[0]), []
    for threads, seed in ((1, 5), (3, 5), (3, 6)):
        with rm.workers(threads):
            results.append(model.simulate(2, runs=500, seed=seed))
    assert results[0].interval("mttf") == results[1].interval("mttf") != results[2].interval("mttf")


def test_what_is_too_rare_to_see_is_not_reported_as_certain():
    result = rm.CTMC([(2, 1, 2e-9), (1, 2, 1e3), (1, 0, 1e-9)], initial=2, down=[0]).simulate(
        1, runs=100, seed=0, method="plain"
    )
    assert result.interval("unreliability") == (0, close(1 - 0.025 ** (1 / 100), 1e-9))
    assert result.unreliability == close(1 - 0.5 ** (1 / 100), 1e-9)
    assert "not seen in any run" in " ".join(result.notes)
    assert result.mttf is None
    with pytest.raises(rm.ModelError, match="too rare"):
        result.interval("mttf")
    with pytest.raises(rm.ModelError, match='Did you mean "mttf"'):
        result.interval("mtf")


def test_endless_work_is_refused():
    with pytest.raises(rm.LimitError, match="events"):
        rm.CTMC(EDGES, initial=2, down=[0]).simulate(1e15, runs=100)


def test_only_the_asked_measures_are_worked_out_and_to_the_asked_precision():
    model = rm.CTMC(EDGES, initial=2, down=[0])
    result = model.simulate(5, measures=["unreliability", "steady_unavailability"], tol=0.01, seed=1)
    assert (result.mttf, result.unavailability) == (None, None)
    assert set(result.error) == {"unreliability", "steady_unavailability"}
    assert max(result.error.values()) <= 0.01
    assert result.unreliability == close(model.unreliability(5), 0.02)


def test_a_precision_out_of_reach_warns(monkeypatch):
    monkeypatch.setattr(simulator, "MOST_EVENTS_FOR_PRECISION", 2e5)
    with pytest.warns(rm.AccuracyWarning, match="limit of 2e.05 events came before tol=1e-05: unreliability has"):
        rm.CTMC(EDGES, initial=2, down=[0]).simulate(5, measures="unreliability", tol=1e-5, seed=1)


def test_what_cannot_have_happened_yet_is_exactly_zero():
    result = alternating(rm.Uniform(2, 3), rm.Exponential(rate=1)).simulate(
        [0, 1.5, 4], measures="unreliability", seed=1
    )
    assert result.unreliability.tolist() == [0, 0, 1]
    assert result.notes == ()


def test_short_stays_keep_their_digits_late_in_a_run():
    model = rm.CTMC([("up", "down", 1e-9), ("down", "up", 1e6)], initial="up", down=["down"])
    result = model.simulate(measures=["mean_down_time", "steady_unavailability"], runs=100, seed=1, method="plain")
    assert [result.mean_down_time, result.steady_unavailability] == close([1e-6, 1e-15], 0.02)


def test_a_changed_law_leaves_the_other_draws_as_they_were():
    def lost(repair):
        parts = [
            rm.Component(k, failure=rm.Weibull(shape=2, mean=30), repair=rm.LogNormal(mean=repair, cv2=1)) for k in "ab"
        ]
        result = rm.BlockDiagram(rm.Series(*parts)).simulate(100, measures="interval_unavailability", runs=500, seed=1)
        return result.interval_unavailability

    assert lost(1.001) / lost(1.0) - 1 == close(0.001, 0.3)


def test_runs_that_fail_at_rates_of_their_own_have_no_one_hazard():
    edges = [
        (f"{k}{a}", f"{k}{b}", r)
        for k, rate in (("x", 1e-4), ("y", 1e-5))
        for a, b, r in ((2, 1, rate), (1, 2, 1), (1, 0, rate))
    ]
    model = rm.CTMC([*edges, ("x0", "x2", 1), ("y0", "y2", 1)], initial={"x2": 0.5, "y2": 0.5}, down=["x0", "y0"])
    assert_covers(model.simulate(measures="mttf", runs=100, seed=1), model.solve(measures="mttf"))


def test_rewards_and_state_probabilities_of_timers_in_lockstep():
    """Started at rate 1, a unit is serviced at the ages 2 and 4, and is then safe until a failure of rate 0.5."""
    model, in_service = serviced(), math.exp(-2) - math.exp(-6)
    with pytest.warns(rm.AccuracyWarning):
        found = (
            model.expected_reward({"a": 3, "b": 3}, 6),
            model.accumulated_reward({"new": 1}, 6),
            model.state_probabilities(6),
        )
    assert found[0] == close(3 * in_service, 0.02)
    assert found[1] == close(-math.expm1(-6), 0.02)
    assert found[2]["worn"] == close((1 - math.exp(-1)) ** 2, 0.02)
