"""Large Markov chains: speed beside scipy, growth with size, and memory."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.sparse.linalg import expm_multiply

import relmodel as rm
from case_studies.benchmarks.timing import difference, peak_gigabytes, report, timed
from case_studies.tables import print_table

TIMES = np.linspace(0.0, 10.0, 50)


def components(count: int) -> tuple[Any, Any]:
    """The generator of independent repairable parts, a bit for each; down when three have failed."""
    states, bits = np.arange(2**count, dtype=np.int32), np.arange(count, dtype=np.int32)
    failed = (states[:, None] & (1 << bits)) > 0
    rates, targets = np.empty((len(states), count + 1)), np.empty((len(states), count + 1), dtype=np.int32)
    rates[:, 1:], targets[:, 1:] = np.where(failed, 0.5 + bits / count, 0.01), states[:, None] ^ (1 << bits)
    rates[:, 0], targets[:, 0] = -rates[:, 1:].sum(axis=1), states
    starts = np.arange(0, rates.size + 1, count + 1, dtype=np.int32)
    generator = sparse.csr_array((rates.ravel(), targets.ravel(), starts))
    generator.sort_indices()
    return generator, np.flatnonzero(failed.sum(axis=1) >= 3)


def queues(size: int) -> tuple[Any, Any]:
    """Four queues of ten places, and one of 10 * size: the same rates and jumps at every size."""
    generator = sparse.csr_array((1, 1))
    for length in (10 * size, 10, 10, 10, 10):
        queue = sparse.diags_array([np.full(length - 1, 0.5), np.ones(length - 1)], offsets=[1, -1])
        generator = sparse.kronsum(queue - sparse.diags_array(queue.sum(axis=1)), generator, format="csr")
    return generator, np.arange(9, generator.shape[0], 10)


def curve(generator: Any, down: Any, times: Any = TIMES) -> Any:
    return rm.CTMC.from_generator(generator, initial=0, down=down).unavailability(times)


def by_expm_multiply(generator: Any, down: Any) -> Any:
    start = np.eye(1, generator.shape[0])[0]
    return expm_multiply(generator.T.tocsr(), start, start=0, stop=TIMES[-1], num=len(TIMES))[:, down].sum(axis=1)


def by_solve_ivp(generator: Any, down: Any) -> Any:
    """With tolerances just tight enough for relmodel's default, a relative error of 1e-4."""
    start, flows = np.eye(1, generator.shape[0])[0], generator.T.tocsr()
    solution = solve_ivp(lambda _, shares: flows @ shares, TIMES[[0, -1]], start, t_eval=TIMES, rtol=1e-6, atol=1e-12)
    return solution.y[down].sum(axis=0)


def beside_scipy() -> None:
    chain = components(18)
    solvers = {"relmodel": curve, "expm_multiply": by_expm_multiply, "solve_ivp": by_solve_ivp}
    runs = {name: timed(partial(solver, *chain), repeats=3) for name, solver in solvers.items()}
    ours, values = runs["relmodel"]
    rows = (
        [name, f"{seconds:.2f}", f"{found[-1]:.10e}", f"{difference(found[1:], values[1:]):.0e}"]
        for name, (seconds, found) in runs.items()
    )
    print_table("50 times on 2^18 states", ["solver", "seconds", "unavailability at 10", "largest difference"], rows)
    ratio = runs["expm_multiply"][0] / ours
    report(f"{ratio:.1f} times as fast as expm_multiply", "5", ratio > 5)


def solve_million() -> tuple[float, float]:
    """Seconds, and the peak memory in GB of a process that does nothing else."""
    generator, down = components(20)
    seconds, _ = timed(lambda: rm.CTMC.from_generator(generator, initial=0, down=down).solve(TIMES))
    return seconds, peak_gigabytes()


def main() -> None:
    generator, down = components(14)
    rm.CTMC.from_generator(generator, down=down).solve(TIMES)
    # This comes first because a child's peak memory starts from its parent's.
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        seconds, peak = pool.submit(solve_million).result()
    report(f"2^20 states, 21 million edges, every measure: {seconds:.1f} s and {peak:.2f} GB", "2 GB", peak < 2)

    beside_scipy()

    # The smallest chain takes 14 MB and fits in a processor's cache; the other three do not.
    for size in (1, 3):
        curves = [partial(curve, *queues(each), 4 * TIMES) for each in (size, 10 * size)]
        # The sizes take turns, so that both meet the same load on the machine.
        small, large = np.median([[timed(each)[0] for each in curves] for _ in range(5)], axis=0)
        figure = f"{size}e5 states: {small:.2f} s; {size}e6 states: {large:.2f} s; {large / small:.1f} times as long"
        report(figure, "12", large <= 12 * small)
