"""Each of CPMpy's globals: how to draw odd arguments for it, and its documented meaning.

The meanings use nothing of CPMpy's or cpsched's.
"""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from itertools import combinations, pairwise
from typing import NamedTuple

import cpmpy as cp
import numpy as np

RANGES = {"x": (-1, 2), "y": (0, 3), "z": (0, 2), "p": (0, 1)}  # p is Boolean


class NoValueError(Exception):
    """An index out of range, or a division by 0."""


class Varying(NamedTuple):
    """An argument, as a function of the variables and as one of their values."""

    expression: Callable
    value: Callable


def _alike(function):
    return Varying(function, function)


def _pick(array, *indices):
    for index in indices:
        if not 0 <= index < len(array):
            raise NoValueError
        array = array[index]
    return array


def _divided(x, y):
    if y == 0:
        raise NoValueError
    return math.trunc(Fraction(x, y))


def _floor(x, y):
    _divided(x, y)
    return x // y


VARIABLES = [_alike(operator.itemgetter(name)) for name in "xyz"]
SUMS = [
    _alike(lambda v: v["x"] + 1),
    _alike(lambda v: v["y"] - v["z"]),
    _alike(lambda v: -v["x"]),
    _alike(lambda v: 2 * v["z"]),
    _alike(lambda v: v["x"] - v["x"]),
    _alike(lambda v: abs(v["x"] - 1)),
]
TRUTHS = [
    _alike(lambda v: v["p"]),
    Varying(lambda v: ~v["p"], lambda v: not v["p"]),
    _alike(lambda v: v["x"] >= 1),
    _alike(lambda v: v["y"] == v["z"]),
    _alike(lambda v: v["z"] <= 7),
    _alike(lambda v: v["y"] < 0),
    _alike(lambda v: v["p"] & (v["z"] != 1)),
    Varying(
        lambda v: cp.Among([v["x"], v["z"]], [1, 1]) == 1, lambda v: (v["x"] == 1) != (v["z"] == 1)
    ),
]
PARTIAL = [
    Varying(lambda v: cp.Element([2, 0, 1], v["y"]), lambda v: _pick([2, 0, 1], v["y"])),
    Varying(lambda v: v["y"] // v["x"], lambda v: _floor(v["y"], v["x"])),
]


class Draw:
    """Half of all draws are plain variables and numbers, so that the globals often hold."""

    def __init__(self, rng):
        self.rng, self.odd = rng, rng.random() < 0.5

    def constant(self, low=-1, high=3):
        return self.rng.choice([int, int, int, np.int64])(self.rng.randint(low, high))

    def integer(self):
        """An expression that is not Boolean."""
        pools = [VARIABLES] * 4 + [SUMS] * 3 + [PARTIAL] if self.odd else [VARIABLES]
        return self.rng.choice(self.rng.choice(pools))

    def expression(self):
        return self.rng.choice(TRUTHS) if self.odd and self.rng.random() < 0.2 else self.integer()

    def number(self):
        if self.rng.random() < 0.25:
            return self.truth() if self.odd and self.rng.random() < 0.3 else self.constant()
        return self.expression()

    def amount(self):
        return self.number() if self.rng.random() < 0.3 else self.constant(0, 2)

    def truth(self):
        return self.rng.choice([*TRUTHS, True, False, _TRUE])

    def length(self, least=0):
        return max(least, self.rng.choice([0, 1, 2, 2, 2, 3, 3, 3, 4]))

    def list(self, one=None, count=None, least=0):
        count = self.length(least) if count is None else count
        if one is None and not self.odd and count <= 3 and self.rng.random() < 0.6:
            return self.rng.sample(VARIABLES, count)
        return [(one or self.number)() for _ in range(count)]

    def values(self):
        return self.list(self.constant)

    def lists(self, rows, least=0):
        count = self.length(least)
        return [self.list(count=count) for _ in range(rows)]

    def table(self, wild=()):
        xs = self.list(least=1)
        cells = [*range(-1, 4), 0, 1, 2, *wild]
        rows = [self.rng.choices(cells, k=len(xs)) for _ in range(self.rng.randint(1, 8))]
        return xs, rows + rows[: self.rng.randint(0, 1)]

    def automaton(self):
        rng = self.rng
        states = rng.choice([[0, 1, 2], [1, 2, 3], [-1, 3, 2, 9], ["a", "b", "c"], [1]])
        arcs = [(s, k, rng.choice(states)) for s in states for k in (-1, 0, 1, 2, 5)]
        arcs = rng.sample(arcs, rng.randint(len(arcs) // 2, len(arcs)))
        arcs += rng.choice([[], [], arcs[:1], [(*arcs[0][:2], rng.choice(states))]])
        accepting = rng.choices(states, k=rng.choice([0, 1, 2, 2, 3]))
        return self.list(self.expression), arcs, rng.choice(states), accepting

    def diagram(self):
        rng, xs = self.rng, self.list(self.expression, least=1)
        layers = [[1], *([10 * k + 1, 10 * k + 2] for k in range(1, len(xs))), [99]]
        arcs = [
            (node, value, rng.choice(later))
            for layer, later in pairwise(layers)
            for node in layer
            for value in rng.sample(range(-1, 4), rng.randint(1, 4))
        ]
        return xs, arcs

    def tasks(self, shared, optional):
        starts = self.list()
        count = len(starts)
        ends = self.list(count=count) if self.rng.random() < 0.25 else None
        args = [starts, self.list(self.amount, count), ends]
        if shared:
            args += [self.rng.choice([self.amount(), self.list(self.amount, count)]), self.amount()]
        return args + [self.list(self.truth, count)] * optional

    def events(self, optional):
        times = self.list(least=1)
        changes = self.list(lambda: self.constant(-2, 2), len(times))
        args = [times, changes, self.constant(-1, 0), self.constant(0, 2)]
        return args + [self.list(self.truth, len(times))] * optional

    def cardinalities(self):
        values = self.values()
        return self.list(), values, self.list(self.amount, len(values)), self.rng.random() < 0.5


_TRUE = Varying(lambda v: cp.BoolVal(True), lambda v: True)


def _all_pairs(relation):
    return lambda xs, exempt=(): all(
        relation(a, b) for a, b in combinations([x for x in xs if x not in exempt], 2)
    )


def _in_table(xs, rows):
    return any(all(cell in ("*", x) for x, cell in zip(xs, row)) for row in rows)


def _accepts(xs, arcs, state, accepting):
    if not xs:
        return state in accepting
    onward = (b for a, value, b in arcs if a == state and value == xs[0])
    return any(_accepts(xs[1:], arcs, b, accepting) for b in onward)


def _is_circuit(xs):
    if sorted(xs) != list(range(len(xs))):
        return False
    seen, at = set(), 0
    while at not in seen:
        seen.add(at)
        at = xs[at]
    return len(seen) == len(xs)


def _are_inverse(xs, ys):
    pairs = {(i, x) for i, x in enumerate(xs)}
    return pairs == {(y, j) for j, y in enumerate(ys)}


def _fits(starts, durations, ends, demands=1, capacity=1, present=None):
    count = len(starts)
    demands = demands if isinstance(demands, list) else [demands] * count
    tasks = [k for k in range(count) if present is None or present[k]]
    for k in tasks:
        if durations[k] < 0 or demands[k] < 0 or (ends and starts[k] + durations[k] != ends[k]):
            return False
    return all(
        sum(demands[k] for k in tasks if starts[k] <= t < starts[k] + durations[k]) <= capacity
        for t in range(-6, 12)
    )


def _level_holds(times, changes, low, high, present=None):
    events = [(t, c) for t, c, on in zip(times, changes, present or [1] * len(times)) if on]
    return all(low <= sum(c for t, c in events if t <= now) <= high for now in range(-6, 12))


def _precedes(xs, values):
    return all(a in xs[:k] for a, b in pairwise(values) for k, x in enumerate(xs) if x == b)


def _counted(xs, values, counts, closed):
    return [xs.count(value) for value in values] == counts and not (closed and set(xs) - {*values})


def _chain(relation):
    return lambda items: all(relation(a, b) for a, b in pairwise(items))


def _one_list(d):
    return (d.list(),)


def _matrix(d):
    return (d.lists(d.rng.randint(1, 3), least=1),)


def _two(d):
    return d.rng.sample([d.expression(), d.number()], 2)


CONSTRAINTS = {
    "AllDifferent": (_one_list, _all_pairs(operator.ne)),
    "AllDifferentExcept0": (_one_list, lambda xs: _all_pairs(operator.ne)(xs, [0])),
    "AllDifferentExceptN": (lambda d: (d.list(), d.values()), _all_pairs(operator.ne)),
    "AllEqual": (_one_list, _all_pairs(operator.eq)),
    "AllEqualExceptN": (lambda d: (d.list(), d.values()), _all_pairs(operator.eq)),
    "Circuit": (lambda d: (d.list(least=2),), _is_circuit),
    "Inverse": (lambda d: d.lists(2), _are_inverse),
    "Table": (Draw.table, _in_table),
    "ShortTable": (lambda d: d.table("***"), _in_table),
    "NegativeTable": (Draw.table, lambda xs, rows: not _in_table(xs, rows)),
    "Regular": (Draw.automaton, _accepts),
    "MDD": (Draw.diagram, lambda xs, arcs: _accepts(xs, arcs, 1, [99])),
    "IfThenElse": (lambda d: d.list(d.truth, 3), lambda a, b, c: b if a else c),
    "InDomain": (lambda d: (d.number(), d.values()), lambda x, values: x in values),
    "Xor": (lambda d: (d.list(d.truth),), lambda xs: sum(xs) % 2 == 1),
    "Cumulative": (lambda d: d.tasks(True, False), _fits),
    "CumulativeOptional": (lambda d: d.tasks(True, True), _fits),
    "NoOverlap": (lambda d: d.tasks(False, False), _fits),
    "NoOverlapOptional": (lambda d: d.tasks(False, True), lambda *a: _fits(*a[:3], present=a[3])),
    "Reservoir": (lambda d: d.events(False), _level_holds),
    "ReservoirOptional": (lambda d: d.events(True), _level_holds),
    "Precedence": (lambda d: (d.list(), d.values()), _precedes),
    "GlobalCardinalityCount": (Draw.cardinalities, _counted),
    "Increasing": (_one_list, _chain(operator.le)),
    "Decreasing": (_one_list, _chain(operator.ge)),
    "IncreasingStrict": (_one_list, _chain(operator.lt)),
    "DecreasingStrict": (_one_list, _chain(operator.gt)),
    "LexLess": (lambda d: d.lists(2), operator.lt),
    "LexLessEq": (lambda d: d.lists(2), operator.le),
    "LexChainLess": (_matrix, _chain(operator.lt)),
    "LexChainLessEq": (_matrix, _chain(operator.le)),
}
FUNCTIONS = {
    "Minimum": (lambda d: (d.list(least=1),), min),
    "Maximum": (lambda d: (d.list(least=1),), max),
    "Abs": (lambda d: (d.expression(),), abs),
    "Multiplication": (_two, operator.mul),
    "Division": (_two, _divided),
    "Modulo": (_two, lambda x, y: x - y * _divided(x, y)),
    "Power": (lambda d: (d.expression(), d.constant(0, 3)), operator.pow),
    "Element": (lambda d: (d.list(least=1), d.integer()), _pick),
    "NDElement": (
        lambda d: (d.lists(d.length(1), least=1), [d.integer(), d.integer()]),
        lambda rows, indices: _pick(rows, *indices),
    ),
    "Count": (lambda d: (d.list(), d.number()), list.count),
    "Among": (lambda d: (d.list(), d.values()), lambda xs, values: sum(x in values for x in xs)),
    "NValue": (_one_list, lambda xs: len(set(xs))),
    "NValueExcept": (lambda d: (d.list(), d.constant()), lambda xs, n: len(set(xs) - {n})),
    "//": (lambda d: (d.number(), d.rng.choice(VARIABLES + PARTIAL)), _floor),
    "%": (lambda d: (d.number(), d.rng.choice(VARIABLES)), lambda x, y: x - y * _floor(x, y)),
}
OPERATORS = {"//": operator.floordiv, "%": operator.mod}
REFUSED = {"DirectConstraint"}


def _mapped(given, change):
    if isinstance(given, Varying):
        return change(given)
    if isinstance(given, list | tuple):
        return type(given)(_mapped(item, change) for item in given)
    return given


def drawn(rng, name):
    """The global on odd arguments. A function's value raises `NoValueError` if it has none."""
    draw, meaning = (CONSTRAINTS | FUNCTIONS)[name]
    args = draw(Draw(rng))

    def expression(v):
        make = OPERATORS.get(name) or getattr(cp, name)
        return make(*_mapped(args, lambda arg: arg.expression(v)))

    def value(point):
        return meaning(*_mapped(args, lambda arg: int(arg.value(point))))

    return Varying(expression, value)
