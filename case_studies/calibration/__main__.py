"""Hold the stated errors of seeded models against their true ones. It fails if the numerical routes miss the target."""

import argparse
import math
import sys
from concurrent.futures import ProcessPoolExecutor

from case_studies.calibration.families import FAMILIES
from case_studies.calibration.trials import BY_NAME, meet_the_target, tally, trials_of
from case_studies.tables import print_table

HEADER = ("Route", "Answers", "Above the stated error", "Worst ratio", "Its case", "Median stated error")


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="python -m case_studies.calibration", description=__doc__)
    parser.add_argument("families", nargs="*", help=f"all by default: {', '.join(BY_NAME)}")
    parser.add_argument("--share", type=float, default=1.0, help="of each family's usual number of models")
    parser.add_argument("--workers", type=int, default=2, help="processes")
    options = parser.parse_args(arguments)
    if unknown := set(options.families) - set(BY_NAME):
        parser.error(f"there is no family {min(unknown)}. Choose from {', '.join(BY_NAME)}.")
    if not (options.share > 0 and options.workers > 0):
        parser.error("--share and --workers must be above 0.")
    counts = {name: math.ceil(options.share * FAMILIES[BY_NAME[name]]) for name in options.families or BY_NAME}
    models = [(name, seed) for name, count in counts.items() for seed in range(count)]
    with ProcessPoolExecutor(options.workers) as pool:
        trials = [trial for found in pool.map(trials_of, *zip(*models, strict=True)) for trial in found]
    print_table(f"True against stated errors, on {len(models)} models", HEADER, tally(trials))
    return 0 if meet_the_target(trials) else 1


if __name__ == "__main__":
    sys.exit(main())
