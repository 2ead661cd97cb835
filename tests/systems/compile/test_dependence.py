import math

import mpmath
import numpy as np
import pytest

import relmodel as rm
from tests.oracles import close
from tests.regenerative.models import assert_covers
from tests.systems.enumeration import random_tree
from tests.systems.markov_reference import chain_of


def exponential(names, rate=1.0, **options):
    return [rm.Component(name, failure=rm.Exponential(rate=rate), **options) for name in names]


@pytest.mark.parametrize("seed", range(40))
def test_random_systems_agree_with_a_plain_chain(seed):
    random, parts = np.random.default_rng(seed), []
    for name in "abcde":
        mended = {"repair": rm.Exponential(rate=random.choice([1.0, 3.0])), "priority": int(random.random() < 0.2)}
        parts += exponential(name, random.choice([0.2, 0.2, 0.5]), **(mended if random.random() < seed % 4 / 3 else {}))
    a, b, c, d, e = parts
    pool = [[a, b, c, d, e], [rm.Standby(a, b, c, dormancy=seed % 2 * 0.3), d, e], [rm.PriorityAnd(a, b, c), c, d, e]][
        seed % 3
    ]
    top = random_tree(random, pool, negation=seed % 5 == 0, gates=2)
    # The last gate keeps every part in the system, to take its turn with the crews.
    top, crews = rm.Or(top, rm.And(*pool)), int(random.integers(1, 4))
    found, exact = rm.FaultTree(top, crews=crews).solve([0.5, 7]), chain_of(top, parts, crews).solve([0.5, 7])
    for name in exact.error:
        assert getattr(found, name) == close(getattr(exact, name), 1e-9), name


@pytest.mark.parametrize(
    ("repair", "curve", "steady", "mttf"),
    [
        (rm.Weibull(mean=1, cv2=0.1), [0.0023266538, 0.0094240035, 0.0095718290], 0.009571829029, 62.79263684),
        (rm.LogNormal(mean=1, cv2=2), [0.0016883012, 0.0089190319, 0.019612912], 0.02157751529, 66.81628806),
    ],
)
def test_two_machines_and_one_crew(repair, curve, steady, mttf):
    machines = rm.BlockDiagram(rm.Parallel(*exponential("ab", 0.1, repair=repair)), crews=1)
    assert machines.unavailability([0.5, 2, 10]) == close(curve, 1e-4)
    assert [machines.unavailability(), machines.mttf()] == close([steady, mttf], 1e-9)


def test_spares():
    assert rm.BlockDiagram(rm.Standby(*exponential("ab", 0.5), dormancy=0.3)).mttf() == close(46 / 13, 1e-13)
    shaky = rm.BlockDiagram(rm.Standby(*exponential("abc"), switch=0.9))
    assert shaky.reliability(2) == close(math.exp(-2) * (1 + 1.8 + 1.8**2 / 2), 1e-12)
    assert list(rm.BlockDiagram(rm.Standby(*exponential("ab"))).cut_sets()) == [{"a", "b"}]


def test_a_failed_switch_over_waits_for_the_repair_of_the_unit_in_use():
    pair = rm.BlockDiagram(rm.Standby(*exponential("ab", repair=rm.Exponential(rate=5)), switch=0.9), crews=1)
    edges = [(2, 1, 0.9), (2, "stuck", 0.1), ("stuck", 2, 5), (1, 2, 5), (1, 0, 1), (0, 1, 5)]
    assert pair.unavailability([1, math.inf]) == close(
        rm.CTMC(edges, initial=2, down=[0, "stuck"]).unavailability([1, math.inf]), 1e-10
    )


@pytest.mark.parametrize("dormancy", [0, 0.4])
def test_a_waiting_spare_ages_slowly(dormancy):
    life = rm.Weibull(shape=2, scale=1)
    pair = rm.BlockDiagram(
        rm.Standby(rm.Component("a", failure=life), rm.Component("b", failure=life), dormancy=dormancy)
    )
    rest = mpmath.quad(lambda s: 2 * s * mpmath.exp(-(s**2) - (dormancy * s + 1.5 - s) ** 2), [0, 1.5])
    assert pair.reliability(1.5) == close(life.sf(1.5) + rest, 1e-4)


def test_age_replacement():
    unit = rm.Component(
        "unit",
        failure=rm.Weibull(shape=2.5, scale=1000),
        repair=rm.Exponential(mean=24),
        replace_at=500,
        replacement=rm.Exponential(mean=2),
    )
    assert rm.BlockDiagram(unit).unavailability() == close(0.011555613349767, 1e-10)
    instant = rm.Component("unit", failure=unit.failure, replace_at=500)
    served = mpmath.quad(lambda t: mpmath.exp(-((t / 1000) ** 2.5)), [0, 500])
    assert rm.BlockDiagram(instant).mttf() == close(served / unit.failure.cdf(500), 1e-10)


def test_replacement_on_a_schedule():
    life = rm.Erlang(3, mean=10)
    pair = rm.BlockDiagram(rm.Parallel(*(rm.Component(name, failure=life, replace_every=4) for name in "ab")))
    assert pair.reliability(9) == close((1 - life.cdf(4) ** 2) ** 2 * (1 - life.cdf(1) ** 2), 1e-10)
    assert pair.unavailability() == close(mpmath.quad(lambda t: life.cdf(float(t)) ** 2, [0, 4]) / 4, 1e-10)


def test_priority_gates():
    a, b = exponential("ab")
    assert rm.FaultTree(rm.PriorityAnd(a, b)).unreliability([1, math.inf]) == close(
        [math.expm1(-1) ** 2 / 2, 0.5], 1e-12
    )
    assert rm.FaultTree(rm.PriorityOr(a, b)).unreliability(1) == close(-math.expm1(-2) / 2, 1e-12)
    p, q = (rm.Component(name, probability=0.5) for name in "pq")
    assert rm.FaultTree(rm.Or(rm.PriorityAnd(p, q), rm.PriorityAnd(q, p))).probability(0) == 0.25
    with pytest.raises(rm.ModelError, match="minds the order"):
        rm.FaultTree(rm.PriorityAnd(a, b)).cut_sets()


def test_constraints():
    a, b, x = exponential("abx")
    assert rm.FaultTree(b, constraints=[rm.Sequence(a, b)]).mttf() == close(2, 1e-13)
    assert rm.FaultTree(b, constraints=[rm.MutualExclusion(a, b)]).unreliability(math.inf) == close(0.5, 1e-13)
    struck = rm.FaultTree(rm.And(a, b), constraints=[rm.Dependency(x, a, b, probability=0.3)])
    assert struck.reliability(1) == close((1 + 0.3 * math.expm1(-1)) * (1 - math.expm1(-1) ** 2), 1e-13)
    both_ways = rm.FaultTree(rm.And(a, b), constraints=[rm.Dependency(a, b), rm.Dependency(b, a)])
    assert both_ways.mttf() == close(0.5, 1e-13)


def test_a_dependent_is_down_while_its_trigger_is():
    a, x = exponential("ax", repair=rm.Exponential(rate=3))
    for chance in (1, 0.4):
        tree = rm.FaultTree(a, constraints=[rm.Dependency(x, a, probability=chance)])
        assert tree.availability() == close(0.75 * (1 - 0.25 * chance), 1e-13)


@pytest.mark.parametrize(("order", "exact"), [("ab", 2 / 3), ("ba", 1 / 3)])
def test_an_order_of_dependent_failures_that_matters_is_flagged(order, exact):
    parts = dict(zip("abx", exponential("abx"), strict=True))
    tree = rm.FaultTree(
        rm.PriorityAnd(parts["a"], parts["b"]), constraints=[rm.Dependency(parts["x"], *map(parts.get, order))]
    )
    with pytest.warns(rm.AccuracyWarning, match="order of the dependent failures"):
        assert tree.unreliability(math.inf) == close(exact, 1e-12)


@pytest.mark.parametrize("seed", [0, 2, 4, 5])
@pytest.mark.usefixtures("brief_long_runs")
def test_random_systems_with_general_laws_agree_with_simulation(seed):
    random = np.random.default_rng(seed)
    a, b = (
        rm.Component(
            name,
            failure=rm.Weibull(shape=random.uniform(1, 2), scale=5)
            if name == "a" or seed % 2
            else rm.Exponential(rate=0.2),
            repair=rm.LogNormal(mean=random.uniform(0.5, 2), cv2=random.uniform(0.3, 1.5)),
        )
        for name in "ab"
    )
    top = [rm.Parallel(a, b), rm.Standby(a, b, dormancy=seed % 2 * 0.5, switch=0.9), rm.PriorityAnd(a, b)][seed % 3]
    system = rm.FaultTree(top, crews=1, tol=2e-3)
    solution = system.solve([6])
    assert_covers(system.simulate([6], runs=100_000, seed=seed), solution)


def test_independent_modules_are_solved_apart():
    pairs = [rm.Standby(*exponential([f"a{k}", f"b{k}"], 1 + k / 10)) for k in range(30)]
    solution = rm.BlockDiagram(rm.Parallel(*pairs)).solve([2])
    assert solution.unreliability == close([math.prod(rm.Erlang(2, rate=1 + k / 10).cdf(2) for k in range(30))], 1e-11)
    assert solution.states == 3


@pytest.mark.usefixtures("brief_long_runs")
def test_a_test_comes_before_a_replacement_at_the_same_instant():
    (a,) = exponential("a", 1e-6, replace_every=720, replacement=rm.Exponential(rate=0.5))
    (tested,), (renewed,) = exponential("b", 1e-4, test_interval=720), exponential("b", 1e-4, replace_every=720)
    assert rm.BlockDiagram(rm.Parallel(a, tested)).mttf() == close(
        rm.BlockDiagram(rm.Parallel(a, renewed)).mttf(), 1e-9
    )
    assert rm.BlockDiagram(rm.Parallel(a, tested)).mttf() > 1e6


def test_a_failed_switch_over_is_simultaneous_with_its_cause():
    a, b = exponential("ab")
    assert rm.FaultTree(rm.PriorityAnd(rm.Spare(a, b, switch=0.5), a)).unreliability(1) == close(
        -math.expm1(-1) / 2, 1e-12
    )


def test_a_series_of_parts_that_are_replaced_at_an_age():
    life = rm.Weibull(shape=2.5, scale=1)
    pair = rm.BlockDiagram(rm.Series(*(rm.Component(name, failure=life, replace_at=0.5) for name in "uv")))
    assert pair.mttf() == close(
        mpmath.quad(lambda t: mpmath.exp(-2 * t**2.5), [0, 0.5]) / (1 - life.sf(0.5) ** 2), 1e-9
    )


def test_common_events_have_no_outages_of_their_own():
    parts = exponential(
        "uv", 1e-3, repair=rm.Exponential(rate=1), replace_every=100, replacement=rm.Exponential(rate=2)
    )
    faint = rm.FaultTree(parts[0], common_causes=[rm.CommonCause("pair", parts, beta=1e-9)])
    assert faint.unavailability() == close(rm.FaultTree(parts[0]).unavailability(), 1e-8)


def test_what_has_no_meaning_is_refused():
    drawn = [rm.Component(name, probability=0.3) for name in "ab"]
    with pytest.raises(rm.ModelError, match="cannot hold back"):
        rm.FaultTree(rm.And(*drawn), constraints=[rm.MutualExclusion(*drawn)])
    worn = [rm.Component(name, failure=rm.Weibull(shape=3, scale=1), repair=rm.Exponential(rate=9)) for name in "ab"]
    with pytest.raises(rm.ModelError, match="no common hazard"):
        rm.CommonCause("pair", worn, beta=0.1)
    with pytest.raises(rm.ModelError, match="tests that fall together"):
        rm.FaultTree(rm.Xor(*exponential("ab", test_interval=1))).failure_frequency()


def test_a_life_with_both_steps_and_a_spread_cannot_be_renewed():
    parts = [rm.Component("a", failure=rm.Deterministic(2)), rm.Component("b", failure=rm.Weibull(shape=2, scale=3))]
    unit = rm.Component("unit", failure=rm.BlockDiagram(rm.Series(*parts)).lifetime(), repair=rm.Exponential(mean=1))
    with pytest.raises(rm.ModelError, match="both steps and a spread"):
        rm.BlockDiagram(unit).unavailability(5)
