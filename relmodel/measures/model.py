"""The measures, which are the same on every model."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any, Protocol

from numpy.typing import ArrayLike

from relmodel.distributions.base import Distribution
from relmodel.errors import AccuracyWarning, ModelError, RelmodelError, warn
from relmodel.measures.gathering import NO_SPELLS, mean_spells, solution_of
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
from relmodel.measures.solution import Simulation, Solution
from relmodel.numerics.answers import Answer
from relmodel.runtime import checks
from relmodel.runtime.arrays import Floats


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
        solution = solution_of(self._answer, checks.times("times", times), self._excuses)
        self._check_accuracy(solution.error)
        return solution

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
        spells = mean_spells(self._answer(LONG_RUN, FOR_EVER))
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
