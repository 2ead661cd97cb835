"""Rare outages that hang on the far tail of a repair time."""

import math

import pytest

import relmodel as rm
from case_studies.calibration.references import one_crew
from tests.oracles import close


def bank(count, life, repair, **options):
    parts = [rm.Component(f"P{k}", failure=rm.Exponential(mean=life), repair=repair) for k in range(count)]
    return rm.BlockDiagram(rm.Parallel(*parts), crews=1, **options)


def test_four_pumps_with_one_crew_after_a_century():
    solution = bank(4, 1e5, rm.LogNormal(mean=24, cv2=3)).solve(876_000)
    assert solution.unavailability == close(1.27117e-11, 1e-5)
    assert max(solution.error.values()) < 1e-4


@pytest.mark.parametrize(("count", "life", "cv2", "tol"), [(4, 1e6, 4, 1e-2), (6, 1e6, 4, 1e-3), (3, 1e4, 10, 1e-4)])
def test_a_settled_curve_has_its_long_run_value(count, life, cv2, tol):
    repair = rm.LogNormal(mean=8, cv2=cv2)
    exact = one_crew(count, count, 1 / life, repair).unavailability
    assert bank(count, life, repair, tol=tol).unavailability(1e8) == close(exact, tol)


@pytest.mark.parametrize("repair", [rm.LogNormal(mean=8, cv2=4), rm.Weibull(shape=0.5, scale=4)], ids=repr)
def test_a_first_failure_that_needs_a_long_repair(repair):
    # Long after the start, so rare a failure comes at a constant rate.
    time, mttf = 1e10, one_crew(4, 4, 1e-6, repair).mttf
    assert bank(4, 1e6, repair, tol=1e-3).unreliability(time) == close(-math.expm1(-time / mttf), 1e-3)
