"""Gates, which combine failures, and blocks, which combine successes."""

from __future__ import annotations

from collections import Counter
from typing import Any

from relmodel.bdd.circuit import PARITY
from relmodel.errors import ModelError
from relmodel.runtime import checks
from relmodel.systems.components import Element, checked_name, label


def checked_elements(owner: str, given: Any) -> tuple[Element, ...]:
    for position, each in enumerate(given, 1):
        if not isinstance(each, Element):
            hint = (
                " Unpack it with *."
                if isinstance(each, list | tuple)
                else " To use a model as a part, give its lifetime() to a component."
                if hasattr(each, "lifetime")
                else ""
            )
            raise ModelError(f"input {position} of {owner} is {each!r:.60}, not a component or a gate.{hint}")
    return tuple(given)


def require_distinct(owner: str, inputs: tuple[Element, ...]) -> None:
    if len(set(inputs)) < len(inputs):
        raise ModelError(f"{owner} has {label(Counter(inputs).most_common(1)[0][0])} twice among its inputs.")


class Combination(Element):
    """Down when at least `_least` of its inputs are."""

    _least: int
    _distinct = False

    def __init__(self, *inputs: Element, name: str | None = None) -> None:
        vars(self)["name"] = None if name is None else checked_name(type(self).__name__, name)
        vars(self)["inputs"] = checked_elements(label(self), inputs)
        if not inputs:
            raise ModelError(f"{label(self)} has no inputs.")
        if self._distinct:
            require_distinct(label(self), inputs)

    def _count(self, k: int) -> int:
        if (k := checks.whole(f"the number of {label(self)}", k)) > len(self.inputs):
            names = ", ".join(map(label, self.inputs[:6])) + ", ..." * (len(self.inputs) > 6)
            raise ModelError(f"{label(self)} asks for at least {k} of {len(self.inputs)} inputs: {names}.")
        return k


class Gate(Combination):
    """A combination of failures."""


class Or(Gate):
    """Fails when any input has failed."""

    _least = 1


class And(Gate):
    """Fails when all inputs have failed."""

    def __init__(self, *inputs: Element, name: str | None = None) -> None:
        super().__init__(*inputs, name=name)
        vars(self)["_least"] = len(inputs)


class AtLeast(Gate):
    """Fails when `k` or more inputs have failed."""

    k: int
    _distinct = True

    def __init__(self, k: int, *inputs: Element, name: str | None = None) -> None:
        super().__init__(*inputs, name=name)
        vars(self).update(k=self._count(k), _least=self._count(k))


class Xor(Gate):
    """True while an odd number of inputs are."""

    _least, _distinct = PARITY, True


class Not(Gate):
    """True while its input is not."""

    def __init__(self, *inputs: Element, name: str | None = None) -> None:
        super().__init__(*inputs, name=name)
        if len(inputs) > 1:
            raise ModelError(f"{label(self)} has {len(inputs)} inputs, and takes one.")


def require_block(owner: str, element: Element) -> None:
    if isinstance(element, Gate):
        raise ModelError(
            f"{owner} combines successes, and {label(element)} combines failures. "
            "Use Series, Parallel, KOutOfN and Standby, or put the whole in a FaultTree."
        )


class Block(Combination):
    """A combination of successes."""

    def __init__(self, *inputs: Element, name: str | None = None) -> None:
        super().__init__(*inputs, name=name)
        for each in inputs:
            require_block(label(self), each)


class Series(Block):
    """Works while all inputs work."""

    _least = 1


class Parallel(Block):
    """Works while any input works."""

    def __init__(self, *inputs: Element, name: str | None = None) -> None:
        super().__init__(*inputs, name=name)
        vars(self)["_least"] = len(inputs)


class KOutOfN(Block):
    """Works while `k` or more inputs work."""

    k: int
    _distinct = True

    def __init__(self, k: int, *inputs: Element, name: str | None = None) -> None:
        super().__init__(*inputs, name=name)
        vars(self).update(k=self._count(k), _least=len(inputs) - self._count(k) + 1)


class PriorityAnd(Gate):
    """Fails when all inputs have failed, from left to right. Failures at one instant count as in order."""

    _distinct = True


class PriorityOr(Gate):
    """Fails when its first input fails before all the others, or together with the earliest of them."""

    _distinct = True


class Switched(Combination):
    dormancy: float
    switch: float
    _distinct = True

    def __init__(self, *inputs: Element, dormancy: float = 0.0, switch: float = 1.0, name: str | None = None) -> None:
        super().__init__(*inputs, name=name)
        vars(self)["dormancy"] = checks.probability(f"the dormancy of {label(self)}", dormancy)
        vars(self)["switch"] = checks.probability(f"the switch of {label(self)}", switch)


class Spare(Switched, Gate):
    """Uses its first input, then the leftmost that has not failed and that no other gate uses. Fails without one.

    A waiting input ages at `dormancy` times its speed. Each switch-over succeeds with the probability `switch`.
    """


class Standby(Switched, Block):
    """Works on one input at a time, from the left, while the others wait and age at `dormancy` times their speed.

    Each switch-over succeeds with the probability `switch`. A repaired input becomes a spare.
    """
