"""The basic parts of a system."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from relmodel.distributions.adapters import as_distribution
from relmodel.distributions.base import Distribution
from relmodel.errors import ModelError, quoted
from relmodel.runtime import checks
from relmodel.runtime.arrays import Floats


class Element:
    """Something that is down or up. It cannot be changed once made."""

    name: Any = None
    inputs: tuple[Element, ...] = ()

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a {type(self).__name__} cannot be changed; make a new one.")

    def __repr__(self) -> str:
        return f"<{label(self)}>"


class Never(Element):
    """An event that does not occur."""


NEVER = Never()


def label(element: Element) -> str:
    """The element as messages name it."""
    kind = type(element).__name__.lstrip("_")
    return kind if element.name is None else f"{kind} {quoted(element.name)}"


def checked_name(kind: str, name: Any) -> str:
    if not isinstance(name, str) or not name.strip():
        raise ModelError(f"a {kind} needs a name, as text, not {name!r}.")
    return name


class Behaviour(NamedTuple):
    """All that a component is, but for its name. Like components have equal ones."""

    probability: float | None = None
    failure: Distribution | None = None
    repair: Distribution | None = None
    test_interval: float | None = None
    first_test: float | None = None
    replace_at: float | None = None
    replace_every: float | None = None
    replacement: Distribution | None = None
    dormancy: float | None = None
    priority: float = 0.0
    # The probability of being down as a function of time, for an event of which a file says no more.
    curve: Callable[[Floats], Floats] | None = None

    @property
    def permanent(self) -> bool:
        """Whether it stays down once it is down."""
        return not (self.repair or self.test_interval or self.replace_every or self.replacement or self.curve)


# For each argument: how it is checked, and the others of which it needs one.
_ARGUMENTS: dict[str, tuple[Callable[[str, Any], Any], tuple[str, ...]]] = {
    "probability": (checks.probability, ()),
    "failure": (lambda place, law: as_distribution(law, place), ()),
    "repair": (lambda place, law: as_distribution(law, place), ("failure",)),
    "test_interval": (checks.positive, ("failure",)),
    "first_test": (checks.non_negative, ("test_interval",)),
    "replace_at": (checks.positive, ("failure",)),
    "replace_every": (checks.positive, ("failure",)),
    "replacement": (lambda place, law: as_distribution(law, place), ("replace_at", "replace_every")),
    "dormancy": (checks.probability, ()),
    "priority": (checks.finite, ("repair",)),
}


def _behaviour(name: str, **arguments: Any) -> Behaviour:
    given, who = {key: value for key, value in arguments.items() if value is not None}, f"the component {quoted(name)}"
    if ("probability" in given) == ("failure" in given):
        raise ModelError(f"{who} needs probability= or failure={', not both' if 'failure' in given else ''}.")
    for key, value in given.items():
        check, needs = _ARGUMENTS[key]
        if needs and not given.keys() & needs:
            raise ModelError(f"{who} has {key}=, which needs {' or '.join(f'{each}=' for each in needs)}.")
        given[key] = check(f"the {key} of {who}", value)
    if "replace_at" in given and (other := given.keys() & {"test_interval", "replace_every"}):
        raise ModelError(f"{who} cannot have both replace_at= and {min(other)}=.")
    for key in ("repair", "replacement"):
        if key in given and given[key].sf(0.0) == 0:
            raise ModelError(f"the {key} of {who} takes no time. Leave it out, or give it a duration.")
    if "test_interval" in given:
        given.setdefault("first_test", given["test_interval"])
    return Behaviour(**given)


class Component(Element):
    """A part that has failed from the start with a `probability`, or fails after a time of the law `failure`.

    `repair` makes it as new. With `test_interval`, a failure stays hidden until the next test, the
    first being at `first_test`; without a repair law it is then mended at once. It is replaced when it reaches
    the age `replace_at`, or at each multiple of `replace_every`, and is down for the `replacement` time if given.
    `dormancy` is its speed of ageing as a waiting spare. Crews take a higher `priority` first.
    """

    name: str
    _behaviour: Behaviour

    def __init__(
        self,
        name: str,
        *,
        probability: float | None = None,
        failure: Any = None,
        repair: Any = None,
        test_interval: float | None = None,
        first_test: float | None = None,
        replace_at: float | None = None,
        replace_every: float | None = None,
        replacement: Any = None,
        dormancy: float | None = None,
        priority: float | None = None,
    ) -> None:
        behaviour = _behaviour(
            checked_name("component", name),
            probability=probability,
            failure=failure,
            repair=repair,
            test_interval=test_interval,
            first_test=first_test,
            replace_at=replace_at,
            replace_every=replace_every,
            replacement=replacement,
            dormancy=dormancy,
            priority=priority,
        )
        vars(self).update(name=name, _behaviour=behaviour)

    @staticmethod
    def _of(name: str, behaviour: Behaviour) -> Component:
        component = Component.__new__(Component)
        vars(component).update(name=name, _behaviour=behaviour)
        return component

    @property
    def probability(self) -> float | None:
        return self._behaviour.probability

    @property
    def failure(self) -> Distribution | None:
        return self._behaviour.failure

    @property
    def repair(self) -> Distribution | None:
        return self._behaviour.repair


class House(Element):
    """A switch in a tree: an event that has happened if `state` is true, and else never does."""

    name: str
    state: bool

    def __init__(self, name: str, state: bool) -> None:
        name = checked_name("house event", name)
        vars(self).update(name=name, state=checks.flag(f"the state of the house event {quoted(name)}", state))
