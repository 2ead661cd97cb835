"""Simulation as a route: a fixed seed, so that its answers repeat."""

from __future__ import annotations

import math

import numpy as np

from relmodel.errors import LimitError
from relmodel.measures.questions import FIRST_FAILURE, MEAN_TIME, Question
from relmodel.measures.routes import FAIR, SECOND, Route
from relmodel.measures.solution import Estimates
from relmodel.numerics.answers import Answer
from relmodel.runtime.arrays import Floats
from relmodel.simulation import simulator
from relmodel.simulation.estimators import relative_error

METHOD = "simulation"
RUNS, FEWER_RUNS = 200_000, 4000
MOST_EVENTS = 2e8
# So high that the intervals can serve as bounds.
CONFIDENCE = 0.999


class SimulatedRuns(Route):
    family = "simulation"
    # It is taken where all else is known to be worse, so only an answer with no digit is worth a second opinion.
    fair_error = 0.99

    def expected_error(self, question: Question, times: Floats) -> float:
        return FAIR

    def applies(self, question: Question, times: Floats) -> bool:
        # No run can show that a failure never comes.
        return bool(question.measures) and not (question is FIRST_FAILURE and times[0] == math.inf)

    def cost(self, question: Question, times: Floats) -> float:
        return 20 * SECOND

    def _estimates(self, question: Question, times: Floats) -> Estimates:
        process, seed = self.problem.subject.process, np.random.SeedSequence(0)
        if times[0] < math.inf:
            try:
                return simulator.curves(process, times, RUNS, seed, MOST_EVENTS)
            except LimitError:
                return simulator.curves(process, times, FEWER_RUNS, seed, MOST_EVENTS)
        if question is MEAN_TIME:
            return simulator.time_to_failure(process, RUNS, seed)
        found = simulator.long_run(process, RUNS, seed)
        shares = {name: found[f"steady_{name}"] for name in ("availability", "unavailability")}
        return found | shares | {f"interval_{name}": each for name, each in shares.items()}

    def answer(self, question: Question, times: Floats) -> Answer:
        estimates, columns = self._estimates(question, times), []
        for name in question.measures:
            if isinstance(estimate := estimates[name], str):
                raise LimitError(f"{name} cannot be simulated: {estimate}.")
            columns.append([estimate.value, relative_error(estimate, CONFIDENCE), *estimate.interval(CONFIDENCE)])
        values, errors, low, high = np.transpose(columns, (1, 2, 0))
        return Answer(values, errors, (METHOD,), 0, (low, high))
