"""Kinds of model whose measures are known. Each draws a model from a generator, and yields its cases."""

import math
from typing import NamedTuple

import numpy as np
from scipy import integrate, stats

import relmodel as rm
from case_studies.calibration import references


class Case(NamedTuple):
    """`slack` is the reference's own relative error. A measure without a `time` is one of the long run."""

    model: rm.Model
    measure: str
    time: float | None
    exact: float
    slack: float = 1e-11


def _between(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _life(random, mean):
    if random.random() < 0.75:
        shape = _between(random, 0.7, 3.5)
        return rm.Weibull(shape=shape, scale=mean / math.gamma(1 + 1 / shape))
    return rm.LogNormal(mean=mean, cv2=_between(random, 0.2, 2))


def _repair(random, mean):
    if random.random() < 0.7:
        return rm.LogNormal(mean=mean, cv2=_between(random, 0.3, 6))
    return rm.Weibull(mean=mean, cv2=_between(random, 0.3, 5))


def _tolerance(random):
    return float(random.choice([1e-2, 1e-3, 1e-4, 1e-4]))


def _voting(lives, repairs, fatal, **options):
    parts = [
        rm.Component(f"P{k}", failure=life, repair=repair)
        for k, (life, repair) in enumerate(zip(lives, repairs, strict=True))
    ]
    return rm.BlockDiagram(rm.KOutOfN(len(parts) - fatal + 1, *parts), **options)


def _unit(life, repair, **options):
    edges = [("up", "down", rm.Timer(life)), ("down", "up", rm.Timer(repair))]
    return rm.MRGP(edges, initial="up", down=["down"], **options)


def chains(random):
    """Stiff chains, in which the last state is rare."""
    size = int(random.integers(3, 7))
    rates = np.diag(10 ** random.uniform(-6, -2, size - 1), 1) + np.tril(10 ** random.uniform(-2, 2, (size, size)), -1)
    edges = [(int(i), int(j), rates[i, j]) for i, j in zip(*np.nonzero(rates), strict=True)]
    model, time = rm.CTMC(edges, initial=0, down=[size - 1]), _between(random, 1e-2, 1e6)
    yield Case(model, "unavailability", time, references.chain_at(rates, time)[-1])
    rates[-1] = 0
    yield Case(model, "unreliability", time, references.chain_at(rates, time)[-1])


def erlang_spares(random):
    """Cold spares whose phases all have one rate, so that the system's life is a gamma law."""
    phases, time = random.integers(9, 15, size=2), _between(random, 1, 40)
    timers = [rm.Timer(rm.Erlang(int(each), mean=float(each))) for each in phases]
    model = rm.MRGP([(0, 1, timers[0]), (1, 2, timers[1])], initial=0, down=[2])
    yield Case(model, "unreliability", time, stats.gamma.cdf(time, phases.sum()))


def early_and_late(random):
    """One timer, far into either tail."""
    law, chance = _life(random, 1000), _between(random, 1e-12, 0.5)
    model = rm.MRGP([("up", "down", rm.Timer(law))], initial="up", down=["down"], tol=_tolerance(random))
    if random.random() < 0.7:
        yield Case(model, "unreliability", law.ppf(chance), chance)
    else:
        yield Case(model, "reliability", law.isf(chance**0.5), chance**0.5)


def alternating(random):
    """One unit with two general timers."""
    life, repair, time = _life(random, 1000), _repair(random, _between(random, 10, 300)), _between(random, 300, 6000)
    exact, slack = references.with_own_error(lambda cells: references.alternating(life, repair, time, cells))
    yield Case(_unit(life, repair, tol=_tolerance(random)), "unavailability", time, exact, slack)


def heavy_tails(random):
    """Like parts with one crew, whose outages need several failures during one repair."""
    count, repair = int(random.integers(2, 7)), _repair(random, 10)
    fatal, life = int(random.integers(2, count + 1)), _between(random, 1e3, 1e6)
    model = _voting([rm.Exponential(mean=life)] * count, [repair] * count, fatal, crews=1, tol=_tolerance(random))
    exact, late = references.one_crew(count, fatal, 1 / life, repair), 1e9
    yield Case(model, "unavailability", late, exact.unavailability, 1e-9)
    yield Case(model, "steady_unavailability", None, exact.unavailability, 1e-9)
    yield Case(model, "mttf", None, exact.mttf, 1e-9)
    if exact.mttf > 1e12:
        # A rare failure comes at a constant rate, but for the length of the first few repairs.
        yield Case(model, "unreliability", 1e11, -math.expm1(-1e11 / exact.mttf), 1e-6)


def constant_repairs(random):
    """Up at a time after k whole repairs: k failures in the time that is left."""
    rate, time = _between(random, 1e-4, 3), _between(random, 0.3, 30)
    whole = np.arange(math.floor(time) + 1)
    down = np.sum(
        stats.poisson.sf(whole, rate * (time - whole)) - stats.poisson.sf(whole, rate * np.maximum(time - whole - 1, 0))
    )
    model = _unit(rm.Exponential(rate=rate), rm.Deterministic(1), tol=_tolerance(random))
    yield Case(model, "unavailability", time, float(down))


def constant_lives(random):
    """A curve that swings for many periods."""
    rate, time = _between(random, 1, 30), _between(random, 1.2, 40)
    whole = np.arange(1, math.floor(time) + 1)
    down = np.sum(stats.poisson.pmf(whole - 1, rate * (time - whole)))
    model = _unit(rm.Deterministic(1), rm.Exponential(rate=rate), tol=_tolerance(random))
    yield Case(model, "unavailability", time, float(down))


def close_calls(random):
    """Two constant steps always beat a constant deadline, by a narrow margin."""
    step, deadline = rm.Timer(rm.Deterministic(1)), rm.Timer(rm.Deterministic(2 + _between(random, 0.004, 1)))
    edges = [("new", "a", 1.0), ("a", "b", step), ("b", "c", step), ("c", "down", 1.0)]
    edges += [("a", "safe", deadline), ("b", "safe", deadline)]
    model, time = rm.MRGP(edges, initial="new", down=["down"], tol=1e-2), random.uniform(3, 9)
    yield Case(model, "unavailability", time, stats.gamma.cdf(time - 2, 2))


def in_step(random):
    """Parts that are always replaced before they can fail, against a count of the hours."""
    periods, outages = 100 * random.integers(1, 7, size=2), random.integers(2, 30, size=2)
    parts = [
        rm.Component(
            name,
            failure=rm.Uniform(1000, 9000),
            replace_at=float(period - outage),
            replacement=rm.Deterministic(float(outage)),
        )
        for name, period, outage in zip("AB", periods, outages, strict=True)
    ]
    down = (np.arange(math.lcm(*periods))[:, None] % periods >= periods - outages).all(axis=1)
    yield Case(rm.BlockDiagram(rm.Parallel(*parts)), "steady_unavailability", None, float(down.mean()))


def age_replacement(random):
    """The renewal-reward theorem."""
    life, repair, age = _life(random, 1000), _repair(random, 50), _between(random, 200, 2000)
    part = rm.Component("P", failure=life, repair=repair, replace_at=age, replacement=rm.Deterministic(8))
    up, down = integrate.quad(life.sf, 0, age, epsabs=0, epsrel=1e-12)[0], 50 * life.cdf(age) + 8 * life.sf(age)
    yield Case(rm.BlockDiagram(part), "steady_unavailability", None, down / (up + down))


def proof_tests(random):
    """A part that wears out, and is renewed by the first test that finds it failed."""
    life, interval, time = _life(random, 5000), _between(random, 200, 2000), _between(random, 2000, 12_000)
    tests, renewed = math.floor(time / interval), [1.0]
    found = np.diff(life.cdf(interval * np.arange(tests + 1)))
    for k in range(tests):
        renewed.append(float(np.dot(renewed, found[k::-1])))
    ages = interval * np.arange(tests, -1, -1)
    exact = np.dot(renewed, life.cdf(ages + time - tests * interval) - life.cdf(ages))
    model = rm.BlockDiagram(rm.Component("P", failure=life, test_interval=interval), tol=_tolerance(random))
    yield Case(model, "unavailability", time, float(exact), 1e-9)


def independent_parts(random):
    """Parts that wear out, each with a repairer of its own."""
    count, time = int(random.integers(2, 7)), _between(random, 1000, 20_000)
    lives = [_life(random, _between(random, 2000, 20_000)) for _ in range(count)]
    repairs, fatal = (
        [_repair(random, _between(random, 10, 80)) for _ in range(count)],
        int(random.integers(1, count + 1)),
    )

    def unavailability(cells):
        return references.at_least(
            fatal, [references.alternating(*laws, time, cells) for laws in zip(lives, repairs, strict=True)]
        )

    yield Case(_voting(lives, repairs, fatal), "unavailability", time, *references.with_own_error(unavailability))


def independent_first_failures(random):
    """Repairable parts with no queue, too many for one small chain."""
    count, fatal, time = int(random.integers(8, 25)), int(random.integers(2, 4)), _between(random, 200, 8760)
    failing, mending = 10 ** random.uniform(-5, -3.3, count), 10 ** random.uniform(-2, -1, count)
    model = _voting(*([rm.Exponential(rate=rate) for rate in rates] for rates in (failing, mending)), fatal)
    yield Case(model, "unreliability", time, references.queue_unreliability(failing, mending, count, fatal, time), 1e-7)


def _crewed(random, lives, fatal, repair):
    crews = int(random.integers(1, 3))
    model = _voting(lives, [rm.Exponential(mean=repair)] * len(lives), fatal, crews=crews)
    return model, crews, references.crews_product_form([repair / life.mean() for life in lives], crews, fatal)


def few_with_crews(random):
    """Two or three parts that wear out and share crews."""
    lives = [_life(random, _between(random, 500, 20_000)) for _ in range(random.integers(2, 4))]
    model, _, exact = _crewed(random, lives, 2, 20)
    yield Case(model, "steady_unavailability", None, exact)


def many_with_crews(random):
    """10 to 30 parts with constant rates."""
    failing, fatal = 10 ** random.uniform(-5.5, -4, random.integers(10, 31)), int(random.integers(2, 4))
    model, crews, exact = _crewed(random, [rm.Exponential(rate=rate) for rate in failing], fatal, 20)
    yield Case(model, "steady_unavailability", None, exact)
    yield Case(model, "unavailability", 8760.0, exact, 1e-9)
    first = references.queue_unreliability(failing, [1 / 20] * len(failing), crews, fatal, 8760)
    yield Case(model, "unreliability", 8760.0, first, 1e-7)


def rare_plants(random):
    """8 to 30 parts that wear out and share crews, with outages of the third or fourth order."""
    lives = [_life(random, _between(random, 5000, 50_000)) for _ in range(random.integers(8, 31))]
    model, _, exact = _crewed(random, lives, int(random.integers(3, 5)), _between(random, 4, 20))
    yield Case(model, "steady_unavailability", None, exact)


# With the number of models of each.
FAMILIES = {
    chains: 30,
    erlang_spares: 10,
    early_and_late: 40,
    alternating: 40,
    heavy_tails: 40,
    constant_repairs: 30,
    constant_lives: 16,
    close_calls: 10,
    in_step: 10,
    age_replacement: 20,
    proof_tests: 30,
    independent_parts: 20,
    independent_first_failures: 12,
    few_with_crews: 20,
    many_with_crews: 10,
    rare_plants: 12,
}
