import math

import mpmath
import numpy as np
import pytest
from scipy import stats

import relmodel as rm
from relmodel.distributions.adapters import as_distribution
from tests.oracles import close


@pytest.mark.parametrize(
    ("law", "peer"),
    [
        (rm.Weibull(shape=1.5, scale=8000), stats.weibull_min(1.5, scale=8000)),
        (rm.LogNormal(mu=0.3, sigma=1.2), stats.lognorm(1.2, scale=math.exp(0.3))),
        (rm.Gamma(shape=2.5, scale=3), stats.gamma(2.5, scale=3)),
        (rm.Uniform(low=1, high=5), stats.uniform(1, 4)),
        (rm.Erlang(3, mean=6), stats.gamma(3, scale=2)),
        (rm.Exponential(rate=0.25), stats.expon(scale=4)),
    ],
    ids=lambda each: type(each).__name__,
)
def test_parameters_mean_what_they_do_in_scipy(law, peer):
    x = peer.ppf([1e-6, 0.2, 0.8, 1 - 1e-6])
    for method in ("pdf", "cdf", "sf"):
        assert getattr(law, method)(x) == close(getattr(peer, method)(x), 1e-9)
    assert [law.mean(), law.std(), law.moment(3)] == close([peer.mean(), peer.std(), peer.moment(3)], 1e-10)


@pytest.mark.parametrize("family", [rm.Weibull, rm.LogNormal, rm.Gamma])
@pytest.mark.parametrize("cv2", [1e-4, 0.1, 1, 2, 500])
def test_mean_and_cv2_are_met(family, cv2):
    law = family(mean=7, cv2=cv2)
    assert [law.mean(), law.moment(2) / 49 - 1, law.var()] == close([7, cv2, 49 * cv2], 1e-9)


@pytest.mark.parametrize("x", [30, 1e3, 1e6])
def test_gamma_far_out(x):
    law, tail = rm.Gamma(shape=2.5, scale=1), mpmath.gammainc(2.5, x)
    assert law.logsf(x) == close(mpmath.log(tail / mpmath.gamma(2.5)), 1e-13)
    assert law.hazard(x) == close(mpmath.mpf(x) ** 1.5 * mpmath.exp(-x) / tail, 1e-12)
    assert law.mean_residual_life(x) == close(mpmath.gammainc(3.5, x) / tail - x, 1e-11)


@pytest.mark.parametrize("x", [5, 100, 1e4])
def test_weibull_far_out(x):
    residual = mpmath.gammainc(0.5, x**2) * mpmath.exp(x**2) / 2
    assert rm.Weibull(shape=2, scale=1).mean_residual_life(x) == close(residual, 1e-12)


@pytest.mark.parametrize("x", [10, 1e6, 1e30])
def test_lognormal_far_out(x):
    law, z = rm.LogNormal(mu=0, sigma=1), mpmath.log(x)
    assert law.hazard(x) == close(mpmath.npdf(z) / x / mpmath.ncdf(-z), 1e-12)
    assert law.mean_residual_life(x) == close(mpmath.exp(0.5) * mpmath.ncdf(1 - z) / mpmath.ncdf(-z) - x, 1e-11)


def test_a_constant():
    law = rm.Deterministic(500)
    assert law.cdf([499.9, 500]).tolist() == [0, 1]
    assert (law.mean(), law.var(), law.ppf(0.3), law.mean_residual_life(100), law.rvs()) == (500, 0, 500, 400, 500)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rm.Weibull(shape=2), "scale= or mean="),
        (lambda: rm.Weibull(shape=2, cv2=1, mean=1), "not both"),
        (lambda: rm.Weibull(shape=-1, scale=1), "shape must be positive"),
        (lambda: rm.LogNormal(mu=math.nan, sigma=1), "mu must be a finite number"),
        (lambda: rm.Gamma(shape="2", scale=1), "shape must be a finite number"),
        (lambda: rm.Uniform(low=3, high=3), "must be below"),
        (lambda: rm.Deterministic(-1), "must not be negative"),
        (lambda: rm.Exponential(rate=0), "rate must be positive"),
        (lambda: rm.Erlang(2.5, rate=1), "whole number"),
    ],
)
def test_bad_parameters_are_named(make, message):
    with pytest.raises(rm.ModelError, match=message):
        make()


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (stats.norm(5, 1), "can be negative"),
        (stats.Normal(mu=5, sigma=1), "can be negative"),
        (stats.poisson(3), "discrete"),
        (stats.gamma, "its parameters"),
        (stats.gamma(-1), "not valid"),
        (stats.gamma(np.array([1, 2])), "single law"),
        (rm.Weibull, "family of laws"),
        (3.0, "must be a distribution"),
    ],
)
def test_what_is_no_law_of_a_time_is_refused(law, message):
    with pytest.raises(rm.ModelError, match=message):
        as_distribution(law, "the repair")
