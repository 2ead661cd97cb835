"""The continuous-time Markov chain."""

from __future__ import annotations

from typing import Any, Self

import numpy as np

from relmodel.distributions.adapters import is_law
from relmodel.distributions.phase_type import PhaseType
from relmodel.errors import ModelError, quoted
from relmodel.markov.edges import Edge, edge_name, read_edges
from relmodel.markov.labelled_chain import LabelledChain
from relmodel.markov.state_model import StateModel
from relmodel.markov.states import States
from relmodel.measures.questions import Question
from relmodel.numerics.answers import Answer
from relmodel.numerics.chain import Chain, Sparse, rate_matrix
from relmodel.numerics.matrices import split_generator
from relmodel.runtime import checks
from relmodel.runtime.arrays import Floats
from relmodel.statespace import state_graph
from relmodel.statespace.process import Process


def rate_of(edge: Edge, states: States, other_times: str) -> float:
    """The edge's rate. `other_times` says what to do with a time that is no rate."""
    rate = edge.items[0]
    if type(rate) is float and 0 <= rate < np.inf and len(edge.items) == 1:
        return rate
    name = edge_name(states.names[edge.source], states.names[edge.target])
    if is_law(rate) or hasattr(rate, "law"):
        raise ModelError(f"{name} carries {rate!r}, which is no rate. {other_times}")
    if len(edge.items) > 1:
        raise ModelError(f"{name} has a probability, which only a timer's edge may have. Multiply the rate by it.")
    return checks.non_negative(f"the rate of {name}", rate)


class CTMC(StateModel):
    """A Markov chain, from edges (from, to, rate) or a networkx graph whose edges carry `rate`.

    `initial` is a state, or a mapping from states to probabilities. Parallel edges add, and
    self-loops and rates of 0 have no effect.
    """

    def __init__(self, edges: Any, *, initial: Any = None, down: Any = None, tol: float = 1e-4) -> None:
        states, listed = read_edges(edges)
        rates = [rate_of(edge, states, "Times that are not exponential need rm.MRGP and rm.Timer.") for edge in listed]
        matrix = rate_matrix(len(states), [edge.source for edge in listed], [edge.target for edge in listed], rates)
        self._define(states, matrix, initial, down, tol)

    @classmethod
    def from_generator(cls, generator: Any, *, initial: Any = 0, down: Any = None, tol: float = 1e-4) -> Self:
        """From a dense or sparse generator, whose rows sum to 0. The states are 0 to n - 1."""
        rates, diagonal = split_generator("the generator", generator)
        model = cls.__new__(cls)
        model._define(States(range(len(diagonal))), rates, initial, down, tol)
        totals = model._listed.chain.totals
        if (wrong := np.flatnonzero(np.abs(totals + diagonal) > 1e-6 * totals)).size:
            row = int(wrong[0])
            raise ModelError(
                f"row {row} of the generator sums to {totals[row] + diagonal[row]:g}, not to 0. "
                "Entry [i, j] is the rate from i to j, and the diagonal is minus the rest of its row."
            )
        return model

    def _define(self, states: States, rates: Sparse, initial: Any, down: Any, tol: float) -> None:
        super().__init__(states, initial, down, tol)
        self._listed = LabelledChain(Chain(rates), self._start, self._down)
        if self._listed.chain.fastest == np.inf:
            state = states.names[int(np.argmax(self._listed.chain.totals))]
            raise ModelError(f"the rates out of {quoted(state)} add up to more than a float can hold.")

    def lifetime(self) -> PhaseType:
        """The time to the first system failure, exactly. It has mass at infinity if that may never come."""
        self._require_down()
        return self._listed.lifetime()

    def to_networkx(self) -> Any:
        """A DiGraph whose edges carry `rate`, and whose nodes carry `down` and `initial`."""
        import networkx

        names, edges = self._states.names, self._listed.chain.rates.tocoo()
        graph = self._with_nodes(networkx.DiGraph())
        triples = zip(edges.row.tolist(), edges.col.tolist(), edges.data.tolist(), strict=True)
        graph.add_edges_from((names[source], names[target], {"rate": rate}) for source, target, rate in triples)
        return graph

    def _ask(self, question: Question, times: Floats) -> Answer:
        return question.capped(self._listed.answer(question, times))

    def _process(self) -> Process:
        edges, safe = self._listed.chain.rates.tocoo(), ~self._listed.chain.reaching(self._down)
        timers = np.full(edges.nnz, state_graph.NONE, dtype=np.int32)
        return Process(state_graph.tabulated(edges.row, edges.col, edges.data, timers, self._start, self._down, safe))
