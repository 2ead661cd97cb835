"""Markov regenerative stochastic Petri nets."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from relmodel.distributions.base import Distribution
from relmodel.errors import LimitError, ModelError, quoted, suggestion
from relmodel.markov.states import States
from relmodel.measures.model import Model
from relmodel.regenerative.timed_model import TimedModel
from relmodel.regenerative.timers import Timer
from relmodel.runtime import checks
from relmodel.runtime.arrays import Floats, Ints
from relmodel.statespace import _machine, expressions, state_graph
from relmodel.statespace import formulas as f
from relmodel.statespace.formulas import Formula
from relmodel.statespace.process import Process
from relmodel.statespace.state_graph import IMMEDIATE, NONE

MOST_TOKENS = 10**9
MOST_PRIORITY = 10**6
NEARLY_WHOLE = 1e-6
# Adding this and taking it away again rounds a float to a whole number.
ROUNDING = 1.5 * 2.0**52


class Scope:
    """The names that a net's formulas may use."""

    def __init__(self, places: Any, parameters: Any) -> None:
        if not isinstance(places, Mapping) or not places or not isinstance(parameters, Mapping):
            raise ModelError("places must map names to their tokens at the start, and parameters names to numbers.")
        for name in places:
            if not isinstance(name, str) or name in parameters:
                raise ModelError(f"the place {quoted(name)} needs a name that is text, and is no parameter's.")
        self.tokens = {name: checks.whole(f"the tokens of {quoted(name)}", each, 0) for name, each in places.items()}
        if max(self.tokens.values()) > MOST_TOKENS:
            raise LimitError(f"a place holds more than the limit of {MOST_TOKENS:,} tokens.")
        self.parameters = {name: checks.finite(f"the parameter {name}", each) for name, each in parameters.items()}
        self.variables = {name: f.variable(k) for k, name in enumerate(places, 1)}

    def formula(self, given: Any, place: str) -> Formula:
        if callable(given):
            raise ModelError(f'{place} must be a number or a formula as text, such as "2 * up", not a function.')
        if not isinstance(given, str):
            return checks.finite(place, given)
        try:
            return expressions.evaluate(given, self.parameters | self.variables, "place or a parameter")
        except ModelError as error:
            raise ModelError(f"{place}: {error}") from None

    def arcs(self, given: Mapping[str, Any], place: str) -> dict[str, Formula]:
        found = {}
        for name, count in given.items():
            if name not in self.variables:
                raise ModelError(f"{place} names {quoted(name)}, which is no place.{suggestion(name, self.variables)}")
            if not isinstance(formula := self.formula(count, place), tuple):
                near = abs(formula - round(formula)) < NEARLY_WHOLE
                formula = checks.whole(f"{place}, for {quoted(name)},", round(formula) if near else formula, 0)
            found[name] = formula
        return found


def _arcs(place: str, given: Any) -> dict[str, Any]:
    if isinstance(given, Mapping):
        return dict(given)
    names = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if not all(isinstance(name, str) for name in names):
        raise ModelError(f"{place} must be a list of places, or a mapping from places to numbers of tokens.")
    return dict(Counter(names))


class Transition:
    """It is timed by a `rate` or a `timer` (a law or an `rm.Timer`), or immediate with a `weight` and a `priority`.

    `inputs`, `outputs` and `inhibitors` list places, or map them to numbers of tokens. Those numbers, the rate,
    the weight and the `guard` may be formulas of the places, as text. The highest priority fires first.
    """

    def __init__(
        self,
        name: str,
        *,
        inputs: Any = (),
        outputs: Any = (),
        inhibitors: Any = (),
        guard: str | None = None,
        rate: float | str | None = None,
        timer: Any = None,
        weight: float | str | None = None,
        priority: int | None = None,
    ) -> None:
        if not isinstance(name, str):
            raise ModelError(f"a transition needs a name, as text, not {name!r}.")
        self._name, self._who = name, f"the transition {quoted(name)}"
        if (rate is not None) + (timer is not None) + (weight is not None or priority is not None) != 1:
            raise ModelError(f"{self._who} needs one of rate, timer, or for an immediate one weight or priority.")
        given = {"inputs": inputs, "outputs": outputs, "inhibitors": inhibitors}
        self._arcs = {key: _arcs(f"the {key} of {self._who}", each) for key, each in given.items()}
        self._guard, self._rate, self._weight = guard, rate, weight
        self._timer = timer if timer is None or isinstance(timer, Timer) else Timer(timer)
        if self._timer and not isinstance(self._timer.law, Distribution):
            raise ModelError(f"{self._who} has an arrival process, which only an MRGP can take.")
        self._priority = 0 if priority is None else checks.whole(f"the priority of {self._who}", priority, 0)
        if self._priority > MOST_PRIORITY:
            raise ModelError(f"the priority of {self._who} must be at most {MOST_PRIORITY:,}.")

    def __repr__(self) -> str:
        return f"<Transition {quoted(self._name)}>"

    def _compiled(self, scope: Scope) -> state_graph.Transition:
        taken, put, barred = (scope.arcs(each, f"the {key} of {self._who}") for key, each in self._arcs.items())
        tokens, broken = scope.variables, []
        for arcs in (taken, put, barred):
            for name, count in [item for item in arcs.items() if isinstance(item[1], tuple)]:
                arcs[name] = f.minus(f.total([count, ROUNDING]), ROUNDING)
                gap = f.minus(count, arcs[name])
                broken.append(f.no(f.all_of(f.less(f.product(gap, gap), NEARLY_WHOLE**2), f.less(-1, arcs[name]))))
        conditions = [f.less(f.minus(count, 1), tokens[name]) for name, count in taken.items()]
        conditions += [f.less(tokens[name], count) for name, count in barred.items()]
        if self._guard is not None:
            conditions.append(f.no(f.equal(scope.formula(self._guard, f"the guard of {self._who}"), 0)))
        updates = [
            (tokens[name][1], f.total([tokens[name], f.minus(put.get(name, 0), taken.get(name, 0))]))
            for name in {**taken, **put}
        ]
        timed = self._rate is not None or self._timer is not None
        what, given = ("rate", self._rate) if timed else ("weight", self._weight)
        if not isinstance(value := scope.formula(1 if given is None else given, f"the {what} of {self._who}"), tuple):
            checks.non_negative(f"the {what} of {self._who}", value)
        value = f.total([value, f.when(f.any_of(*broken), math.nan)])
        return state_graph.Transition(
            value, f.all_of(*conditions), updates, NONE if timed else IMMEDIATE - self._priority
        )


class PetriNet(TimedModel):
    """A net of `places`, mapped to their first tokens, and `transitions`. `down` is a formula of the places.

    States are the markings that take time, as tuples in the order of the places. A reward may be a formula.
    Each timed transition has a clock of its own, which loses its age when the transition is disabled, even for no
    time, unless it is an `rm.Timer(law, resume=True)`.
    """

    def __init__(
        self,
        places: Mapping[str, int],
        transitions: Iterable[Transition],
        *,
        down: str | None = None,
        parameters: Mapping[str, float] | None = None,
        tol: float = 1e-4,
    ) -> None:
        Model.__init__(self, tol)
        self._scope = Scope(places, {} if parameters is None else parameters)
        self._transitions = list(transitions) if isinstance(transitions, Iterable) else [transitions]
        if not self._transitions or not all(isinstance(each, Transition) for each in self._transitions):
            raise ModelError("transitions must be a list of rm.Transition.")
        if (twice := Counter(each._name for each in self._transitions).most_common(1)[0])[1] > 1:
            raise ModelError(f"two transitions are named {quoted(twice[0])}.")
        self._has_down, self._down_text = down is not None, down
        self._compiled = self._compile(self._scope.formula(down or 0, "down"))

    def _compile(self, down: Formula) -> Process:
        start, compiled = [0, *self._scope.tokens.values()], [each._compiled(self._scope) for each in self._transitions]
        timers, restarts, derivations = list[Timer](), {}, []
        instant = any(each.timer <= IMMEDIATE for each in compiled)
        for k, timer in enumerate(each._timer for each in self._transitions):
            if timer and (rate := timer.law._exponential_rate) is not None:
                compiled[k] = compiled[k]._replace(value=f.product(rate, compiled[k].value))
            elif timer:
                if instant and not timer.resume:
                    # A flag is raised while the transition is disabled, and lowered by the next timed firing.
                    restarts[len(timers)] = len(start)
                    derivations.append((len(start), f.any_of(f.variable(len(start)), f.no(compiled[k].guard))))
                    start.append(0)
                compiled[k] = compiled[k]._replace(timer=len(timers))
                timers.append(timer)
        lowering = [(flag, 0) for flag in restarts.values()]
        compiled = [each._replace(updates=[*each.updates, *lowering * (each.timer > IMMEDIATE)]) for each in compiled]
        graph = state_graph.implicit(compiled, start, down, derivations)
        return Process(
            graph,
            [each.law for each in timers],
            [each.resume for each in timers],
            restarts=restarts,
            visible=1 + len(self._scope.tokens),
            describe=self._describe,
            explain_growth=self._unbounded,
        )

    def _describe(self, vector: Ints) -> str:
        held = [f"{name}: {count}" for name, count in zip(self._scope.tokens, vector[1:], strict=False) if count]
        return f"the marking {{{', '.join(held)}}}"

    def _unbounded(self, vectors: Ints) -> str | None:
        tokens, first = vectors[:, 1 : 1 + len(self._scope.tokens)], sum(self._scope.tokens.values())
        most, earlier = tokens.max(axis=0), tokens[: len(tokens) // 4].max(axis=0)
        if not (growing := (most > earlier) & (most > 2 * first + 10)).any():
            return None
        place = int(np.argmax(most * growing))
        return (
            f"the net seems unbounded: the place {quoted(list(self._scope.tokens)[place])} has reached {most[place]:,} "
            f"tokens and still grows after {len(tokens):,} markings. Bound it with an inhibitor, or use simulate()."
        )

    @property
    def _markings(self) -> Ints:
        return self._solver.graph.markings

    @cached_property
    def _states(self) -> States:  # type: ignore[override]
        return States(list(map(tuple, self._markings[:, 1:].tolist())))

    def _require_down(self) -> None:
        if not self._has_down:
            raise ModelError('the net has no measures of failure. Give it a formula such as down="working == 0".')

    def _reward_rates(self, rates: Any) -> Floats:
        if isinstance(rates, Mapping):
            return super()._reward_rates(rates)
        program = state_graph.program(self._scope.formula(rates, "the reward"), self._markings.shape[1])
        values = _machine.evaluate_all(*program, self._markings)
        if (wrong := np.flatnonzero(~np.isfinite(values))).size:
            raise ModelError(f"the reward is {values[wrong[0]]:g} in {self._describe(self._markings[wrong[0]])}.")
        return values

    def _process(self) -> Process:
        return self._compiled

    def to_networkx(self) -> Any:
        """The net as a MultiDiGraph of ("place", name) and ("transition", name). Edges carry `kind` and `tokens`."""
        import networkx

        graph = networkx.MultiDiGraph()
        graph.add_nodes_from((("place", name), {"tokens": count}) for name, count in self._scope.tokens.items())
        for each in self._transitions:
            graph.add_node(node := ("transition", each._name), rate=each._rate, timer=each._timer, guard=each._guard)
            for kind, arcs in each._arcs.items():
                for name, count in arcs.items():
                    ends = (node, ("place", name)) if kind == "outputs" else (("place", name), node)
                    graph.add_edge(*ends, kind=kind.removesuffix("s"), tokens=count)
        return graph

    def __repr__(self) -> str:
        return f"<PetriNet of {len(self._scope.tokens)} places and {len(self._transitions)} transitions>"
