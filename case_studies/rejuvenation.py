"""Software rejuvenation: how often to restart a program that ages.

The program ages after a mean of 10 days and then crashes after a mean of 30. A crash takes 2 hours to mend and costs
5,000 an hour; a restart takes 10 minutes and costs 500 an hour. These numbers are assumed.
"""

from importlib import resources

from scipy import optimize

import relmodel as rm
from case_studies.tables import print_table

MODEL = resources.files("relmodel.cli") / "examples" / "rejuvenation.yaml"


def net(interval: float) -> rm.PetriNet:
    return rm.load(MODEL, parameters={"interval": interval})


def cost(model: rm.PetriNet) -> float:
    return model.expected_reward("5000 * crashed + 500 * restarting")


def main() -> None:
    best = {
        "least downtime": optimize.minimize_scalar(lambda x: net(x).unavailability(), bounds=(1, 5000)).x,
        "least cost": optimize.minimize_scalar(lambda x: cost(net(x)), bounds=(1, 5000)).x,
    }
    print_table(
        "Intervals between restarts",
        ["policy", "interval (h)", "unavailability", "cost per hour"],
        (
            [name, f"{interval:.1f}", f"{net(interval).unavailability():.4e}", f"{cost(net(interval)):.3f}"]
            for name, interval in {"daily": 24, **best, "monthly": 720, "yearly": 8760}.items()
        ),
    )


if __name__ == "__main__":
    main()
