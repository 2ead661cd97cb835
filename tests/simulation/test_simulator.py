import numpy as np
import pytest

import relmodel as rm
from relmodel.simulation import simulator
from relmodel.statespace.process import Process
from relmodel.statespace.state_graph import Op, Transition, implicit
from tests.oracles import close
from tests.regenerative.models import assert_covers

EDGES = [(2, 1, 0.4), (1, 2, 1.0), (1, 0, 0.2), (0, 1, 1.0)]


def test_intervals_cover_every_field():
    model, times = rm.CTMC(EDGES, initial=2, down=[0]), [8, 0, 1]
    assert_covers(model.simulate(times, runs=20_000, seed=1), model.solve(times))


def test_intervals_cover_as_often_as_they_say():
    model, time = rm.CTMC(EDGES, initial=2, down=[0]), np.array([3.0])
    found = [simulator.curves(model._process(), time, 400, np.random.SeedSequence(seed)) for seed in range(300)]
    for name in ("unavailability", "unreliability", "interval_unavailability"):
        low, high = np.array([each[name].interval(0.8) for each in found])[..., 0].T
        exact = getattr(model, name)(3)
        assert 0.76 < np.mean((low <= exact) & (exact <= high)) < 0.97


def test_a_seed_fixes_the_result_on_any_number_of_threads():
    model, results = rm.CTMC(EDGES, initial=2, down=[0]), []
    for threads, seed in ((1, 5), (3, 5), (3, 6)):
        with rm.workers(threads):
            results.append(model.simulate(2, runs=500, seed=seed))
    assert results[0].interval("mttf") == results[1].interval("mttf") != results[2].interval("mttf")


def test_what_is_too_rare_to_see_is_not_reported_as_certain():
    result = rm.CTMC([(2, 1, 2e-9), (1, 2, 1e3), (1, 0, 1e-9)], initial=2, down=[0]).simulate(1, runs=100, seed=0)
    assert result.interval("unreliability") == (0, close(1 - 0.025 ** (1 / 100), 1e-9))
    assert result.mttf is None
    with pytest.raises(rm.ModelError, match="too rare"):
        result.interval("mttf")
    with pytest.raises(rm.ModelError, match='Did you mean "mttf"'):
        result.interval("mtf")


def test_endless_work_is_refused():
    with pytest.raises(rm.LimitError, match="events"):
        rm.CTMC(EDGES, initial=2, down=[0]).simulate(1e15, runs=100)


def test_an_implicit_graph_is_simulated_without_listing_its_states():
    """Forty parts, each a variable with timers of its own: 1e12 states. Down while the first two are."""
    life, repair, transitions = rm.Weibull(shape=2, scale=3), rm.Uniform(low=0, high=2), []
    for k in range(1, 41):
        failed = (Op.VARIABLE, k)
        transitions.append(Transition(1, guard=(Op.EQUAL, failed, 0), updates=[(k, 1)], timer=2 * k - 2))
        transitions.append(Transition(1, guard=failed, updates=[(k, (Op.SUBTRACT, failed, 1))], timer=2 * k - 1))
    graph = implicit(transitions, [0] * 41, down=(Op.MINIMUM, (Op.VARIABLE, 1), (Op.VARIABLE, 2)))
    process = Process(graph, [life, repair] * 40, [False] * 80)
    found = simulator.curves(process, np.array([15.0]), 3000, np.random.SeedSequence(1))
    low, high = found["unavailability"].interval(0.999)
    assert low < (1 / (1 + life.mean())) ** 2 < high


def test_rates_of_an_implicit_graph_follow_the_state():
    waiting = (Op.VARIABLE, 1)
    transitions = [
        Transition((Op.MULTIPLY, 0.2, (Op.SUBTRACT, 2, waiting)), updates=[(1, (Op.ADD, waiting, 1))]),
        Transition((Op.MINIMUM, waiting, 1), updates=[(1, (Op.SUBTRACT, waiting, 1))]),
    ]
    process = Process(implicit(transitions, [0, 0], down=(Op.LESS, 1, waiting)))
    assert_covers(simulator.simulate(process, np.array([4.0]), 5000, 2), rm.CTMC(EDGES, initial=2, down=[0]).solve([4]))
