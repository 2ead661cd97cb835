"""Fits to Weibull samples, beside phasedist, BuTools and scipy."""

import contextlib
import io
import warnings
from functools import partial

import numpy as np
from scipy import stats

import relmodel as rm
from case_studies.benchmarks.timing import peak_gigabytes, report, timed


def sample(size: int) -> np.ndarray:
    return np.random.default_rng(12345).weibull(2.0, size)


def million() -> None:
    times = sample(10**6)
    ours, _ = timed(partial(rm.fit, times, phases=10), repeats=3)
    memory, (theirs, _) = peak_gigabytes(), timed(partial(stats.weibull_min.fit, times, floc=0), repeats=3)
    figure = f"CF1 of 10 phases on a million: {ours:.2f} s, {memory:.2f} GB; scipy's Weibull: {theirs:.2f} s"
    report(figure, "no slower, in under 1 GB", ours <= theirs and memory < 1)


def beside(what: str, ours: tuple[float, float], peer: str, theirs: tuple[float, float], target: int) -> None:
    figure = "{}: {:.3f} s, log-likelihood {:.2f}; {}: {:.1f} s, {:.2f}".format(what, *ours, peer, *theirs)
    report(f"{figure}; {theirs[0] / ours[0]:.0f} times as fast", str(target), theirs[0] >= target * ours[0])


def main() -> None:
    million()

    import phasedist
    from line_solver.lib.thirdparty.butools.fitting import PHFromTrace

    ours, fit = timed(partial(rm.fit, times := sample(1000), phases=5, family="general"), repeats=3)
    with warnings.catch_warnings():
        # Left to its own tolerance, it runs for many minutes. Cut short, it is still less likely than our fit.
        warnings.filterwarnings("ignore", "Algorithm terminated")
        theirs, peer = timed(partial(phasedist.fit, obs=times, nphases=5, dtype="general", seed=1, itermax=1000))
    beside("General, 5 phases, on 1,000", (ours, fit.loglik), "phasedist, 1,000 steps", (theirs, peer.getloglik()), 100)
    ours, fit = timed(partial(rm.fit, times := sample(100_000), phases=10, family="hyper-erlang"), repeats=3)
    with contextlib.redirect_stdout(io.StringIO()):
        theirs, (*_, mean) = timed(partial(PHFromTrace, times, 10))
    beside("Hyper-Erlang, 10 phases, on 100,000", (ours, fit.loglik), "BuTools", (theirs, mean * len(times)), 20)
