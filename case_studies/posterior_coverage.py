"""How often 90% credible intervals hold the truth, when 30 repair times are all that is known of a law.

The posterior has two phases and the default prior. The system is a pair of units with one crew.
"""

import warnings
from typing import Any

import numpy as np

import relmodel as rm
from case_studies.tables import print_table

TRUTHS = {
    "exponential": rm.Exponential(mean=1),
    "CF1": rm.CF1([0.3, 0.7], [0.5, 2.0]),
    "log-normal, CV² = 1": rm.LogNormal(mean=1, cv2=1),
}
RECORDS = 30


def pair(repair: Any) -> rm.MRGP:
    fix = rm.Timer(repair)
    return rm.MRGP([(2, 1, 0.02), (1, 0, 0.01), (1, 2, fix), (0, 1, fix)], initial=2, down=[0])


MEASURES = {"mean": lambda law: law.mean(), "unavailability": lambda law: pair(law).unavailability()}


def coverage(truth: Any, replicates: int, draws: int = 200) -> list[float]:
    """For the mean, and for the pair's unavailability."""
    random, held, exact = np.random.default_rng(1), [], (truth.mean(), pair(truth).unavailability())
    for seed in range(replicates):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rm.ConvergenceWarning)
            posterior = rm.sample_posterior(truth.rvs(RECORDS, random_state=random), draws=1200, seed=seed)
        system = rm.propagate(lambda repair: repair, MEASURES, {"repair": posterior}, draws=draws, seed=seed)
        intervals = map(system.interval, MEASURES)
        held.append([low <= value <= high for value, (low, high) in zip(exact, intervals, strict=True)])
    return np.mean(held, axis=0).tolist()


def main(replicates: int = 200) -> None:
    print_table(
        f"90% intervals that hold the truth, in {replicates} replicates",
        ["true law", "mean repair time", "unavailability of the pair"],
        ([name, *(f"{share:.1%}" for share in coverage(law, replicates))] for name, law in TRUTHS.items()),
    )


if __name__ == "__main__":
    main()
