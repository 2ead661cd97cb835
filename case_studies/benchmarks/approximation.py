"""Four densities by 50 phases, beside phasedist: seconds and KL divergence."""

import contextlib
import io
import warnings
from functools import partial
from typing import Any

import numpy as np
import phasedist
from scipy.linalg import expm
from threadpoolctl import threadpool_limits

import relmodel as rm
from case_studies.benchmarks.timing import report, timed
from case_studies.tables import print_table
from case_studies.two_machines import REPAIRS

PHASES = 50


def random_start() -> dict[str, Any]:
    """Its quickest run. More restarts and a tighter tolerance end at the same divergence."""
    return {"dtype": "gencoxian", "seed": 1, "restarts": 1}


def given_start() -> dict[str, Any]:
    """From a CF1 with spread rates, it gets far closer to the narrow densities. Each step is slow, so it has 20."""
    rates = np.geomspace(1, 100, PHASES)
    matrix = np.diag(rates[:-1], 1) - np.diag(rates)
    start = {"initdist": np.full(PHASES, 1 / PHASES), "initphgen": matrix, "initexitrates": -matrix.sum(axis=1)}
    return start | {"dtype": "custom", "randominit": False, "itermax": 20}


def peer(law: Any, options: dict[str, Any]) -> Any:
    # It prints a warning about the exit rates of the given start.
    with contextlib.redirect_stdout(io.StringIO()):
        fitter = phasedist.fitcph2dist(nphases=PHASES, **options)
    if isinstance(law, rm.Weibull):
        fitter.weibull(shape=law.shape, scale=law.scale)
    else:
        fitter.lognorm(mu=law.mu, sigma=law.sigma)
    # Its matrices are too small to share among threads.
    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.filterwarnings("ignore", "Algorithm terminated")
        fitter.fit()
    return fitter


def peer_divergence(law: Any, fitter: Any) -> float:
    """By the midpoint rule in probability, which is enough for two digits at this size."""
    alpha, matrix = np.ravel(fitter.dist.getinitdist()), np.asarray(fitter.dist.getphasegen())
    points = law.ppf((np.arange(4000) + 0.5) / 4000)
    densities = [alpha @ expm(matrix * x) @ -matrix.sum(axis=1) for x in points]
    return float(np.mean(law.logpdf(points) - np.log(densities)))


def main() -> None:
    rm.approximate(rm.Gamma(shape=2.5, scale=1), phases=4)
    rows, ours, theirs = [], 0.0, np.zeros(2)
    for name, law in REPAIRS.items():
        seconds, fit = timed(partial(rm.approximate, law, phases=PHASES), repeats=3)
        runs = [timed(partial(peer, law, start())) for start in (random_start, given_start)]
        cells = (f"{taken:.1f} s, {peer_divergence(law, fitter):.0e}" for taken, fitter in runs)
        rows.append([name, f"{seconds:.2f} s, {fit.kl:.1e}", *cells])
        ours, theirs = ours + seconds, theirs + [taken for taken, _ in runs]
    print_table(__doc__, ["density", "relmodel", "phasedist, random start", "phasedist, given start"], rows)
    report(f"{theirs.min() / ours:.1f} times as fast in all as its quicker run", "5", theirs.min() > 5 * ours)
