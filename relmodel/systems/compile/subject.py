"""A module of a system, as the routes take it."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from relmodel.bdd.circuit import Circuit
from relmodel.bdd.diagram import bdd_of
from relmodel.measures.routes import IndependentParts, Part, Subject
from relmodel.numerics.schedule import Clock
from relmodel.simulation.simulator import ProcessSimulator
from relmodel.statespace.process import Process
from relmodel.systems.compile.compiler import Logic, process_of
from relmodel.systems.compile.plan import Plan

# Larger logic is not worth a BDD just to estimate its states.
MOST_VARIABLES_TO_ESTIMATE = 200


def _least_states(logic: Logic, circuit: Circuit, until_failure: bool) -> float:
    """From the components that can fail and recover while all others stay up."""
    plan = logic.plan
    groups = [group for group in logic.groups if not plan.permanent[group[0]] and not plan.holders.get(group[0])]
    if logic.blocked or not until_failure:
        return 0.0 if logic.blocked else math.prod(len(group) + 1.0 for group in groups)
    free = [k for group in groups for k in group if k in circuit.variables]
    if len(free) < 20 or len(circuit.variables) > MOST_VARIABLES_TO_ESTIMATE or logic.dynamic:
        return 0.0
    bdd = bdd_of(circuit)
    true = np.where(np.isin(bdd.variables, free), 0.5, 0.0)[None]
    merged = math.prod(float(math.comb(len(group), len(group) // 2)) for group in groups)
    return float(bdd.probabilities(true, 1 - true)[0, 1] * 2.0 ** len(free) / merged)


class Module(Subject):
    """With `shuffled`, dependent failures come in a random order."""

    def __init__(self, plan: Plan, circuit: Circuit, shuffled: bool = False) -> None:
        super().__init__(self._listed_process, self._new_simulator)
        self.plan, self.circuit, self._shuffled = plan, circuit, shuffled

    @cached_property
    def logic(self) -> Logic:
        return Logic(self.plan, self.circuit)

    def _listed_process(self) -> Process:
        return process_of(self.logic, shuffled=self._shuffled)

    def _new_simulator(self) -> ProcessSimulator:
        logic = Logic(self.plan, self.circuit, phases=False)
        return ProcessSimulator(process_of(logic, phases=False, shuffled=self._shuffled))

    def independent_parts(self) -> IndependentParts | None:
        parts = []
        for variable in sorted(self.circuit.variables):
            each = self.plan.behaviour(variable)
            if variable in self.plan.classes or not each or each.curve or each.replace_at or each.replace_every:
                return None
            if each.test_interval and each.repair:
                return None
            tests = Clock(each.test_interval, each.first_test or 0.0, True) if each.test_interval else None
            parts.append(Part(each.failure, each.repair, tests, each.probability or 0.0))
        return IndependentParts(self.circuit, parts)

    def estimated_states(self, until_failure: bool) -> float:
        return _least_states(self.logic, self.circuit, until_failure)
