"""A circuit of a plan as an implicit state graph with timers.

Like components that the logic cannot tell apart are counted, not named. A part that can no longer
matter is put in its failed state, so that states which differ only in it are one.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable

from relmodel.bdd.circuit import FALLS, FALSE, PARITY, RISES, TRUE, Builder, Circuit
from relmodel.errors import ModelError
from relmodel.measures.questions import NotApplicable
from relmodel.statespace import formulas as f
from relmodel.statespace.formulas import Formula
from relmodel.statespace.process import Process
from relmodel.statespace.state_graph import Op
from relmodel.systems.compile import dynamics, lumping
from relmodel.systems.compile.builder import GraphBuilder
from relmodel.systems.compile.cascades import FOLLOWERS
from relmodel.systems.compile.plan import Dynamic, Mechanism, Plan, post_order
from relmodel.systems.components import label


class Logic:
    """All the circuits that a root depends on, as one, with the members in groups."""

    def __init__(self, plan: Plan, circuit: Circuit, lumped: bool = True) -> None:
        self.plan, self.builder, members = plan, (builder := Builder()), plan.members(circuit)
        # Parts that cannot fail are left out.
        self._sound = {k for k in members if (each := plan.behaviour(k)) and each.probability == 0}
        members = [k for k in members if k not in self._sound]
        self.node_of = {variable: builder.variable(variable) >> 1 for variable in members}
        self.root = self._copy(circuit)
        self.dynamic = {k: part for k in members if isinstance(part := plan.parts[k], Dynamic)}
        self.inputs = {k: [self._copy(each) for each in part.inputs] for k, part in self.dynamic.items()}
        restrictions = [each for each in plan.restrictions if self.node_of.keys() & each.variables]
        watched = [self._copy(each) for restriction in restrictions for each in restriction.inputs]
        watched += [self.inputs[k][0] for k, part in self.dynamic.items() if part.kind in FOLLOWERS]
        # The nodes that matter whatever else has failed.
        self.watched = {literal >> 1 for literal in (self.root, *watched)}
        self.users: dict[int, list[int]] = defaultdict(list)
        self.order = list(post_order([*self.node_of.values(), *sorted(self.watched)], self.below))
        for node in self.order:
            for literal in self.literals_below(node):
                self.users[literal >> 1].append(2 * node + (literal & 1))
        self.blocked = self._blocked(restrictions)
        self.groups = self._groups(members, lumped)

    def _copy(self, circuit: Circuit, failed: int = -1) -> int:
        def literal(k: int) -> int:
            return FALSE if k in self._sound else TRUE if k == failed else self.builder.variable(k)

        return self.builder.copy(circuit.flattened(), literal)

    def literals_below(self, node: int) -> list[int]:
        _, inputs, variable = self.builder.nodes[node]
        if variable in self.dynamic and self.dynamic[variable].kind not in FOLLOWERS:
            return self.inputs[variable]
        return list(inputs)

    def below(self, node: int) -> list[int]:
        return [literal >> 1 for literal in self.literals_below(node)]

    def _blocked(self, restrictions: list[Dynamic]) -> dict[int, int]:
        """For each restricted variable, the literal that is true while its failure would break a restriction."""
        builder, ways = self.builder, defaultdict(list)
        for restriction in restrictions:
            now, ordered = [self._copy(each) for each in restriction.inputs], restriction.kind == Mechanism.SEQUENCE
            for variable in {k for each in restriction.inputs[ordered:] for k in each.variables}:
                if variable in self.dynamic and self.dynamic[variable].kind not in FOLLOWERS:
                    raise ModelError(
                        f"{restriction.label} cannot hold back {self.dynamic[variable].label}, a dynamic gate."
                    )
                then = [self._copy(each, variable) for each in restriction.inputs]
                for k in range(ordered, len(now)):
                    barred = then[k - 1] ^ 1 if ordered else builder.any_of(then[:k] + then[k + 1 :])
                    ways[variable].append(builder.all_of([then[k], now[k] ^ 1, barred]))
        return {variable: builder.any_of(literals) for variable, literals in ways.items()}

    def _groups(self, members: list[int], lumped: bool) -> list[list[int]]:
        plan, alike = self.plan, defaultdict[Hashable, list[int]](list)
        for variable in members:
            if not (behaviour := plan.behaviour(variable)) or not behaviour.failure:
                continue
            node = self.node_of[variable]
            apart = bool(self.blocked) or node in self.watched or not lumping.can_be_lumped(behaviour)
            apart |= not lumped
            apart |= any(self.builder.nodes[user >> 1].variable >= 0 for user in self.users[node])
            held = tuple(plan.holders.get(variable, ()))
            alike[variable if apart else (behaviour, tuple(self.users[node]), held)].append(variable)
        return list(alike.values())


class Compiler:
    """If `simulated`, few states matter less than quick events: every law but the exponential is a timer's, nothing is
    forgotten, and gates keep count of their inputs.
    """

    def __init__(self, logic: Logic, *, simulated: bool = False, shuffled: bool = False) -> None:
        self._simulated = simulated
        self._logic, self._plan, self._nodes, self.builder = logic, logic.plan, logic.builder.nodes, GraphBuilder()
        plan, builder = self._plan, self.builder
        # For each node: how many of the units that it stands for are down, and their number.
        self._down: dict[int, tuple[Formula, int]] = {0: (0, 1)}
        self._memories: dict[int, dynamics.Memory] = {}
        self._using = {k: builder.variable() for k, part in logic.dynamic.items() if part.kind == Mechanism.SPARES}
        self._groups: dict[int, lumping.LumpedGroup] = {}
        for first, *others in logic.groups:
            behaviour = plan.behaviour(first)
            assert behaviour
            group = self._groups[first] = lumping.LumpedGroup(
                builder, behaviour, 1 + len(others), plan.crews, not simulated
            )
            self._down |= {logic.node_of[k]: (0, 0) for k in others}
            self._down[logic.node_of[first]] = builder.derived(group.failed), group.size
            resting = [(variable, 0) for variable in group.life.variables]
            self._memories[first] = dynamics.Memory(group.failed, 0, resting)
        self._define(logic.order)
        self._define(list(post_order([literal >> 1 for literal in logic.blocked.values()], logic.below)))
        self._exclusive = self._exclusive_nodes()
        self._speeds: dict[tuple[int, float | None], Formula] = {}
        pauses = not all(plan.permanent[k] for k in logic.node_of)
        for variable, group in self._groups.items():
            speed = f.product(self._speed(variable, group.behaviour.dormancy), self._allowed(variable))
            group.run(speed, resume=variable in logic.blocked or (pauses and variable in plan.holders), tag=variable)
        self._follow(shuffled)
        if plan.crews:
            (lumping.staff_by_gate if simulated else lumping.staff)(builder, list(self._groups.values()), plan.crews)
        if not simulated:
            self._forget()

    def counter(self, variables: Iterable[int]) -> Formula:
        """A variable that counts how many of these variables of the plan are true."""
        downs = [self._down[self._logic.node_of[variable]][0] for variable in variables]
        return downs[0] if len(downs) == 1 and downs[0][0] == Op.VARIABLE else self.builder.derived(f.total(downs))

    def process(self) -> Process:
        return self.builder.process(self._truth(self._logic.root))

    def _truth(self, literal: int) -> Formula:
        down, units = self._down[literal >> 1]
        return f.minus(units, down) if literal & 1 else down

    def _allowed(self, variable: int) -> Formula:
        return self._truth(self._logic.blocked.get(variable, FALSE) ^ 1)

    def _define(self, nodes: list[int]) -> None:
        for node in (each for each in nodes if each not in self._down):
            least, inputs, variable = self._nodes[node]
            if variable >= 0:
                self._memories[variable] = self._part(variable)
                self._down[node] = self._memories[variable].failed, 1
            else:
                count, odd = f.total(map(self._truth, inputs)), [k % 2 for k in range(len(inputs) + 1)]
                count = self.builder.derived(count) if self._simulated else count
                truth = (Op.TABLE, odd, count) if least == PARITY else f.less(least - 1, count)
                self._down[node] = self.builder.derived(truth), 1

    def _part(self, variable: int) -> dynamics.Memory:
        builder, logic, part = self.builder, self._logic, self._plan.parts[variable]
        if not isinstance(part, Dynamic):
            if part.probability is None:
                raise NotApplicable(f"{label(part)} has only a probability at each time, not a course of failures.")
            drawn, truth = builder.drawn(part.probability)
            return dynamics.Memory(truth, 0, [(drawn, 1)])
        if part.kind in FOLLOWERS:
            value = builder.variable()
            return dynamics.Memory(f.equal(value, dynamics.LUCKY), value, [])
        inputs = [self._truth(literal) for literal in logic.inputs[variable]]
        if part.kind != Mechanism.SPARES:
            undecided = f.any_of(*(each.undecided for each in self._memories.values()))
            return dynamics.priority_gate(builder, part.kind, inputs, self._plan.permanent[variable], undecided)
        others = [(using, logic.dynamic[k].keys) for k, using in self._using.items() if k != variable]
        taken = [
            f.any_of(*(f.equal(using, keys.index(key)) for using, keys in others if key in keys)) for key in part.keys
        ]
        return dynamics.spare_gate(builder, self._using[variable], inputs, taken, part.probability)

    def _follow(self, shuffled: bool) -> None:
        """Draws come first. Dependents then fail in the order declared, or with `shuffled` in a random one."""
        builder, logic = self.builder, self._logic
        followers = [(k, part) for kind in FOLLOWERS[::-1] for k, part in logic.dynamic.items() if part.kind == kind]
        urgency = None
        for variable, part in followers:
            value, cause = self._memories[variable].settled, self._truth(logic.inputs[variable][0])
            if part.kind == Mechanism.CHANCE:
                dynamics.drawing(builder, value, cause, part.probability)
            else:
                urgency = urgency if shuffled and urgency else builder.urgency()
                builder.add(f.all_of(cause, f.no(value), self._allowed(variable)), [(value, 1)], urgency)
            if not self._plan.permanent[variable]:
                builder.add(f.all_of(f.no(cause), f.less(0, value)), [(value, f.product(-1, value))], builder.urgency())

    def _exclusive_nodes(self) -> set[int]:
        """Those below which nothing has another use."""
        logic, found = self._logic, set[int]()
        for node in logic.order:
            if all(k in found and len(logic.users[k]) == 1 and k not in logic.watched for k in logic.below(node)):
                found.add(node)
        return found

    def _speed(self, variable: int, dormancy: float | None) -> Formula:
        """Of ageing: 1 while the part is in use, and else the least dormancy on the way up to the top."""
        plan, ways = self._plan, []
        if (variable, dormancy) not in self._speeds:
            for gate, position in plan.holders.get(variable, ()):
                waiting = self._logic.dynamic[gate].dormancy if dormancy is None else dormancy
                ways.append(f.all_of(f.any_of(self._in_use(gate, position), waiting), self._speed(gate, dormancy)))
            self._speeds[variable, dormancy] = f.any_of(*ways) if ways else 1
        return self._speeds[variable, dormancy]

    def _in_use(self, gate: int, position: int) -> Formula:
        logic, now = self._logic, f.equal(self._using[gate], position)
        lasts = self._plan.permanent[gate] and logic.node_of[gate] not in self._exclusive
        if not lasts or sum((gate, position) in held for held in self._plan.holders.values()) < 2:
            return now
        # What is left of a failed unit goes on ageing, where something else still needs it.
        self.builder.afterwards(ever := self.builder.variable(), f.any_of(ever, now))
        return ever

    def _directions(self) -> dict[int, int]:
        """For each node: RISES or FALLS if it changes only that way, and else both."""
        found = {0: 0}
        for node in self._logic.order:
            least, inputs, variable = self._nodes[node]
            found[node] = RISES | FALLS if least == PARITY else 0
            if variable >= 0:
                found[node] = RISES if self._plan.permanent[variable] else RISES | FALLS
            for literal in inputs:
                own = found[literal >> 1]
                found[node] |= (own >> 1 | (own & 1) << 1) if literal & 1 else own
        return found

    def _forget(self) -> None:
        logic, builder, directions = self._logic, self.builder, self._directions()
        open_: dict[int, Formula] = {}
        for node in reversed([each for each in logic.order if each]):
            variable = self._nodes[node].variable
            always = node in logic.watched or (variable in self._using and node not in self._exclusive)
            needed = 1 if always else f.any_of(*(open_[user >> 1] for user in logic.users[node]))
            memory, value = self._memories.get(variable), self._down[node][0]
            if memory and directions[node] == RISES and not f.is_constant(needed, 1):
                for each, resting in memory.resting:
                    builder.afterwards(each, f.choice(needed, each, resting))
            if logic.below(node):
                over = {RISES: memory.settled if memory else value, FALLS: f.no(value)}.get(directions[node], 0)
                open_[node] = f.all_of(needed, f.no(over))
                open_[node] = builder.derived(open_[node]) if isinstance(open_[node], tuple) else open_[node]
