"""The value of a rule on a plan, in Python's own exact numbers."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from cpsched.models.lazy import cp
from cpsched.models.rules.graph import RELATIONS, Global, Node, Rational, Read, Values, holds

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression

OPERATIONS: dict[str, Callable[[Sequence[Rational]], Rational]] = {
    "not": lambda args: not args[0],
    "distinct": lambda args: len(set(args)) == len(args),
    "abs": lambda args: max(args[0], -args[0]),
    "max": max,
    "min": min,
    "mul": math.prod,
}


class UndefinedError(Exception):
    """A division by zero, or an index out of range. As in CPMpy, the comparison around is false."""


class Evaluation(dict[Node, Rational]):
    """By node, its value, which is worked out when it is asked for. It has no own variable."""

    def __init__(self, values: Values) -> None:
        self._values = values

    def __missing__(self, node: Node) -> Rational:
        try:
            value = self._values(node.attribute) if type(node) is Read else self._computed(node)
        except UndefinedError:
            if not node.boolean:
                raise
            value = False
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
    if not isinstance(node, Global):
        return args[0] // node.offset if node.op == "floor" else OPERATIONS[node.op](args)
    if node.op == "//" and args[1]:
        return args[0] // args[1]
    fixed = [_fixed(value, arg.boolean) for value, arg in zip(args, node.args)]
    try:
        value = node.make(fixed).value()
    except cp.exceptions.IncompleteFunctionError:
        raise UndefinedError from None
    return value.item() if hasattr(value, "item") else value


def _fixed(value: Rational, boolean: bool) -> Expression:
    if boolean:
        return cp.BoolVal(bool(value))
    var = cp.intvar(math.floor(value), math.ceil(value), name="fixed")
    var._value = value  # noqa: SLF001
    return var
