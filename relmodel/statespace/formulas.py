"""Formulas for the implicit state graph, with constants folded where that saves work."""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce
from typing import Any, TypeAlias

from relmodel.statespace.state_graph import Op

Formula: TypeAlias = Any


def is_constant(formula: Formula, value: float) -> bool:
    return not isinstance(formula, tuple) and formula == value


def variable(index: int) -> Formula:
    return Op.VARIABLE, index


def _joined(op: Op, parts: Iterable[Formula], neutral: float, decisive: float | None = None) -> Formula:
    kept = [part for part in parts if not is_constant(part, neutral)]
    if decisive is not None and any(is_constant(part, decisive) for part in kept):
        return decisive
    return reduce(lambda left, right: (op, left, right), kept) if kept else neutral


def total(parts: Iterable[Formula]) -> Formula:
    return _joined(Op.ADD, parts, 0)


def product(*parts: Formula) -> Formula:
    return _joined(Op.MULTIPLY, parts, 1, 0)


def all_of(*parts: Formula) -> Formula:
    """The least of numbers from 0 to 1."""
    return _joined(Op.MINIMUM, parts, 1, 0)


def any_of(*parts: Formula) -> Formula:
    """The greatest of numbers from 0 to 1."""
    return _joined(Op.MAXIMUM, parts, 0, 1)


def minus(left: Formula, right: Formula) -> Formula:
    return (Op.SUBTRACT, left, right) if isinstance(left, tuple) or isinstance(right, tuple) else left - right


def no(truth: Formula) -> Formula:
    return minus(1, truth)


def less(left: Formula, right: Formula) -> Formula:
    return Op.LESS, left, right


def equal(left: Formula, right: Formula) -> Formula:
    return Op.EQUAL, left, right


def when(truth: Formula, then: Formula) -> Formula:
    if not isinstance(truth, tuple) or is_constant(then, 0):
        return then if truth else 0
    return Op.WHEN, truth, then


def choice(truth: Formula, then: Formula, otherwise: Formula) -> Formula:
    return total([when(truth, then), when(no(truth), otherwise)])
