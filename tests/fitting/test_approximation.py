import math

import numpy as np
import pytest
from scipy import stats

import relmodel as rm
from tests.oracles import close, divergence

MUST_REACH = {
    "WEI1": (rm.Weibull(mean=1, cv2=0.1), {10: 1.76e-2, 50: 3e-5, 100: 4e-6}),
    "LOG1": (rm.LogNormal(mean=1, cv2=0.1), {10: 8.90e-3, 50: 7e-8, 100: 1e-8}),
    "WEI2": (rm.Weibull(mean=1, cv2=2), {10: 1e-5, 50: 1e-7, 100: 1e-7}),
    "LOG2": (rm.LogNormal(mean=1, cv2=2), {10: 5e-6, 50: 1e-7, 100: 1e-7}),
}


def in_scipy(law):
    if isinstance(law, rm.Weibull):
        return stats.weibull_min(law.shape, scale=law.scale)
    return stats.lognorm(law.sigma, scale=math.exp(law.mu))


def test_the_independent_evaluator_on_a_closed_form():
    assert divergence(stats.expon(), rm.Exponential(rate=2)) == close(1 - math.log(2), 1e-12)


@pytest.mark.parametrize("phases", [10, 50, 100])
@pytest.mark.parametrize("name", MUST_REACH)
def test_divergences_of_the_four_repair_laws(name, phases):
    law, targets = MUST_REACH[name]
    fit = rm.approximate(law, phases=phases)
    actual = divergence(in_scipy(law), fit.distribution)
    assert actual <= targets[phases]
    assert abs(fit.kl - actual) <= 0.02 * actual + 1e-12
    assert (fit.converged, fit.distribution.phases) == (True, phases)
    assert fit.distribution.mean() == close(1, 1e-7)


def test_a_tolerance_is_met_with_few_phases():
    target = stats.gamma(2.5, scale=300)
    fit = rm.approximate(target, tol=1e-5)
    assert divergence(target, fit.distribution) <= 1e-5
    assert fit.distribution.phases <= 12


def test_a_phase_type_target_is_recovered():
    target = rm.HyperErlang([0.3, 0.7], [1, 2], [0.2, 5])
    assert rm.approximate(target, phases=3).distribution.sf([0.1, 1, 20]) == close(target.sf([0.1, 1, 20]), 1e-4)


def test_bounded_support():
    fit = rm.approximate(rm.Uniform(low=1, high=2), phases=20)
    assert fit.kl == close(divergence(stats.uniform(1, 1), fit.distribution), 1e-6)
    assert fit.kl <= divergence(stats.uniform(1, 1), rm.Erlang(20, mean=1.5)) + 1e-9


def test_a_function_of_scalars_with_jumps():
    fit = rm.approximate(lambda x: 0.75 if x < 1 else 0.125 if 2 < x < 4 else 0.0, phases=12)
    parts = [(0.75, stats.uniform(0, 1)), (0.25, stats.uniform(2, 2))]
    expected = sum(share * (divergence(part, fit.distribution) + math.log(share)) for share, part in parts)
    assert fit.kl == close(expected, 1e-6)
    assert fit.distribution.mean() == close(1.125, 1e-8)


@pytest.mark.parametrize("unit", [1e-9, 3.15e7])
def test_the_unit_of_time_does_not_matter(unit):
    one, other = (rm.approximate(rm.Weibull(shape=1.5, scale=each), phases=6).distribution for each in (1, unit))
    assert other.sf(unit * np.array([0.1, 1, 3])) == close(one.sf([0.1, 1, 3]), 1e-4)


def test_a_tolerance_out_of_reach_warns(monkeypatch):
    monkeypatch.setattr("relmodel.fitting.approximation.ORDERS", (2, 4))
    with pytest.warns(rm.AccuracyWarning, match="4 phases reach"):
        assert not rm.approximate(rm.Uniform(low=0, high=1), tol=1e-6).converged


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        (lambda x: np.exp(-2 * x), {}, "integrates to 0.5"),
        (lambda x: np.cos(x), {}, "negative"),
        (rm.Deterministic(3), {}, "no density"),
        (stats.lomax(0.9), {}, "no finite mean"),
        (rm.Exponential(rate=1), {"phases": 2, "tol": 1e-3}, "not both"),
        (rm.Exponential(rate=1), {"phases": 0}, "phases"),
        ([1.0, 2.0], {}, "must be a distribution"),
    ],
)
def test_bad_targets_are_named(target, options, message):
    with pytest.raises(rm.ModelError, match=message):
        rm.approximate(target, **options)
