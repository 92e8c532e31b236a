"""The expression graph of rules. Every node is a whole number, or a truth value as 0 or 1."""

from __future__ import annotations

import gc
import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression

Rational: TypeAlias = int | Fraction
MANY_OBJECTS = 100_000
RELATIONS = ("<=", "<", "==", "!=")


class Attribute(NamedTuple):
    """One fact about a plan, such as `Attribute("start", job="P1")`."""

    kind: str
    job: str | None = None
    group: int | None = None  # the number of a vial or batch
    other: Any = None  # a second job, a drug, a dimension, or what a group's jobs are summed by


# A plan's attributes in steps. Only a time that lies between two steps is a fraction.
Values: TypeAlias = Callable[[Attribute], Rational]


@dataclass(slots=True, eq=False)
class Node:
    """An operation on `args`.

    "sum" is the weighted sum plus `offset`, and each of `RELATIONS` compares that with 0. "floor"
    divides by `offset`, and "quotient" by its second argument. "element" has an index and then an
    array. The others are "and", "or", "not", "->", "distinct", "max", "min", "abs" and "mul".

    Every node has a value: the reader adds to each constraint that its divisors are not 0 and its
    indices in range. Only "require", which stands for 0 in an objective if its arguments hold, is
    otherwise undefined.
    """

    op: str
    args: tuple[Node, ...] = ()
    weights: tuple[int, ...] = ()
    offset: int = 0
    boolean: bool = False
    reach: int = 1  # no value of it is further from 0
    pace: int = 0  # the gcd of its weights on attributes that can lie between steps


@dataclass(slots=True, eq=False, kw_only=True)
class Read(Node):
    attribute: Attribute


@dataclass(slots=True, eq=False, kw_only=True)
class Own(Node):
    """A variable that a fragment has made. A plan meets its rules if some value of it does."""

    variable: Expression
    key: Hashable


@dataclass(slots=True, eq=False, kw_only=True)
class Call(Node):
    """A constraint or function of which `args` are only the arguments that are expressions."""

    constants: str  # its other arguments, as text


@dataclass(slots=True, eq=False, kw_only=True)
class Global(Call):
    """One of `MEANINGS`. Given what stands for `args`, `arguments` gives all that it takes."""

    arguments: Callable[[Sequence[object]], list[Any]]


@dataclass(slots=True, eq=False, kw_only=True)
class Foreign(Call):
    """A global that a user has defined, which `make` builds on what stands for `args`."""

    make: Callable[[Sequence[Expression]], Expression]


class Rule:
    """One constraint of a fragment, or an objective, which is `node / factor`."""

    def __init__(self, fragment: str, node: Node, factor: int = 1) -> None:
        self.fragment, self.node, self.factor = fragment, node, factor
        read, own = _leaves(node)
        self.size, self.own, self.reads = len(read) + len(own), tuple(dict.fromkeys(own)), read
        self.kinds = frozenset([a.kind for a in read])
        if "total" in self.kinds:
            self.kinds = self.kinds.union(*(getattr(a.other, "kinds", ()) for a in read))
        self.groups = frozenset([a.group for a in read if a.group is not None])

    @cached_property
    def attributes(self) -> tuple[Attribute, ...]:
        """Those of no group."""
        return tuple(dict.fromkeys([a for a in self.reads if a.group is None]))

    @cached_property
    def jobs(self) -> tuple[str, ...]:
        named = (job for a in self.reads if a.job is not None for job in (a.job, a.other))
        return tuple(dict.fromkeys(job for job in named if isinstance(job, str)))

    def upper_limit(self, kind: str, relations: Sequence[str] = ("<=",)) -> int | None:
        """If it says just that one attribute of this kind is at most a number, that number."""
        node = self.node
        simple = node.op in relations and node.weights == (1,) and type(node.args[0]) is Read
        return -node.offset if simple and self.reads[0].kind == kind else None

    @cached_property
    def parts(self) -> list[Rule]:
        """What repair counts, and may leave broken: each pair of a rule that wants many to differ.

        A global is wrapped, since only one that has to hold may go to a solver whole.
        """
        if isinstance(self.node, Global):
            return [Rule(self.fragment, logical("and", self.node))]
        if self.node.op != "distinct":
            return [self]
        pairs = combinations(self.node.args, 2)
        return [Rule(self.fragment, Node("distinct", pair, boolean=True)) for pair in pairs]


def _leaves(node: Node) -> tuple[list[Attribute], list[Own]]:
    read, own, pending, seen = [], [], [node], set()
    while pending:
        each = pending.pop()
        if type(each) is Read:
            read.append(each.attribute)
        elif type(each) is Own:
            own.append(each)
        elif each not in seen:
            seen.add(each)
            pending += each.args[::-1]
    return read, own


def shape(node: Node, names: Mapping[object, int] | None = None) -> Hashable:
    """Equal for rules that differ only in their group, and in their jobs if those have `names`."""
    if isinstance(node, Read):
        kind, job, _, other = node.attribute
        return (
            (kind, job, other) if names is None else (kind, names.get(job), names.get(other, other))
        )
    args = tuple([shape(arg, names) for arg in node.args])
    return node.op, node.weights, node.offset, args, isinstance(node, Call) and node.constants


def rounded(op: str, weights: Sequence[int], offset: Rational) -> tuple[str, list[int], int] | bool:
    """A comparison of whole numbers in lowest terms and without "<"; its truth if that is plain."""
    step = math.gcd(*weights)
    if step == 0:
        return holds(op, offset)
    whole, rest = divmod(-offset, step)
    if op in ("==", "!=") and rest:
        return op == "!="
    if op == "<":
        op, whole = "<=", whole - (not rest)
    return op, [weight // step for weight in weights], -whole


def holds(op: str, value: Rational) -> bool:
    if op == "<=":
        return value <= 0
    return value < 0 if op == "<" else (value == 0) == (op == "==")


def total(pairs: Iterable[tuple[int, Node]], offset: int = 0, op: str = "sum") -> Node:
    weights, args = tuple(zip(*pairs)) or ((), ())
    return Node(op, args, weights, offset, op != "sum")


def logical(op: str, *args: Node) -> Node:
    return Node(op, args, boolean=True)


@contextmanager
def uncollected() -> Iterator[None]:
    """Without the garbage collector, which would double the time for millions of live nodes."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting and gc.get_count()[0] > MANY_OBJECTS and not gc.get_freeze_count():
            gc.freeze()  # and thaw them as old ones, which spares three passes over them
            gc.unfreeze()
        if collecting:
            gc.enable()
