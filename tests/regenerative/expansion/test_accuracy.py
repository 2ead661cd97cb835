"""A value is within its stated error, and a doubtful one comes with a warning."""

import math
import warnings

import numpy as np
import pytest
from scipy import stats

import relmodel as rm
from tests.oracles import close
from tests.regenerative.models import alternating, assert_covers, two_machines


def assert_honest(model, name, time, exact):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        solution = model.solve(time)
    value, stated = getattr(solution, name), solution.error[name]
    assert abs(value - exact) <= max(3 * stated, 1e-9) * max(value, exact)
    assert stated <= 1e-4 or any(each.category is rm.AccuracyWarning for each in caught)


@pytest.mark.parametrize(
    "law", [rm.Weibull(shape=3, scale=1), rm.Weibull(shape=0.6, scale=1), rm.LogNormal(mu=0, sigma=0.7)], ids=repr
)
@pytest.mark.parametrize("probability", [1e-12, 1e-5, 0.5, 1 - 1e-6])
def test_rare_early_and_late_failures(law, probability):
    model, time = rm.MRGP([("up", "down", rm.Timer(law))], initial="up", down=["down"]), law.ppf(probability)
    assert_honest(model, "unreliability", time, probability)
    assert_honest(model, "reliability", time, law.sf(time))


@pytest.mark.parametrize("time", [0.5, 1, 1.01, 2.5, 30])
def test_a_constant_repair(time):
    # Up at t after k whole repairs: k failures in the time t - k that is left.
    up = sum(stats.poisson.pmf(k, 0.3 * (time - k)) for k in range(math.floor(time) + 1))
    assert_honest(alternating(rm.Exponential(rate=0.3), rm.Deterministic(1)), "unavailability", time, 1 - up)


@pytest.mark.parametrize(("time", "exact"), [(5, 1), (1006, 1)])
def test_an_oscillation_that_never_fades(time, exact):
    assert_honest(alternating(rm.Deterministic(10), rm.Deterministic(1)), "availability", time, exact)


def test_constants_that_keep_step():
    """A unit is serviced every 2 and would wear out at 4, an instant at which the service comes first."""
    service, wear = rm.Timer(rm.Deterministic(2)), rm.Timer(rm.Deterministic(4))
    edges = [("a", "b", service), ("b", "safe", service), ("a", "worn", wear), ("b", "worn", wear)]
    assert_honest(rm.MRGP(edges, initial="a", down=["worn"]), "availability", 9, 1)


def test_a_tolerance_out_of_reach_warns_with_the_estimate():
    with pytest.warns(rm.AccuracyWarning, match=r"relative error is \d\.\de-\d\d in unavailability"):
        value = two_machines(rm.Weibull(mean=1, cv2=2), tol=1e-13).unavailability(2)
    assert value == close(0.0093698864, 1e-5)


def test_each_time_has_the_value_that_it_has_alone():
    model, times = two_machines(rm.LogNormal(mean=1, cv2=2)), [5, 0, 1e-12, 5, 1e9]
    assert model.unavailability(times) == close([model.unavailability(t) for t in times], 1e-9)


@pytest.mark.parametrize("shape", [0.8, 1])
def test_a_law_without_a_mean_has_no_long_run(shape):
    with pytest.raises(rm.ModelError, match="no finite mean"):
        alternating(rm.Exponential(rate=1), stats.lomax(shape)).availability()


def test_a_vast_expansion_is_simulated():
    timers = [rm.Timer(rm.Erlang(10, mean=1 + k)) for k in range(12)]
    edges = [("up", "down", timers[0]), ("down", "up", 1.0)]
    edges += [(state, state, timer) for timer in timers[1:] for state in ("up", "down")]
    model = rm.MRGP(edges, initial="up", down=["down"])
    small = alternating(rm.Erlang(10, mean=1), rm.Exponential(rate=1))
    with pytest.warns(rm.AccuracyWarning):
        solution = model.solve(1, measures="unavailability")
    assert solution.unavailability == close(small.unavailability(1), solution.error["unavailability"])
    assert_covers(model.simulate(np.array([1.0]), runs=5000, seed=3), small.solve([1.0]))
