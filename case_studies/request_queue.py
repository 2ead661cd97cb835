"""The finite request queue of Bražėnas (2019), chapter 5: three requests arrive one by one, and are served in turn."""

import numpy as np

import relmodel as rm
from case_studies.tables import print_table

W3, W4 = rm.Weibull(shape=0.9, scale=0.5), rm.Weibull(shape=2, scale=0.9)
TIMES = (0.5, 1, 2, 3, 5)


def matrix_exponential(t):
    """The dissertation's density ME, which is 0 at each whole number. No phase-type law has such zeros."""
    return (1 + (2 * np.pi) ** -2) * (1 - np.cos(2 * np.pi * t)) * np.exp(-t)


def net(arrival, service, requests: int = 3) -> rm.PetriNet:
    transitions = [
        rm.Transition("receive", inputs="coming", outputs="present", timer=arrival),
        rm.Transition("serve", inputs="present", outputs="served", timer=service),
    ]
    return rm.PetriNet({"coming": requests, "present": 0, "served": 0}, transitions, down=f"served == {requests}")


def completion_row(law) -> list[str]:
    mean, spread = law.mean(), law.std()
    skewness = (law.moment(3) - 3 * mean * spread**2 - mean**3) / spread**3
    return [f"{law.phases:,}", f"{mean:.4f}", f"{spread:.4f}", f"{skewness:.3f}"]


def main(phases: int = 100) -> None:
    nets = {"W3, W4": net(W3, W4), "ME, W4": net(rm.approximate(matrix_exponential, phases=phases).distribution, W4)}
    print_table(
        "The completion time, as a phase-type law",
        ["arrival, service", "phases", "mean", "standard deviation", "skewness"],
        ([name, *completion_row(each.lifetime())] for name, each in nets.items()),
    )
    print_table(
        "The mean number of requests that wait",
        ["arrival, service", *(f"t = {t}" for t in TIMES)],
        (
            [name, *(f"{n:.4f}" for n in each.expected_reward("max(present - 1, 0)", TIMES))]
            for name, each in nets.items()
        ),
    )


if __name__ == "__main__":
    main()
