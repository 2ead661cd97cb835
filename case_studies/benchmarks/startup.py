"""The command on the demo, from process start to exit, beside importing scipy.stats."""

import subprocess
import sys
from functools import partial
from importlib import resources

from case_studies.benchmarks.timing import report, timed


def main() -> None:
    demo = str(resources.files("relmodel.cli") / "examples" / "two-machines.yaml")
    run = partial(subprocess.run, check=True, capture_output=True)
    ours, _ = timed(partial(run, [sys.executable, "-m", "relmodel", "solve", demo, "--at", "0.5,1,2,5,10"]), repeats=6)
    theirs, _ = timed(partial(run, [sys.executable, "-c", "import scipy.stats"]), repeats=6)
    figure = f"relmodel solve: {ours:.2f} s; import scipy.stats: {theirs:.2f} s; {ours / theirs:.1f} times as long"
    report(figure, "4", ours <= 4 * theirs)
