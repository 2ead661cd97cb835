"""A plant of 30 parts that wear out: what constant failure rates would miss, and what its repair crews are worth."""

import warnings

import numpy as np

import relmodel as rm
from case_studies.tables import print_table

YEAR = 8760


def plant(crews: int | None, wear_out: bool = True, stages: int = 12) -> rm.BlockDiagram:
    """Stages in series, which are in turn a duty and a standby unit that both run, and two units out of three."""
    random, blocks = np.random.default_rng(30), []
    for stage in range(stages):
        units = []
        for unit in range(2 + stage % 2):
            life, repair = 4000 * 8 ** random.random(), random.uniform(8, 36)
            failure = rm.Weibull(shape=random.uniform(1.3, 2.4) ** wear_out, mean=life)
            mending = rm.LogNormal(mean=repair, cv2=1) if wear_out else rm.Exponential(mean=repair)
            units.append(rm.Component(f"unit {stage + 1}{'ABC'[unit]}", failure=failure, repair=mending))
        blocks.append(rm.KOutOfN(len(units) - 1, *units))
    return rm.BlockDiagram(rm.Series(*blocks), crews=crews)


def main(stages: int = 12, crews: tuple[int, ...] = (2, 1)) -> None:
    cases = {"constant rates, no queue": plant(None, False, stages), "wear-out, no queue": plant(None, True, stages)}
    cases |= {f"wear-out, {count} crew{'s' * (count > 1)}": plant(count, True, stages) for count in crews}
    rows, names = [], ["unreliability", "steady_unavailability"]
    with warnings.catch_warnings():
        # The table gives the errors.
        warnings.simplefilter("ignore", rm.AccuracyWarning)
        for name, model in cases.items():
            found = model.solve(YEAR, measures=names)
            hours = f"{YEAR * found.steady_unavailability:.3f}"
            rows.append([name, f"{found.unreliability:.4f}", hours, f"{max(found.error.values()):.0e}"])
    print_table(
        "The plant", ["Model", "An outage in the first year", "Hours down a year, in the long run", "Error"], rows
    )


if __name__ == "__main__":
    main()
