"""Rewrites rules into the few operations that the interpreter has."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from cpsched.models.lazy import cp
from cpsched.models.rules.graph import Attribute, Global, Node, Own, Rule

MOST_TERMS_IN_A_GLOBAL = 200_000


class UnsupportedError(Exception):
    """The interpreter cannot take this rule, which is left to the back end. It says why."""


def total(pairs: Iterable[tuple[int, Node]], offset: int = 0, op: str = "sum") -> Node:
    listed = list(pairs)
    weights, args = tuple(w for w, _ in listed), tuple(node for _, node in listed)
    return Node(op, args, weights, offset, boolean=op != "sum")


def logical(op: str, *args: Node) -> Node:
    return Node(op, args, boolean=True)


def expanded(node: Global) -> tuple[Node, list[Node]]:
    """A global in simpler terms, and the conditions under which it is defined."""
    from cpsched.models.rules.operators import as_meant
    from cpsched.models.rules.quantity import BooleanSymbol, Symbol
    from cpsched.models.rules.reading import Reader

    if node.op == "//":
        return Node("quotient", node.args), [total([(1, node.args[1])], op="!=")]
    names = [Attribute("argument", other=k) for k in range(len(node.args))]
    symbols = [
        BooleanSymbol(name) if arg.boolean else Symbol(name, -arg.reach, arg.reach)
        for name, arg in zip(names, node.args)
    ]
    reader = Reader(standing_for=dict(zip(names, node.args)))
    with as_meant():
        made, conditions = node.make(symbols), []
        args = made.args
        if node.op in ("element", "nd_element"):
            array, index = cp.cpm_array(args[0]), 0
            for position, length in zip(args[1:], array.shape):
                conditions += [position >= 0, position < length]
                index = index * length + position
            found = Node("element", tuple(reader.wholes([index, *array.flat])[0]))
            return found, list(map(reader.truth, conditions))
        if node.op in ("div", "mod"):
            x, y = args
            towards_zero = (x // y + ((x % y != 0) & ((x < 0) != (y < 0)))) if node.args else 0
            simpler = towards_zero if node.op == "div" else x - y * towards_zero
        elif node.op == "indomain":
            simpler = cp.any(args[0] == int(value) for value in args[1])
        elif node.op in ("table", "negative_table"):
            rows = cp.any(cp.all(x == int(c) for x, c in zip(args[0], row)) for row in args[1])
            simpler = rows if node.op == "table" else ~rows
        elif node.op == "xor":
            simpler = cp.sum(args) % 2 == 1
        elif node.op == "nvalue":
            simpler = cp.sum(cp.all(x != y for y in args[:k]) for k, x in enumerate(args))
        else:
            simpler = _decomposed(made, node)
        return reader.truth(simpler) if node.boolean else reader.wholes([simpler])[0][0], []


def _decomposed(made: "cp.expressions.core.Expression", node: Global) -> object:
    """By CPMpy's own decomposition, unless that is large or needs further variables."""
    size = len(node.args) ** 2
    if node.op.startswith("nvalue"):
        size = len(node.args) * max(arg.reach for arg in node.args)
    if size <= MOST_TERMS_IN_A_GLOBAL and hasattr(made, "decompose"):
        cumulative = node.op.startswith("cumulative")
        simpler, defining = made.decompose(how="task") if cumulative else made.decompose()
        simpler = cp.all(simpler) if node.boolean else simpler
        variables = cp.transformations.get_variables.get_variables([simpler, defining])
        if not defining and all(hasattr(var, "attribute") for var in variables):
            return simpler
    raise UnsupportedError(f"the interpreter has no {node.op}")


class Limits(NamedTuple):
    """What a variable of a rule's own has to be at least, and at most, given the plan."""

    least: Node
    most: Node


class _Bound(NamedTuple):
    """If all of `guards` hold, `weight * variable + rest <= 0`."""

    guards: tuple[Node, ...]
    weight: int
    rest: Node


def eliminated(rules: Sequence[Rule]) -> tuple[list[Rule], dict[Hashable, Limits]]:
    """Rules that only bound one variable of their own become one: its limits do not cross."""
    kept: list[Rule] = []
    found: dict[Hashable, list[_Bound]] = defaultdict(list)
    first: dict[Hashable, Rule] = {}
    for rule in rules:
        if len(rule.own) == 1 and (bounds := _bounds(rule.node, ())) is not None:
            found[rule.own[0].key] += bounds
            first.setdefault(rule.own[0].key, rule)
        else:
            kept.append(rule)
    limits = {key: _limits(first[key].own[0], bounds) for key, bounds in found.items()}
    for key, (least, most) in limits.items():
        kept.append(Rule(first[key].fragment, total([(1, least), (-1, most)], op="<=")))
    return kept, limits


def _has_own(node: Node) -> bool:
    return type(node) is Own or any(map(_has_own, node.args))


def _bounds(node: Node, guards: tuple[Node, ...]) -> list[_Bound] | None:
    op, args = node.op, node.args
    if op == "own" or (op == "not" and args[0].op == "own"):
        return [_Bound(guards, -1, total([], 1)) if op == "own" else _Bound(guards, 1, total([]))]
    holders = [k for k, arg in enumerate(args) if _has_own(arg)]
    if op == "and" and len(holders) == len(args):
        parts = [_bounds(arg, guards) for arg in args]
        return None if None in parts else [bound for part in parts for bound in part or ()]
    if len(holders) != 1:
        return None
    at, held = holders[0], args[holders[0]]
    others = args[:at] + args[at + 1 :]
    if op == "or" or (op == "->" and at == 1):
        return _bounds(
            held, guards + (others if op == "->" else (logical("not", logical("or", *others)),))
        )
    if op not in ("<=", "<", "=="):
        return None
    weight, offset = node.weights[at], node.offset + (op == "<")
    rest = list(zip(node.weights[:at] + node.weights[at + 1 :], others))
    if held.op == "own":
        signs = (1, -1) if op == "==" else (1,)
        return [
            _Bound(guards, s * weight, total([(s * w, x) for w, x in rest], s * offset))
            for s in signs
        ]
    if held.op != "abs" or op == "==" or weight < 0:
        return None
    inside = held.args[0] if held.args[0].op == "sum" else total([(1, held.args[0])])
    sides = (
        total(
            [*((s * w, x) for w, x in zip(inside.weights, inside.args)), *rest],
            offset + s * inside.offset,
            "<=",
        )
        for s in (weight, -weight)
    )
    return _bounds(logical("and", *sides), guards)


def _limits(own: Own, bounds: Sequence[_Bound]) -> Limits:
    """Each is an end of the range, moved in by the most that any bound in force asks."""
    low, high = own.variable.get_bounds()
    raises, lowers = [total([])], [total([])]
    for guards, weight, rest in bounds:
        step, end = abs(weight), high if weight > 0 else -low
        negated = total(zip((-w for w in rest.weights), rest.args), -rest.offset)
        if not rest.args:
            inwards = total([], end - negated.offset // step)
        else:
            inwards = total([(-1, Node("floor", (negated,), offset=step))], end)
        if guards:
            inwards = Node(
                "mul", (guards[0] if len(guards) == 1 else logical("and", *guards), inwards)
            )
        (lowers if weight > 0 else raises).append(inwards)
    least, most = Node("max", tuple(raises)), Node("max", tuple(lowers))
    return Limits(total([(1, least)], low), total([(-1, most)], high))
