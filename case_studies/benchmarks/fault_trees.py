"""The Aralia fault trees, loaded and solved beside SCRAM."""

import shutil
import subprocess
from functools import partial
from pathlib import Path

import numpy as np

import relmodel as rm
from case_studies.benchmarks.timing import peak_gigabytes, public_data, report, timed
from case_studies.tables import print_table
from relmodel.bdd.diagram import bdd_of

# SCRAM finishes neither within minutes.
HARD = ("das9701", "nus9601")


def solve(path: Path) -> float:
    bdd_of.cache_clear()
    return rm.load(path).probability()


def scram(path: Path) -> None:
    subprocess.run(["scram", "--bdd", "--probability", "true", "-l", "1", path], check=True, capture_output=True)


def with_lives(path: Path) -> rm.FaultTree:
    """The same gates over components that wear out, each at a pace of its own."""
    made = {}
    for k, each in enumerate(rm.load(path)._declared.elements()):
        inputs = [made[used] for used in each.inputs]
        if inputs:
            made[each] = type(each)(*([each.k] if hasattr(each, "k") else []), *inputs)
        else:
            made[each] = rm.Component(each.name, failure=rm.Weibull(shape=1.5, scale=1000 + k))
    return rm.FaultTree(made[each])


def curves(folder: Path) -> None:
    rows = []
    for name in ("baobab1", "edfpa14b", "cea9601"):
        tree = with_lives(folder / f"{name}.xml")
        bdd_of.cache_clear()
        build, _ = timed(partial(tree.probability, 10))
        curve, _ = timed(partial(tree.probability, np.linspace(0, 100, 1000)))
        importance, _ = timed(partial(tree.importance, 10), repeats=2)
        rows.append([name, f"{build:.3f}", f"{curve / build:.1f}", f"{importance / build:.1f}"])
    print_table("In builds of the BDD", ["tree", "a build (s)", "1,000 times", "importances"], rows)


def main() -> None:
    if not (folder := public_data("aralia")):
        return
    if not shutil.which("scram"):
        print("Skipped: the peer is Debian's package scram.\n")
        return
    paths = [path for path in sorted(folder.glob("*.xml")) if path.stem not in HARD]
    solve(folder / "edfpa15r.xml")
    times = {path.stem: [timed(partial(each, path), repeats=3)[0] for each in (solve, scram)] for path in paths}
    ours, theirs = np.sum(list(times.values()), axis=0)
    slowest = sorted(times, key=lambda name: -max(times[name]))[:6]
    print_table(__doc__, ["tree", "seconds", "SCRAM"], ([name, *(f"{t:.3f}" for t in times[name])] for name in slowest))
    report(
        f"{len(paths)} trees: {ours:.2f} s against {theirs:.2f} s, {ours / theirs:.2f} of it", "0.5", 2 * ours <= theirs
    )
    report(f"Peak memory {peak_gigabytes():.2f} GB", "2", peak_gigabytes() < 2)
    curves(folder)
    seconds, value = timed(partial(solve, folder / "das9701.xml"))
    print(f"das9701: {value:.10g} in {seconds:.1f} s; peak memory {peak_gigabytes():.2f} GB")
    seconds, (low, high) = timed(rm.load(folder / "nus9601.xml").probability_bounds)
    print(f"nus9601: from {low:.5g} to {high:.5g} in {seconds:.1f} s; peak memory {peak_gigabytes():.2f} GB\n")
