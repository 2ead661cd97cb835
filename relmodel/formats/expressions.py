"""Arithmetic over named parameters. The text is parsed here, and never run as code."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Mapping

from relmodel.errors import ModelError, quoted, suggestion

NAME = re.compile(r"[^\W\d]\w*")
TOKEN = re.compile(rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|{NAME.pattern}|\*\*|\S")
# For each operator: how tightly it binds on its left and on its right, and what it does.
OPERATORS: dict[str, tuple[int, int, Callable[[float, float], float]]] = {
    "+": (1, 2, operator.add),
    "-": (1, 2, operator.sub),
    "*": (3, 4, operator.mul),
    "/": (3, 4, operator.truediv),
    "^": (6, 5, math.pow),
    "**": (6, 5, math.pow),
}
SIGN_BINDING = 5
FUNCTIONS: dict[str, Callable[..., float]] = {
    "exp": math.exp,
    "log": lambda x: math.log(x),
    "sqrt": math.sqrt,
    "min": lambda *values: min(values),
    "max": lambda *values: max(values),
}
DEEPEST = 60


def names_in(text: str) -> list[str]:
    return [token for token in TOKEN.findall(text) if NAME.fullmatch(token)]


class _Parser:
    def __init__(self, text: str, values: Mapping[str, float]) -> None:
        self._text, self._values = text, values
        self._tokens = ["", *reversed(TOKEN.findall(text.replace("\u2212", "-")))]

    def fault(self, problem: str) -> ModelError:
        return ModelError(f"{quoted(self._text[:80])} {problem}")

    def _unexpected(self) -> ModelError:
        token = self._tokens[-1]
        hint = " Write decimals with a point, and thousands without a mark." if token == "," else ""
        cause = f"{quoted(token)} is out of place" if token else "it ends too soon"
        return self.fault(f"is not a number or a formula: {cause}.{hint}")

    def expect(self, token: str) -> None:
        if self._tokens[-1] != token:
            raise self._unexpected()
        self._tokens.pop()

    def expression(self, binding: int, depth: int) -> float:
        if depth > DEEPEST:
            raise self.fault(f"is nested more than {DEEPEST} deep.")
        value = self._operand(depth + 1)
        while self._tokens[-1] in OPERATORS and OPERATORS[self._tokens[-1]][0] >= binding:
            _, right, apply = OPERATORS[self._tokens.pop()]
            value = apply(value, self.expression(right, depth + 1))
            if not math.isfinite(value):
                raise OverflowError
        return value

    def _operand(self, depth: int) -> float:
        token = self._tokens[-1]
        if not (token in ("+", "-", "(") or NAME.fullmatch(token) or re.match(r"\.?[0-9]", token)):
            raise self._unexpected()
        self._tokens.pop()
        if token in ("+", "-"):
            return self.expression(SIGN_BINDING, depth) * (-1 if token == "-" else 1)
        if token == "(":
            value = self.expression(0, depth)
            self.expect(")")
            return value
        if not NAME.fullmatch(token):
            if not math.isfinite(value := float(token)) or (value == 0 and re.match(r"[0.]*[1-9]", token)):
                raise OverflowError
            return value
        if self._tokens[-1] == "(":
            return self._call(token, depth)
        if token not in self._values:
            raise self.fault(f"uses {quoted(token)}, which is not a parameter.{suggestion(token, self._values)}")
        return self._values[token]

    def _call(self, name: str, depth: int) -> float:
        if name not in FUNCTIONS:
            raise self.fault(f"calls {quoted(name)}, which is not a function.{suggestion(name, FUNCTIONS)}")
        arguments: list[float] = []
        while not arguments or self._tokens[-1] == ",":
            self._tokens.pop()
            arguments.append(self.expression(0, depth))
        self.expect(")")
        try:
            return FUNCTIONS[name](*arguments)
        except TypeError:
            raise self.fault(f"gives {name} {len(arguments)} arguments, and it takes one.") from None


def evaluate(text: str, values: Mapping[str, float]) -> float:
    """The finite value of numbers, names, + - * / ^, brackets, exp, log, sqrt, min and max."""
    parser = _Parser(text, values)
    try:
        value = parser.expression(0, 0)
        parser.expect("")
    except ZeroDivisionError:
        raise parser.fault("divides by zero.") from None
    except OverflowError:
        raise parser.fault("is beyond the range of floating-point numbers.") from None
    except ModelError:
        raise
    except ValueError:
        raise parser.fault("has no real value.") from None
    return value
