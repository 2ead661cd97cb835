"""The Markov regenerative process."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from relmodel.distributions.arrivals import ArrivalProcess
from relmodel.distributions.base import Distribution
from relmodel.errors import ModelError, quoted
from relmodel.markov.ctmc import rate_of
from relmodel.markov.edges import Edge, edge_name, is_graph, read_edges
from relmodel.markov.states import Start, States, Subset
from relmodel.numerics.chain import Chain, rate_matrix
from relmodel.regenerative.modulated import modulated
from relmodel.regenerative.timed_model import TimedModel
from relmodel.regenerative.timers import Arc, Timer
from relmodel.runtime import checks
from relmodel.statespace import state_graph
from relmodel.statespace.process import Process
from relmodel.statespace.state_graph import NONE

if TYPE_CHECKING:
    import networkx


class Ordered(list[tuple[Any, ...]]):
    """Edges whose timers were declared apart from them, in an order of their own."""

    def __init__(self, edges: list[tuple[Any, ...]], timers: list[Timer]) -> None:
        super().__init__(edges)
        self.timers = timers


def _declared_timers(edges: Any) -> list[Timer]:
    # A graph has no order of edges, so `to_networkx` notes that of the timers.
    return list(edges.graph.get("timers", ()) if is_graph(edges) else getattr(edges, "timers", ()))


def _firing_arcs(states: States, timer: Timer, number: int, edges: list[Edge]) -> list[Arc]:
    """The edges of one timer out of one state."""
    source = states.names[edges[0].source]
    shares = [
        checks.non_negative(f"the probability of {edge_name(source, states.names[edge.target])}", (*edge.items, 1.0)[1])
        for edge in edges
    ]
    if abs((total := math.fsum(shares)) - 1) > checks.SUM_SLACK:
        targets = ", ".join(quoted(states.names[edge.target]) for edge in edges)
        raise ModelError(
            f"from {quoted(source)}, {timer!r} leads to {targets} with probabilities that sum to {total:.12g}. "
            "Give each of these edges its probability, so that they sum to 1."
        )
    return [
        Arc(edge.source, edge.target, share / total, number) for edge, share in zip(edges, shares, strict=True) if share
    ]


class MRGP(TimedModel):
    """A Markov regenerative process: named states, with moves at constant rates or after times of any law.

    It has the measures of every `Model`, and state probabilities and rewards. `Timer` tells when a clock runs and
    when it starts afresh. Timers due at one instant fire in the order of their first edges.

    Parameters
    ----------
    edges
        A list of (from, to, rate), (from, to, timer) or (from, to, timer, probability). The probabilities of one
        timer's edges out of one state sum to 1. A directed networkx graph serves too, whose edges carry `rate`, or
        `timer` and perhaps `probability`. States are any hashable values.
    initial
        The state at time 0, or a mapping from states to probabilities that sum to 1. It must be given.
    down
        The states in which the system has failed, or one such state. Without it the model has state probabilities
        and rewards, but no measures of failure.
    competing
        Whether all timers start afresh when any of them fires.
    tol
        The relative error to aim for. Laws that are not phase-type are approximated with more and more phases until
        a measure is within it. Where that fails, the measure comes with an `AccuracyWarning`.

    Examples
    --------
    A unit that fails at a constant rate, and whose repair takes exactly 10 hours:

    >>> repair = rm.Timer(rm.Deterministic(10))
    >>> unit = rm.MRGP([("up", "down", 1 / 90), ("down", "up", repair)], initial="up", down=["down"])
    >>> round(unit.unavailability(), 4)  # 10 / (90 + 10)
    0.1
    """

    def __init__(
        self,
        # No tighter type would do: checkers take a list that mixes rates and timers for one of tuples of objects.
        edges: Iterable[Sequence[object]] | networkx.DiGraph,
        *,
        initial: Start = None,
        down: Subset = None,
        competing: bool = False,
        tol: float = 1e-4,
    ) -> None:
        states, listed = read_edges(edges)
        self._competing = checks.flag("competing", competing)
        numbers = {timer: k for k, timer in enumerate(_declared_timers(edges))}
        self._arcs: list[Arc] = []
        firings: dict[tuple[int, Timer], list[Edge]] = defaultdict(list)
        for edge in listed:
            if isinstance(timer := edge.items[0], Timer):
                numbers.setdefault(timer, len(numbers))
                firings[edge.source, timer].append(edge)
            elif (rate := rate_of(edge, states, "Wrap a law in rm.Timer(law).")) and edge.source != edge.target:
                self._arcs.append(Arc(edge.source, edge.target, rate))
        for (_, timer), found in firings.items():
            self._arcs += _firing_arcs(states, timer, numbers[timer], found)
        self._timers: list[Timer] = list(numbers)
        super().__init__(states, initial, down, tol)
        if self._competing and any(isinstance(each.law, ArrivalProcess) for each in self._timers):
            raise ModelError("an arrival process never starts afresh, so it cannot be among competing timers.")
        self._modulated = modulated(self._arcs, self._timers, self._start)
        # The user has listed these states already. A search adds two of its own.
        self._most_states = len(self._modulated.owners) + 2

    def to_networkx(self) -> networkx.MultiDiGraph:
        """The process as a directed multigraph, which `MRGP` takes back as its edges.

        Edges carry `rate`, or `timer` and `probability`. Nodes carry `down`, and their probability at time 0 as
        `initial`.

        Examples
        --------
        >>> repair = rm.Timer(rm.Deterministic(10))
        >>> graph = rm.MRGP([("up", "down", 0.01), ("down", "up", repair)], initial="up").to_networkx()
        >>> graph["up"]["down"][0], graph["down"]["up"][0]["timer"] is repair
        ({'rate': 0.01}, True)
        """
        import networkx

        names, graph = self._states.names, self._with_nodes(networkx.MultiDiGraph(timers=list(self._timers)))
        for source, target, value, timer in self._arcs:
            facts = {"rate": value} if timer == NONE else {"timer": self._timers[timer], "probability": value}
            graph.add_edge(names[source], names[target], **facts)
        return graph

    def _process(self) -> Process:
        (arcs, declared, start, owners), down = self._modulated, self._down[self._modulated.owners]
        columns = np.array(arcs, dtype=np.float64).reshape(-1, 4).T
        (sources, targets, _, timers), values = columns.astype(np.int64), columns[2]
        safe = ~Chain(rate_matrix(len(owners), sources, targets, values)).reaching(down)
        graph = state_graph.tabulated(sources, targets, values, timers, start, down, safe)
        # Arrival processes have become phases of the states by now.
        laws, resumes = [cast(Distribution, each.law) for each in declared], [each.resume for each in declared]
        return Process(graph, laws, resumes, self._competing, owners=owners)
