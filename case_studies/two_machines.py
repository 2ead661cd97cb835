"""Two machines and one repair crew: the study of Okamura and Dohi (2016), section 5.3.

Prints counterparts of the paper's Tables 4 and 5, and draws its curves.
"""

import argparse
import time
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import relmodel as rm
from case_studies.tables import print_table

REPAIRS = {
    "WEI1": rm.Weibull(mean=1, cv2=0.1),
    "WEI2": rm.Weibull(mean=1, cv2=2),
    "LOG1": rm.LogNormal(mean=1, cv2=0.1),
    "LOG2": rm.LogNormal(mean=1, cv2=2),
}
STARTS = ("both up", "A down")
# The paper's CV² and third moment for each number of phases.
PUBLISHED = {
    "WEI1": {10: (0.1168, 1.3695), 50: (0.1001, 1.3013), 100: (0.1000, 1.3009), 200: (0.1000, 1.3008)},
    "WEI2": {10: (1.9851, 15.9087), 50: (1.9977, 16.3110), 100: (1.9983, 16.3349), 200: (1.9999, 16.4147)},
    "LOG1": {10: (0.1000, 1.3201), 50: (0.1000, 1.3311), 100: (0.1000, 1.3310), 200: (0.1000, 1.3310)},
    "LOG2": {10: (1.9418, 21.9953), 50: (1.9801, 24.4015), 100: (1.9481, 22.2787), 200: (1.9811, 24.4760)},
}


def two_machines(repair: Any, start: str) -> rm.BlockDiagram | rm.MRGP:
    if start == "both up":
        a = rm.Component("A", failure=rm.Exponential(rate=0.1), repair=repair)
        b = rm.Component("B", failure=rm.Exponential(rate=0.1), repair=repair)
        return rm.BlockDiagram(rm.Parallel(a, b), crews=1)
    # A system starts with all parts up, so another start needs its states.
    fix_a, fix_b = rm.Timer(repair), rm.Timer(repair)
    failures = [("both up", "A down"), ("both up", "B down"), ("A down", "A then B"), ("B down", "B then A")]
    repairs = [
        ("A down", "both up", fix_a),
        ("A then B", "B down", fix_a),
        ("B down", "both up", fix_b),
        ("B then A", "A down", fix_b),
    ]
    return rm.MRGP([(*edge, 0.1) for edge in failures] + repairs, initial=start, down=["A then B", "B then A"])


def moments(law: Any) -> tuple[str, str]:
    return f"{law.var() / law.mean() ** 2:.4f}", f"{law.moment(3):.4f}"


def fit_row(name: str, phases: int) -> list[object]:
    begun = time.perf_counter()
    fit = rm.approximate(REPAIRS[name], phases=phases)
    seconds = time.perf_counter() - begun
    published = (f"{value:.4f}" for value in PUBLISHED[name][phases])
    return [name, phases, *moments(fit.distribution), *published, f"{fit.kl:.1e}", f"{seconds:.2f}"]


def draw(path: Path) -> None:
    times = np.linspace(0, 10, 101)
    figure = Figure(figsize=(11, 5), layout="constrained")
    axes = figure.subplots(len(STARTS), len(REPAIRS), sharex=True, sharey="row")
    for column, (name, law) in enumerate(REPAIRS.items()):
        curves = [
            ("true law", law, {"color": "black", "linewidth": 2}),
            ("10 phases", rm.approximate(law, phases=10).distribution, {"color": "tab:orange", "linestyle": "--"}),
            ("exponential", rm.Exponential(mean=1), {"color": "tab:blue", "linestyle": ":"}),
        ]
        axes[0, column].set_title(f"{name}: {type(law).__name__}, CV² = {law.var():.1f}")
        axes[-1, column].set_xlabel("time")
        for row, start in enumerate(STARTS):
            axes[row, 0].set_ylabel(f"availability from {start}")
            for label, repair, style in curves:
                axes[row, column].plot(times, two_machines(repair, start).availability(times), label=label, **style)
    axes[1, 0].legend(title="repair time", loc="lower right")
    figure.savefig(path, dpi=90)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--picture", type=Path, default=Path("two_machines.png"), help="where to save the curves")
    parser.add_argument("--phases", type=int, nargs="+", choices=[10, 50, 100, 200], default=[10, 50, 100, 200])
    options = parser.parse_args(arguments)
    print_table("Repair laws (Table 4)", ["law", "CV²", "3rd moment"], ([k, *moments(v)] for k, v in REPAIRS.items()))
    rm.approximate(rm.Gamma(shape=2.5, scale=1), phases=2)  # Loads the kernels, which is no part of a fit's time.
    print_table(
        "CF1 approximations (Table 5)",
        ["law", "phases", "CV²", "3rd moment", "paper's CV²", "paper's 3rd", "KL", "seconds"],
        (fit_row(name, phases) for name in REPAIRS for phases in options.phases),
    )
    times, rows = [0.5, 1, 2, 5, 10], []
    for name, law in REPAIRS.items():
        for start in STARTS:
            solution = two_machines(law, start).solve(times)
            values = [f"{value:.6f}" for value in (*solution.unavailability, solution.steady_unavailability)]
            rows.append([name, start, *values, f"{solution.error['unavailability']:.0e}"])
    print_table("Unavailability", ["law", "start", *(f"t = {t}" for t in times), "long run", "error"], rows)
    draw(options.picture)
    print(f"Curves: {options.picture}")


if __name__ == "__main__":
    main()
