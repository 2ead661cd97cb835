"""The continuous-time Markov chain."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from relmodel.distributions.adapters import is_law
from relmodel.distributions.phase_type import PhaseType
from relmodel.errors import ModelError, quoted
from relmodel.markov.edges import Edge, edge_name, read_edges
from relmodel.markov.labelled_chain import LabelledChain
from relmodel.markov.state_model import StateModel
from relmodel.markov.states import ByState, Start, States, Subset
from relmodel.measures.questions import Question
from relmodel.numerics.answers import Answer
from relmodel.numerics.chain import Chain, Sparse, rate_matrix
from relmodel.numerics.matrices import split_generator
from relmodel.runtime import checks
from relmodel.runtime.arrays import Floats, Numbers, Scalar
from relmodel.statespace import state_graph
from relmodel.statespace.process import Process

if TYPE_CHECKING:
    import networkx
    from scipy import sparse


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
    """A continuous-time Markov chain: named states, with a constant rate for each move between them.

    It has the measures of every `Model`, and state probabilities and rewards. For times that are not exponential,
    use an `MRGP`.

    Parameters
    ----------
    edges
        A list of (from, to, rate), or a directed networkx graph whose edges carry `rate`. States are any hashable
        values. Parallel edges add, and self-loops and rates of 0 have no effect.
    initial
        The state at time 0, or a mapping from states to probabilities that sum to 1. It must be given.
    down
        The states in which the system has failed, or one such state. Without it the model has state probabilities
        and rewards, but no measures of failure.
    tol
        The estimated relative error above which a measure comes with an `AccuracyWarning`.

    Examples
    --------
    Two units with one repair crew, where a state is the number of units that work:

    >>> pair = rm.CTMC([(2, 1, 0.02), (1, 0, 0.01), (1, 2, 0.1), (0, 1, 0.1)], initial=2, down=[0])
    >>> round(pair.unavailability(), 5)  # the states' shares are as 50 : 10 : 1
    0.01639
    """

    def __init__(
        self,
        edges: Iterable[tuple[Hashable, Hashable, Scalar] | list[Any]] | networkx.DiGraph,
        *,
        initial: Start = None,
        down: Subset = None,
        tol: float = 1e-4,
    ) -> None:
        states, listed = read_edges(edges)
        rates = [rate_of(edge, states, "Times that are not exponential need rm.MRGP and rm.Timer.") for edge in listed]
        matrix = rate_matrix(len(states), [edge.source for edge in listed], [edge.target for edge in listed], rates)
        self._define(states, matrix, initial, down, tol)

    @classmethod
    def from_generator(
        cls,
        generator: ArrayLike | sparse.sparray | sparse.spmatrix,
        *,
        initial: int | np.integer[Any] | ByState = 0,
        down: Subset = None,
        tol: float = 1e-4,
    ) -> Self:
        """A chain from its generator matrix. The states are the row numbers, 0 to n - 1.

        Parameters
        ----------
        generator
            A square matrix, dense or scipy.sparse. Entry [i, j] is the rate from state i to state j, and the diagonal
            makes each row sum to 0.
        initial
            The state at time 0, or the probabilities of the states as a vector or a mapping.
        down
            The states in which the system has failed, as their numbers or as a Boolean mask.
        tol
            The estimated relative error above which a measure comes with an `AccuracyWarning`.

        Examples
        --------
        >>> unit = rm.CTMC.from_generator([[-0.01, 0.01], [0.09, -0.09]], initial=0, down=[1])
        >>> round(unit.availability(), 6)
        0.9
        """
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

    def _define(self, states: States, rates: Sparse, initial: Start | Numbers, down: Subset, tol: float) -> None:
        super().__init__(states, initial, down, tol)
        self._listed = LabelledChain(Chain(rates), self._start, self._down)
        if self._listed.chain.fastest == np.inf:
            state = states.names[int(np.argmax(self._listed.chain.totals))]
            raise ModelError(f"the rates out of {quoted(state)} add up to more than a float can hold.")

    def lifetime(self) -> PhaseType:
        """The time to the first system failure, as an exact phase-type law that a larger model can use.

        The law has mass at infinity if the failure may never come.

        Examples
        --------
        >>> life = rm.CTMC([(2, 1, 0.02), (1, 0, 0.01)], initial=2, down=[0]).lifetime()
        >>> life.phases, round(life.mean())  # 1 / 0.02 + 1 / 0.01
        (2, 150)
        """
        self._require_down()
        return self._listed.lifetime()

    def to_networkx(self) -> networkx.DiGraph:
        """The chain as a directed graph, which `CTMC` takes back as its edges.

        Edges carry `rate`. Nodes carry `down`, and their probability at time 0 as `initial`.

        Examples
        --------
        >>> unit = rm.CTMC([("up", "down", 0.01), ("down", "up", 0.09)], initial="up", down=["down"])
        >>> list(unit.to_networkx().edges(data="rate"))
        [('up', 'down', 0.01), ('down', 'up', 0.09)]
        """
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
