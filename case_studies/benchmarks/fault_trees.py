"""The Aralia fault trees, loaded and solved beside SCRAM."""

import json
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import networkx
import numpy as np

import relmodel as rm
from case_studies.benchmarks.timing import difference, peak_gigabytes, public_data, report, timed
from case_studies.tables import print_table

# SCRAM finishes neither within minutes.
HARD = ("das9701", "nus9601")


def solve(path: Path) -> float:
    return rm.load(path).probability()


def output(*arguments: str | Path) -> str:
    return subprocess.run(arguments, check=True, capture_output=True, text=True).stdout


def command(*paths: Path) -> list[float]:
    """From process start to exit. It also finds the importances and counts the cut sets."""
    found = json.loads(output(sys.executable, "-m", "relmodel", "solve", "--json", *paths))
    return [each["probability"] for each in (found if len(paths) > 1 else [found])]


def scram(path: Path) -> float:
    """Only `--bdd` is exact, and `-l 1` spares it the cut sets."""
    found = ElementTree.fromstring(output("scram", "--bdd", "--probability", "true", "-l", "1", path))
    return float(next(found.iter("sum-of-products")).attrib["probability"])


def beside_scram(paths: list[Path]) -> None:
    # Rows are trees, and columns seconds and the probability.
    warm = np.array([timed(partial(solve, path), repeats=3) for path in paths])
    memory = peak_gigabytes()
    peer = np.array([timed(partial(scram, path), repeats=3) for path in paths])
    together, values = timed(partial(command, *paths), repeats=2)
    apart = np.array([timed(lambda path=path: command(path)[0]) for path in paths])
    rows = (
        [paths[k].stem, *(f"{each[k, 0]:.3f}" for each in (warm, apart, peer)), f"{warm[k, 1]:.6g}", peer[k, 1]]
        for k in np.argsort(-np.maximum(warm[:, 0], peer[:, 0]))[:6]
    )
    print_table("The slowest trees", ["tree", "warm (s)", "command (s)", "SCRAM (s)", "probability", "SCRAM's"], rows)
    ours, theirs = warm[:, 0].sum(), peer[:, 0].sum()
    runs = {
        "relmodel, in a warm process": (ours, warm[:, 1]),
        "relmodel solve, one command for all": (together, values),
        "relmodel solve, a command for each": (apart[:, 0].sum(), apart[:, 1]),
        "SCRAM, a command for each": (theirs, peer[:, 1]),
    }
    totals = ([name, f"{taken:.2f}", f"{difference(found, peer[:, 1]):.0e}"] for name, (taken, found) in runs.items())
    print_table(f"{len(paths)} trees", ["run", "seconds", "largest difference from SCRAM's six digits"], totals)
    report(f"Warm, {ours / theirs:.2f} of SCRAM's time", "0.5", 2 * ours <= theirs)
    report(f"Peak memory {memory:.2f} GB", "2", memory < 2)


def with_lives(path: Path) -> rm.FaultTree:
    """The same gates over components that wear out, each at a pace of its own."""
    graph, made = rm.load(path).to_networkx(), {}
    for k, node in enumerate(reversed(list(networkx.topological_sort(graph)))):
        each = graph.nodes[node]["element"]
        if inputs := [made[used] for used in each.inputs]:
            made[each] = type(each)(*([each.k] if hasattr(each, "k") else []), *inputs)
        else:
            made[each] = rm.Component(each.name, failure=rm.Weibull(shape=1.5, scale=1000 + k))
    return rm.FaultTree(made[each])


def curves(folder: Path) -> None:
    rows = []
    for name in ("baobab1", "edfpa14b", "cea9601"):
        tree = with_lives(folder / f"{name}.xml")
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
    beside_scram(paths)
    curves(folder)
    seconds, value = timed(partial(solve, folder / "das9701.xml"))
    print(f"das9701: {value:.10g} in {seconds:.1f} s; peak memory {peak_gigabytes():.2f} GB")
    seconds, (low, high) = timed(rm.load(folder / "nus9601.xml").probability_bounds)
    print(f"nus9601: from {low:.5g} to {high:.5g} in {seconds:.1f} s; peak memory {peak_gigabytes():.2f} GB\n")
