"""Event trees: the sequences that follow an initiating event."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from relmodel.errors import AccuracyWarning, LimitError, ModelError, warn
from relmodel.runtime import checks
from relmodel.runtime.arrays import Floats
from relmodel.systems.analysis import assembly
from relmodel.systems.analysis.structure import Structure
from relmodel.systems.common_causes import CommonCause
from relmodel.systems.compile.planning import Declaration, planned
from relmodel.systems.components import NEVER, Element, checked_name
from relmodel.systems.gates import And, Not, Or
from relmodel.systems.system import System, asked_times
from relmodel.systems.trees import graph_of

MOST_PATHS = 100_000

Factor = float | Callable[[Floats], Floats]


class Path(NamedTuple):
    """A way to a sequence: numbers to multiply, and events that all occur."""

    sequence: str
    factors: tuple[Factor, ...] = ()
    events: tuple[Element, ...] = ()


class Fork:
    """A question in an event tree. `event` is a probability of failure, a component, a gate, a block or a model.

    `works` and `fails` are each the next `Fork`, or the name of the sequence in which the path ends.
    """

    def __init__(self, event: Any, *, works: Fork | str, fails: Fork | str) -> None:
        self._causes: tuple[CommonCause, ...] = ()
        if isinstance(event, System):
            declared = event._declared
            if declared.crews or declared.constraints or declared.forced:
                raise ModelError(
                    "a fork cannot take a model with crews, constraints or parts that are held up or down."
                )
            event, self._causes = declared.roots[0], declared.common_causes
        self._event = event if isinstance(event, Element) else checks.probability("a fork's probability", event)
        self._works, self._fails = (
            each if isinstance(each, Fork) else checked_name("sequence", each) for each in (works, fails)
        )


def _paths(start: Fork) -> tuple[list[Path], list[CommonCause]]:
    paths, causes, pending = [], list[CommonCause](), list[tuple[Fork | str, Path]]([(start, Path(""))])
    while pending:
        fork, path = pending.pop()
        if isinstance(fork, str):
            paths.append(path._replace(sequence=fork))
            if len(paths) > MOST_PATHS:
                raise LimitError(f"the event tree has more than the limit of {MOST_PATHS:,} paths.")
            continue
        causes += fork._causes
        for following, failed in ((fork._fails, True), (fork._works, False)):
            if isinstance(event := fork._event, Element):
                pending.append((following, path._replace(events=(*path.events, event if failed else Not(event)))))
            else:
                pending.append((following, path._replace(factors=(*path.factors, event if failed else 1 - event))))
    return paths, causes


class EventTree:
    """The sequences that follow from the `Fork` at the start. Events that forks share are counted once."""

    def __init__(
        self,
        start: Fork,
        *,
        common_causes: Iterable[CommonCause] = (),
        mission_time: float | None = None,
        tol: float = 1e-4,
    ) -> None:
        if not isinstance(start, Fork):
            raise ModelError(f"an event tree starts with an rm.Fork, not {type(start).__name__}.")
        paths, causes = _paths(start)
        given = Declaration.checked((), common_causes, (), None).common_causes
        self._define(paths, [*causes, *given], mission_time, tol)

    @staticmethod
    def _of(paths: Sequence[Path], causes: Iterable[CommonCause], mission_time: float | None, tol: float) -> EventTree:
        tree = EventTree.__new__(EventTree)
        tree._define(paths, causes, mission_time, tol)
        return tree

    def _define(self, paths: Sequence[Path], causes: Iterable[CommonCause], mission: float | None, tol: float) -> None:
        self._paths, self._tol = paths, checks.fraction("tol", tol)
        self._mission_time = None if mission is None else checks.non_negative("mission_time", mission)
        # Paths of events alone may overlap, so they are joined by "or". Paths with numbers exclude each other.
        joined, self._terms, roots = defaultdict(list), list[Path](), list[Element]()
        for path in paths:
            together = And(*path.events) if path.events else Not(NEVER)
            if path.factors:
                self._terms.append(path)
                roots.append(together)
            else:
                joined[path.sequence].append(together)
        self._terms += map(Path, joined)
        self._declared = Declaration.checked([*roots, *(Or(*ways) for ways in joined.values())], causes, (), None)
        self._plan, self._circuits = planned(self._declared)

    @cached_property
    def _structures(self) -> list[Structure]:
        return [assembly.being_down(self._plan, circuit, self._tol, False) for circuit in self._circuits]

    def sequence_probabilities(self, t: ArrayLike | None = None) -> dict[str, Any]:
        """A mapping from each sequence to its probability at t, by default at the mission time."""
        timed = any(each.timed for each in self._structures) or any(callable(k) for p in self._paths for k in p.factors)
        times = asked_times(t, self._mission_time, timed)
        totals, error = {path.sequence: np.zeros(times.size) for path in self._paths}, 0.0
        for term, structure in zip(self._terms, self._structures, strict=True) if times.size else ():
            answer = structure.point(times.ravel())
            values, error = answer.values[:, 1], max(error, float(answer.errors[:, 1].max()))
            for factor in term.factors:
                values = values * (factor(times.ravel()) if callable(factor) else factor)
            totals[term.sequence] += values
        if error > self._tol:
            warn(
                f"the estimated relative error of a sequence is {error:.1e}, above tol={self._tol:g}.", AccuracyWarning
            )
        return {name: checks.shaped(values, times) for name, values in totals.items()}

    def to_networkx(self) -> Any:
        """A DiGraph from the sequences, through the gates on their paths, to the components."""
        graph = graph_of(self._declared)
        nodes = {element: node for node, element in graph.nodes(data="element")}
        for term, root in zip(self._terms, self._declared.roots, strict=True):
            graph.add_node(("sequence", term.sequence), kind="sequence")
            graph.add_edge(("sequence", term.sequence), nodes[root], factors=term.factors)
        return graph

    def __repr__(self) -> str:
        return f"<EventTree of {len({path.sequence for path in self._paths}):,} sequences>"
