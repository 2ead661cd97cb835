"""Three moments against the least KL divergence, by their errors in the two-machine model."""

import numpy as np

import relmodel as rm
from case_studies.tables import print_table
from case_studies.two_machines import REPAIRS, two_machines

TIMES = [0.5, 1, 2, 5, 10]


def main(names: tuple[str, ...] = tuple(REPAIRS)) -> None:
    rows = []
    for name in names:
        law = REPAIRS[name]
        exact, matched = two_machines(law, "A down").solve(TIMES), rm.match_moments(*map(law.moment, (1, 2, 3)))
        fitted = [("least KL", rm.approximate(law, phases=phases).distribution) for phases in (matched.phases, 50)]
        for method, repair in [("three moments", matched), *fitted]:
            found = two_machines(repair, "A down").solve(TIMES)
            curve = np.abs(found.unavailability / exact.unavailability - 1).max()
            steady = abs(found.steady_unavailability / exact.steady_unavailability - 1)
            rows.append([name, method, repair.phases, f"{curve:.1e}", f"{steady:.1e}"])
    header = ["repair", "stand-in", "phases", "worst on the curve", "long run"]
    print_table("Relative errors of the unavailability, from one machine just failed", header, rows)


if __name__ == "__main__":
    main()
