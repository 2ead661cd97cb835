"""Run the named benchmarks, or all of them."""

import importlib
import sys

BENCHMARKS = ("chains", "approximation", "startup")

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
        sys.exit(f"There is no benchmark {min(unknown)}. Choose from {', '.join(BENCHMARKS)}.")
    for name in sys.argv[1:] or BENCHMARKS:
        importlib.import_module(f"case_studies.benchmarks.{name}").main()
