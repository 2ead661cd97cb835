"""The answers to a model's questions, put together as one solution."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from relmodel.errors import RelmodelError
from relmodel.measures.questions import FIRST_FAILURE, LONG_RUN, MEAN_TIME, POINT, POINT_AND_INTERVAL, Question
from relmodel.measures.solution import CURVES, SCALARS, Solution
from relmodel.numerics.answers import Answer, methods_of
from relmodel.runtime import checks
from relmodel.runtime.arrays import Floats

NO_SPELLS = {
    "mean_up_time": "in the long run the system is never up, so it has no mean up time. mttf() gives the first spell.",
    "mean_down_time": "in the long run the system is never down, so it has no mean down time.",
}


def mean_spells(long_run: Answer) -> dict[str, tuple[float, float]]:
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


def solution_of(
    ask: Callable[[Question, Floats], Answer], times: Floats, excuses: tuple[type[RelmodelError], ...]
) -> Solution:
    """Every measure. Those of a question that raises one of the `excuses` are left out, with a note."""
    fields: dict[str, Any] = dict.fromkeys(SCALARS) | {name: np.empty(times.shape) for name in CURVES}
    error, answers, reasons = dict.fromkeys(CURVES, 0.0), [], defaultdict[str, list[str]](list)
    questions = [POINT_AND_INTERVAL, FIRST_FAILURE] * bool(times.size) + [MEAN_TIME, LONG_RUN]
    for question in questions:
        at, names = np.array(math.inf) if question in (MEAN_TIME, LONG_RUN) else times, question.measures
        try:
            answers.append(answer := ask(question, at.ravel()))
        except excuses as excuse:
            if question is POINT_AND_INTERVAL:
                # The point values may be within reach where their averages are not.
                names = names[2:]
                answers.append(ask(POINT, at.ravel()))
                fields |= _fields(POINT.measures, answers[-1], at, error)
            reasons[str(excuse)] += names
            fields |= dict.fromkeys(names)
        else:
            fields |= _fields(names, answer, at, error)
    notes = [f"Left out: {', '.join(names)}, since {why}" for why, names in reasons.items()]
    if fields["failure_frequency"] is not None:
        for name, (value, spell_error) in mean_spells(answers[-1]).items():
            fields[name], error[name] = value, spell_error
        notes += [why for name, why in NO_SPELLS.items() if fields[name] is None]
    return Solution(
        times=checks.shaped(times, times),
        **fields,
        method="; ".join(methods_of(answers)),
        states=max((answer.states for answer in answers), default=0),
        error={name: value for name, value in error.items() if fields[name] is not None},
        notes=tuple(notes),
    )
