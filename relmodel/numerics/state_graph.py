"""The implicit state graph: a state is a vector of integers, and nothing lists the states.

Variable 0 is the location. Transitions are filed by the location that they leave, so a listed
graph, which has no other variable, costs no more than its own edges. A graph without locations
files all of its transitions under 0. Guards, rates and updates are programs for a stack machine.
"""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from relmodel.numerics.arrays import Bools, Floats, Ints

NONE = -1


class Op(IntEnum):
    """A formula is a number, (VARIABLE, index), (TABLE, values, index formula), or (op, left, right).

    Truth is 1 or 0, so MINIMUM is "and" and MAXIMUM is "or".
    """

    END = 0
    NUMBER = 1
    VARIABLE = 2
    TABLE = 3
    ADD = 4
    SUBTRACT = 5
    MULTIPLY = 6
    DIVIDE = 7
    MINIMUM = 8
    MAXIMUM = 9
    LESS = 10
    EQUAL = 11


class Transition(NamedTuple):
    """A rate, or with `timer` a weight among that timer's enabled transitions. Updates are simultaneous."""

    value: Any
    guard: Any = None
    updates: Sequence[tuple[int, Any]] = ()
    timer: int = NONE
    source: int = 0
    target: int = 0


class StateGraph(NamedTuple):
    """Programs are addresses in `code`, or NONE. A transition's value is its factor times its program."""

    code: Ints
    numbers: Floats
    first_transition: Ints
    targets: Ints
    factors: Floats
    timers: Ints
    # For each transition: its guard, its value, and the range of its rows in `updates`. No rows at all if listed.
    programs: Ints
    updates: Ints
    starts: Ints
    start_weights: Floats
    down: int
    # True in states from which no failure can follow.
    safe: int


class _Assembler:
    def __init__(self) -> None:
        self._code: list[tuple[int, int]] = []
        self._numbers: list[Floats] = []
        self._count = 0

    def _store(self, values: Any) -> int:
        self._numbers.append(np.atleast_1d(np.asarray(values, dtype=np.float64)))
        self._count += len(self._numbers[-1])
        return self._count - len(self._numbers[-1])

    def program(self, formula: Any) -> int:
        if formula is None:
            return NONE
        backwards, pending = [(int(Op.END), 0)], [formula]
        while pending:
            part = pending.pop()
            if not isinstance(part, tuple):
                backwards.append((Op.NUMBER, self._store(part)))
            elif part[0] == Op.VARIABLE:
                backwards.append(part)
            elif part[0] == Op.TABLE:
                backwards.append((Op.TABLE, self._store(part[1])))
                pending.append(part[2])
            else:
                backwards.append((part[0], 0))
                pending += part[1:]
        self._code += backwards[::-1]
        return len(self._code) - len(backwards)

    def arrays(self) -> tuple[Ints, Floats]:
        return np.array(self._code, dtype=np.int64), np.concatenate([np.empty(0), *self._numbers])


def _filed(sources: Ints, locations: int) -> tuple[Ints, Ints]:
    counts = np.bincount(sources, minlength=locations)
    return np.argsort(sources, kind="stable"), np.concatenate([[0], np.cumsum(counts)])


def implicit(transitions: Sequence[Transition], start: Sequence[int], down: Any, safe: Any = None) -> StateGraph:
    """A graph from formulas."""
    assembler = _Assembler()
    locations = 1 + max([start[0], *(max(each.source, each.target) for each in transitions)])
    order, first = _filed(np.array([each.source for each in transitions], dtype=np.int64), locations)
    filed = [transitions[k] for k in order]
    programs, updates = [], list[tuple[int, int]]()
    for each in filed:
        begin = len(updates)
        updates += [(variable, assembler.program(formula)) for variable, formula in each.updates]
        programs.append((assembler.program(each.guard), assembler.program(each.value), begin, len(updates)))
    conditions = assembler.program(down), assembler.program(safe)
    return StateGraph(
        *assembler.arrays(),
        first,
        np.array([each.target for each in filed], dtype=np.int32),
        np.ones(len(filed)),
        np.array([each.timer for each in filed], dtype=np.int32),
        np.array(programs, dtype=np.int64).reshape(-1, 4),
        np.array(updates, dtype=np.int64).reshape(-1, 2),
        np.array([start], dtype=np.int64),
        np.ones(1),
        *conditions,
    )


def listed(
    sources: Ints, targets: Ints, values: Floats, timers: Ints, start: Floats, down: Bools, safe: Bools
) -> StateGraph:
    """A graph of one variable, from its edges."""
    assembler = _Assembler()
    conditions = [assembler.program((Op.TABLE, table, (Op.VARIABLE, 0))) for table in (down, safe)]
    order, first = _filed(sources, len(start))
    starts = np.flatnonzero(start)
    return StateGraph(
        *assembler.arrays(),
        first,
        targets[order].astype(np.int32),
        values[order],
        timers[order].astype(np.int32),
        np.empty((0, 4), dtype=np.int64),
        np.empty((0, 2), dtype=np.int64),
        starts.reshape(-1, 1).copy(),
        np.cumsum(start[starts]),
        conditions[0],
        conditions[1],
    )
