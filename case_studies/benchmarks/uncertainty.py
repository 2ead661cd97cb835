"""The two samplers, and a long sweep on one Dask worker and on two."""

import logging
from functools import partial

import numpy as np
from distributed import LocalCluster

import relmodel as rm
from case_studies import samplers
from case_studies.benchmarks.timing import report, timed
from case_studies.two_machines import two_machines

POINTS = 60


def model(cv2: float) -> rm.MRGP:
    return two_machines(rm.Weibull(mean=1, cv2=cv2), "A down")


def sweep(count: int) -> float:
    single = dict.fromkeys(("NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.ERROR, "env": single}
    run = partial(rm.sweep, model, lambda each: each.unavailability(2))
    cluster = LocalCluster(n_workers=count, threads_per_worker=1, **options)
    with cluster, rm.workers(scheduler=cluster.scheduler_address):
        run({"cv2": np.linspace(1.1, 1.4, 6)})
        return timed(partial(run, {"cv2": np.linspace(1.5, 4, POINTS)}))[0]


def main() -> None:
    samplers.main()
    one, two = sweep(1), sweep(2)
    report(
        f"A sweep of {POINTS} points: {one:.1f} s on one worker, {two:.1f} s on two; {one / two:.2f}",
        "1.7",
        one > 1.7 * two,
    )
