"""Dynamic fault trees beside Storm, a bank with two crews beside simulation, and a large Petri net."""

from functools import partial
from pathlib import Path

import relmodel as rm
from case_studies import cluster
from case_studies.benchmarks.timing import peak_gigabytes, public_data, report, timed
from case_studies.tables import print_table
from relmodel.bdd.diagram import bdd_of
from relmodel.regenerative.expansion import approximations

TREES = ("mas", "ftpp_standard", "hecs_3_2_2_np")
TOLERANCE = 1e-4


def solve(path: Path) -> list[float]:
    bdd_of.cache_clear()
    tree = rm.load(path)
    return [tree.unreliability(1), tree.mttf()]


def storm(path: Path) -> list[float]:
    import stormpy
    import stormpy.dft

    tree = stormpy.dft.prepare_for_analysis(stormpy.dft.load_dft_galileo_file(str(path)))
    return stormpy.dft.analyze_dft(tree, stormpy.parse_properties('Pmin=? [F<=1 "failed"]; Tmin=? [F "failed"]'))


def dynamic_trees(folder: Path) -> None:
    rows, ratios = [], []
    for name in TREES:
        (ours, found), (theirs, peer) = (timed(partial(each, folder / f"{name}.dft"), 3) for each in (solve, storm))
        rows.append([name, f"{ours:.3f}", f"{theirs:.3f}", f"{found[1]:.8g}", f"{peer[1]:.8g}"])
        ratios.append(theirs / ours)
    print_table("Unreliability at 1 and MTTF", ["tree", "seconds", "Storm", "MTTF", "Storm's MTTF"], rows)
    report(f"{', '.join(f'{ratio:.1f}' for ratio in ratios)} times as fast", "2 each", min(ratios) >= 2)


def bank() -> rm.BlockDiagram:
    approximations._fit.cache_clear()
    laws = {"failure": rm.Exponential(mean=100), "repair": rm.LogNormal(mean=5, cv2=1)}
    return rm.BlockDiagram(rm.KOutOfN(6, *(rm.Component(f"unit {k}", **laws) for k in range(8))), crews=2)


def bank_beside_simulation() -> None:
    seconds, solution = timed(lambda: bank().solve([100]), repeats=2)
    bank().simulate([100], runs=10, seed=1)
    run_time, simulation = timed(lambda: bank().simulate([100], runs=200_000, seed=1))
    # An interval shrinks with the root of the work. The field that simulation finds easiest sets the bar.
    fields = ("unavailability", "unreliability", "steady_unavailability", "mttf")
    needed = run_time / 3 * (min(simulation.error[name] for name in fields) / TOLERANCE) ** 2
    worst = max(solution.error.values())
    print(f"6 out of 8: every measure to {worst:.0e} in {seconds:.2f} s; simulation would take {needed:,.0f} s for one")
    report(f"{needed / seconds:,.0f} times as fast", "100", needed > 100 * seconds and worst <= TOLERANCE)


def large_cluster() -> None:
    cluster.net(8, 8).solve([20])
    seconds, solution = timed(lambda: cluster.net(128, 128).solve([20]))
    print(f"The cluster at N = 128: {solution.states:,} states, every measure in {seconds:.1f} s")
    report(f"Peak memory {peak_gigabytes():.2f} GB", "2", peak_gigabytes() < 2)


def main() -> None:
    large_cluster()
    bank_beside_simulation()
    if folder := public_data("galileo"):
        dynamic_trees(folder)
