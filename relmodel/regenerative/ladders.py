"""Answers from chains of more and more phases, until they settle."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from relmodel.errors import LimitError
from relmodel.markov.answers import Answer
from relmodel.numerics import progress
from relmodel.numerics.arrays import Floats, Ints, relative_gap

# A gap between rungs understates the error of a sequence that converges slowly.
SAFETY = 1.5
HIGHEST_ORDER = 5


class Estimator(Protocol):
    def __call__(self, sizes: Sequence[int], values: Sequence[Floats]) -> tuple[Floats, Floats]:
        """From the values at these sizes, the limit and its relative error."""


def by_agreement(sizes: Sequence[int], values: Sequence[Floats]) -> tuple[Floats, Floats]:
    """The last value. Its error is the last gap, or a part of the one before, lest two agree by chance."""
    if len(values) < 2:
        return values[-1], np.ones_like(values[-1])
    earlier = 0.15 * relative_gap(values[-2], values[-3]) if len(values) > 2 else 0.0
    return values[-1], SAFETY * np.maximum(relative_gap(values[-1], values[-2]), earlier)


def _to_no_step(sizes: Sequence[int], values: Sequence[Floats]) -> Floats:
    """The polynomial in 1 / size through the last few values, at 0."""
    sizes, values = sizes[-HIGHEST_ORDER:], values[-HIGHEST_ORDER:]
    weights = [np.prod([size / (size - other) for other in sizes if other != size]) for size in sizes]
    with np.errstate(invalid="ignore"):
        limit = values[-1] + np.tensordot(weights, np.array(values) - values[-1], axes=1)
    return np.where(np.isfinite(limit), limit, values[-1])


def by_extrapolation(sizes: Sequence[int], values: Sequence[Floats]) -> tuple[Floats, Floats]:
    """Richardson's limit, or the last value where the values settle faster than any power."""
    limits = [_to_no_step(sizes[:count], values[:count]) for count in range(1, len(sizes) + 1)]
    limit, error = by_agreement(sizes, limits)
    plain = (limit < 0) | (SAFETY * (plain_error := by_agreement(sizes, values)[1]) < error)
    return np.where(plain, values[-1], limit), np.where(plain, SAFETY * plain_error, error)


class Rung(NamedTuple):
    """The answer at one size, and the relative error that checks of this size reveal beside the gaps."""

    answer: Answer
    doubt: Floats


@dataclass(frozen=True)
class Ladder:
    """`rung` solves at a size, for some of the rows.

    Each time keeps the value of the first rung at which it settles, whatever other times are
    asked for. Columns settle in runs of `together`, so that complements stay complements.
    """

    sizes: Sequence[int]
    rung: Callable[[int, Ints], Rung]
    estimator: Estimator
    tolerance: float
    together: int | None

    def _worst(self, errors: Floats) -> Floats:
        width = self.together or errors.shape[1]
        worst = np.maximum.reduceat(errors, np.arange(0, errors.shape[1], width), axis=1)
        return np.repeat(worst, width, axis=1)[:, : errors.shape[1]]

    def climb(self, count: int) -> Answer:
        """The answer for rows 0 to count - 1."""
        rows, history = np.arange(count), list[Floats]()
        with progress.task("Refining phases") as report:
            for level, size in enumerate(self.sizes):
                try:
                    answer, doubt = self.rung(size, rows)
                except LimitError:
                    if level < 2:
                        raise
                    break
                history.append(answer.values)
                limit, gap = self.estimator(self.sizes[: level + 1], history)
                own = np.maximum(gap, doubt)
                if not level:
                    values, errors, settled = limit.copy(), own + answer.errors, np.zeros(limit.shape, dtype=bool)
                # The rung's answer has errors of its own, which more phases here can only make worse.
                inherited = self._worst(answer.errors)
                taken = ~settled[rows] & ((level < 2) | (inherited <= self._worst(errors[rows])))
                values[rows] = np.where(taken, limit, values[rows])
                errors[rows] = np.where(taken, own + answer.errors, errors[rows])
                if level >= 2:
                    futile = ~taken | (inherited > np.maximum(self._worst(own), self.tolerance))
                    settled[rows] |= futile | (self._worst(errors[rows]) <= self.tolerance)
                unsettled = ~settled[rows].all(axis=1)
                rows, history = rows[unsettled], [each[unsettled] for each in history]
                report((level + 1) / len(self.sizes))
                if not len(rows):
                    break
        return Answer(values, errors, answer.methods, answer.states)
