"""The measures as questions to whichever chain stands for a model."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from relmodel.markov.labelled_chain import LabelledChain
from relmodel.measures import model
from relmodel.numerics.answers import Answer
from relmodel.runtime.arrays import Bools, Floats


@dataclass(frozen=True)
class Question:
    """What to compute on whichever chain stands for the model. `names` are its columns, if measures."""

    put: Callable[[LabelledChain, Floats], Answer]
    names: tuple[str, ...] = ()
    until_failure: bool = False

    @property
    def together(self) -> int | None:
        """How many columns in a row must come from one chain: a measure and its complement, or all."""
        return 2 if self.names else None


def measures(ask: Callable[[Question, Floats], Answer], down: Bools, names: tuple[str, ...], times: Floats) -> Answer:
    """One of the groups of measures, for a model with these down states."""
    rates = np.stack([~down, down]).astype(np.float64)
    put: Callable[[LabelledChain, Floats], Answer] = {
        model.FIRST_FAILURE: lambda chain, times: chain.first_failure(times),
        model.POINT: lambda chain, times: chain.rewards(rates, times),
        model.POINT_AND_INTERVAL: lambda chain, times: chain.rewards(rates, times, mean=True),
        model.MEAN_TIME: lambda chain, _: chain.mean_time(),
        model.LONG_RUN: lambda chain, _: chain.long_run(down),
    }[names]
    answer = ask(Question(put, names, names in (model.FIRST_FAILURE, model.MEAN_TIME)), times)
    most = [math.inf if name in ("mttf", "failure_frequency") else 1.0 for name in names]
    return replace(answer, values=np.minimum(answer.values, most))
