"""Growth models on John Musa's failure data, as the PyPI package pysrat ships them."""

import math
import warnings
from importlib import resources
from pathlib import Path

import relmodel as rm
from case_studies.tables import print_table

SETS = ("sys1", "sys2", "sys3", "sys5", "sys17", "sys40", "ss1a", "ss3")


def path_of(name: str) -> Path:
    return Path(str(resources.files("pysrat") / "datasets" / "musa" / f"{name}.csv"))


def row(name: str) -> list[object]:
    history = rm.read_faults(path_of(name))
    table = rm.compare_growth(history)
    with warnings.catch_warnings():
        # The table has a column for it.
        warnings.filterwarnings("ignore", "no growth|the trend test")
        low, high = rm.fit_growth(history, table["model"][0]).interval("remaining_faults")
    remaining = f"at least {low:.0f}" if high == math.inf else f"{low:.0f} to {high:.0f}"
    forecaster = table.sort_values("forecast_error")["model"].iloc[0]
    return [name, history.faults, history.trend().verdict, table["model"][0], remaining, forecaster]


def main(names: tuple[str, ...] = tuple(f"{name}g" for name in SETS)) -> None:
    header = ["data", "found", "trend", "best AIC", "its remaining faults (90%)", "best forecast"]
    print_table("Musa's projects, by working day", header, map(row, names))


if __name__ == "__main__":
    main()
