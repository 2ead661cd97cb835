"""The basic parts of a system."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from relmodel.distributions.adapters import Law, as_distribution
from relmodel.distributions.base import Distribution
from relmodel.errors import ModelError, quoted
from relmodel.runtime import checks
from relmodel.runtime.arrays import Floats, Scalar


class Element:
    """Something that is down or up. It cannot be changed once made."""

    name: str | None = None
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
    """A part of a system that can fail: a basic event of a fault tree, or a block of a block diagram.

    Give it either a `probability` or a `failure` law. One object that is used in several places is one component,
    which fails in all of them at once.

    Parameters
    ----------
    name
        What cut sets, tables and diagrams call it. No two components of a model may share a name.
    probability
        A fixed probability of failure, such as that of a valve failing on demand. It does not change with time.
    failure
        The law of the time to failure: one of this library, one of scipy.stats, or another model's `lifetime()`.
    repair
        The law of the time to repair, after which the part is as new. Without it the part stays down, unless it is
        tested or replaced.
    test_interval
        The time between proof tests. A failure stays hidden until the next test, and its repair starts then. Without
        a `repair` law, the test mends it at once. A test takes no time, and does not renew a working part.
    first_test
        The time of the first test, by default one interval. Use it to stagger the tests of redundant parts.
    replace_at
        Age replacement: the age at which a part that still works is replaced by a new one. It cannot be combined
        with `test_interval` or `replace_every`.
    replace_every
        Block replacement: the part is replaced at each multiple of this time, whether it works or not, unless it is
        waiting for or under repair.
    replacement
        The law of the time that a preventive replacement takes. The part is down meanwhile, and needs no crew.
        By default a replacement takes no time.
    dormancy
        How fast the part ages while it waits as a spare, from 0 (cold) to 1 (hot). It overrides the `dormancy` of
        the `Spare` or `Standby` that holds the part.
    priority
        Where repair crews are limited, waiting parts of a higher priority are repaired first. The default is 0.
        No repair is interrupted.

    Examples
    --------
    >>> pump = rm.Component("pump", failure=rm.Exponential(mean=990), repair=rm.Exponential(mean=10))
    >>> round(rm.BlockDiagram(pump).unavailability(), 6)
    0.01
    """

    name: str
    _behaviour: Behaviour

    def __init__(
        self,
        name: str,
        *,
        probability: Scalar | None = None,
        failure: Law | None = None,
        repair: Law | None = None,
        test_interval: Scalar | None = None,
        first_test: Scalar | None = None,
        replace_at: Scalar | None = None,
        replace_every: Scalar | None = None,
        replacement: Law | None = None,
        dormancy: Scalar | None = None,
        priority: Scalar | None = None,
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
        """The fixed probability of failure, or None if the part has a failure law."""
        return self._behaviour.probability

    @property
    def failure(self) -> Distribution | None:
        """The law of the time to failure, or None if the part has a fixed probability."""
        return self._behaviour.failure

    @property
    def repair(self) -> Distribution | None:
        """The law of the time to repair, or None if the part has none."""
        return self._behaviour.repair


class House(Element):
    """A house event: a condition that is set to true or false, to switch a branch of a fault tree on or off.

    A model's `given` sets it the other way without declaring the tree again.

    Parameters
    ----------
    name
        What the event is called. No component of the model may have the same name.
    state
        True if the event has happened, which counts as a failure; False if it never does.

    Examples
    --------
    >>> pump, outage = rm.Component("pump", probability=0.01), rm.House("backup out of service", False)
    >>> tree = rm.FaultTree(rm.And(pump, outage))
    >>> round(tree.probability(), 6), round(tree.given(down=[outage]).probability(), 6)
    (0.0, 0.01)
    """

    name: str
    state: bool

    def __init__(self, name: str, state: bool | np.bool_) -> None:
        name = checked_name("house event", name)
        vars(self).update(name=name, state=checks.flag(f"the state of the house event {quoted(name)}", state))
