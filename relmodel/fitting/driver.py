"""The one optimiser: damped scoring steps from several starts, raced against each other.

The outer product of the records' scores stands in for the Hessian. That is exact where a law fits
well, and needs tens of steps where EM needs thousands. Where it fails, a step of EM takes over.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from scipy.linalg import lapack

from relmodel.fitting.sample import Sample, Terms
from relmodel.numerics import progress
from relmodel.numerics.arrays import Floats
from relmodel.numerics.compiler import serial_blas

Point = TypeVar("Point")

# Progress is judged over this many steps, since single steps are often short.
WINDOW = 10
MOST_DAMPING = 1e8


class LocalModel(NamedTuple):
    """The mean log-likelihood near a point, and the scale of damping for each coordinate."""

    gradient: Floats
    curvature: Floats
    damping: Floats


class Family(Protocol[Point]):
    """What the driver needs of a family of laws, which is made for one sample."""

    def starts(self, smaller: Point | None) -> Iterable[Point]: ...

    def evaluate(self, point: Point) -> tuple[Floats, Floats]:
        """The log density or log survival at each of the sample's points, and its derivatives."""

    def em_step(self, point: Point, terms: Terms) -> Point:
        """A point that is no less likely."""

    def polished(self, point: Point) -> Point:
        """A last point to try."""

    def local_model(self, point: Point, terms: Terms) -> LocalModel: ...

    def moved(self, point: Point, step: Floats) -> Point: ...


class Effort(NamedTuple):
    """`rounds` are the steps of each round of the race, after which a third of the field goes on.

    A climb ends when a window of steps gains less than `least_gain` in mean log-likelihood, or less
    than `least_share` of what it still lacks of `ceiling`.
    """

    rounds: tuple[int, ...]
    most_steps: int
    least_gain: float
    least_share: float = 0.0
    ceiling: float = 0.0

    def negligible(self, value: float) -> float:
        return max(self.least_gain, self.least_share * (self.ceiling - value))


class Climb(Generic[Point]):
    """The ascent from one start, by the method of Levenberg and Marquardt."""

    def __init__(self, family: Family[Point], sample: Sample, start: Point, effort: Effort) -> None:
        self._family, self._sample, self._negligible = family, sample, effort.negligible
        self.point, self.value, self._terms = start, -math.inf, Terms(np.empty(0), np.empty(0))
        self.converged = False
        self._damping = 1e-2
        if self.try_point(start):
            self.try_point(family.em_step(self.point, self._terms))
        self._history = [self.value]

    @property
    def steps(self) -> int:
        return len(self._history) - 1

    def try_point(self, point: Point) -> bool:
        """Move to the point if it is better."""
        terms = self._sample.terms(*self._family.evaluate(point))
        value = float(self._sample.weights @ terms.logs)
        if better := value > self.value:
            self.point, self.value, self._terms = point, value, terms
        return better

    def _scoring_step(self) -> bool:
        gradient, curvature, scales = self._family.local_model(self.point, self._terms)
        before, growth = self.value, 2.0
        while self._damping < MOST_DAMPING:
            damping = self._damping * scales
            _, step, failed = lapack.dposv((curvature + np.diag(damping)).T, gradient, overwrite_a=True)
            expected = step @ (gradient + damping * step) / 2
            if not failed and 0 <= expected < 1e-16 * (1 + abs(before)):
                break
            if not failed and math.isfinite(expected) and self.try_point(self._family.moved(self.point, step)):
                agreement = min((self.value - before) / expected, 1.0)
                self._damping = max(self._damping * max(1 / 3, 1 - (2 * agreement - 1) ** 3), 1e-14)
                return True
            self._damping, growth = self._damping * growth, 2 * growth
        self._damping = 1e-2
        return False

    def advance(self, steps: int, report: progress.Report | None = None) -> None:
        for done in range(steps):
            if self.converged or self.value == -math.inf:
                return
            moved = self._scoring_step()
            worthwhile = self._negligible(self.value)
            if not moved or (self.steps >= WINDOW and self.value - self._history[-WINDOW] < worthwhile):
                before = self.value
                self.try_point(self._family.em_step(self.point, self._terms))
                self.converged = self.value - before < worthwhile
            self._history.append(self.value)
            if report:
                report(done / steps)


def maximise(family: Family[Point], sample: Sample, effort: Effort, starts: Iterable[Point]) -> Climb[Point]:
    """The best of the climbs from the starts."""
    with serial_blas(), np.errstate(all="ignore"), progress.task("Fitting") as report:
        field = [Climb(family, sample, start, effort) for start in starts]
        for steps in effort.rounds:
            for climb in field:
                climb.advance(steps)
            field = sorted(field, key=lambda climb: -climb.value)[: math.ceil(len(field) / 3)]
        field[0].advance(effort.most_steps, report)
        field[0].try_point(family.polished(field[0].point))
    return field[0]
