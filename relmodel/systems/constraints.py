"""Ties between the parts of a system that are no gates."""

from __future__ import annotations

from relmodel.errors import ModelError
from relmodel.runtime import checks
from relmodel.systems.components import Component, Element, label
from relmodel.systems.gates import checked_elements, require_distinct


class Constraint:
    """A tie between elements, for a model's `constraints`."""

    def __init__(self, *inputs: Element) -> None:
        kind = type(self).__name__
        self._inputs = checked_elements(kind, inputs)
        require_distinct(kind, inputs)
        if len(inputs) < 2:
            raise ModelError(f"{kind} ties two or more elements, and has {len(inputs)}.")

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {', '.join(map(label, self._inputs[:4]))}>"


class Dependency(Constraint):
    """The dependents are down while the trigger is. They follow it one by one, from the left.

    With `probability`, one draw at each failure of the trigger decides for all of them.
    """

    def __init__(self, trigger: Element, *dependents: Component, probability: float = 1.0) -> None:
        super().__init__(trigger, *dependents)
        self._probability = checks.probability(f"the probability of {self!r}", probability)
        for each in dependents:
            if not isinstance(each, Component):
                raise ModelError(f"only components can depend on {label(trigger)}, and {label(each)} is none.")


class Sequence(Constraint):
    """An input cannot fail until the one before it has. What would make it fail does not age meanwhile."""


class MutualExclusion(Constraint):
    """While one input is failed, no other can fail. What would make another fail does not age meanwhile."""
