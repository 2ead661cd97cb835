"""A system as Boolean circuits over numbered parts, with all that ties the parts together."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple, TypeVar

from relmodel.bdd.circuit import RISES, Circuit
from relmodel.distributions.base import Distribution
from relmodel.distributions.phase_type import is_phase_type
from relmodel.systems.components import Behaviour, Component

Item = TypeVar("Item", bound=Hashable)


def post_order(roots: Iterable[Item], children: Callable[[Item], Iterable[Item]]) -> Iterator[Item]:
    """Each item once, after those below it. There is no recursion, and so no limit of depth."""
    seen: set[Item] = set()
    path: list[tuple[list[Item], Iterator[Item]]] = [([], iter(roots))]
    while path:
        for item in path[-1][1]:
            if item not in seen:
                seen.add(item)
                path.append(([item], iter(children(item))))
                break
        else:
            yield from path.pop()[0]


class Mechanism(Enum):
    PRIORITY_AND = auto()
    PRIORITY_OR = auto()
    SPARES = auto()
    # Takes the value of its input, one immediate step later.
    DELAY = auto()
    # Follows its input if a draw at each of its failures says so.
    CHANCE = auto()
    SEQUENCE = auto()
    EXCLUSION = auto()


class Dynamic(NamedTuple):
    """A part, or a restriction, that minds the order of events. Spares with equal `keys` are one unit."""

    kind: Mechanism
    label: str
    inputs: tuple[Circuit, ...]
    probability: float = 1.0
    dormancy: float = 0.0
    keys: tuple[int, ...] = ()

    @property
    def variables(self) -> list[int]:
        return [variable for circuit in self.inputs for variable in circuit.variables]


@dataclass(eq=False)
class Plan:
    """A variable is a position in `parts`. `holders` are the spare gates, and their inputs, in which a part lies."""

    parts: list[Component | Dynamic] = field(default_factory=list)
    holders: dict[int, list[tuple[int, int]]] = field(default_factory=dict)
    restrictions: list[Dynamic] = field(default_factory=list)
    crews: int | None = None
    # The delays that one failure may set off together with another, in an order that may matter.
    racing: set[int] = field(default_factory=set)
    long_run: bool = True

    def behaviour(self, variable: int) -> Behaviour | None:
        part = self.parts[variable]
        return part._behaviour if isinstance(part, Component) else None

    def inputs_of(self, variable: int) -> list[int]:
        return part.variables if isinstance(part := self.parts[variable], Dynamic) else []

    def crewed(self) -> list[int]:
        return [k for k in range(len(self.parts)) if (behaviour := self.behaviour(k)) and behaviour.repair]

    def _in_step(self) -> Iterator[list[int]]:
        """Parts whose cycles keep step, so that their long runs are not independent."""
        timed = {k: each for k in range(len(self.parts)) if (each := self.behaviour(k)) and each.failure}
        periodic = [k for k, each in timed.items() if each.test_interval or each.replace_every]
        rigid = [
            k
            for k, each in timed.items()
            if each.failure and each.failure._has_steps and each.repair and each.repair._has_steps
        ]
        if self.long_run and (rigid or any(each.replace_every and each.replacement for each in timed.values())):
            yield periodic + rigid

    @cached_property
    def classes(self) -> dict[int, tuple[int, ...]]:
        """For each variable that is not a component on its own, all the variables that are tied to it."""
        ties = [[k, *part.variables] for k, part in enumerate(self.parts) if isinstance(part, Dynamic)]
        ties += [[k, gate] for k, held in self.holders.items() for gate, _ in held]
        ties += [each.variables for each in self.restrictions]
        ties += [each for each in [self.crewed() if self.crews else [], *self._in_step()] if len(each) > 1]
        ties_of: dict[int, list[int]] = {}
        for number, tie in enumerate(ties):
            for variable in tie:
                ties_of.setdefault(variable, []).append(~number)
        found: dict[int, tuple[int, ...]] = {}
        for variable in (each for each in ties_of if each not in found):
            reached = post_order([variable], lambda k: ties_of[k] if k >= 0 else ties[~k])
            members = tuple(sorted(k for k in reached if k >= 0))
            found |= dict.fromkeys(members, members)
        return found

    def members(self, circuit: Circuit) -> list[int]:
        """All the variables on which a circuit's course depends."""
        classes = {self.classes.get(variable, (variable,)) for variable in circuit.variables}
        return sorted(variable for members in classes for variable in members)

    def first_lives(self, circuit: Circuit) -> list[Distribution]:
        """The laws, phase-type ones apart, of the members that are no spares and that nothing holds back."""
        restricted = {k for each in self.restrictions for k in each.variables}
        free = (self.behaviour(k) for k in self.members(circuit) if k not in self.holders and k not in restricted)
        return [law for each in free if each and (law := each.failure) and not is_phase_type(law)]

    @cached_property
    def permanent(self) -> list[bool]:
        """For each variable, whether it stays true once it is."""
        found = [not isinstance(part, Component) or part._behaviour.permanent for part in self.parts]
        dynamic = {k: part for k, part in enumerate(self.parts) if isinstance(part, Dynamic)}
        while lost := [
            k for k, part in dynamic.items() if found[k] and not all(self._rises(each, found) for each in part.inputs)
        ]:
            for k in lost:
                found[k] = False
        return found

    def _rises(self, circuit: Circuit, permanent: list[bool]) -> bool:
        return all(permanent[k] and (circuit.polarity(k) == RISES or self.is_constant(k)) for k in circuit.variables)

    def is_constant(self, variable: int) -> bool:
        return (behaviour := self.behaviour(variable)) is not None and behaviour.probability is not None

    def stays_down(self, circuit: Circuit) -> bool:
        return self._rises(circuit, self.permanent)
