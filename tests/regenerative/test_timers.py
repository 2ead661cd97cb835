"""What timers mean: when they keep their age, branch and tie."""

import math

import numpy as np
import pytest
from scipy import stats

import relmodel as rm
from tests.oracles import close
from tests.regenerative.models import alternating, assert_covers, two_machines

TWO_STAGES = rm.Erlang(2, rate=3.0)


def interrupted(law, resume):
    job = rm.Timer(law, resume=resume)
    return rm.MRGP([("on", "done", job), ("on", "off", 0.5), ("off", "on", 2.0)], initial="on", down=["done"])


def test_a_timer_keeps_its_age_between_states_that_share_it():
    law = rm.Weibull(shape=1.7, scale=2)
    job = rm.Timer(law)
    model = rm.MRGP([("a", "b", 5), ("b", "a", 3), ("a", "done", job), ("b", "done", job)], initial="a", down=["done"])
    assert model.unreliability([0.01, 1, 4]) == close(law.cdf([0.01, 1, 4]), 1e-4)
    assert model.mttf() == close(law.mean(), 1e-11)


def test_a_timer_starts_afresh_after_a_state_without_it():
    # The restart formula: (1 / failure rate + mean pause) (exp(failure rate * work) - 1).
    assert interrupted(rm.Deterministic(3), False).mttf() == close((2 + 0.5) * math.expm1(1.5), 1e-12)


@pytest.mark.parametrize(
    ("law", "tolerance"),
    [(TWO_STAGES, 1e-12), (rm.Deterministic(3), 1e-4), (rm.LogNormal(mu=0, sigma=1), 1e-4)],
    ids=repr,
)
def test_a_resuming_timer_loses_no_work(law, tolerance):
    assert interrupted(law, True).mttf() == close(law.mean() * (1 + 0.5 / 2), tolerance)


def test_a_timer_starts_afresh_on_a_self_loop_and_branches_by_probability():
    test = rm.Timer(rm.Deterministic(10))
    model = rm.MRGP([("hidden", "hidden", test, 0.2), ("hidden", "found", test, 0.8)], initial="hidden", down=["found"])
    assert model.mttf() == close(12.5, 1e-12)
    assert model.reliability([5, 15, 25]) == close([1, 0.2, 0.04], 1e-4)


def test_competing_timers_all_restart_when_one_fires():
    tick, life = rm.Timer(rm.Deterministic(1)), rm.Timer(rm.Uniform(low=0, high=4))
    edges = [("up", "up", tick), ("up", "down", life)]
    assert rm.MRGP(edges, initial="up", down=["down"], competing=True).mttf() == close((1 - 1 / 8) * 4, 1e-11)
    assert rm.MRGP(edges, initial="up", down=["down"]).mttf() == close(2, 1e-4)


@pytest.mark.parametrize("order", [1, -1])
def test_timers_due_at_one_instant_fire_in_the_order_declared(order):
    edges = [("start", name, rm.Timer(rm.Deterministic(0.3))) for name in ("first", "second")[::order]]
    model = rm.MRGP(edges, initial="start", down=["first"])
    again = rm.MRGP(model.to_networkx(), initial="start", down=["first"])
    expected = float(order == 1)
    assert model.unavailability() == again.unavailability() == model.simulate(1, runs=10).unavailability == expected


def test_phase_type_timers_expand_exactly():
    stages = rm.CTMC([("up", 1, 0.2), (1, 2, 3), (2, "up", 3)], initial="up", down=[1, 2])
    solution = alternating(rm.Exponential(rate=0.2), TWO_STAGES).solve([0.1, 7])
    assert solution.unavailability == close(stages.unavailability([0.1, 7]), 1e-12)
    assert "exact" in solution.method


def test_a_timer_with_mass_at_zero():
    model = alternating(rm.Exponential(rate=1), rm.PhaseType([0.5], [[-2.0]]))
    assert model.unavailability([1, math.inf]) == close([0.2 * -math.expm1(-2.5), 0.2], 1e-11)


@pytest.mark.parametrize(
    "law", [stats.lognorm(0.5), stats.make_distribution(stats.gamma)(a=2.5)], ids=["frozen", "new"]
)
def test_scipy_laws_serve(law):
    model = alternating(law, rm.Exponential(mean=1))
    assert model.unreliability([1, 3]) == close(law.cdf(np.array([1.0, 3.0])), 1e-4)
    assert model.availability() == close(law.mean() / (1 + law.mean()), 1e-10)


def test_probabilities_and_rewards_are_by_the_models_own_states():
    model = two_machines(rm.Gamma(shape=2.5, scale=0.4))
    shares, down = model.state_probabilities(2), {"A then B": 1, "B then A": 1}
    assert sum(shares.values()) == close(1, 1e-12)
    assert [2 * shares["A then B"], model.expected_reward(down, 2)] == close([model.unavailability(2)] * 2, 2e-4)
    assert model.accumulated_reward(down, 2) == close(2 * model.interval_unavailability(2), 2e-4)
    assert model.expected_reward(down) == close(model.unavailability(), 1e-11)


def test_the_lifetime_serves_as_a_law_in_a_larger_model():
    pair = two_machines(rm.Weibull(mean=1, cv2=2))
    assert pair.lifetime().cdf([10, 100]) == close(pair.unreliability([10, 100]), 2e-4)
    assert alternating(pair.lifetime(), rm.Deterministic(5)).unavailability() == close(5 / 72.29159103, 1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_random_models_agree_with_simulation(seed):
    random = np.random.default_rng(seed)
    laws = [rm.Erlang(3, mean=1), rm.HyperExponential([0.8, 0.2], [2, 0.3]), rm.Gamma(shape=1.6, scale=0.7)]
    timers = [rm.Timer(law, resume=bool(random.random() < 0.4)) for law in laws]
    edges = [(k, (k + 1) % 4, random.uniform(0.2, 1)) for k in range(4)]
    edges += [(k, random.integers(4), timer) for timer in timers for k in range(4) if random.random() < 0.6]
    model = rm.MRGP(edges, initial=0, down=[3], competing=seed % 3 == 2, tol=1e-3)
    assert_covers(model.simulate([0.7, 5], runs=20_000, seed=seed), model.solve([0.7, 5]))


TIMER = rm.Timer(TWO_STAGES)


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        ([("a", "b", TIMER), ("a", "c", TIMER)], "sum to 2"),
        ([("a", "b", TIMER, 0.6)], "sum to 0.6"),
        ([("a", "b", TIMER, 1.2), ("a", "c", TIMER, -0.2)], "must not be negative"),
        ([("a", "b", TWO_STAGES)], r"rm\.Timer"),
        ([("a", "b", 1.0, 0.5)], "only a timer's edge"),
    ],
)
def test_bad_edges_are_named(edges, message):
    with pytest.raises(rm.ModelError, match=message):
        rm.MRGP(edges, initial="a", down=["b"])


def test_a_timer_must_take_time():
    with pytest.raises(rm.ModelError, match="takes no time"):
        rm.Timer(rm.Deterministic(0))
