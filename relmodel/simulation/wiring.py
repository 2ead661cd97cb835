"""A process, with what each of its variables can affect, so that an event costs only what it changes."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from relmodel.runtime.arrays import Bools, Floats, Ints
from relmodel.simulation.tables import RATE, Laws, tabulated
from relmodel.statespace.process import Process
from relmodel.statespace.state_graph import GUARD, IMMEDIATE, NONE, VALUE, Op, StateGraph

# The columns of Wiring.groups.
CLOCK, BEGIN, END = range(3)
# Those of Wiring.first_link.
SUMS, ROWS, TRANSITIONS, LINKS_END = range(4)
# Kinds of program.
GENERAL, LINE, POSITIVE = range(3)

# The coefficient of each variable, and under NONE the constant.
Terms = dict[int, float]


class Wiring(NamedTuple):
    """The first clocks are the timers. A rate is a clock too, which runs through an exponential time at that speed."""

    graph: StateGraph
    laws: Laws
    # For each transition: its clock or NONE, and the range of the transitions of its location that share the clock.
    groups: Ints
    # For each clock: its row of the laws, and whether it keeps its age while it is stopped.
    law_of: Ints
    resumes: Bools
    # For each variable, three ranges of `links`: the sums that it is a term of, the rows of the other derivations
    # that read it or one of those sums, and the transitions that do. `coefficients` are its own in the sums.
    first_link: Ints
    links: Ints
    coefficients: Ints
    # Most programs are a line in one variable, or say whether that is positive. For each address, the kind and the
    # variable; and the slope and the intercept.
    kinds: Ints
    lines: Floats
    # The running sums of the starts' probabilities.
    start_sums: Floats
    has_immediates: bool
    competing: bool
    fleeting: bool


class _Form(NamedTuple):
    """What a program reads; and unless it is GENERAL, the terms of which it is the sum, or tells the sign."""

    kind: int
    terms: Terms
    reads: set[int]


def _added(terms: Terms, more: Terms, factor: float) -> Terms:
    for key, coefficient in more.items():
        terms[key] = terms.get(key, 0.0) + factor * coefficient
    return terms


def _form(instructions: list[list[int]], numbers: Floats) -> _Form:
    reads, stack = {place for _, source, place in instructions if source == Op.VARIABLE}, list[Terms]()
    for position, (op, source, place) in enumerate(instructions, 1):
        if source in (Op.TABLE, Op.WHEN):
            return _Form(GENERAL, {}, reads)
        right = stack.pop() if source == Op.PUSH else {place: 1.0} if source == Op.VARIABLE else {NONE: numbers[place]}
        if op == Op.PUSH:
            stack.append(right)
        elif op in (Op.ADD, Op.SUBTRACT):
            _added(stack[-1], right, 1 if op == Op.ADD else -1)
        elif op == Op.MULTIPLY and stack[-1].keys() == {NONE} and len(right) == 1:
            stack[-1] = _added({}, right, stack[-1][NONE])
        elif op == Op.LESS and position == len(instructions):
            return _Form(POSITIVE, _added(right, stack[-1], -1), reads)
        else:
            return _Form(GENERAL, {}, reads)
    return _Form(LINE, stack[0], reads)


def _forms(graph: StateGraph) -> dict[int, _Form]:
    """Of each program, by its address."""
    code, ends = graph.code.tolist(), np.flatnonzero(graph.code[:, 0] == Op.END).tolist()
    return {begin + 1: _form(code[begin + 1 : end], graph.numbers) for begin, end in pairwise([-1, *ends])}


def _lines(graph: StateGraph, forms: dict[int, _Form]) -> tuple[Ints, Floats]:
    kinds, lines = np.zeros((len(graph.code), 2), np.uint32), np.zeros((len(graph.code), 2))
    for address, (kind, terms, reads) in forms.items():
        if kind != GENERAL and len(reads) <= 1:
            variable = max(reads, default=0)
            kinds[address], lines[address] = (kind, variable), (terms.get(variable, 0.0), terms.get(NONE, 0.0))
    return kinds, lines


def _links(graph: StateGraph, forms: dict[int, _Form]) -> tuple[Ints, Ints, Ints]:
    links = [(dict[int, float](), dict[int, float](), dict[int, float]()) for _ in range(graph.starts.shape[1])]
    rows = list(enumerate(graph.updates.tolist()))[graph.derivations :]
    last_written = {variable: row for row, (variable, _) in rows}
    # Each sum, in the variables that are no sums.
    sums: dict[int, Terms] = {}

    def link(reads: set[int], kind: int, reader: int) -> None:
        for variable in (each for read in reads for each in sums.get(read, [read])):
            links[variable][kind][reader] = 0

    for row, (variable, address) in rows:
        kind, terms, reads = forms[address]
        whole = kind == LINE and all(float(each).is_integer() for each in terms.values())
        if whole and variable >= graph.width and all(last_written.get(each, NONE) < row for each in reads):
            sums[variable] = {}
            for read in reads:
                _added(sums[variable], sums.get(read, {read: 1.0}), terms[read])
            for term, coefficient in sums[variable].items():
                links[term][SUMS][variable] = coefficient
        else:
            link(reads, ROWS, row)
    for transition, programs in enumerate(graph.programs[:, [GUARD, VALUE]].tolist()):
        link(
            {read for address in programs if address != NONE for read in forms[address].reads}, TRANSITIONS, transition
        )
    lists = [each for three in links for each in three]
    ends = np.cumsum([0, *map(len, lists)])
    first = ends[3 * np.arange(len(links))[:, None] + np.arange(4)].astype(np.uint32)
    readers, coefficients = np.array([item for each in lists for item in each.items()]).reshape(-1, 2).T
    return first, readers.astype(np.uint32), coefficients.astype(np.int64)


def _groups(graph: StateGraph, timers: int) -> Ints:
    """Rates have a clock each where they change with the variables, and else share one."""
    locations = np.repeat(np.arange(len(graph.first_transition) - 1), np.diff(graph.first_transition))
    own = np.arange(len(locations)) - graph.first_transition[locations] if len(graph.programs) else 0
    clocks = np.where(graph.timers == NONE, timers + own, np.maximum(graph.timers, NONE))
    begins = np.flatnonzero(np.diff(clocks, prepend=-2) | np.diff(locations, prepend=-1))
    ranges = np.column_stack([begins, np.append(begins[1:], len(clocks))[: len(begins)]])
    return np.column_stack([clocks, np.repeat(ranges, np.diff(ranges)[:, 0], axis=0)]).astype(np.int32)


def wired(process: Process) -> Wiring:
    groups = _groups(process.graph, timers := len(process.laws))
    rows = {law: row for row, law in enumerate(dict.fromkeys(process.laws), RATE + 1)}
    forms = _forms(process.graph)
    rates = max(int(groups[:, CLOCK].max(initial=0)) + 1 - timers, 0)
    return Wiring(
        process.graph,
        tabulated(list(rows)),
        groups,
        np.array([*(rows[law] for law in process.laws), *[RATE] * rates], dtype=np.int64),
        np.array([*process.resumes, *[False] * rates], dtype=bool),
        *_links(process.graph, forms),
        *_lines(process.graph, forms),
        np.cumsum(process.graph.start_weights),
        bool((process.graph.timers <= IMMEDIATE).any()),
        process.competing,
        process.fleeting,
    )
