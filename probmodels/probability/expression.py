"""Arithmetic written as text: parsed into a tree, and never run as Python."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any, NoReturn

import numpy as np

from probmodels.errors import InputError, suggestion

MAX_LENGTH = 100_000  # characters, far beyond a formula written by hand
MAX_DEPTH = 50  # of nesting, which keeps the parser within Python's recursion limit

# Dots let a name follow a study's keys, as in loads.traffic.
NAME = re.compile(r"[^\W\d]\w*(?:\.\w+)*")
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    rf"|(?P<name>{NAME.pattern})|(?P<symbol>\*\*|[<>=!]=|[-+*/^(),<>])|(?P<other>\S)"
)
_OPERATORS: dict[str, Any] = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
_COMPARISONS: dict[str, Any] = {
    "<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal,
    "==": np.equal, "!=": np.not_equal,
}  # fmt: skip
_UNARY: dict[str, Any] = {
    name: getattr(np, name) for name in ("abs", "sqrt", "exp", "log", "log10", "sin", "cos", "tan")
}
FUNCTIONS = (*_UNARY, "min", "max", "where")
_ELSEWHERE = {
    "ln": "write log, which is the natural logarithm.",
    "pow": "write a^b.",
    "if": "write where(a < b, then, otherwise).",
}
_LOOKALIKES = {"−": "-", "–": "-", "×": "*", "·": "*", "÷": "/", "（": "(", "）": ")", "，": ","}


@dataclass(frozen=True)
class Node:
    """`kind` is number, name, chain (`value` holds its operators), neg, pow, or a function."""

    kind: str
    value: Any = None
    children: tuple["Node", ...] = ()

    def names(self) -> Iterator[str]:
        if self.kind == "name":
            yield self.value
        for child in self.children:
            yield from child.names()

    def evaluate(self, scope: Mapping[str, Any]) -> Any:
        if self.kind == "number":
            return self.value
        if self.kind == "name":
            return scope[self.value]
        values = (child.evaluate(scope) for child in self.children)
        if self.kind == "chain":
            total = next(values)
            for operator, value in zip(self.value, values, strict=True):
                total = _OPERATORS[operator](total, value)
            return total
        if self.kind in ("min", "max"):
            return reduce(np.minimum if self.kind == "min" else np.maximum, values)
        if self.kind == "where":
            left, right, then, otherwise = values
            chosen = np.where(_COMPARISONS[self.value](left, right), then, otherwise)
            undefined = np.isnan(left) | np.isnan(right)  # must not pass as "false"
            return np.where(undefined, np.nan, chosen) if undefined.any() else chosen
        if self.kind == "pow":
            return _power(*values)
        return (np.negative if self.kind == "neg" else _UNARY[self.kind])(*values)

    def symbolic(self, spell: Callable[[str], str]) -> str:
        """The same arithmetic in the syntax of OpenTURNS' `SymbolicFunction`."""
        if self.kind == "number":
            return repr(self.value)
        if self.kind == "name":
            return spell(self.value)
        parts = [child.symbolic(spell) for child in self.children]
        if self.kind == "chain":
            rest = "".join(op + part for op, part in zip(self.value, parts[1:], strict=True))
            return f"({parts[0]}{rest})"
        if self.kind == "where":
            return f"if({parts[0]}{self.value}{parts[1]},{parts[2]},{parts[3]})"
        if self.kind == "pow":
            return f"(({parts[0]})^({parts[1]}))"
        return f"(-{parts[0]})" if self.kind == "neg" else f"{self.kind}({','.join(parts)})"


def _power(base: Any, exponent: Any) -> Any:
    base = np.asarray(base, dtype=float)
    if isinstance(exponent, float) and exponent in (3, 4, 5, 6):  # many times faster than pow
        return reduce(np.multiply, [base] * int(exponent))
    return base**exponent


def parse(text: str) -> Node:
    if len(text) > MAX_LENGTH:
        raise InputError("", f"has {len(text):,} characters; the limit is {MAX_LENGTH:,}.")
    return _Parser(text).whole()


class _Parser:
    """Recursive descent. Sums and products are flat, so only real nesting counts as depth."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = [(m.lastgroup, m.group(), m.start()) for m in _TOKEN.finditer(text)]
        self.tokens.append(("end", "", len(text)))
        self.at = self.depth = 0

    @property
    def next(self) -> str:
        return self.tokens[self.at][1]

    def take(self) -> str:
        self.at += 1
        return self.tokens[self.at - 1][1]

    def refuse(self, fix: str, at: int | None = None) -> NoReturn:
        kind, token, start = self.tokens[self.at if at is None else at]
        if token in _LOOKALIKES:
            fix = f"write {_LOOKALIKES[token]!r} instead."
        elif kind == "other":
            fix = "only arithmetic is allowed, not Python."
        elif token in _COMPARISONS:
            fix = (
                "a comparison belongs first in where(a < b, then, otherwise). Elsewhere write a - b, "
                "which is positive when a > b."
            )
        found = "ends early" if kind == "end" else f"has {token[:40]!r} at character {start + 1}"
        raise InputError("", f"{found} ({self.text[max(0, start - 20) : start + 20]!r}); {fix}")

    def expect(self, symbol: str, fix: str) -> None:
        if self.next != symbol:
            self.refuse(fix)
        self.take()

    def whole(self) -> Node:
        node = self.sum()
        fixes = {")": "remove it.", ",": "write decimals with a point."}
        self.expect("", fixes.get(self.next, "put an operator such as * before it."))
        return node

    def chain(self, operand: Callable[[], Node], symbols: tuple[str, str]) -> Node:
        children, operators = [operand()], []
        while self.next in symbols:
            operators.append(self.take())
            children.append(operand())
        return Node("chain", tuple(operators), tuple(children)) if operators else children[0]

    def sum(self) -> Node:
        return self.chain(lambda: self.chain(self.signed, ("*", "/")), ("+", "-"))

    def signed(self) -> Node:
        if self.depth > MAX_DEPTH:
            self.refuse(f"it nests deeper than the limit of {MAX_DEPTH}; name some of its parts.")
        self.depth += 1
        if self.next in ("+", "-"):
            node = Node("neg", None, (self.signed(),)) if self.take() == "-" else self.signed()
        else:
            node = self.atom()
            if self.next in ("**", "^"):
                self.take()
                node = Node("pow", None, (node, self.signed()))
        self.depth -= 1
        return node

    def atom(self) -> Node:
        kind = self.tokens[self.at][0]
        if kind == "number":
            if not np.isfinite(float(self.next)):
                self.refuse("that number is too large.")
            return Node("number", float(self.take()))
        if kind == "name":
            name = self.take()
            if self.next == "(":
                return self.call(name)
            return Node("number", np.pi) if name == "pi" else Node("name", name)
        self.expect("(", "a number, a name or '(' must come here.")
        node = self.sum()
        self.expect(")", "an operator or ')' must come here.")
        return node

    def call(self, name: str) -> Node:
        start, comparison = self.at - 1, None
        if name not in FUNCTIONS:
            fix = _ELSEWHERE.get(name.casefold()) or suggestion(name, FUNCTIONS)
            self.refuse(f"that is not a known function; {fix}", start)
        self.take()
        arguments = [self.sum()]
        if name == "where":
            if self.next not in _COMPARISONS:
                self.refuse("where starts with a comparison, as in where(a < b, then, otherwise).")
            comparison = self.take()
            arguments.append(self.sum())
        while self.next == ",":
            self.take()
            arguments.append(self.sum())
        self.expect(")", "an operator, ',' or ')' must come here.")
        if name == "where" and len(arguments) != 4:
            self.refuse("it takes three arguments: where(a < b, then, otherwise).", start)
        if name in _UNARY and len(arguments) != 1:
            self.refuse("it takes one argument.", start)
        return Node(name, comparison, tuple(arguments))
