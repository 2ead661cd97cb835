"""Parts that constant times keep in step are not independent in the long run."""

import math
import warnings

import numpy as np
import pytest

import relmodel as rm
from tests.oracles import close


def replaced(name, age=500, duration=8, life=None):
    laws = {"failure": life or rm.Uniform(1000, 9000), "repair": rm.LogNormal(mean=20, cv2=1)}
    return rm.Component(name, replace_at=age, replacement=rm.Deterministic(duration), **laws)


def constant(name, life, repair):
    return rm.Component(name, failure=rm.Deterministic(life), repair=rm.Deterministic(repair))


def parallel(*parts):
    return rm.BlockDiagram(rm.Parallel(*parts))


def test_parts_that_are_always_replaced_together():
    solution = parallel(replaced("A"), replaced("B")).solve([499, 500, 508, 1012, 508_504])
    assert solution.steady_unavailability == close(8 / 508, 1e-12)
    assert solution.failure_frequency == close(1 / 508, 1e-12)
    assert (solution.mttf, solution.reliability.tolist()) == (500, [1, 0, 0, 0, 0])
    assert solution.unavailability.tolist() == [0, 1, 0, 1, 1]
    assert solution.interval_unavailability == close([0, 0, 8 / 508, 12 / 1012, 8004 / 508_504], 1e-12)


@pytest.mark.parametrize(
    ("other", "life", "outage"),
    [
        (replaced("B", 1000, 16), 1000, 16),
        (replaced("B", 250, 4, rm.Deterministic(300)), 250, 4),
        (constant("B", 371, 10), 371, 10),
        (constant("B", 190, 10), 190, 10),
    ],
)
def test_unlike_cycles_against_a_count_of_hours(other, life, outage):
    hours = np.arange(math.lcm(508, life + outage))
    down = (hours % 508 >= 500) & (hours % (life + outage) >= life)
    model = parallel(replaced("A"), other)
    assert model.unavailability() == close(down.mean(), 1e-12)
    assert model.failure_frequency() == close((down & ~np.roll(down, 1)).mean(), 1e-12)


def test_block_replacement_beside_age_replacement():
    block = rm.Component("B", failure=rm.Uniform(1000, 9000), replace_every=502, replacement=rm.Deterministic(8))
    hours = np.arange(math.lcm(508, 502))
    assert parallel(replaced("A"), block).unavailability() == close(
        np.mean((hours % 508 >= 500) & (hours % 502 < 8)), 1e-12
    )


@pytest.mark.filterwarnings("ignore::relmodel.AccuracyWarning")
def test_a_rigid_cycle_beside_a_tested_part():
    # One is down in the last tenth of each interval between the other's tests.
    tested = rm.Component("B", failure=rm.Exponential(mean=100), test_interval=100)
    exact = 0.1 - (math.exp(-0.9) - math.exp(-1))
    assert parallel(constant("A", 90, 10), tested).unavailability() == close(exact, 0.02)


def test_parts_that_seldom_fail_are_independent_in_the_end_with_a_warning():
    life = rm.Weibull(shape=5, scale=5000)
    alone = parallel(replaced("A", life=life)).unavailability()
    with pytest.warns(rm.AccuracyWarning, match=r"once in 1e\+05 cycles"):
        assert parallel(replaced("A", life=life), replaced("B", life=life)).unavailability() == close(alone**2, 1e-9)


@pytest.mark.parametrize(("shape", "tied"), [(12, True), (2, False)])
def test_parts_that_all_but_never_fail_are_solved_together(shape, tied):
    life = rm.Weibull(shape=shape, scale=5000)
    assert bool(parallel(replaced("A", life=life), replaced("B", life=life))._plan.classes) == tied


@pytest.mark.parametrize("margin", [0.03, 0.3])
def test_constants_that_are_due_close_together(margin):
    """Two steps of 1 always beat the deadline. Then comes a last stage of rate 1."""
    step, deadline = rm.Timer(rm.Deterministic(1)), rm.Timer(rm.Deterministic(2 * (1 + margin)))
    edges = [("new", "a", 1.0), ("a", "b", step), ("b", "c", step), ("c", "down", 1.0)]
    edges += [("a", "safe", deadline), ("b", "safe", deadline)]
    model = rm.MRGP(edges, initial="new", down=["down"], tol=0.01)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rm.AccuracyWarning)
        solution = model.solve(6)
    assert solution.unavailability == close(1 - 5 * math.exp(-4), solution.error["unavailability"])
