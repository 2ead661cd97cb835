"""Fitting an arrival process to a trace, or to runs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relmodel.distributions.arrivals import MOST_PHASES, ArrivalProcess
from relmodel.errors import AccuracyWarning, ConvergenceWarning, DataError, LimitError, ModelError, warn
from relmodel.fitting.arrivals import em
from relmodel.fitting.arrivals.partitioned import Branches, Variant
from relmodel.fitting.arrivals.traces import STRETCH, Runs, Trace
from relmodel.fitting.search import one_of
from relmodel.runtime import checks, progress
from relmodel.runtime.arrays import Floats
from relmodel.runtime.compiler import serial_blas, thread_count

ALGORITHMS = {"serial": 0, "one-pass": 1, "two-pass": 2, "three-pass": 3}
PARTITION = 1024
GAPS_FOR_STARTS = 10_000
GAPS_FOR_SHAPES = 20_000
GAPS_KEPT = 1_000_000
ITERATIONS = 1000
MOST_BRANCHES = 30
FAR_MEAN = 0.25


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ArrivalFit:
    """Each gap is Erlang, with the `shapes` and `rates` of its branch. `switching` has the chances of the next branch.

    `history` is the log-likelihood before and after each step.
    """

    process: ArrivalProcess
    loglik: float
    aic: float
    bic: float
    converged: bool
    history: Floats
    shapes: tuple[int, ...]
    rates: Floats
    switching: Floats
    notes: tuple[str, ...]
    _branches: Branches
    _runs: list[Floats]

    @property
    def iterations(self) -> int:
        return len(self.history) - 1

    def _correlations(self, most: int) -> tuple[Floats, Floats, Floats]:
        """Lags, with the fitted autocorrelation and that of the first million gaps."""
        gaps, run = (
            np.concatenate(self._runs),
            np.repeat(np.arange(len(self._runs)), [len(each) for each in self._runs]),
        )
        lags, seen = [], []
        for lag in range(1, most + 1):
            early, late = (each[run[lag:] == run[:-lag]] for each in (gaps[:-lag], gaps[lag:]))
            if len(early) > 2 and early.std() * late.std() > 0:
                lags.append(float(lag))
                seen.append(np.corrcoef(early, late)[0, 1])
        return np.array(lags), np.asarray(self.process.autocorrelation(lags)), np.array(seen)

    def __repr__(self) -> str:
        state = "converged" if self.converged else "not converged"
        lines = [
            f"{self.process!r}, in branches of the shapes {list(self.shapes)}",
            f"mean gap {self.process.mean():.6g}, CV² {self.process.var() / self.process.mean() ** 2:.4g}",
            f"log-likelihood {self.loglik:.4f} (BIC {self.bic:.2f}), {state} after {self.iterations} steps",
        ]
        return "\n".join([*lines, *self.notes])


def process_of(branches: Branches) -> ArrivalProcess:
    shapes, size = branches.shapes.astype(int), len(branches.shapes)
    rates, lasts = np.repeat(branches.rates, shapes), np.cumsum(shapes) - 1
    d0, d1, alpha = np.diag(rates[:-1], 1) - np.diag(rates), np.zeros((len(rates),) * 2), np.zeros(len(rates))
    d0[lasts[:-1], lasts[:-1] + 1], alpha[lasts + 1 - shapes] = 0.0, branches.start
    d1[np.ix_(lasts, lasts + 1 - shapes)] = branches.rates[:, None] * branches.onward[:, :size]
    return ArrivalProcess(d0, d1, alpha if branches.onward.shape[1] > size else None)


def _start(data: Trace | Runs, shapes: Any, phases: Any, start: Any, seed: Any) -> Branches:
    seed, transient = checks.whole("seed", seed, least=0), isinstance(data, Runs)
    if sum(each is not None for each in (shapes, phases, start)) > 1:
        raise ModelError("give one of shapes=, phases= and start=, or none to have the shapes searched.")
    if start is not None:
        if not isinstance(start, ArrivalFit) or start.process.transient != transient:
            raise ModelError("start must be the result of an earlier fit of the same kind.")
        return start._branches
    given = (
        None
        if shapes is None
        else np.array([checks.whole("a shape", each) for each in checks.vector("shapes", shapes)], float)
    )
    total = (
        1 if given is None and phases is None else checks.whole("phases", phases) if given is None else int(given.sum())
    )
    size = 1 if given is None else len(given)
    if total > MOST_PHASES or size > MOST_BRANCHES:
        raise LimitError(
            f"an arrival process is fitted with at most {MOST_BRANCHES} branches and {MOST_PHASES} phases."
        )
    if data.count < (needed := max(size * (size + transient) + 1, total * (given is None))):
        raise DataError(f"{data.count} gaps are too few for these shapes, which need at least {needed}.")
    if given is not None:
        return em.Starts(data, GAPS_FOR_STARTS, seed).for_shapes(given)
    return em.Starts(data, GAPS_FOR_SHAPES, seed).searched(None if phases is None else total, math.log(data.count))


def _fit(data: Trace | Runs, branches: Branches, variant: Variant | None, steps: Any, tol: Any) -> ArrivalFit:
    most = ITERATIONS if steps is None else checks.whole("max_iterations", steps, least=0)
    with progress.task("Fitting arrivals") as report:
        ascent = em.Ascent(data, branches, variant).advance(most, checks.non_negative("tol", tol), report)
    if not ascent.converged and steps is None:
        warn(f"the likelihood was still rising after {most:,} steps. Go on with start=.", ConvergenceWarning)
    branches, free, head = ascent.branches, em.free_parameters(ascent.branches), data.head(GAPS_KEPT)
    process = process_of(branches)
    if ascent.converged and abs(math.log(process.mean() / data.mean)) > FAR_MEAN:
        means = f"the fitted mean gap is {process.mean():.3g}, and that of the gaps {data.mean:.3g}"
        warn(f"{means}. They may have changed for good, or be too few to show the long run.", AccuracyWarning)
    return ArrivalFit(
        process=process,
        loglik=ascent.loglik,
        aic=2 * free - 2 * ascent.loglik,
        bic=math.log(data.count) * free - 2 * ascent.loglik,
        converged=ascent.converged,
        history=np.array(ascent.history),
        shapes=tuple(branches.shapes.astype(int).tolist()),
        rates=branches.rates.copy(),
        switching=branches.onward[:, : len(branches.rates)].copy(),
        notes=(f"{data.zeros:,} gap(s) of 0 count as {data.least:g}, half the smallest positive gap.",)
        * (data.zeros > 0),
        _branches=branches,
        _runs=head if isinstance(head, list) else [head],
    )


def _variant(count: int, size: int, algorithm: Any, partitions: Any, cache: Any, memory: Any) -> Variant | None:
    """The fastest that the options and the memory allow."""
    passes = [3, 2] if algorithm is None else [ALGORITHMS[one_of("algorithm", algorithm, list(ALGORITHMS))]]
    if passes == [0]:
        return None
    length = (
        min(PARTITION, count // 64 + 1) if partitions is None else -(-count // checks.whole("partitions", partitions))
    )
    caches = [True, False] if cache is None else [checks.flag("cache", cache)]
    budget = checks.positive("memory", memory) / thread_count()
    variants = [Variant(each, cached, length) for each in passes for cached in caches]
    return next((each for each in variants if each.bytes_needed(size, min(count, STRETCH)) <= budget), variants[-1])


def fit_arrivals(
    gaps: Any,
    shapes: Sequence[int] | None = None,
    *,
    phases: int | None = None,
    start: ArrivalFit | None = None,
    max_iterations: int | None = None,
    tol: float = 1e-8,
    algorithm: str | None = None,
    partitions: int | None = None,
    cache: bool | None = None,
    memory: float = 5e8,
    seed: int = 0,
) -> ArrivalFit:
    """Fit a stationary arrival process to the gaps of a trace: an array, which may be memory-mapped, or a Dask array.

    Without `shapes`, they are searched, for a total of `phases` if that is given. `start` is an earlier fit. EM ends
    when a step changes the log-likelihood by less than `tol` for each gap. `algorithm` is "serial", "one-pass",
    "two-pass" or "three-pass"; with `partitions` and the `cache` of densities, it is chosen to fit `memory` bytes.
    """
    with serial_blas():
        branches = _start(trace := Trace(gaps), shapes, phases, start, seed)
        variant = _variant(trace.count, len(branches.rates), algorithm, partitions, cache, memory)
        return _fit(trace, branches, variant, max_iterations, tol)


def fit_transient_arrivals(
    runs: Any,
    shapes: Sequence[int] | None = None,
    *,
    phases: int | None = None,
    start: ArrivalFit | None = None,
    max_iterations: int | None = None,
    tol: float = 1e-8,
    seed: int = 0,
) -> ArrivalFit:
    """Fit a transient arrival process to a list of runs, each an array of gaps. The options are `fit_arrivals`'s."""
    with serial_blas():
        return _fit(data := Runs(runs), _start(data, shapes, phases, start, seed), None, max_iterations, tol)
