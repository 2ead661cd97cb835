"""The workstation cluster of the Quantitative Verification Benchmark Set, as a Petri net with one repairer."""

import relmodel as rm
from case_studies.tables import print_table

# For each kind of unit: its failure rate and its repair rate.
RATES = {"left": (1 / 500, 2), "right": (1 / 500, 2), "left_switch": (1 / 4000, 0.25), "right_switch": (1 / 4000, 0.25)}
RATES["backbone"] = (1 / 5000, 0.125)
ENOUGH = (
    "(left >= level and left_switch) or (right >= level and right_switch)"
    " or (left + right >= level and left_switch and right_switch and backbone)"
)


def net(size: int, level: int) -> rm.PetriNet:
    """With `size` workstations on each side, of which `level` must be connected."""
    places, transitions = {"idle": 1}, []
    for unit, (failure, repair) in RATES.items():
        down, mending = f"{unit}_down", f"{unit}_mending"
        places |= {unit: size if unit in ("left", "right") else 1, down: 0, mending: 0}
        transitions += [
            rm.Transition(f"fail {unit}", inputs=unit, outputs=down, rate=f"{failure} * {unit}"),
            rm.Transition(f"inspect {unit}", inputs=["idle", down], outputs=mending, rate=10),
            rm.Transition(f"repair {unit}", inputs=mending, outputs=["idle", unit], rate=repair),
        ]
    return rm.PetriNet(places, transitions, down=f"not ({ENOUGH})", parameters={"level": level})


def main(sizes: tuple[int, ...] = (2, 4, 16)) -> None:
    rows = []
    for size in sizes:
        premium, minimum = net(size, size).solve(), net(size, 3 * size // 4)
        below = (f"{value:.6e}" for value in (minimum.unavailability(20), minimum.unreliability(2000)))
        rows.append([size, f"{premium.states:,}", f"{premium.steady_availability:.10f}", *below])
    header = ["N", "states", "premium service, long run", "below minimum at 20 h", "below minimum by 2000 h"]
    print_table("The workstation cluster", header, rows)


if __name__ == "__main__":
    main()
