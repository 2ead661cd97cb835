"""A bank with two crews, beside simulation."""

import relmodel as rm
from case_studies.benchmarks.timing import report, timed

TOLERANCE = 1e-4


def bank() -> rm.BlockDiagram:
    laws = {"failure": rm.Exponential(mean=100), "repair": rm.LogNormal(mean=5, cv2=1)}
    return rm.BlockDiagram(rm.KOutOfN(6, *(rm.Component(f"unit {k}", **laws) for k in range(8))), crews=2)


def main() -> None:
    seconds, solution = timed(lambda: bank().solve([100]), repeats=2)
    bank().simulate([100], runs=10, seed=1)
    run_time, simulation = timed(lambda: bank().simulate([100], runs=200_000, seed=1))
    # An interval shrinks with the root of the work. The field that simulation finds easiest sets the bar.
    fields = ("unavailability", "unreliability", "steady_unavailability", "mttf")
    needed = run_time / 3 * (min(simulation.error[name] for name in fields) / TOLERANCE) ** 2
    worst = max(solution.error.values())
    print(f"6 out of 8: every measure to {worst:.0e} in {seconds:.2f} s; simulation would take {needed:,.0f} s for one")
    report(f"{needed / seconds:,.0f} times as fast", "100", needed > 100 * seconds and worst <= TOLERANCE)
