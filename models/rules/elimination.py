"""Variables of a rule's own that its rules only bound from below and above."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import NamedTuple

from cpsched.models.rules.graph import Node, Own, Rational, Read, Rule, logical, total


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
    for rule in _merged(rules):
        if len(rule.own) == 1 and (bounds := _bounds(rule.node, ())) is not None:
            found[rule.own[0].key] += bounds
            first.setdefault(rule.own[0].key, rule)
        else:
            kept.append(rule)
    limits = {key: _limits(first[key].own[0], bounds) for key, bounds in found.items()}
    for key, (least, most) in limits.items():
        kept.append(Rule(first[key].fragment, total([(1, least), (-1, most)], op="<=")))
    return kept, limits


def _merged(rules: Sequence[Rule]) -> Iterator[Rule]:
    """Attributes that imply the same of a variable do so in one rule."""
    alike: dict[Node, list[Rule]] = defaultdict(list)
    for rule in rules:
        if rule.own and rule.node.op == "->" and type(rule.node.args[0]) is Read:
            alike[rule.node.args[1]].append(rule)
        else:
            yield rule
    for implied, (first, *others) in alike.items():
        guard = logical("or", *(rule.node.args[0] for rule in (first, *others)))
        yield Rule(first.fragment, logical("->", guard, implied)) if others else first


def excused(node: Node, value: Callable[[Node], Rational]) -> bool:
    """Whether it holds whatever its own variables are."""
    if node.op == "->":
        guard = node.args[0]
        return (type(guard) is Read or not has_own(guard)) and not value(guard)
    return node.op == "or" and any(not has_own(arg) and value(arg) for arg in node.args)


def has_own(node: Node) -> bool:
    return type(node) is Own or any(map(has_own, node.args))


def _bounds(node: Node, guards: tuple[Node, ...]) -> list[_Bound] | None:
    op, args = node.op, node.args
    if op == "own" or (op == "not" and args[0].op == "own"):
        return [_Bound(guards, -1, total([], 1)) if op == "own" else _Bound(guards, 1, total([]))]
    holders = [k for k, arg in enumerate(args) if has_own(arg)]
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
