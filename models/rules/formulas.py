"""Arithmetic and logic on nodes and numbers alike. What is known is worked out at once.

So one formula gives a value when it is called on numbers, and a graph when it is called on nodes.
"""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

from cpsched.models.rules.graph import Node, Rational, holds, logical, total

Value: TypeAlias = Node | Rational


def _linear(op: str, pairs: Iterable[tuple[int, Value]]) -> Value:
    weights: dict[Node, int] = {}
    offset: Rational = 0
    for weight, value in pairs:
        if isinstance(value, Node):
            weights[value] = weights.get(value, 0) + weight
        else:
            offset += weight * value
    terms = [(weight * offset.denominator, node) for node, weight in weights.items() if weight]
    if not terms:
        return offset if op == "sum" else holds(op, offset)
    assert op != "sum" or offset.denominator == 1, "only a comparison can be multiplied out"
    return total(terms, offset.numerator, op)


def summed(values: Iterable[Value]) -> Value:
    """Of whole numbers. A truth value counts as 0 or 1."""
    return _linear("sum", ((1, value) for value in values))


def minus(a: Value, b: Value) -> Value:
    return _linear("sum", ((1, a), (-1, b)))


def times(a: Value, b: Value) -> Value:
    if not isinstance(a, Node):
        return _linear("sum", [(int(a), b)]) if isinstance(b, Node) else a * b
    return Node("mul", (a, b)) if isinstance(b, Node) else times(b, a)


def quotient(above: Value, below: Value) -> Value:
    """Rounded down. It is of no account if `below` is 0."""
    if isinstance(below, Node):
        return Node("quotient", (as_node(above), below))
    if not isinstance(above, Node) or not below:
        return above // below if not isinstance(above, Node) and below else 0
    return Node("floor", (above if below > 0 else total([(-1, above)]),), offset=abs(int(below)))


def element(array: Sequence[Value], index: Value) -> Value:
    """It is of no account if the index is out of range."""
    if isinstance(index, Node):
        return Node("element", (index, *map(as_node, array)))
    return array[min(max(int(index), 0), len(array) - 1)]


def named(value: Value) -> Value:
    """A step that later ones build on. A back end gets a variable for it, and no deep formula."""
    return Node("named", (value,), boolean=value.boolean) if isinstance(value, Node) else value


def as_node(value: Value) -> Node:
    return value if isinstance(value, Node) else total([], int(value))


def compared(left: Iterable[Value], op: str, right: Iterable[Value]) -> Value:
    """Two sums."""
    return _linear(op, [*((1, a) for a in left), *((-1, b) for b in right)])


def equal(a: Value, b: Value) -> Value:
    return _linear("==", ((1, a), (-1, b)))


def differ(a: Value, b: Value) -> Value:
    return _linear("!=", ((1, a), (-1, b)))


def less(a: Value, b: Value) -> Value:
    return _linear("<", ((1, a), (-1, b)))


def at_most(a: Value, b: Value) -> Value:
    return _linear("<=", ((1, a), (-1, b)))


def true(value: Value) -> Value:
    """A number as a truth value."""
    return value if isinstance(value, Node) and value.boolean else differ(value, 0)


def negated(truth: Value) -> Value:
    return logical("not", truth) if isinstance(truth, Node) else not truth


def _connected(op: str, truths: Iterable[Value]) -> Value:
    decisive, left = op == "or", []
    for truth in truths:
        if isinstance(truth, Node):
            left.append(truth)
        elif bool(truth) == decisive:
            return decisive
    return logical(op, *left) if len(left) > 1 else left[0] if left else not decisive


def every(truths: Iterable[Value]) -> Value:
    return _connected("and", truths)


def some(truths: Iterable[Value]) -> Value:
    return _connected("or", truths)
