"""How often a growth model's 90% interval holds the number of faults that really remain.

Each replicate draws a Poisson number of faults with their times of detection, counts those found in 50 periods, and
fits the true model to the counts. Testing ends when 80% of the faults are expected to have been found.
"""

import math
import warnings
from typing import NamedTuple

import numpy as np

import relmodel as rm
from case_studies.tables import print_table

TRUTHS = {
    "exponential": rm.Exponential(mean=1),
    "delayed-s": rm.Erlang(2, mean=1),
    "weibull": rm.Weibull(shape=1.6, scale=1),
    "lognormal": rm.LogNormal(mu=0, sigma=0.8),
    "cf1": rm.CF1([0.3, 0.2, 0.5], [1.0, 4.0, 6.0]),
}
PERIODS = 50


class Coverage(NamedTuple):
    share: float
    unbounded: float


def coverage(model: str, faults: float = 200, replicates: int = 1000) -> Coverage:
    law, random = TRUTHS[model], np.random.default_rng(1)
    edges, held, unbounded = np.linspace(0, law.ppf(0.8), PERIODS + 1), 0, 0
    for _ in range(replicates):
        times = law.rvs(int(random.poisson(faults)), random_state=random)
        history = rm.FaultHistory.from_counts(np.histogram(times, edges)[0], edges[1:])
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "no growth|the trend test")
            fit = rm.fit_growth(history, model, phases=law.phases if model == "cf1" else None)
        low, high = fit.interval("remaining_faults", level=0.9)
        held, unbounded = held + (low <= len(times) - history.faults <= high), unbounded + (high == math.inf)
    return Coverage(held / replicates, unbounded / replicates)


def main(replicates: int = 1000) -> None:
    print_table(
        f"90% intervals of the remaining faults, in {replicates:,} replicates",
        ["model", "faults expected", "covered", "without an upper end"],
        (
            [model, faults, *(f"{share:.1%}" for share in coverage(model, faults, replicates))]
            for model in TRUTHS
            for faults in (50, 200)
        ),
    )


if __name__ == "__main__":
    main()
