"""Systems of independent components over time."""

import math
import pickle

import mpmath
import numpy as np
import pytest
import sympy
from scipy import stats

import relmodel as rm
from tests.oracles import close
from tests.regenerative.models import assert_covers
from tests.systems.enumeration import is_down, random_tree, subsets

TIMES = np.array([5, 0, 1e-12, 5, 0.3, 1e9])


def mortal(*laws):
    return [rm.Component(f"x{k}", failure=law) for k, law in enumerate(laws, 1)]


def repairable(name, failure, repair, **options):
    return rm.Component(name, failure=rm.Exponential(rate=failure), repair=rm.Exponential(rate=repair), **options)


def core_tree():
    x1, x2, x3, x4 = mortal(*(rm.Exponential(rate=k / 10) for k in (1, 2, 3, 4)))
    return rm.FaultTree(rm.Or(x1, rm.And(x2, x3), rm.And(x2, x4)))


def test_the_core_papers_tree():
    tree = core_tree()
    assert tree.mttf() == close(43 / 12, 1e-13)
    assert tree.unreliability(1) == tree.probability(1) == close(0.177732256372503, 1e-14)
    assert tree.interval_availability(2) == close(
        sum(s * -math.expm1(-2 * r) / r for s, r in [(1, 0.3), (1, 0.8), (-1, 1)]) / 2, 1e-13
    )
    assert (tree.availability(), tree.failure_frequency()) == (0, 0)
    law = tree.lifetime()
    assert law.phases == 5
    assert law.canonical().sf([1, 50]) == close(tree.reliability([1, 50]), 1e-10)
    assert pickle.loads(pickle.dumps(tree)).mttf() == tree.mttf()


def test_formulas():
    formulas, rate = core_tree().symbolic(), sympy.Symbol("a", positive=True)
    t, (q1, q2, q3, q4) = formulas.t, formulas.symbols.values()
    assert formulas.reliability == sympy.exp(-3 * t / 10) + sympy.exp(-4 * t / 5) - sympy.exp(-t)
    assert formulas.mttf == sympy.Rational(43, 12)
    assert sympy.expand(formulas.polynomial - 1 + (1 - q1) * (1 - q2 * (q3 + q4 - q3 * q4))) == 0
    vote = rm.BlockDiagram(rm.KOutOfN(2, *mortal(*[rm.Exponential(rate=1)] * 3)))
    assert sympy.simplify(vote.symbolic(rates=dict.fromkeys(["x1", "x2", "x3"], rate)).mttf) == 5 / (6 * rate)
    mixed = rm.BlockDiagram(rm.Parallel(*mortal(rm.Erlang(2, rate=1), rm.Weibull(shape=2, scale=3))))
    assert float(mixed.symbolic().mttf.evalf()) == close(mixed.mttf(), 1e-12)
    duplex = rm.BlockDiagram(rm.Parallel(repairable("a", 1, 10), repairable("b", 1, 10)))
    assert sympy.simplify(duplex.symbolic().mttf) == sympy.Rational(13, 2)


@pytest.mark.parametrize("seed", range(12))
def test_exact_lifetimes_agree_with_the_diagram(seed):
    random = np.random.default_rng(seed)
    laws = [
        rm.Erlang(2, rate=1),
        rm.Exponential(rate=0.3),
        rm.PhaseType([0.5, 0.3], [[-2, 1], [0.5, -1]]),
        rm.Erlang(12, rate=9),
    ]
    parts = [*mortal(*(laws[k] for k in random.integers(0, 3, 4)), laws[3]), rm.Component("p", probability=0.2)]
    tree = rm.FaultTree(random_tree(random, parts, negation=False, gates=4))
    law, times = tree.lifetime(), [0, 1e-6, 1, 30, math.inf]
    assert isinstance(law, rm.PhaseType)
    assert law.cdf(times) == close(tree.unreliability(times), 1e-9)
    assert law.sf(times) == close(tree.reliability(times), 1e-9)
    assert law.mean() == close(tree.mttf(), 1e-11)


def test_like_components_are_lumped():
    bank = rm.BlockDiagram(rm.KOutOfN(50, *mortal(*[rm.Exponential(rate=2)] * 100)))
    assert bank.lifetime().phases == 51
    assert bank.mttf() == close(sum(1 / (2 * k) for k in range(50, 101)), 1e-13)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("shape", [0.3, 1.5, 40])
def test_a_series_of_weibull_lives_is_weibull(shape, unit):
    tree = rm.BlockDiagram(rm.Series(*mortal(*[rm.Weibull(shape=shape, scale=unit)] * 3)))
    law, exact = tree.lifetime(), rm.Weibull(shape=shape, scale=unit * 3 ** (-1 / shape))
    times = exact.ppf([1e-12, 0.5, 1 - 1e-12])
    for method in ("cdf", "sf", "pdf", "hazard"):
        assert getattr(law, method)(times) == close(getattr(exact, method)(times), 1e-11)
    assert [tree.mttf(), law.moment(2), law.ppf(0.1)] == close([exact.mean(), exact.moment(2), exact.ppf(0.1)], 1e-11)
    assert law.mean_residual_life(times[1]) == close(exact.mean_residual_life(times[1]), 1e-8)


def test_lives_with_ends_steps_and_heavy_tails():
    pair = rm.BlockDiagram(rm.Parallel(*mortal(rm.Uniform(1, 3), rm.Deterministic(2))))
    assert pair.mttf() == close(2.25, 1e-12)
    assert pair.lifetime().support() == (2, 3)
    assert pair.interval_unavailability([2, 4]) == close([0, 1.75 / 4], 1e-11)
    heavy = mortal(*[stats.lomax(0.8)] * 2)
    assert rm.BlockDiagram(rm.Series(*heavy)).mttf() == close(1 / 0.6, 1e-11)
    assert rm.BlockDiagram(rm.Parallel(*heavy)).mttf() == math.inf


@pytest.mark.usefixtures("brief_long_runs")
def test_a_lifetime_serves_as_a_components_law():
    a, b = mortal(rm.Weibull(shape=2, scale=1), rm.LogNormal(mu=0, sigma=1))
    inner = rm.Or(rm.And(a, b), rm.Component("flaw", probability=0.1))
    unit, other = rm.Component("unit", failure=rm.FaultTree(inner).lifetime()), rm.Component("c", failure=a.failure)
    assert rm.FaultTree(rm.And(unit, other)).mttf() == close(rm.FaultTree(rm.And(inner, other)).mttf(), 1e-11)
    mended = rm.FaultTree(rm.Component("unit", failure=unit.failure, repair=rm.Exponential(rate=2)))
    assert mended.unavailability() == close(0.5 / (0.5 + unit.failure.mean()), 1e-12)
    assert_covers(mended.simulate([1], runs=20_000, seed=1), mended.solve([1]))


def as_chain(top, parts):
    rates = {each.name: (each.failure.rate, each.repair.rate if each.repair else 0) for each in parts}
    states = subsets(rates)
    edges = [(state, state ^ {name}, rates[name][name in state]) for state in states for name in rates]
    return rm.CTMC(edges, initial={frozenset(): 1}, down=[each for each in states if is_down(top, each)])


@pytest.mark.parametrize("seed", range(20))
def test_repairable_trees_agree_with_their_chain(seed):
    random = np.random.default_rng(seed)
    parts = [repairable(name, 10 ** random.uniform(-4, 0), 10 ** random.uniform(-1, 1)) for name in "abcd"]
    parts += mortal(rm.Exponential(rate=0.1))[: seed % 3]
    top = random_tree(random, parts, negation=seed % 2, gates=4)
    found, exact = rm.FaultTree(top).solve(TIMES), as_chain(top, parts).solve(TIMES)
    for name in exact.error:
        assert getattr(found, name) == pytest.approx(getattr(exact, name), rel=1e-9, abs=1e-280), name


def test_the_stiff_duplex():
    duplex = rm.BlockDiagram(rm.Parallel(repairable("a", 1e-9, 1e3), repairable("b", 1e-9, 1e3)))
    assert duplex.unreliability([1e-3, 1, 1e5]) == close(
        [7.35758882342263e-25, 1.99799999999401e-21, 1.999999979994e-16], 1e-9
    )
    assert duplex.mttf() == close(5.000000000015e20, 1e-9)
    assert duplex.unavailability() == close(1e-24, 1e-9)


@pytest.mark.usefixtures("brief_long_runs")
def test_general_lives_and_repairs_agree_with_simulation():
    a = rm.Component("a", failure=rm.Weibull(shape=1.5, scale=8), repair=rm.LogNormal(mean=2, cv2=1))
    b = rm.Component("b", failure=rm.Exponential(rate=0.1), repair=rm.Weibull(mean=1, cv2=2))
    c = rm.Component("c", failure=rm.Weibull(shape=2, scale=50), repair=rm.Deterministic(3))
    tree = rm.FaultTree(rm.Or(rm.And(a, b), c), tol=1e-3)
    solution = tree.solve([4])
    assert_covers(tree.simulate([4], runs=200_000, seed=1), solution)
    shares = [each.repair.mean() / (each.repair.mean() + each.failure.mean()) for each in (a, b, c)]
    assert solution.steady_unavailability == close(1 - (1 - shares[0] * shares[1]) * (1 - shares[2]), 1e-13)


def inspected(name, rate=1e-3, **options):
    return rm.Component(name, failure=rm.Exponential(rate=rate), test_interval=100, **options)


def test_tests_at_one_time_and_staggered():
    def down(since):
        return -mpmath.expm1(-since / 1000)

    together = rm.FaultTree(rm.And(inspected("a"), inspected("b")))
    staggered = rm.FaultTree(rm.And(inspected("a"), inspected("b", first_test=50)))
    assert together.probability([100, 130]) == close([down(100) ** 2, down(30) ** 2], 1e-12)
    mean = mpmath.quad(lambda t: down(t) ** 2, [0, 100]) / 100
    assert [together.unavailability(), together.interval_unavailability(700)] == close([mean, mean], 1e-11)
    assert staggered.unavailability() == close(mpmath.quad(lambda t: down(t) * down(t + 50), [0, 50]) / 50, 1e-11)
    assert together.failure_frequency() == close(down(100) ** 2 / 100, 1e-11)
    assert together.reliability(1030) == close((1 - down(100) ** 2) ** 10 * (1 - down(30) ** 2), 1e-10)
    assert together.mttf() == close(100 * (1 - mean) / down(100) ** 2, 1e-10)
    assert rm.FaultTree(inspected("a", 1e-12)).unavailability() == close(5e-11, 1e-10)


@pytest.mark.usefixtures("brief_long_runs")
def test_tests_with_repair_and_ageing_agree_with_simulation():
    worn = rm.Component("w", failure=rm.Weibull(shape=2, scale=300), test_interval=150, first_test=20)
    tree = rm.FaultTree(
        rm.Or(rm.And(inspected("a", 0.004, repair=rm.Exponential(mean=20)), worn), inspected("c")), tol=1e-3
    )
    solution = tree.solve([260])
    assert_covers(tree.simulate([260], runs=100_000, seed=2), solution)


def test_a_first_failure_with_too_many_states_comes_from_the_failure_intensity():
    # Like parts are counted, and so have a small exact chain.
    unlike, like = (
        rm.FaultTree(rm.AtLeast(20, *(repairable(f"p{k}", 0.01 + k * step, 1) for k in range(40))))
        for step in (1e-12, 0)
    )
    with pytest.warns(rm.AccuracyWarning):
        solution = unlike.solve(10)
    assert solution.error["mttf"] < 0.02
    assert solution.mttf == close(like.mttf(), solution.error["mttf"])
    assert solution.unreliability == close(like.unreliability(10), solution.error["unreliability"])
