"""Four densities by 50 phases, beside phasedist's generalised Coxian."""

from functools import partial
from typing import Any

import numpy as np
import phasedist
from scipy.linalg import expm

import relmodel as rm
from case_studies.benchmarks.timing import report, timed
from case_studies.tables import print_table
from case_studies.two_machines import REPAIRS

PHASES = 50


def peer(law: Any) -> Any:
    fitter = phasedist.fitcph2dist(nphases=PHASES, dtype="gencoxian", seed=1)
    if isinstance(law, rm.Weibull):
        fitter.weibull(shape=law.shape, scale=law.scale)
    else:
        fitter.lognorm(mu=law.mu, sigma=law.sigma)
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
    rows, ours, theirs = [], 0.0, 0.0
    for name, law in REPAIRS.items():
        seconds, fit = timed(partial(rm.approximate, law, phases=PHASES), repeats=3)
        peer_seconds, fitter = timed(partial(peer, law))
        rows.append(
            [name, f"{seconds:.2f}", f"{fit.kl:.1e}", f"{peer_seconds:.1f}", f"{peer_divergence(law, fitter):.0e}"]
        )
        ours, theirs = ours + seconds, theirs + peer_seconds
    print_table(__doc__, ["density", "seconds", "KL", "phasedist seconds", "phasedist KL"], rows)
    report(f"{theirs / ours:.1f} times as fast in all", "5", theirs > 5 * ours)
