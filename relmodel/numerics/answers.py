"""Values with their errors, on the way from a solver to the user."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from relmodel.runtime.arrays import Floats, Ints


@dataclass(frozen=True)
class Answer:
    """A row for each time, the relative error of each entry, the methods used and the chain's size."""

    values: Floats
    errors: Floats
    methods: tuple[str, ...] = ()
    states: int = 0

    @staticmethod
    def of_row(values: Iterable[float], error: float, method: str, states: int) -> Answer:
        row = np.fromiter(values, dtype=np.float64)[None]
        return Answer(row, np.full(row.shape, error), (method,), states)

    @staticmethod
    def gathered(parts: Iterable[tuple[Ints, Answer]]) -> Answer:
        """One answer from those for given rows of it. An answer of one row serves all its rows."""
        rows, answers = zip(*parts, strict=True)
        shape = sum(map(len, rows)), answers[0].values.shape[1]
        values, errors = np.empty(shape), np.empty(shape)
        for where, answer in zip(rows, answers, strict=True):
            values[where], errors[where] = answer.values, answer.errors
        return Answer(values, errors, methods_of(answers), max(answer.states for answer in answers))


def methods_of(answers: Iterable[Answer]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(method for answer in answers for method in answer.methods))
