"""From CPMpy expressions, in the user's units, to nodes in whole numbers and normal form."""

import math
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from itertools import pairwise

import cpmpy  # noqa: F401  (its imports are circular, so a thread enters them at the top)
import numpy as np
from cpmpy.expressions.core import BoolVal, Comparison, Expression
from cpmpy.expressions.variables import NegBoolView, _NumVarImpl

from cpsched.errors import InputError, quoted
from cpsched.magnitudes import LARGEST_EVALUATED
from cpsched.models.rules.calls import call_on, operands_of
from cpsched.models.rules.graph import (
    RELATIONS,
    Attribute,
    Node,
    Own,
    Rational,
    Read,
    logical,
    rounded,
)
from cpsched.models.rules.operators import keep_time
from cpsched.models.rules.quantity import Floor, Quantity, Symbol, rational
from cpsched.models.rules.signatures import leaves

Terms = dict[Node, Rational]
LONG_SUM, USES_WRITTEN_OUT = 20, 3
OUTLINE_DEPTH, _OUTLINED = 4, {*RELATIONS, ">=", ">", "sum", "-", "abs", "and", "or"}
_MIRRORED = {">=": "<=", ">": "<"}


class Reader:
    """Reads the expressions of one model.

    Attributes of the `continuous` kinds count in steps `finer` times smaller than the data's.
    Afterwards `wanted` is how much finer still they have to be to meet every constant exactly.
    """

    def __init__(
        self,
        continuous: Collection[str] = (),
        finer: int = 1,
        standing_for: Mapping[Attribute, Node] | None = None,
    ) -> None:
        self.continuous, self.finer = continuous, finer
        self.wanted, self.strict = 1, False  # whether such a constant is in a strict comparison
        self.curved = False  # whether two such attributes are multiplied, so that no steps will do
        self.shared: dict[str, Own] = {}  # own variables that go by name alone
        self.ranges: list[Node] = []  # what their other ranges add
        self.latest = 0  # the furthest that such an attribute reaches
        self.namesakes: set[str] = set()  # of own variables that were made more than once
        self._reads: dict[Attribute, Node] = dict(standing_for or {})
        self._own: dict[Hashable, Own] = {}
        self._known: dict[int, tuple[Expression, Node, int]] = {}
        self._uses: dict[int, tuple[Expression, int]] = {}
        self._consequences: dict[Hashable, tuple[object, Node]] = {}
        self._long_sums: dict[int, tuple[Node, int]] = {}
        self._needs: list[Node] = []  # for the numbers being read to be defined
        self._needs_of: dict[int, list[Node]] = {}  # the same, of numbers that may be met again

    def forget(self) -> None:
        """Let go of the expressions read so far."""
        self._known.clear()
        self._uses.clear()
        self._consequences.clear()
        self._long_sums.clear()
        self._needs_of.clear()
        self.ranges.clear()

    def truth(self, item: object) -> Node:
        if isinstance(item, bool | np.bool_ | BoolVal):
            return _constant(bool(item))
        if not (isinstance(item, Expression) and item.is_bool()):
            raise InputError(f"it gives {quoted(item)}, which is not a constraint")
        return self._node(item)[0]

    def objective(self, item: object) -> tuple[Node, int]:
        """A node over a factor. A plan on which it is not defined is no plan."""
        (node,), factor = self.wholes([item])
        if needs := self._needs_from(0):
            parts = (node.args, node.weights) if node.op == "sum" else ((node,), (1,))
            offset = node.offset if node.op == "sum" else 0
            node = _sum([*parts[0], Node("require", tuple(needs))], [*parts[1], 1], offset)
        return node, factor

    def _needs_from(self, mark: int) -> list[Node]:
        """Take away the conditions that have been noted since there were this many."""
        needs, self._needs[mark:] = list(dict.fromkeys(self._needs[mark:])), []
        return needs

    def _need(self, node: Node, op: str, weight: int, offset: int) -> None:
        """Note that the number being read is defined only if `weight * node + offset op 0`."""
        terms, constant = {node: 1}, 0
        if node.op == "sum":
            terms, constant = dict(zip(node.args, node.weights)), node.offset
        weights = [weight * own for own in terms.values()]
        need = self._compared(op, list(terms), weights, weight * constant + offset)
        if need.args or need.op != "and":
            self._needs.append(need)

    def wholes(self, items: Sequence[object], least: int = 1) -> tuple[list[Node], int]:
        """The numbers times one factor that makes them all whole, and that factor."""
        if isinstance(next(iter(items), None), Symbol) and least == self.finer == 1:
            bare = [self._read(item) for item in items if isinstance(item, Symbol)]
            if len(bare) == len(items):
                return bare, 1
        sums = [self._linear(item) for item in items]
        factor = math.lcm(least, *[_denominator(*each) for each in sums])
        return [_sum(*_times(factor, *each)) for each in sums], factor

    def _linear(self, item: object) -> tuple[Terms, Rational]:
        terms: Terms = {}
        return terms, self._collect(item, 1, terms)

    def _collect(self, item: object, weight: Rational, terms: Terms) -> Rational:
        """Add `weight * item` to the terms, and return its constant part."""
        node: Node
        if isinstance(item, Symbol):
            node, factor = self._read(item), 1
            if node.pace and self.finer > 1:
                factor = self.finer
        elif type(item) is int:
            return weight * item
        elif not isinstance(item, Expression) or isinstance(item, BoolVal):
            return weight * rational(item)
        elif (parts := _summands(item)) is not None:
            if (shared := self._long_sums.get(id(item))) is None:
                before = len(terms)
                offset = sum([self._collect(part, weight * own, terms) for own, part in parts])
                if len(terms) > before + LONG_SUM:
                    self._note_long_sum(item)
                return offset
            node, factor = shared
            self._needs += self._needs_of.get(id(item), ())
        else:
            node, factor = self._node(item)
        weight = weight if factor == 1 else Fraction(weight, factor)
        if not node.args and type(node) is Node:
            return weight * (node.op != "or" if node.boolean else node.offset)
        terms[node] = terms.get(node, 0) + weight
        return 0

    def _note_long_sum(self, item: Expression) -> None:
        """One that many constraints use becomes a node, in place of being written out in each."""
        _, uses = self._uses[id(item)] = item, self._uses.get(id(item), (item, 0))[1] + 1
        if uses == USES_WRITTEN_OUT:
            mark = len(self._needs)
            (node,), factor = self.wholes([item])
            self._long_sums[id(item)] = node, factor
            self._needs_of[id(item)] = self._needs_from(mark)

    def _read(self, symbol: Symbol) -> Node:
        attribute = symbol.attribute
        if (node := self._reads.get(attribute)) is None:
            keep_time()
            pace = int(attribute.kind in self.continuous)
            reach = max(-symbol.lb, symbol.ub) * (self.finer if pace else 1)
            node = Read("read", (), (), 0, symbol.is_bool(), reach, pace, attribute=attribute)
            self._reads[attribute], self.latest = node, max(self.latest, pace * reach)
        return node

    def _variable(self, var: _NumVarImpl) -> Own:
        """As in CPMpy, one name is one variable; but not across ranges, nor a name that it gave."""
        key = id(var) if var.name[:2] in ("IV", "BV") else (var.name, var.lb, var.ub, var.is_bool())
        if key not in self._own and type(key) is tuple and (node := self.shared.get(var.name)):
            self._own[key] = node
            self.ranges += [
                self._compared("<=", [node], [-1], var.lb),
                self._compared("<=", [node], [1], -var.ub),
            ]
        elif key not in self._own:
            reach = max(-var.lb, var.ub)
            self._own[key] = Own("own", (), (), 0, var.is_bool(), reach, variable=var, key=key)
        elif self._own[key].variable is not var:
            self.namesakes.add(var.name)
        return self._own[key]

    def _node(self, item: Expression) -> tuple[Node, int]:
        """What is not a sum, as a node over a factor."""
        if isinstance(item, NegBoolView):
            return self._negated(self.truth(~item)), 1
        if isinstance(item, _NumVarImpl):
            return self._read(item) if isinstance(item, Symbol) else self._variable(item), 1
        if id(item) not in self._known:
            mark = len(self._needs)
            node, factor = (self._logical(item), 1) if item.is_bool() else self._function(item)
            if len(self._needs) > mark and item.is_bool():
                # As in CPMpy, the nearest constraint around an undefined number is false.
                node = logical("and", *self._needs_from(mark), node)
            elif len(self._needs) > mark:
                self._needs_of[id(item)] = self._needs_from(mark)
            self._known[id(item)] = item, node, factor
        if self._needs_of:
            self._needs += self._needs_of.get(id(item), ())
        return self._known[id(item)][1:]

    def _logical(self, item: Expression) -> Node:
        name, args = item.name, item.args
        if name in RELATIONS or name in _MIRRORED:
            terms: Terms = {}
            sign = -1 if name in _MIRRORED else 1
            offset = self._collect(args[0], sign, terms) + self._collect(args[1], -sign, terms)
            whole = _times(_denominator(terms, offset), terms, offset)
            return self._compared(_MIRRORED.get(name, name), *whole)
        if name == "->" and (key := _outline(args[1], OUTLINE_DEPTH)) is not None:
            if key not in self._consequences:  # many jobs tend to imply the same of a vial
                self._consequences[key] = args[1], self.truth(args[1])
            return Node(name, (self.truth(args[0]), self._consequences[key][1]), boolean=True)
        if name in ("and", "or", "->"):
            return Node(name, tuple(map(self.truth, args)), boolean=True)
        if name == "not":
            return self._negated(self.truth(args[0]))
        if name == "ite":
            condition, then, otherwise = map(self.truth, args)
            ways = (
                Node("->", pair, boolean=True)
                for pair in ((condition, then), (self._negated(condition), otherwise))
            )
            return Node("and", tuple(ways), boolean=True)
        if name in ("allequal", "alldifferent") and len(args) < 2:
            self.wholes(args)  # it may be undefined
            return _constant(True)
        if name == "allequal":
            pairs = (Comparison("==", a, b) for a, b in pairwise(args))
            return Node("and", tuple(map(self.truth, pairs)), boolean=True)
        if name == "alldifferent":
            return Node("distinct", tuple(self._side_by_side(args)[0]), boolean=True)
        return self._call(item)

    def _compared(self, op: str, args: Sequence[Node], weights: list[int], offset: int) -> Node:
        normal = rounded(op, weights, offset)
        if isinstance(normal, tuple):
            _sum(args, *normal[1:])  # for its check of the size
        if pace := math.gcd(*[weight * arg.pace for arg, weight in zip(args, weights) if arg.pace]):
            self._want(pace, math.gcd(offset, *weights))
            self.strict |= op in ("<", "!=") and offset % pace != 0
        elif isinstance(normal, bool):
            return _constant(normal)
        else:
            op, weights, offset = normal
        if len(args) == 1 and op in ("==", "!=") and isinstance(read := args[0], Read):
            number = -offset * weights[0]
            if read.attribute.kind == "group" and number >= 0:
                member = Attribute("assigned", read.attribute.job, number)
                fresh = Read("read", boolean=True, attribute=member)
                node = self._reads.setdefault(member, fresh)
                return node if op == "==" else self._negated(node)
        return Node(op, tuple(args), tuple(weights), offset, boolean=True)

    def _want(self, pace: int, grain: int) -> None:
        self.wanted = math.lcm(self.wanted, pace // math.gcd(pace, grain))

    def _negated(self, node: Node) -> Node:
        if node.op == "not":
            return node.args[0]
        if node.op not in RELATIONS:
            return Node("not", (node,), boolean=True)
        opposite = {"<=": "<", "<": "<=", "==": "!=", "!=": "=="}[node.op]
        return self._compared(opposite, node.args, [-w for w in node.weights], -node.offset)

    def _side_by_side(self, items: Sequence[object], least: int = 1) -> tuple[list[Node], int]:
        """As `wholes`, for numbers that are compared with each other."""
        nodes, factor = self.wholes(items, least)
        if self.continuous and (pace := math.gcd(*(node.pace for node in nodes))):
            parts = ((n.offset, *n.weights) if n.op == "sum" else (1,) for n in nodes)
            self._want(pace, math.gcd(*(number for part in parts for number in part)))
        return nodes, factor

    def _function(self, item: Expression) -> tuple[Node, int]:
        name, args = item.name, item.args
        if name in ("max", "min", "abs"):
            if not args:
                raise InputError(f"{name} of an empty list has no value; add a number to the list")
            nodes, factor = self._side_by_side(args)
            reach, pace = max([n.reach for n in nodes]), math.gcd(*[n.pace for n in nodes])
            return Node(name, tuple(nodes), reach=reach, pace=pace), factor
        if name in ("mul", "pow"):
            parts = [self.wholes([a]) for a in (args if name == "mul" else args[:1])]
            parts *= 1 if name == "mul" else _exponent(args[1])
            self.curved |= sum(nodes[0].pace > 0 for nodes, _ in parts) > 1
            node = reduce(_product, (nodes[0] for nodes, _ in parts)) if parts else _sum((), [], 1)
            return node, math.prod(factor for _, factor in parts)
        if isinstance(item, Floor):
            return self._floor(*self._side_by_side(args)[0]), 1
        if name in ("element", "nd_element"):
            return self._element(args[0], args[1:])
        return self._call(item), 1

    def _floor(self, above: Node, below: Node) -> Node:
        if below.op == "sum" and not below.args:
            if below.offset == 0:
                raise ZeroDivisionError("division by zero")
            above = above if below.offset > 0 else _sum([above], [-1], 0)
            return Node("floor", (above,), (), abs(below.offset), reach=above.reach)
        self._need(below, "!=", 1, 0)
        return Node("quotient", (above, below), reach=_product(above, below).reach)

    def _element(self, array: Expression, indices: Sequence[object]) -> tuple[Node, int]:
        entries, factor = self._side_by_side(list(leaves(array)))
        places, whole = self.wholes(indices)
        if whole > 1:
            raise InputError("element takes whole numbers here; multiply the decimals out")
        lengths = array.shape if len(indices) > 1 else (len(entries),)
        strides: dict[Node, int] = {}
        for k, (place, length) in enumerate(zip(places, lengths)):
            self._need(place, "<=", -1, 0)
            self._need(place, "<=", 1, 1 - length)
            strides[place] = strides.get(place, 0) + math.prod(lengths[k + 1 :])
        index = _sum(list(strides), list(strides.values()), 0)
        reach, pace = max(n.reach for n in entries), math.gcd(*(n.pace for n in entries))
        return Node("element", (index, *entries), reach=reach, pace=pace), factor

    def _call(self, item: Expression) -> Node:
        operands = operands_of(item)
        nodes, factor = self._side_by_side(operands)
        inner = [
            self.truth(x) if x.is_bool() and factor == 1 else node
            for x, node in zip(operands, nodes)
            if isinstance(x, Expression)
        ]
        if item.name in ("div", "mod"):
            self._need(nodes[1], "!=", 1, 0)
        reach = 1 if item.is_bool() else max([len(nodes), *(node.reach for node in nodes)])
        return call_on(item, inner, factor, reach)


def _exponent(given: object) -> int:
    if not isinstance(exponent := rational(given), int):
        raise InputError(f"{quoted(given)} is not a whole exponent; raise both sides to a power")
    return exponent


def _outline(item: object, depth: int) -> Hashable:
    """Equal only for expressions that say the same, for as long as the first of them exists."""
    if type(item) is int:
        return item
    if isinstance(item, Symbol):
        return item.attribute
    if not isinstance(item, Expression):
        return None
    if isinstance(item, _NumVarImpl) or not (depth and item.name in _OUTLINED):
        return (id(item),)
    parts = [_outline(arg, depth - 1) for arg in item.args[:4]]
    return (id(item),) if None in parts or len(parts) > 3 else (item.name, *parts)


def _summands(item: Expression) -> Iterator[tuple[Rational, object]] | None:
    if isinstance(item, _NumVarImpl):
        return None
    name, args = item.name, item.args
    if name == "wsum":
        return zip((w if type(w) is int else rational(w) for w in args[0]), args[1])
    if name in ("sum", "sub", "-"):
        return zip({"sub": (1, -1), "-": (-1,)}.get(name, [1] * len(args)), args)
    if isinstance(item, Quantity):
        return iter([(Fraction(1, item.factor), item.ticks)])
    return iter([args]) if name == "mul" and type(args[0]) is int else None


def _denominator(terms: Terms, offset: Rational) -> int:
    return math.lcm(offset.denominator, *[weight.denominator for weight in terms.values()])


def _times(factor: int, terms: Terms, offset: Rational) -> tuple[list[Node], list[int], int]:
    if factor == 1 and all(weights := list(map(int, terms.values()))):
        return list(terms), weights, int(offset)
    kept = [node for node, weight in terms.items() if weight]
    return kept, [int(terms[node] * factor) for node in kept], int(offset * factor)


def _sum(args: Sequence[Node], weights: list[int], offset: int) -> Node:
    if weights == [1] and offset == 0:
        return args[0]
    reach, pace = abs(offset), 0
    for arg, weight in zip(args, weights):
        reach += abs(weight) * (arg.reach or 1)
        pace = math.gcd(pace, weight * arg.pace) if arg.pace else pace
    return Node("sum", tuple(args), tuple(weights), offset, False, _within_64_bits(reach), pace)


def _product(a: Node, b: Node) -> Node:
    reach = _within_64_bits(a.reach * b.reach)
    return Node("mul", (a, b), reach=reach, pace=math.gcd(a.pace, b.pace))


def _constant(truth: bool) -> Node:
    return Node("and" if truth else "or", boolean=True)


def _within_64_bits(reach: int) -> int:
    if reach > LARGEST_EVALUATED:
        raise InputError(
            f"its values reach {Decimal(reach):.1e} steps, and only those within 64 bits (9.2e+18) "
            "are computed exactly; use smaller weights, fewer decimals or coarser units"
        )
    return reach
