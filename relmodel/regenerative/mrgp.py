"""The Markov regenerative process."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import numpy as np

from relmodel.distributions.arrivals import ArrivalProcess
from relmodel.errors import ModelError, quoted
from relmodel.markov.ctmc import rate_of
from relmodel.markov.edges import Edge, edge_name, is_graph, read_edges
from relmodel.markov.states import States
from relmodel.numerics.chain import Chain, rate_matrix
from relmodel.regenerative.modulated import modulated
from relmodel.regenerative.timed_model import TimedModel
from relmodel.regenerative.timers import Arc, Timer
from relmodel.runtime import checks
from relmodel.statespace import state_graph
from relmodel.statespace.process import Process
from relmodel.statespace.state_graph import NONE


class Ordered(list[tuple[Any, ...]]):
    """Edges whose timers were declared apart from them, in an order of their own."""

    def __init__(self, edges: list[tuple[Any, ...]], timers: list[Timer]) -> None:
        super().__init__(edges)
        self.timers = timers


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
    """A state model whose edges are (from, to, rate), (from, to, timer) or (from, to, timer, probability).

    A networkx graph serves too, whose edges carry `rate`, or `timer` and perhaps `probability`. With
    `competing`, all timers restart when one fires. Timers due at one instant fire in the order of
    their first edges. Laws are approximated with more and more phases until a measure is within `tol`.
    """

    def __init__(
        self, edges: Any, *, initial: Any = None, down: Any = None, competing: bool = False, tol: float = 1e-4
    ) -> None:
        states, listed = read_edges(edges)
        self._competing = checks.flag("competing", competing)
        # A graph has no order of edges, so `to_networkx` notes that of the timers.
        declared = edges.graph.get("timers", ()) if is_graph(edges) else getattr(edges, "timers", ())
        numbers = {timer: k for k, timer in enumerate(declared)}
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

    def to_networkx(self) -> Any:
        """A MultiDiGraph whose edges carry `rate`, or `timer` and `probability`; nodes, `down` and `initial`."""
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
        laws, resumes = [each.law for each in declared], [each.resume for each in declared]
        return Process(graph, laws, resumes, self._competing, owners=owners)
