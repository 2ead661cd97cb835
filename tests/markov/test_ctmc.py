import math
import pickle

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import relmodel as rm
from tests.oracles import close, exact_probabilities, exact_stationary, generator_of, random_rates

FAILURE, REPAIR = 1e-3, 0.5
CURVES = ["reliability", "unreliability", "availability", "unavailability"]
CURVES += ["interval_availability", "interval_unavailability"]


@pytest.fixture
def unit():
    return rm.CTMC([("up", "down", FAILURE), ("down", "up", REPAIR)], initial="up", down=["down"])


def test_every_measure_of_one_unit(unit):
    t, total = np.array([0.5, 4, 3000]), FAILURE + REPAIR
    point = FAILURE / total * -np.expm1(-total * t)
    interval = FAILURE / total - point / (total * t)
    expected = [np.exp(-FAILURE * t), -np.expm1(-FAILURE * t), 1 - point, point, 1 - interval, interval]
    solution = unit.solve(t)
    for name, values in zip(CURVES, expected, strict=True):
        assert getattr(unit, name)(t) == close(values, 1e-12)
        assert getattr(solution, name) == close(values, 1e-12)
    scalars = {"mttf": 1000, "failure_frequency": 1 / 1002, "mean_up_time": 1000, "mean_down_time": 2}
    for name, value in scalars.items():
        assert [getattr(unit, name)(), getattr(solution, name)] == close([value, value], 1e-13)
    assert [unit.unavailability(), solution.steady_unavailability] == close([2 / 1002] * 2, 1e-13)
    assert (solution.states, "uniformization" in solution.method) == (2, True)
    assert max(solution.error.values()) < 1e-10
    assert "mean_down_time" in repr(solution)


@pytest.mark.parametrize("name", CURVES)
def test_each_time_has_the_value_that_it_has_alone(unit, name):
    times, measure = [5, 0, 1e-12, 5, 1e9, math.inf], getattr(unit, name)
    assert measure(times) == close([measure(t) for t in times], 1e-12)
    assert measure(np.reshape(times, (2, 3))).shape == (2, 3)
    assert isinstance(measure(5), float)


@pytest.mark.parametrize("seed", range(4))
def test_probabilities_and_rewards_of_a_random_chain(seed):
    random = np.random.default_rng(seed)
    rates, rewards, start = random_rates(random, 6), random.normal(size=6), random.dirichlet(np.ones(6))
    model, by_state = rm.CTMC.from_generator(generator_of(rates), initial=start), dict(enumerate(rewards))
    at_two, steady = exact_probabilities(rates, start, 2), exact_stationary(rates)
    assert list(model.state_probabilities(2).values()) == close(at_two, 1e-12)
    assert list(model.state_probabilities().values()) == close(steady, 1e-12)
    assert model.expected_reward(by_state, [2, math.inf]) == close([at_two @ rewards, steady @ rewards], 1e-11)
    # Dynkin's formula: the reward Q f accumulates to the change in the mean of f.
    drift = dict(enumerate(generator_of(rates) @ rewards))
    assert model.accumulated_reward(drift, 2) == close((at_two - start) @ rewards, 1e-9)


def test_the_ways_to_declare_a_chain_agree(unit):
    generator = np.array([[-FAILURE, FAILURE], [REPAIR, -REPAIR]])
    others = [
        rm.CTMC(unit.to_networkx(), initial="up", down="down"),
        rm.CTMC.from_generator(generator, initial=0, down=[1]),
        rm.CTMC.from_generator(sparse.coo_matrix(generator), initial={0: 1.0}, down=np.array([False, True])),
        pickle.loads(pickle.dumps(unit)),
    ]
    assert [each.unavailability(3) for each in others] == close([unit.unavailability(3)] * 4, 1e-14)


def test_parallel_edges_add_and_loops_and_zeros_are_nothing(unit):
    edges = [("up", "down", FAILURE / 2)] * 2 + [("up", "up", 7), ("down", "up", REPAIR), ("down", "lost", 0)]
    model = rm.CTMC(edges, initial="up", down=["down", "lost"])
    assert [model.unavailability(3), model.unavailability()] == close([unit.unavailability(3), 2 / 1002], 1e-13)
    assert model.to_networkx().number_of_edges() == 2


def test_the_long_run_is_that_from_the_given_start():
    edges = [("start", "a", 1), ("start", "c", 3), ("a", "b", 1), ("b", "a", 4)]
    assert list(rm.CTMC(edges, initial="start").state_probabilities().values()) == close([0, 0.2, 0.75, 0.05], 1e-14)
    assert rm.CTMC(edges, initial="b", down=["b", "c"]).unavailability() == close(0.2, 1e-14)
    cycle = rm.CTMC([(0, 1, 1), (1, 2, 2), (2, 0, 4)], initial=0, down=[2])
    assert [cycle.unavailability(), cycle.failure_frequency()] == close([1 / 7, 4 / 7], 1e-14)


def test_a_system_that_may_never_fail():
    model = rm.CTMC([("new", "safe", 3), ("new", "failed", 1)], initial="new", down=["failed"])
    assert model.mttf() == model.lifetime().mean() == model.lifetime().ppf(0.3) == math.inf
    assert model.unreliability([1, math.inf]) == close([-np.expm1(-4) / 4, 0.25], 1e-13)
    assert [model.availability(), model.lifetime().sf(math.inf)] == close([0.75, 0.75], 1e-13)
    assert model.accumulated_reward({"new": 8}, math.inf) == close(2, 1e-13)


def test_a_system_that_starts_down():
    model = rm.CTMC([("up", "down", 2), ("down", "up", 1)], initial={"up": 0.75, "down": 0.25}, down=["down"])
    assert [model.unreliability(0), model.mttf(), model.lifetime().cdf(0)] == close([0.25, 0.375, 0.25], 1e-14)


def test_a_measure_that_makes_no_sense_is_refused():
    model = rm.CTMC([("up", "down", 1)], initial="up", down=["down"])
    with pytest.raises(rm.ModelError, match="never up"):
        model.mean_up_time()
    assert model.solve().mean_up_time is None
    with pytest.raises(rm.ModelError, match="no down states"):
        rm.CTMC([("up", "down", 1)], initial="up").availability()


EDGES = [("working", "broken", 1.0)]


@pytest.mark.parametrize(
    ("edges", "options", "message"),
    [
        (EDGES, {"down": ["brokn"]}, 'Did you mean "broken"'),
        (EDGES, {"initial": "Working"}, 'Did you mean "working"'),
        (EDGES, {"initial": None}, "needs initial"),
        (EDGES, {"initial": {"working": 0.5}}, "sum to 1"),
        (EDGES, {"tol": 0}, "tol"),
        ([("working", "broken", -1)], {}, 'from "working" to "broken" must not be negative'),
        ([("working", "broken", math.nan)], {}, "finite"),
        ([("working", "broken", "1")], {}, "finite number"),
        ([("working", "broken", rm.Weibull(shape=2, scale=1))], {}, r"rm\.MRGP"),
        ([("working", "broken")], {}, "edge 1"),
        ([], {}, "no edges"),
        (nx.Graph([("working", "broken")]), {}, "directed"),
        (nx.DiGraph([("working", "broken", {"weight": 1})]), {}, 'carries "weight"'),
    ],
)
def test_a_bad_model_is_named(edges, options, message):
    with pytest.raises(rm.ModelError, match=message):
        rm.CTMC(edges, **{"initial": "working", "down": ["broken"]} | options)


def test_a_transposed_generator_is_refused():
    with pytest.raises(rm.ModelError, match="row 0"):
        rm.CTMC.from_generator([[-1, 2], [1, -2]])


@pytest.mark.parametrize("time", [-1, math.nan, "soon", [1, None]])
def test_a_bad_time_is_refused(unit, time):
    with pytest.raises(rm.ModelError, match=r"^t"):
        unit.reliability(time)
