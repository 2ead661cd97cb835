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
from relmodel.errors import AccuracyWarning, warn
from relmodel.systems.components import Behaviour, Component, label

Item = TypeVar("Item", bound=Hashable)

# A part that falls out of step in fewer of its cycles than this keeps step for longer than any plant lasts.
SELDOM = 1e-9
# And one that does in fewer than this is far from its long run for as long as most do.
NOW_AND_THEN = 1e-3


def _drift(behaviour: Behaviour) -> float:
    """For a part that may go up and down in a fixed cycle of its own, the chance that a cycle breaks that; else 1."""
    life, repair, age, replacement = behaviour.failure, behaviour.repair, behaviour.replace_at, behaviour.replacement
    if life is None:
        return 1.0
    fixed_repair = bool(repair and repair._has_steps)
    if life._has_steps and not (age and life.support()[0] > age):
        return float(not fixed_repair)
    if not (age and replacement and replacement._has_steps):
        return 1.0
    # A part that fails at once, and is repaired in a fixed time, stays on a grid of instants.
    early = float(life.cdf(age) - fixed_repair * life.cdf(0.0))
    return early if repair or not early else 1.0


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

    @cached_property
    def drifts(self) -> dict[int, float]:
        """For the parts that keep a cycle of their own for long, the chance that they leave it in each."""
        chances = {k: _drift(each) for k in range(len(self.parts)) if (each := self.behaviour(k))}
        return {k: chance for k, chance in chances.items() if chance < NOW_AND_THEN}

    @cached_property
    def _periodic(self) -> dict[int, Behaviour]:
        behaviours = {k: each for k in range(len(self.parts)) if (each := self.behaviour(k))}
        return {k: each for k, each in behaviours.items() if each.test_interval or each.replace_every}

    @cached_property
    def rigid(self) -> list[int]:
        """The parts that keep a cycle of their own for good."""
        return [k for k, chance in self.drifts.items() if chance <= SELDOM]

    def warn_of_slow_drift(self) -> None:
        """Where the long run holds parts independent that are so only after very many cycles."""
        slow = [(chance, k) for k, chance in self.drifts.items() if chance > SELDOM]
        if slow and len(self.drifts.keys() | self._periodic.keys()) > 1:
            chance, part = min(slow)[0], self.parts[min(slow)[1]]
            assert isinstance(part, Component)
            warn(
                f"{label(part)} fails before its replacement once in {1 / chance:.2g} cycles, and keeps step with "
                "other parts until then. The long run holds only after many such failures. "
                "interval_unavailability(t) gives the share of a shorter time.",
                AccuracyWarning,
            )

    def _in_step(self) -> Iterator[list[int]]:
        """Parts whose cycles keep step, so that their long runs are not independent."""
        if self.long_run and (
            self.rigid or any(each.replace_every and each.replacement for each in self._periodic.values())
        ):
            yield sorted({*self._periodic, *self.rigid})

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
