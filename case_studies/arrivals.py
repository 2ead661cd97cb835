"""The generating process of Bražėnas (2019), chapter 3, fitted to a trace of its own gaps."""

from typing import Any

import numpy as np
from scipy import linalg

import relmodel as rm
from case_studies.tables import print_table

SHAPES, RATES = [3, 3, 2, 1, 1], [1.0, 3.0, 2.0, 1.0, 3.0]
SWITCHING = np.array([[1, 2, 1, 4, 2], [3, 1, 2, 1, 3], [2, 3, 1, 1, 3], [4, 1, 2, 2, 1], [2, 2, 1, 3, 2]]) / 10


def branching(shapes: list[int], rates: list[float], switching: Any, start: Any = None) -> rm.ArrivalProcess:
    """Each gap is Erlang in one branch, and `switching` has the chances of the next branch."""
    d0 = linalg.block_diag(*(rate * (np.eye(n, k=1) - np.eye(n)) for n, rate in zip(shapes, rates, strict=True)))
    firsts, lasts = (linalg.block_diag(*(np.eye(n)[k] for n in shapes)) for k in (0, -1))
    return rm.ArrivalProcess(d0, lasts.T * rates @ switching @ firsts, None if start is None else start @ firsts)


PROCESS = branching(SHAPES, RATES, SWITCHING)


def main(count: int = 1_000_000) -> None:
    gaps = PROCESS.simulate(count, seed=1)
    processes = {
        "true": PROCESS,
        "fitted": rm.fit_arrivals(gaps, SHAPES, max_iterations=1000).process,
        "Poisson": rm.ArrivalProcess([[-1 / gaps.mean()]], [[1 / gaps.mean()]]),
    }
    seen = [gaps.mean(), gaps.var(), *(np.corrcoef(gaps[:-lag], gaps[lag:])[0, 1] for lag in (1, 2))]
    rows = [["the trace", "", *(f"{value:.4f}" for value in seen)]]
    for name, each in processes.items():
        values = [each.loglik(gaps) / count, each.mean(), each.var(), *each.autocorrelation([1, 2])]
        rows.append([name, *(f"{value:.4f}" for value in values)])
    header = ["process", "log-likelihood per gap", "mean", "variance", "correlation at lag 1", "at lag 2"]
    print_table(f"{count:,} gaps in branches of the shapes {SHAPES}", header, rows)


if __name__ == "__main__":
    main()
