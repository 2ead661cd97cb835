"""The measures of a process by simulation: curves, the time to failure and the long run, each from its own runs."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from relmodel.errors import AccuracyWarning, LimitError, warn
from relmodel.measures.solution import CURVES, FIELDS, Estimates, Simulation
from relmodel.runtime import checks
from relmodel.runtime.arrays import Floats
from relmodel.simulation import _events
from relmodel.simulation._events import Goal
from relmodel.simulation.estimators import EitherShare, Mean, Proportion, Share, relative_error
from relmodel.simulation.runs import run
from relmodel.statespace.process import Process

MOST_EVENTS = 1e10
MOST_RUNS = 2_000_000
PILOT_RUNS = 16
LONG_RUNS = 96
FEWEST_FAILURES = 100
LONG_RUN = ("steady_availability", "steady_unavailability", "failure_frequency", "mean_up_time", "mean_down_time")
NO_TIMES = np.empty(0)


def curves(
    process: Process, times: Floats, runs: int, seed: np.random.SeedSequence, most: float = MOST_EVENTS
) -> Estimates:
    distinct, order = np.unique(times, return_inverse=True)
    tallies = np.empty((0, 6))
    if len(distinct):
        if (result := run(process, Goal(runs, distinct, 0, False), seed, most)) is None:
            raise LimitError(
                f"{runs:,} runs to time {distinct[-1]:g} would take more than the limit of {most:.0e} events. "
                "Ask for fewer runs or earlier times; the long run needs no times."
            )
        tallies = result.tallies[order]
    down, failed, up_share, down_share, up_squares, down_squares = tallies.T
    up_time, down_time = Share(up_share, up_squares, runs), Share(down_share, down_squares, runs)
    return {
        "reliability": Proportion(runs - failed, runs),
        "unreliability": Proportion(failed, runs),
        "availability": Proportion(runs - down, runs),
        "unavailability": Proportion(down, runs),
        "interval_availability": EitherShare(up_time, down_time),
        "interval_unavailability": EitherShare(down_time, up_time),
    }


def _effort(runs: int) -> float:
    """The events to spend on a measure that has no end in time."""
    return min(4e6 + 200.0 * runs, 1e9)


def time_to_failure(process: Process, runs: int, seed: np.random.SeedSequence) -> Estimates:
    """A pilot fixes the number of runs beforehand: to stop when events run out would favour short ones."""
    pilot_seed, main_seed = seed.spawn(2)
    effort = _effort(runs)
    result = run(process, Goal(PILOT_RUNS, NO_TIMES, 0, True), pilot_seed, effort)
    if result is not None and np.isfinite(result.first_failures).all():
        runs = min(runs, max(200, int(effort * PILOT_RUNS / result.events)))
        result = run(process, Goal(runs, NO_TIMES, 0, True), main_seed, 50 * effort)
    if result is None:
        return {"mttf": "failures are too rare for this many runs"}
    return {"mttf": Mean.of(result.first_failures)}


def _ratio(top: Floats, bottom: Floats) -> Mean | str:
    if not bottom.any():
        return Mean.of(top + np.inf) if top.any() else "the long run has no such spells"
    value = top.mean() / bottom.mean()
    return Mean.of(value + (top - value * bottom) / bottom.mean())


def _differ(early: Floats, late: Floats) -> bool:
    change = late - early
    return bool(abs(change.mean()) > 5 * change.std(ddof=1) / np.sqrt(len(change)) + 1e-3 * late.mean())


def long_run(process: Process, runs: int, seed: np.random.SeedSequence) -> Estimates:
    """Averages over long runs without their first fifth, provided that the rest is steady."""
    count, effort = LONG_RUNS, _effort(runs)
    pilot_seed, main_seed = seed.spawn(2)
    events = int(effort / count)
    result = run(process, Goal(count, NO_TIMES, events, False), pilot_seed, np.inf)
    assert result is not None
    if 10 * result.events < effort and runs > count:
        # The runs come to a halt, so what counts is how many there are.
        count = min(runs, int(effort * count / result.events), 1_000_000)
        result = run(process, Goal(count, NO_TIMES, events, False), main_seed, np.inf)
        assert result is not None
    whole = result.spells.sum(axis=1)
    halted = np.isinf(whole).any(axis=1)
    if halted.all():
        down = np.array([np.isinf(whole[:, _events.DOWN_SPELL]).sum()], dtype=float)
        shares = np.isinf(whole[:, :2]).T.astype(float)
        spells = [Mean.of(np.zeros(count)), *(_ratio(share, np.zeros(count)) for share in shares)]
        return dict(zip(LONG_RUN, [Proportion(count - down, count), Proportion(down, count), *spells], strict=True))

    def rates(first: int, last: int) -> Floats:
        """For each run, the shares of time up and down, and the failures in a unit of time."""
        part = result.spells[:, first:last].sum(axis=1)
        with np.errstate(invalid="ignore", divide="ignore"):
            per_time = part / part[:, :2].sum(axis=1, keepdims=True)
        return np.asarray(np.where(halted[:, None], np.isinf(whole), per_time).T)

    up, down, frequency = rates(1, 5)
    if result.spells[~halted, 1:, _events.FAILURES].sum() < FEWEST_FAILURES or not np.isfinite(frequency).all():
        return dict.fromkeys(LONG_RUN, "too few failures were seen to judge the long run")
    if any(_differ(early, late) for early, late in zip(rates(1, 3), rates(3, 5), strict=True)):
        return dict.fromkeys(LONG_RUN, "the runs had not reached a steady state")
    estimates = [
        Mean.of(up, 1.0),
        Mean.of(down, 1.0),
        Mean.of(frequency),
        _ratio(up, frequency),
        _ratio(down, frequency),
    ]
    # A run begins and ends in the middle of a cycle, which shows even where nothing is random.
    cycles = result.spells[~halted, 1:, _events.FAILURES].sum(axis=1)
    bias = (2 / cycles.min() if np.ptp(cycles) <= 1 < cycles.min() else 0.0) + 5 / events
    biased = [each if isinstance(each, str) else replace(each, bias=bias) for each in estimates]
    return dict(zip(LONG_RUN, biased, strict=True))


def simulate(process: Process, times: Floats, measures: tuple[str, ...], runs: int, seed: int | None) -> Simulation:
    seeds, estimates = np.random.SeedSequence(seed).spawn(3), Estimates()
    if {*measures} & {*CURVES}:
        estimates |= curves(process, times.ravel(), runs, seeds[0])
    if "mttf" in measures:
        estimates |= time_to_failure(process, runs, seeds[1])
    if {*measures} & {*LONG_RUN}:
        estimates |= long_run(process, runs, seeds[2])
    estimates = {name: each for name, each in estimates.items() if name in measures}
    found = {name: each for name, each in estimates.items() if not isinstance(each, str)}
    values: dict[str, Any] = dict.fromkeys(FIELDS) | {
        name: checks.shaped(each.value, times if name in CURVES else np.zeros(())) for name, each in found.items()
    }
    return Simulation(
        times=checks.shaped(times, times),
        **values,
        method=f"simulation of {runs:,} runs",
        states=0,
        error={name: float(relative_error(each).max(initial=0.0)) for name, each in found.items()},
        notes=tuple(f"{name} was not estimated: {why}." for name, why in estimates.items() if isinstance(why, str)),
        runs=runs,
        _estimates=estimates,
    )


@dataclass(frozen=True)
class ProcessSimulator:
    process: Process

    def simulate(
        self, times: Floats, measures: tuple[str, ...], runs: int, tol: float | None, seed: int | None, accelerate: bool
    ) -> Simulation:
        while True:
            result = simulate(self.process, times, measures, runs, seed)
            if tol is None or not (wide := [name for name in measures if not result.error.get(name, np.inf) <= tol]):
                return result
            if (runs := 4 * runs) > MOST_RUNS:
                warn(f"{result.runs:,} runs did not bring {', '.join(wide)} within tol={tol:g}.", AccuracyWarning)
                return result
