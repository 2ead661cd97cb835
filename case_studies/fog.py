"""Replicas of a fog-computing node: the scenarios of Mialaret and others (2023), section 6.2.2.

The laws are the paper's hyper-Erlang fits, with its rounded parameters.
"""

import relmodel as rm
from case_studies.tables import print_table

LIFE = rm.HyperErlang([0.39, 0.45, 0.16], [10, 10, 10], [0.00338, 0.012433, 0.046129])
REPAIR = rm.HyperErlang([0.48, 0.52], [12, 12], [1.47720, 3.35437])
TIMES = (200, 1000, 3000)


def scenarios(**options):
    nodes = [rm.Component(f"node {k}", failure=LIFE, **options) for k in range(1, 7)]
    blocks = {
        "one node": nodes[0],
        "5 in series": rm.Series(*nodes[:5]),
        "5 in parallel": rm.Parallel(*nodes[:5]),
        "2 in series, beside a third": rm.Parallel(rm.Series(*nodes[:2]), nodes[2]),
    }
    blocks |= {f"{k} out of 6": rm.KOutOfN(k, *nodes) for k in range(1, 7)}
    return {name: rm.BlockDiagram(block) for name, block in blocks.items()}


def main() -> None:
    print(f"A node has an MTTF of {LIFE.mean():.2f} h and an MTTR of {REPAIR.mean():.4f} h.\n")
    repaired = scenarios(repair=REPAIR)
    print_table(
        "Reliability without repair, and the long run with it",
        ["scenario", *(f"R({t} h)" for t in TIMES), "MTTF (h)", "unavailability"],
        (
            [
                name,
                *(f"{r:.4f}" for r in model.reliability(TIMES)),
                f"{model.mttf():.1f}",
                f"{repaired[name].unavailability():.2e}",
            ]
            for name, model in scenarios().items()
        ),
    )


if __name__ == "__main__":
    main()
