import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import relmodel as rm
from relmodel.regenerative.renewal.alternating import alternating


def part(life, repair, **options):
    return rm.BlockDiagram(rm.Component("part", failure=life, repair=repair), **options)


def gamma(shape):
    return rm.Gamma(shape=shape, scale=1)


def down_by_sums(life, repair, t):
    """Sums of gamma times of one scale, and of constants, have known laws. A spell is (shape, constant)."""
    n = np.arange(1, 3 * t / (sum(life) + sum(repair)) + 300)

    def ended(repairs):
        shape, left = n * life[0] + repairs * repair[0], t - n * life[1] - repairs * repair[1]
        return np.where(shape > 0, special.gammainc(np.maximum(shape, 1e-9), np.maximum(left, 0)), left >= 0)

    return (ended(n - 1) - ended(n)).sum()


@pytest.mark.parametrize(
    ("life", "repair", "times"),
    [
        ((2.5, 0), (0.01, 0), [1e-9, 1e-3, 0.3, 4, 50, 2000]),
        ((0.3, 0), (0.5, 0), [1e-12, 1e-3, 0.3, 4, 50]),
        ((0.2, 0), (40, 0), [1e-3, 5, 45, 300]),
        ((30, 0), (0.7, 0), [2, 10, 30, 45, 400]),
        ((1.5, 0), (0, 0.1), [0.01, 0.1, 0.2, 3, 100]),
        ((0, 10), (1.5, 0), [10, 10.001, 13, 21, 400]),
        ((1.5, 7), (0.5, 1), [7.001, 8.5, 18, 200]),
    ],
)
def test_a_part_meets_the_sums_of_its_cycles(life, repair, times):
    laws = (stats.gamma(shape, loc=shift) if shape else rm.Deterministic(shift) for shape, shift in (life, repair))
    model = part(*laws)
    answer = model._structure.point(np.array(times, dtype=float))
    true = np.array([down_by_sums(life, repair, t) for t in times])
    assert "renewal equations" in answer.methods
    assert (np.abs(answer.values[:, 1] / true - 1) <= answer.errors[:, 1] + 1e-11).all()
    assert answer.errors.max() <= 1e-4


def test_nothing_fails_before_the_shortest_life():
    assert part(rm.Uniform(5, 9), gamma(0.5)).unavailability([0, 4.999]).tolist() == [0, 0]


def test_means_over_time_alone_and_in_a_system():
    def down(t):
        return down_by_sums((2.5, 0), (0.2, 0), t)

    pair = [rm.Component(name, failure=gamma(2.5), repair=gamma(0.2)) for name in "ab"]
    for count, top in enumerate([pair[0], rm.Parallel(*pair)], 1):
        true = [integrate.quad(lambda s, count=count: down(s) ** count, 0, t, epsabs=0)[0] / t for t in (0.01, 20)]
        assert rm.BlockDiagram(top).interval_unavailability([0.01, 20]) == pytest.approx(true, rel=1e-5, abs=0)


def test_a_billion_lives_settle_with_repairs_far_shorter_than_a_cell():
    model = part(rm.Weibull(shape=1.8, mean=1e3), rm.LogNormal(mean=1e-6, cv2=4))
    assert model.unavailability([1e5, 1e12]) == pytest.approx(1e-9, rel=1e-5, abs=0)
    assert model.interval_unavailability(1e12) == pytest.approx(1e-9, rel=1e-5, abs=0)


def test_laws_without_means():
    # Levy times add up to Levy times, whose scales add as square roots.
    n, times = np.arange(1, 200_000)[:, None], np.array([0.5, 30, 1e6])
    true = (special.erfc((3 * n - 1) / np.sqrt(2 * times)) - special.erfc(3 * n / np.sqrt(2 * times))).sum(axis=0)
    assert part(stats.levy(scale=4), stats.levy()).unavailability(times) == pytest.approx(true, rel=1e-4, abs=0)


def test_mass_at_zero_and_at_infinity():
    life = rm.BlockDiagram(
        rm.Series(rm.Component("a", probability=0.2), rm.Component("b", failure=gamma(1)))
    ).lifetime()
    repair = rm.BlockDiagram(
        rm.Parallel(rm.Component("a", probability=0.9), rm.Component("b", failure=gamma(1)))
    ).lifetime()
    times = np.array([0, 0.01, 1, 30])
    found = alternating(life, repair).at(times, 1e-5)
    assert found.values[:, 1] == pytest.approx(part(life, repair).unavailability(times), rel=1e-5, abs=0)


def test_a_rhythm_that_no_lattice_resolves_is_not_taken_for_the_long_run():
    process = alternating(rm.Deterministic(1000), rm.Uniform(1, 1.001))
    assert process.least_error(np.array([1e9])) == 1
    assert process.least_error(np.array([1e25])) < 1e-9


def test_phase_type_parts_keep_their_exact_chain():
    solution = part(rm.Erlang(2, mean=10), rm.Erlang(2, mean=1)).solve(3)
    assert "renewal" not in solution.method
    assert solution.error["unavailability"] < 1e-9
    assert math.isclose(solution.steady_unavailability, 1 / 11)
