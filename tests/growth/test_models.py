import math

import numpy as np
import pytest
from scipy import stats

import relmodel as rm
from tests.oracles import close

AT = np.array([0.01, 1, 5, 30])


def truncated(law):
    return (law.cdf(AT) - law.cdf(0)) / law.sf(0)


PLACED = {"location": 3, "scale": 2}
FORMULAS = {
    "goel-okumoto": ({"rate": 0.2}, -np.expm1(-0.2 * AT)),
    "delayed-s": ({"rate": 0.2}, 1 - (1 + 0.2 * AT) * np.exp(-0.2 * AT)),
    "erlang": ({"shape": 3, "rate": 0.2}, stats.gamma(3, scale=5).cdf(AT)),
    "gamma": ({"shape": 0.5, "scale": 5}, stats.gamma(0.5, scale=5).cdf(AT)),
    "pareto": ({"a": 0.7, "c": 4}, 1 - (4 / (4 + AT)) ** 0.7),
    "weibull": ({"shape": 2, "scale": 9}, -np.expm1(-((AT / 9) ** 2))),
    "gompertz": ({"a": 0.3, "b": 0.1}, -np.expm1(-0.3 * np.expm1(0.1 * AT))),
    "hyper-exponential": ({"weights": [0.5, 0.5], "rates": [1, 2]}, 1 - (np.exp(-AT) + np.exp(-2 * AT)) / 2),
    "hypo-exponential": ({"rates": [2, 1]}, np.expm1(-AT) ** 2),
    "inflection-s": (PLACED, truncated(stats.logistic(3, 2))),
    "truncated-normal": (PLACED, truncated(stats.norm(3, 2))),
    "truncated-extreme-value-max": (PLACED, truncated(stats.gumbel_r(3, 2))),
    "loglogistic": (PLACED, stats.logistic(3, 2).cdf(np.log(AT))),
    "lognormal": ({"mu": 3, "sigma": 2}, stats.norm(3, 2).cdf(np.log(AT))),
    "log-extreme-value-max": (PLACED, stats.gumbel_r(3, 2).cdf(np.log(AT))),
}


@pytest.mark.parametrize("name", FORMULAS)
def test_mean_values_follow_their_formulas(name):
    parameters, shares = FORMULAS[name]
    model = rm.GrowthModel(100, name, **parameters)
    assert model.mean_value(AT) == close(100 * shares, 1e-9)
    assert model.intensity(2) == close((model.mean_value(2 + 1e-5) - model.mean_value(2 - 1e-5)) / 2e-5, 1e-7)
    assert model.distribution.sf(model.distribution.ppf(0.3)) == close(0.7, 1e-10)


def test_the_measures_of_goel_and_okumoto_s_model():
    model = rm.GrowthModel(100, "exponential", rate=0.1, end=20)
    left = 100 * math.exp(-2)
    assert [model.remaining_faults, model.fault_free_probability] == close([left, math.exp(-left)], 1e-12)
    assert [model.intensity(), model.mtbf()] == close([0.1 * left, 10 / left], 1e-12)
    assert model.reliability([0, 3]) == close([1, math.exp(left * math.expm1(-0.3))], 1e-12)
    assert model.time_to_reach(remaining_faults=1) == close(10 * math.log(100), 1e-10)
    assert model.time_to_reach(intensity=0.01) == close(10 * math.log(1000), 1e-10)
    assert model.time_to_reach(intensity=50) == 20
    reached = model.time_to_reach(reliability=0.9, duration=3)
    assert reached == close(10 * math.log(100 * math.expm1(-0.3) / math.log(0.9)), 1e-10)
    costs = {"testing_cost": 2, "fix_cost": 1, "field_cost": 31}
    assert model.release_time(**costs) == close(10 * math.log(100 * 0.1 * 30 / 2), 1e-10)
    assert model.release_time(**costs, life=30) == 30


def test_a_target_holds_only_after_the_last_wave():
    model = rm.GrowthModel(100, rm.HyperErlang([0.7, 0.3], [1, 60], [1.0, 2.0]))
    reached, grid = model.time_to_reach(intensity=0.5), np.linspace(0, 80, 80_001)
    assert reached == pytest.approx(grid[model.intensity(grid) > 0.5].max(), abs=1e-3)
    for rate in (1.0, 30.0):
        cost = rate * grid - 10 * model.mean_value(grid)
        best = model.release_time(testing_cost=rate, fix_cost=0, field_cost=10)
        assert best == pytest.approx(grid[cost.argmin()], abs=1e-3)


def test_a_graph_of_detection_stages():
    stages = rm.CTMC([("hidden", "seen", 2.0), ("seen", "isolated", 1.0)], initial="hidden", down=["isolated"])
    assert rm.GrowthModel(10, stages).mean_value(AT) == close(10 * np.expm1(-AT) ** 2, 1e-10)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rm.GrowthModel(10, "goel-okumotto", rate=1), 'Did you mean "goel-okumoto"'),
        (lambda: rm.GrowthModel(10, "pareto", a=1), "parameters a, c"),
        (lambda: rm.GrowthModel(-1, "exponential", rate=1), "total_faults"),
        (lambda: rm.GrowthModel(10, "exponential", rate=1).time_to_reach(reliability=0.9), "go together"),
    ],
)
def test_bad_models_are_named(make, message):
    with pytest.raises(rm.ModelError, match=message):
        make()
