"""The measures, which are the same on every model."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from relmodel.distributions.base import Distribution
from relmodel.errors import AccuracyWarning, ModelError, RelmodelError, warn
from relmodel.measures.questions import (
    FIRST_FAILURE,
    FOR_EVER,
    LONG_RUN,
    MEAN_TIME,
    POINT,
    POINT_AND_INTERVAL,
    NotApplicable,
    Question,
)
from relmodel.measures.solution import CURVES, SCALARS, Simulation, Solution
from relmodel.numerics.answers import Answer, methods_of
from relmodel.runtime import checks
from relmodel.runtime.arrays import Floats

NO_SPELLS = {
    "mean_up_time": "in the long run the system is never up, so it has no mean up time. mttf() gives the first spell.",
    "mean_down_time": "in the long run the system is never down, so it has no mean down time.",
}


def _spells(long_run: Answer) -> dict[str, tuple[float, float]]:
    """The mean spells that exist, with their errors."""
    (*shares, frequency), (*errors, frequency_error) = long_run.values[0].tolist(), long_run.errors[0].tolist()
    return {
        name: (share / frequency, error + frequency_error) if frequency else (math.inf, frequency_error)
        for name, share, error in zip(NO_SPELLS, shares, errors, strict=True)
        if share or frequency
    }


def _fields(names: tuple[str, ...], answer: Answer, at: Floats, error: dict[str, float]) -> dict[str, Any]:
    """The columns of an answer by name. Their errors go to `error`."""
    error.update(zip(names, answer.errors.max(axis=0).tolist(), strict=True))
    return {name: checks.shaped(values.copy(), at) for name, values in zip(names, answer.values.T, strict=True)}


class Simulator(Protocol):
    def simulate(self, times: Floats, runs: int, seed: int | None) -> Simulation: ...


class Model(ABC):
    """Times are scalars or arrays, in any order, and results have their shape.

    A value whose estimated relative error is above `tol` comes with an `AccuracyWarning`.
    """

    # The errors for which `solve` leaves a measure out, with a note.
    _excuses: tuple[type[RelmodelError], ...] = (NotApplicable,)

    def __init__(self, tol: float) -> None:
        self._tol = checks.fraction("tol", tol)

    def reliability(self, t: ArrayLike) -> Any:
        """The probability of no system failure anywhere in [0, t], with parts repaired meanwhile."""
        return self._measure("reliability", FIRST_FAILURE, t)

    def unreliability(self, t: ArrayLike) -> Any:
        """The probability of a system failure somewhere in [0, t]."""
        return self._measure("unreliability", FIRST_FAILURE, t)

    def availability(self, t: ArrayLike = math.inf) -> Any:
        """The probability of being up at time t; by default, the long-run share of time up."""
        return self._measure("availability", POINT, t)

    def unavailability(self, t: ArrayLike = math.inf) -> Any:
        """The probability of being down at time t; by default, the long-run share of time down."""
        return self._measure("unavailability", POINT, t)

    def interval_availability(self, t: ArrayLike) -> Any:
        """The expected share of [0, t] spent up."""
        return self._measure("interval_availability", POINT_AND_INTERVAL, t)

    def interval_unavailability(self, t: ArrayLike) -> Any:
        """The expected share of [0, t] spent down."""
        return self._measure("interval_unavailability", POINT_AND_INTERVAL, t)

    def mttf(self) -> float:
        """The mean time to the first system failure; infinite where that may never come."""
        return float(self._measure("mttf", MEAN_TIME, math.inf))

    def failure_frequency(self) -> float:
        """The long-run number of system failures in a unit of time."""
        return float(self._measure("failure_frequency", LONG_RUN, math.inf))

    def mean_up_time(self) -> float:
        """The long-run time up for each failure."""
        return self._spell("mean_up_time")

    def mean_down_time(self) -> float:
        """The long-run time down for each failure."""
        return self._spell("mean_down_time")

    @abstractmethod
    def lifetime(self) -> Distribution:
        """The time to the first system failure, as a law that a larger model can use."""

    @abstractmethod
    def to_networkx(self) -> Any:
        """The model as a networkx graph."""

    def solve(self, times: ArrayLike = ()) -> Solution:
        """Every measure that applies, with its estimated error."""
        asked = checks.times("times", times)
        fields: dict[str, Any] = dict.fromkeys(SCALARS) | {name: np.empty(asked.shape) for name in CURVES}
        error, answers, reasons = dict.fromkeys(CURVES, 0.0), [], defaultdict[str, list[str]](list)
        questions = [POINT_AND_INTERVAL, FIRST_FAILURE] * bool(asked.size) + [MEAN_TIME, LONG_RUN]
        for question in questions:
            at, names = np.array(math.inf) if question in (MEAN_TIME, LONG_RUN) else asked, question.measures
            try:
                answers.append(answer := self._answer(question, at.ravel()))
            except self._excuses as excuse:
                if question is POINT_AND_INTERVAL:
                    # The point values may be within reach where their averages are not.
                    names = names[2:]
                    answers.append(self._answer(POINT, at.ravel()))
                    fields |= _fields(POINT.measures, answers[-1], at, error)
                reasons[str(excuse)] += names
                fields |= dict.fromkeys(names)
            else:
                fields |= _fields(names, answer, at, error)
        notes = [f"Left out: {', '.join(names)}, since {why}" for why, names in reasons.items()]
        if fields["failure_frequency"] is not None:
            for name, (value, spell_error) in _spells(answers[-1]).items():
                fields[name], error[name] = value, spell_error
            notes += [why for name, why in NO_SPELLS.items() if fields[name] is None]
        self._check_accuracy(error)
        return Solution(
            times=checks.shaped(asked, asked),
            **fields,
            method="; ".join(methods_of(answers)),
            states=max((answer.states for answer in answers), default=0),
            error={name: value for name, value in error.items() if fields[name] is not None},
            notes=tuple(notes),
        )

    def simulate(self, times: ArrayLike = (), *, runs: int = 10_000, seed: int | None = None) -> Simulation:
        """The fields of `solve` by simulation on the original laws, with confidence intervals."""
        return self._simulator().simulate(checks.times("times", times), runs, seed)

    @abstractmethod
    def _answer(self, question: Question, times: Floats) -> Answer:
        """At a flat, non-empty array of times."""

    @abstractmethod
    def _simulator(self) -> Simulator: ...

    def _measure(self, name: str, question: Question, t: ArrayLike) -> Any:
        times = checks.times("t", t)
        if not times.size:
            return times
        answer, column = self._answer(question, times.ravel()), question.measures.index(name)
        self._check_accuracy({name: float(answer.errors[:, column].max())})
        return checks.shaped(answer.values[:, column].copy(), times)

    def _spell(self, name: str) -> float:
        spells = _spells(self._answer(LONG_RUN, FOR_EVER))
        if name not in spells:
            raise ModelError(NO_SPELLS[name])
        self._check_accuracy({name: spells[name][1]})
        return spells[name][0]

    def _check_accuracy(self, errors: dict[str, float]) -> None:
        if doubtful := [f"{error:.1e} in {name}" for name, error in errors.items() if not error <= self._tol]:
            warn(
                f"the estimated relative error is {', '.join(doubtful)}, above tol={self._tol:g}. "
                "simulate() gives an independent check.",
                AccuracyWarning,
            )
