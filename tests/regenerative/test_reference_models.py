"""Values from the Markov renewal equations, with no phase-type approximation."""

import math

import mpmath
import numpy as np
import pytest

import relmodel as rm
from tests.oracles import close
from tests.regenerative.models import two_machines

REPAIRS = {
    "WEI1": rm.Weibull(mean=1, cv2=0.1),
    "WEI2": rm.Weibull(mean=1, cv2=2),
    "LOG1": rm.LogNormal(mean=1, cv2=0.1),
    "LOG2": rm.LogNormal(mean=1, cv2=2),
}
TIMES = [0.5, 1, 2, 5, 10]
UNAVAILABILITY = {
    ("WEI1", "both up"): [0.0023266538, 0.0071826968, 0.0094240035, 0.0095717723, 0.0095718290],
    ("WEI1", "A down"): [0.045919346, 0.048849145, 0.010339975, 0.0095724349, 0.0095718290],
    ("WEI2", "both up"): [0.0014425916, 0.0040644877, 0.0093698864, 0.018489614, 0.022200126],
    ("WEI2", "A down"): [0.024595636, 0.031856206, 0.033359818, 0.026836146, 0.023435833],
    ("LOG1", "both up"): [0.0023703824, 0.0071521278, 0.0093858109, 0.0095636414, 0.0095637525],
    ("LOG1", "A down"): [0.047883991, 0.042890507, 0.011319628, 0.0095649985, 0.0095637525],
    ("LOG2", "both up"): [0.0016883012, 0.0043652345, 0.0089190319, 0.015953797, 0.019612912],
    ("LOG2", "A down"): [0.027453732, 0.030678142, 0.027993114, 0.022768675, 0.021426463],
}
LONG_RUN_AND_MTTF = {
    "WEI1": [0.009571829029, 62.79263684],
    "WEI2": [0.02287561226, 67.29159103],
    "LOG1": [0.009563752457, 62.79013700],
    "LOG2": [0.02157751529, 66.81628806],
}


@pytest.mark.parametrize(("repair", "start"), UNAVAILABILITY)
def test_two_machines_over_time(repair, start):
    solution = two_machines(REPAIRS[repair], start).solve(TIMES)
    error = np.abs(solution.unavailability / UNAVAILABILITY[repair, start] - 1).max()
    assert error < 1e-4
    assert solution.error["unavailability"] >= error / 3


@pytest.mark.parametrize("repair", REPAIRS)
def test_two_machines_in_the_long_run(repair):
    solution = two_machines(REPAIRS[repair]).solve()
    assert [solution.steady_unavailability, solution.mttf] == close(LONG_RUN_AND_MTTF[repair], 1e-9)
    assert "embedded chain" in solution.method


def test_a_tighter_tolerance_is_met():
    model = two_machines(REPAIRS["LOG2"], tol=2e-6)
    assert model.unavailability(TIMES) == close(UNAVAILABILITY["LOG2", "both up"], 2e-6)


def age_replacement(down):
    life, planned = rm.Timer(rm.Weibull(shape=2.5, scale=1000)), rm.Timer(rm.Deterministic(500))
    edges = [("up", "broken", life), ("up", "planned", planned), ("planned", "up", 1 / 2), ("broken", "up", 1 / 24)]
    return rm.MRGP(edges, initial="up", down=down)


def test_age_replacement():
    exposure = mpmath.mpf(0.5) ** 2.5
    up, down = 400 * mpmath.gammainc(0.4, 0, exposure), 24 - 22 * mpmath.exp(-exposure)
    assert down / (up + down) == close(0.011555613349767, 1e-9)
    assert age_replacement(["broken", "planned"]).unavailability() == close(down / (up + down), 1e-13)
    assert age_replacement(["broken"]).mttf() == close(2947.9890159, 1e-10)


def test_age_replacement_on_both_sides_of_its_deadline():
    model = age_replacement(["broken", "planned"])
    assert model.unreliability([1, 499, 500]) == close(
        [-math.expm1(-(0.001**2.5)), -math.expm1(-(0.499**2.5)), 1], 1e-4
    )
