"""The value of a rule on a plan, in Python's own exact numbers."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from cpsched.models.lazy import cp
from cpsched.models.rules.graph import (
    RELATIONS,
    Foreign,
    Global,
    Node,
    Rational,
    Read,
    Values,
    holds,
)
from cpsched.models.rules.meanings import MEANINGS

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression

OPERATIONS: dict[str, Callable[[Sequence[Rational]], Rational]] = {
    "not": lambda args: not args[0],
    "distinct": lambda args: len(set(args)) == len(args),
    "abs": lambda args: max(args[0], -args[0]),
    "max": max,
    "min": min,
    "mul": math.prod,
    "quotient": lambda args: args[0] // args[1] if args[1] else 0,
    "element": lambda args: args[1 + min(max(int(args[0]), 0), len(args) - 2)],
    "named": lambda args: args[0],
}


class UndefinedError(Exception):
    """An objective divides by zero, or has an index out of range."""


class Evaluation(dict[Node, Rational]):
    """By node, its value, which is worked out when it is asked for. It has no own variable."""

    def __init__(self, values: Values) -> None:
        self._values = values

    def __missing__(self, node: Node) -> Rational:
        value = self._values(node.attribute) if type(node) is Read else self._computed(node)
        self[node] = value
        return value

    def _computed(self, node: Node) -> Rational:
        op, args = node.op, map(self.__getitem__, node.args)
        if op == "sum" or op in RELATIONS:
            total = node.offset + sum(map(operator.mul, node.weights, args))
            return total if op == "sum" else holds(op, total)
        if op == "and":
            return all(args)
        if op == "or":
            return any(args)
        if op == "->":
            return not next(args) or next(args)
        return applied(node, list(args))


def applied(node: Node, args: Sequence[Rational]) -> Rational:
    """A function, or a global constraint, of these values."""
    if isinstance(node, Global):
        meaning = MEANINGS[node.op]
        value = (meaning.value or meaning.formula)(*node.arguments(args))
        assert not isinstance(value, Node)
        return value
    if isinstance(node, Foreign):
        return _value_by_its_author(node, args)
    if node.op == "require":
        if not all(args):
            raise UndefinedError
        return 0
    return args[0] // node.offset if node.op == "floor" else OPERATIONS[node.op](args)


def _value_by_its_author(node: Foreign, args: Sequence[Rational]) -> Rational:
    made = node.make([_fixed(value, arg.boolean) for value, arg in zip(args, node.args)])
    value = cp.expressions.utils.argval(made)  # a constraint that is undefined is false
    return value.item() if hasattr(value, "item") else value


def _fixed(value: Rational, boolean: bool) -> Expression:
    if boolean:
        return cp.BoolVal(bool(value))
    var = cp.intvar(math.floor(value), math.ceil(value), name="fixed")
    var._value = value  # noqa: SLF001
    return var
