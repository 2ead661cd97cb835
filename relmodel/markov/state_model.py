"""Models with named states: their measures as questions to a chain, and their rewards."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relmodel.errors import ModelError
from relmodel.markov.states import States
from relmodel.measures.model import Model, Simulator
from relmodel.measures.questions import STATE_PROBABILITIES, Question, Rewards
from relmodel.numerics.answers import Answer
from relmodel.runtime import checks
from relmodel.runtime.arrays import Floats
from relmodel.statespace.process import Process


class StateModel(Model):
    def __init__(self, states: States, initial: Any, down: Any, tol: float) -> None:
        super().__init__(tol)
        self._states, self._start = states, states.start(initial)
        self._down = states.subset(() if down is None else down, "down")
        self._has_down = down is not None

    def state_probabilities(self, t: ArrayLike = math.inf) -> dict[Hashable, Any]:
        """A mapping from each state to its probability at t; by default, to its long-run share of time."""
        times = checks.times("t", t)
        values = self._values("state_probabilities", STATE_PROBABILITIES, times, len(self._states))
        columns = values[0].tolist() if times.ndim == 0 else values.T.reshape(-1, *times.shape)
        return dict(zip(self._states.names, columns if times.size else [times] * len(self._states), strict=True))

    def expected_reward(self, rates: Any, t: ArrayLike = math.inf) -> Any:
        """The mean reward rate at t. `rates` maps states to numbers, and states left out earn 0."""
        return self._reward("expected_reward", rates, t, total=False)

    def accumulated_reward(self, rates: Any, t: ArrayLike) -> Any:
        """The mean reward earned over [0, t]."""
        return self._reward("accumulated_reward", rates, t, total=True)

    @abstractmethod
    def _ask(self, question: Question, times: Floats) -> Answer: ...

    @abstractmethod
    def _process(self) -> Process: ...

    def _simulator(self) -> Simulator:
        from relmodel.simulation.simulator import ProcessSimulator

        self._require_down()
        return ProcessSimulator(self._process())

    def _require_down(self) -> None:
        if not self._has_down:
            raise ModelError("the model has no down states, so it has no measures of failure. Give it down=[...].")

    def _answer(self, question: Question, times: Floats) -> Answer:
        self._require_down()
        return self._ask(question, times)

    def _values(self, name: str, question: Question, times: Floats, columns: int) -> Floats:
        if not times.size:
            return np.empty((0, columns))
        answer = self._ask(question, times.ravel())
        self._check_accuracy({name: float(answer.errors.max())})
        return answer.values

    def _reward_rates(self, rates: Any) -> Floats:
        return self._states.numbers(rates, "rates")

    def _reward(self, name: str, rates: Any, t: ArrayLike, total: bool) -> Any:
        """Gains and losses are solved apart, so each keeps its relative accuracy."""
        signed, times = self._reward_rates(rates), checks.times("t", t)
        parts = np.maximum([signed, -signed], 0.0)
        gains, losses = self._values(name, Rewards(rates=parts, accumulated=total), times, 2).T
        if (np.isinf(gains) & np.isinf(losses)).any():
            raise ModelError("gains and losses both go on for ever, so they have no total. Use expected_reward.")
        return checks.shaped(gains - losses, times)

    def _with_nodes(self, graph: Any) -> Any:
        """The empty networkx graph, with the states and what is known of each."""
        facts = zip(self._states.names, self._start.tolist(), self._down.tolist(), strict=True)
        graph.add_nodes_from((name, {"initial": start, "down": down}) for name, start, down in facts)
        return graph

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self._states):,} states, {int(self._down.sum()):,} of them down>"
