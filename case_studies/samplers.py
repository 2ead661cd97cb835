"""Both samplers on the four laws of Watanabe, Okamura and Dohi (2012): its Tables 1 and 2.

As in the paper, there are 1,000 records and one chain of 5,000 draws.
"""

import itertools
import time
import warnings

import numpy as np

import relmodel as rm
from case_studies.tables import print_table

# Each law, the family that is sampled, and the paper's seconds by jumps and by uniformization.
CASES = {
    "PH2STF": (rm.CF1([0.3, 0.7], [0.01, 0.1]), "cf1", (22389.0, 896.9)),
    "PH2NSF": (rm.CF1([0.3, 0.7], [0.1, 0.1]), "cf1", (7043.2, 456.5)),
    "PH2GEN": (rm.PhaseType([0.3, 0.7], [[-1, 0.2], [0.8, -1]]), "general", (6273.9, 570.1)),
    "PH5": (rm.CF1(np.full(5, 0.2), np.full(5, 0.1)), "cf1", (50035.4, 808.9)),
}


def run(name: str, method: str, prior: str, draws: int) -> tuple[float, float, float, float]:
    """The seconds, the least effective size, the largest Geweke score, and the posterior median of the law's mean.

    The effective size and the score are over the mean and three quantiles.
    """
    law, family, _ = CASES[name]
    records, options = law.rvs(1000, random_state=1), {"family": family, "method": method, "prior": prior}
    with warnings.catch_warnings():
        # The table shows how well the chain has mixed.
        warnings.simplefilter("ignore", rm.ConvergenceWarning)
        rm.sample_posterior(records[:20], phases=law.phases, draws=10, chains=1, warmup=0, **options)
        begun = time.perf_counter()
        posterior = rm.sample_posterior(records, phases=law.phases, draws=draws, chains=1, warmup=0, **options)
    seconds, checks = time.perf_counter() - begun, posterior.diagnostics
    return seconds, checks["effective_size"].min(), checks["geweke"].abs().max(), checks["median"]["mean"]


def main(draws: int = 5000) -> None:
    rows = []
    for prior, name in itertools.product(("paper", "scaled"), CASES):
        jumps, ours = (run(name, method, prior, draws) for method in ("jump", "uniformization"))
        published = CASES[name][2]
        cells = (f"{each[0]:.2f} s, {each[1] / each[0]:.0f}/s, z {each[2]:.1f}" for each in (jumps, ours))
        ratios = jumps[0] / ours[0], ours[1] / ours[0] / (jumps[1] / jumps[0]), published[0] / published[1]
        means = f"{jumps[3]:.4g}, {ours[3]:.4g}"
        rows.append([name, prior, *cells, *(f"{each:.1f}" for each in ratios), means])
    header = [
        "law",
        "prior",
        "jumps",
        "uniformization",
        "ratio of times",
        "of effective draws",
        "paper's ratio of times",
        "the law's mean, by each",
    ]
    print_table(f"{draws:,} draws: time, effective draws a second, and Geweke's score", header, rows)


if __name__ == "__main__":
    main()
