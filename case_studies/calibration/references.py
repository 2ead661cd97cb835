"""Values that owe nothing to the library's solvers. Of its laws, they use only the density and its integrals."""

import math
from itertools import pairwise
from typing import NamedTuple

import mpmath
import numpy as np
from scipy import signal, sparse, stats
from scipy.sparse.linalg import expm_multiply

# Enough for the alternating sums of `one_crew`, which lose the digits of the rarest probability.
DIGITS = 80


def quadrature(law):
    """Gauss-Legendre nodes and probabilities, on panels in log time."""
    low, high = law.support()
    if low == high:
        return np.array([low]), np.ones(1)
    edges = np.linspace(math.log(max(low, law.ppf(1e-15))), math.log(min(high, law.isf(1e-40))), 61)
    nodes, weights = np.polynomial.legendre.leggauss(8)
    half = (edges[1] - edges[0]) / 2
    points = np.exp((edges[:-1, None] + half * (nodes + 1)).ravel())
    masses = np.tile(weights * half, len(edges) - 1) * points * law.pdf(points)
    return points, masses / masses.sum()


class LongRun(NamedTuple):
    unavailability: float
    mttf: float


def one_crew(count, fatal, rate, repair):
    """Like parts with exponential lives, down with `fatal` failed: the queue, seen at the start of each repair."""
    points, masses = quadrature(repair)
    # For each number that work: the law of the further failures by the end of a repair.
    further = {
        up: masses @ stats.binom.pmf(np.arange(up + 1), up, -np.expm1(-rate * points)[:, None]) for up in range(count)
    }
    with mpmath.workdps(DIGITS):
        jumps, stays = mpmath.zeros(count + 1), mpmath.zeros(count + 1)
        jumps[0, 1], stays[0, 0] = 1, 1 / (count * rate)
        for failed in range(1, count + 1):
            chances = further[count - failed]
            for more, chance in enumerate(chances):
                jumps[failed, failed + more - 1] = chance
                # A state is left as often as its rate times the time in it. The last is never left.
                working = count - failed - more
                last = masses @ _time_with_all_failed(more, rate, points) if not working else 0.0
                stays[failed, failed + more] = chances[more + 1 :].sum() / (working * rate) if working else last
        for k in range(count + 1):
            jumps[k, k] += 1 - mpmath.fsum(jumps[k, :])
        balance = (jumps - mpmath.eye(count + 1)).T
        balance[0, :] = mpmath.ones(1, count + 1)
        times = mpmath.lu_solve(balance, mpmath.eye(count + 1)[:, 0]).T * stays
        # A repair that ends with fatal - 1 failed has seen the system down.
        passing = jumps[:fatal, :fatal]
        passing[1:, fatal - 1] = 0
        visits = mpmath.lu_solve((mpmath.eye(fatal) - passing).T, mpmath.eye(fatal)[:, 0]).T
        mttf = mpmath.fsum(visits * stays[:fatal, :fatal])
        return LongRun(float(mpmath.fsum(times[0, fatal:]) / mpmath.fsum(times)), float(mttf))


def _time_with_all_failed(parts, rate, spans):
    """The integral of (1 - exp(-rate s))^parts up to each span. Its series serves where the closed form cancels."""
    failed, powers = -np.expm1(-rate * spans)[:, None], np.arange(1, 400)
    terms = failed**powers / powers / rate
    return np.where(failed[:, 0] < 0.9, terms[:, parts:].sum(axis=1), spans - terms[:, :parts].sum(axis=1))


def _cell_masses(law, step, cells):
    """The law on a grid, with its mean kept: differences of the cdf's averages over cells."""
    nodes, weights = np.polynomial.legendre.leggauss(6)
    nodes, weights = (nodes + 1) / 2, weights / 2
    averages = law.cdf(step * (np.arange(cells + 1)[:, None] + nodes)) @ weights
    # The first cell may hold a whole law, or a density without bound.
    edges = np.append(0.0, np.geomspace(1e-9, 1, 60))
    averages[0] = sum(
        (high - low) * law.cdf(step * (low + (high - low) * nodes)) @ weights for low, high in pairwise(edges)
    )
    return np.diff(averages, prepend=0.0)


def alternating(life, repair, time, cells=2**15):
    """The unavailability of a part that is repaired on its own, from the renewal equation on a grid."""
    step = time / cells
    lives, repairs = (_cell_masses(law, step, cells) for law in (life, repair))
    failures, cycle = lives, signal.fftconvolve(lives, repairs)[: cells + 1]
    # Each round doubles the number of cycles that are counted.
    while cycle.sum() > 1e-13:
        failures = failures + signal.fftconvolve(failures, cycle)[: cells + 1]
        cycle = signal.fftconvolve(cycle, cycle)[: cells + 1]
    # Read at the middle of the last step, where the grid's sums are right to the second order.
    down = np.cumsum(failures - signal.fftconvolve(failures, repairs)[: cells + 1])
    return float(1.5 * down[cells - 1] - 0.5 * down[cells - 2])


def with_own_error(solve):
    """The limit of values on a grid and on one twice as fine, and a generous relative error of it."""
    coarse, fine = solve(2**14), solve(2**15)
    return fine + (fine - coarse) / 3, abs(fine / coarse - 1) / 3 + 1e-9


def crews_product_form(ratios, crews, fatal):
    """The long-run chance that `fatal` or more are down, where all repairs are exponential with one mean.

    `ratios` are that mean over each mean life. The laws of the lives do not matter.
    """
    sums = np.ones(1)
    for ratio in ratios:
        sums = np.convolve(sums, [1.0, ratio])
    counts = np.arange(1, len(sums))
    weights = sums * np.append(1.0, np.cumprod(counts / np.minimum(counts, crews)))
    return float(weights[fatal:].sum() / weights.sum())


def at_least(fatal, chances):
    """That so many of some independent events occur."""
    counts = np.ones(1)
    for chance in chances:
        counts = np.convolve(counts, [1 - chance, chance])
    return float(counts[fatal:].sum())


def chain_at(rates, time):
    """The probabilities at a time, from the first state, in high precision."""
    with mpmath.workdps(DIGITS):
        generator = mpmath.matrix(np.asarray(rates).tolist())
        for k in range(generator.rows):
            generator[k, k] -= mpmath.fsum(generator[k, :])
        return np.array(mpmath.expm(generator * time)[0, :].tolist()[0], dtype=float)


def queue_unreliability(failure_rates, repair_rates, crews, fatal, time):
    """Unlike parts, repaired in the order of their failure. The chain is written out up to the fatal failure."""
    queues, rows = [()], []
    numbers = {None: 0, (): 1}
    for queue in queues:
        moves = [((*queue, k), rate) for k, rate in enumerate(failure_rates) if k not in queue]
        moves += [(tuple(j for j in queue if j != k), repair_rates[k]) for k in queue[:crews]]
        for target, rate in moves:
            if (target := target if len(target) < fatal else None) not in numbers:
                numbers[target] = len(numbers)
                queues.append(target)
            rows += [(rate, numbers[target], numbers[queue]), (-rate, numbers[queue], numbers[queue])]
    rates, targets, sources = zip(*rows, strict=True)
    generator = sparse.csr_array((rates, (targets, sources)), shape=(len(numbers),) * 2)
    return float(expm_multiply(generator * time, np.eye(1, len(numbers), 1)[0])[0])
