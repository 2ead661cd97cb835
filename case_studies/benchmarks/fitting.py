"""Fits to Weibull samples, beside phasedist, scipy and line-solver's copy of BuTools."""

import contextlib
import io
import warnings
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize, stats

import relmodel as rm
from case_studies.benchmarks.timing import BUTOOLS, peak_gigabytes, report, timed

# The best split of ten phases for this sample, by the searches of both programs.
SHAPES = [1, 3, 6]


def sample(size: int) -> np.ndarray:
    return np.random.default_rng(12345).weibull(2.0, size)


def quasi_newton(objective: Any, start: Any, args: tuple[Any, ...], disp: int) -> Any:
    """For scipy's `fit`. It reaches the maximum in fewer steps than the default, Nelder-Mead."""
    return optimize.minimize(lambda x: objective(x, *args) / len(args[0]), start, method="SLSQP", tol=1e-8).x


def million() -> None:
    times = sample(10**6)
    ours, fit = timed(partial(rm.fit, times, phases=10), repeats=3)
    memory = peak_gigabytes()
    print(f"CF1 of 10 phases on a million: {ours:.2f} s, {memory:.2f} GB, log-likelihood {fit.loglik:.2f}")
    seconds = []
    for name, options in {"its default optimizer": {}, "SLSQP": {"optimizer": quasi_newton}}.items():
        theirs, found = timed(partial(stats.weibull_min.fit, times, floc=0, **options), repeats=3)
        print(f"scipy's Weibull by {name}: {theirs:.2f} s, {stats.weibull_min.logpdf(times, *found).sum():.2f}")
        seconds.append(theirs)
    figure = f"{ours / min(seconds):.1f} times as long as the faster"
    report(figure, "no slower, in under 1 GB", ours <= min(seconds) and memory < 1)


def beside(what: str, ours: tuple[float, float], peer: str, theirs: tuple[float, float], target: int) -> None:
    figure = "{}: {:.3f} s, log-likelihood {:.2f}; {}: {:.1f} s, {:.2f}".format(what, *ours, peer, *theirs)
    report(f"{figure}; {theirs[0] / ours[0]:.0f} times as fast", str(target), theirs[0] >= target * ours[0])


def general() -> None:
    import phasedist

    ours, fit = timed(partial(rm.fit, times := sample(1000), phases=5, family="general"), repeats=3)
    with warnings.catch_warnings():
        # Left to its own tolerance, it runs for many minutes. Cut short, it is still less likely than our fit.
        warnings.filterwarnings("ignore", "Algorithm terminated")
        theirs, peer = timed(partial(phasedist.fit, obs=times, nphases=5, dtype="general", seed=1, itermax=1000))
    beside("General, 5 phases, on 1,000", (ours, fit.loglik), "phasedist, 1,000 steps", (theirs, peer.getloglik()), 100)


def hyper_erlang() -> None:
    from line_solver.lib.thirdparty.butools.fitting import PHFromTrace

    times = sample(100_000)
    # Its search stops each fit at 200 steps, well short of the maximum. Given the shapes, it can afford to get there.
    for what, own, peer in (
        ("10 phases", {"phases": 10}, partial(PHFromTrace, times, 10)),
        ("shapes 1, 3, 6", {"shapes": SHAPES}, partial(PHFromTrace, times, SHAPES, maxIter=2000, stopCond=1e-8)),
    ):
        ours, fit = timed(partial(rm.fit, times, family="hyper-erlang", **own), repeats=3)
        with contextlib.redirect_stdout(io.StringIO()):
            theirs, (*_, mean) = timed(peer)
        beside(f"Hyper-Erlang, {what}, on 100,000", (ours, fit.loglik), BUTOOLS, (theirs, mean * len(times)), 20)


def main() -> None:
    million()
    general()
    hyper_erlang()
