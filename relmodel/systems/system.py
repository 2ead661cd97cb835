"""What fault trees, block diagrams and networks have in common."""

from __future__ import annotations

import contextlib
import copy
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from relmodel.bdd import bounds
from relmodel.distributions.base import Distribution
from relmodel.errors import LimitError, ModelError, quoted, suggestion
from relmodel.measures import questions
from relmodel.measures.model import Model
from relmodel.measures.questions import NotApplicable, Question
from relmodel.measures.solution import Solution
from relmodel.numerics.answers import Answer
from relmodel.runtime import checks
from relmodel.runtime.arrays import Floats
from relmodel.simulation.simulator import ProcessSimulator
from relmodel.systems.analysis import assembly, importance
from relmodel.systems.analysis.cut_sets import MinimalSets
from relmodel.systems.analysis.lifetimes import SystemLifetime
from relmodel.systems.analysis.static_logic import StaticLogic
from relmodel.systems.analysis.structure import Structure
from relmodel.systems.analysis.subsystems import Subsystem
from relmodel.systems.compile.compiler import Logic, process_of
from relmodel.systems.compile.planning import Declaration, planned
from relmodel.systems.components import Component, House

if TYPE_CHECKING:
    from relmodel.systems.analysis.symbolic import SystemFormulas

MOST_EXACT_PHASES = 50_000


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SystemSolution(Solution):
    """`probability` is that of the top event at the mission time, or None if the model needs a time."""

    probability: float | None


def asked_times(t: ArrayLike | None, mission_time: float | None, timed: bool) -> Floats:
    if t is None and mission_time is None and timed:
        raise ModelError("the model has parts that change with time. Pass t, or give the model a mission_time.")
    return checks.times("t", (mission_time or 0.0) if t is None else t)


class System(Model):
    """`crews` limits the repairs under way at once. `mission_time` is the time that `t=None` stands for."""

    _excuses = (NotApplicable, LimitError)

    def __init__(self, declared: Declaration, mission_time: float | None, tol: float) -> None:
        super().__init__(tol)
        self._mission_time = None if mission_time is None else checks.non_negative("mission_time", mission_time)
        self._declared = declared
        self._plan, (self._circuit,) = planned(declared)
        # All that is worked out later is kept in these two, so `given` starts afresh by running this again.
        self._structures = assembly.Structures(self._plan, self._circuit, self._tol, numbered=bool(declared.order))
        self._static = StaticLogic(self._structures)

    @property
    def _structure(self) -> Structure:
        return self._structures.being_down

    @property
    def _first(self) -> Structure:
        return self._structures.having_been_down

    def _whole(self, most_states: int | None = None) -> Subsystem:
        plan = assembly.before_failure(self._plan, self._circuit)
        return Subsystem(plan, self._circuit, self._tol, until_failure=True, most_states=most_states)

    def _answer(self, question: Question, times: Floats) -> Answer:
        if question is questions.FIRST_FAILURE:
            return self._first.point(times)
        if question is questions.MEAN_TIME:
            # A curve that turns at every test would take too many panels to integrate.
            on_schedule = not self._first.sole and any(leaf.clocks for leaf in self._first.timed)
            return self._whole().answer(question, times) if on_schedule else self._first.moment(1)
        if question is questions.LONG_RUN:
            return self._structure.long_run()
        return (
            self._structure.point(times) if question is questions.POINT else self._structure.point_and_interval(times)
        )

    def _simulator(self) -> ProcessSimulator:
        return ProcessSimulator(process_of(Logic(self._plan, self._circuit, phases=False), phases=False))

    def _times(self, t: ArrayLike | None) -> Floats:
        return asked_times(t, self._mission_time, bool(self._structure.timed))

    def _one_time(self, t: float | None) -> Floats:
        if (times := self._times(t)).ndim:
            raise ModelError("t must be a single time here.")
        if times == math.inf and sum(bool(leaf.clocks) for leaf in self._structure.leaves) > 1:
            raise ModelError("parts with periodic tests are not independent in the long run. Give a finite time.")
        return times.ravel()

    def probability(self, t: ArrayLike | None = None) -> Any:
        """The probability of the top event: that the system is down at t, by default at the mission time."""
        return self.unavailability(self._times(t))

    def probability_bounds(self, t: float | None = None, *, nodes: int = 4000) -> tuple[float, float]:
        """A lower and an upper bound on `probability`, where that is past the limit. More `nodes` tighten them."""
        structure, keep = self._structure, checks.whole("nodes", nodes, least=10)
        up, down = structure.at(self._one_time(t)).values[:, 0].tolist()
        chances = dict(zip(structure.variables, zip(down, up, strict=True), strict=True))
        return bounds.bounds(structure.circuit, chances.__getitem__, keep)

    def solve(self, times: ArrayLike = ()) -> SystemSolution:
        """Every measure that applies, with its estimated error, and the top event's `probability`."""
        top = None
        if self._mission_time is not None or not self._structure.timed:
            top = self._structure.point(self._times(None).ravel())
            self._check_accuracy({"probability": float(top.errors[0, 1])})
        fields = dict(vars(super().solve(times)))
        if top:
            fields["error"]["probability"] = float(top.errors[0, 1])
            fields["method"] = fields["method"] or "; ".join(top.methods)
        return SystemSolution(**fields, probability=float(top.values[0, 1]) if top else None)

    def lifetime(self) -> Distribution:
        """The time to the first system failure: an exact phase-type law where the parts and the size allow."""
        if isinstance(sole := self._first.sole, Subsystem) and not sole.clocks:
            law, error = sole.lifetime()
            self._check_accuracy({"lifetime": error})
            return law
        if not (whole := self._whole(most_states=MOST_EXACT_PHASES)).approximated and not whole.clocks:
            with contextlib.suppress(LimitError):
                if whole.exact_phases() <= MOST_EXACT_PHASES:
                    return whole.lifetime()[0]
        # This refuses now what the law would refuse at its first use.
        self._first.point(np.zeros(1))
        return SystemLifetime(self._first, self.mttf, self._check_accuracy)

    def given(self, *, up: Iterable[Any] = (), down: Iterable[Any] = ()) -> Self:
        """The same system with some components or house events, or their names, held up or down for all time."""
        known = [each.name for each in self._declared.elements() if isinstance(each, Component | House)]
        forced: dict[str, bool] = {}
        for state, chosen in ((False, up), (True, down)):
            for each in [chosen] if isinstance(chosen, str) or not isinstance(chosen, Iterable) else chosen:
                if (name := each.name if isinstance(each, Component | House) else each) not in known:
                    raise ModelError(f"the model has no component {quoted(name)}.{suggestion(name, known)}")
                if forced.setdefault(name, state) != state:
                    raise ModelError(f"{quoted(name)} cannot be held both up and down.")
        other = copy.copy(self)
        declared = replace(self._declared, forced={**self._declared.forced, **forced})
        System.__init__(other, declared, self._mission_time, self._tol)
        return other

    def _chances(self, t: float | None, purpose: str) -> Floats:
        if self._structure.circuit is not self._circuit:
            raise NotApplicable(f"{purpose} needs independent components, and these share crews, spares or an order.")
        chances = self._structure.at(self._one_time(t))
        self._check_accuracy({purpose: float(chances.errors.max(initial=0.0))})
        return chances.values[:, 0]

    def cut_sets(self, *, max_order: int | None = None, by: str = "order", t: float | None = None) -> MinimalSets:
        """The least sets of components whose failure fails the system: smallest first, or `by="probability"` at t."""
        return self._static.minimal_sets(False, max_order, by, lambda: self._chances(t, "ranking by probability"))

    def path_sets(self, *, max_order: int | None = None, by: str = "order", t: float | None = None) -> MinimalSets:
        """The least sets of components whose working keeps the system up."""
        return self._static.minimal_sets(True, max_order, by, lambda: self._chances(t, "ranking by probability"))

    def count_cut_sets(self, *, max_order: int | None = None) -> int:
        """The number of minimal cut sets, without listing them."""
        return self._static.count_cut_sets(max_order)

    def _importance(self, t: float | None, fussell_vesely: bool) -> tuple[list[str], dict[str, Floats]]:
        return self._static.importance(self._chances(t, "importance"), fussell_vesely)

    def importance(self, t: float | None = None, *, fussell_vesely: bool = False) -> Any:
        """A DataFrame of each component's probability and importances at t, the most critical first."""
        return importance.as_table(*self._importance(t, fussell_vesely))

    def symbolic(self, *, rates: Mapping[str, Any] | None = None) -> SystemFormulas:
        """sympy expressions: `reliability`, `mttf` and `polynomial`. `rates` replace failure rates, by component."""
        from relmodel.systems.analysis.symbolic import SystemFormulas

        plain = self._structure.circuit is self._circuit and self._plan.stays_down(self._circuit)
        plain = plain and not any(isinstance(leaf, Subsystem) for leaf in self._structure.timed)
        try:
            components = self._static.components()
        except NotApplicable:
            components = []
        lifetime = None if plain else self.lifetime
        return SystemFormulas(self._static.bdd, components, {} if rates is None else rates, lifetime)

    def __repr__(self) -> str:
        count = sum(isinstance(each, Component) for each in self._declared.elements())
        return f"<{type(self).__name__} of {count:,} component{'s' * (count != 1)}>"
