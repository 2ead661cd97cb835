"""Every route takes the same times for one instant."""

import math

import pytest

import relmodel as rm


@pytest.mark.parametrize(("second", "winner"), [(0.3, "first"), (0.3 * (1 - 1e-11), "second")])
def test_a_race_of_constants_has_one_winner_by_every_route(second, winner):
    times = {"first": 0.1 + 0.2, "second": second}
    edges = [("start", name, rm.Timer(rm.Deterministic(time))) for name, time in times.items()]
    model = rm.MRGP(edges, initial="start", down=[winner])
    assert model.unavailability([1, math.inf]).tolist() == [1, 1]
    assert model.simulate(1, runs=10).unavailability == 1


@pytest.mark.parametrize("ticks", [3, 30, 3000])
def test_many_short_constants_add_up_to_a_long_one(ticks, brief_long_runs):
    tick, deadline = rm.Timer(rm.Deterministic(0.1)), rm.Timer(rm.Deterministic(ticks / 10))
    counting, late = [(k, k + 1, tick) for k in range(ticks)], [(k, "late", deadline) for k in range(ticks)]
    for edges, down in ((counting + late, ticks), (late + counting, "late")):
        assert rm.MRGP(edges, initial=0, down=[down]).simulate(ticks / 10, runs=10).unavailability == 1
