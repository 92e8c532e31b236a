"""What CPMpy's global constraints and functions mean, for the judge, interpreter and back ends.

CPMpy's own decompositions go wrong on repeated values, under negation and at the ends of ranges,
so each global is stated here as a formula. None has a variable of its own, which makes it right in
any context. The reader itself takes `Element`, `IfThenElse`, `AllDifferent`, `AllEqual`, `Minimum`,
`Maximum`, `Abs`, products and powers.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, combinations, pairwise
from typing import NamedTuple

from cpsched.models.rules.formulas import (
    Value,
    at_most,
    compared,
    differ,
    element,
    equal,
    every,
    less,
    minus,
    named,
    negated,
    quotient,
    some,
    summed,
    times,
    true,
)
from cpsched.models.rules.graph import Rational

Values = Sequence[Value]
Numbers = Sequence[Rational]


class Meaning(NamedTuple):
    """A global's formula, on the arguments that `signatures.py` gives it."""

    formula: Callable[..., Value]
    value: Callable[..., Rational] | None = None  # the same on numbers, if that is much faster
    pairwise: bool = False  # the formula has a term for each pair of arguments
    chained: bool = False  # it has named steps, which only a back end takes
    whole: bool = False  # it says something else once all of its numbers are multiplied alike


# Counting


def _member(x: Value, values: Values) -> Value:
    return some(equal(x, value) for value in dict.fromkeys(values))


def _count(xs: Values, value: Value) -> Value:
    return summed(equal(x, value) for x in xs)


def _among(xs: Values, values: Values) -> Value:
    return summed(_member(x, values) for x in xs)


def _cardinalities(xs: Values, values: Values, counts: Values, closed: int) -> Value:
    met = (equal(_count(xs, value), count) for value, count in zip(values, counts))
    return every([*met, *(_member(x, values) for x in xs if closed)])


def _odd(truths: Values) -> Value:
    if len(truths) == 2:
        return differ(*map(true, truths))
    count = summed(map(true, truths))
    return less(times(2, quotient(count, 2)), count)


def _number_of_values(xs: Values, exempt: Values) -> Value:
    return summed(every(differ(x, y) for y in (*exempt, *xs[:k])) for k, x in enumerate(xs))


def _different_except(xs: Values, exempt: Values) -> Value:
    free = [(x, _member(x, exempt)) for x in xs]
    return every(some([differ(x, y), excused]) for (x, excused), (y, _) in combinations(free, 2))


def _equal_except(xs: Values, exempt: Values) -> Value:
    free = [(x, _member(x, exempt)) for x in xs]
    return every(some([equal(x, y), a, b]) for (x, a), (y, b) in combinations(free, 2))


def _without(xs: Numbers, exempt: Numbers) -> set[Rational]:
    return set(xs) - set(exempt)


def _none_repeated(xs: Numbers, exempt: Numbers) -> bool:
    return len(_without(xs, exempt)) == sum(x not in exempt for x in xs)


# Order


def _sorted_by(relation: Callable[[Value, Value], Value], way: int) -> Meaning:
    return Meaning(lambda xs: every(relation(a, b) for a, b in pairwise(xs[::way])))


def _lexicographic(xs: Values, ys: Values) -> tuple[Value, Value]:
    """Whether `xs` comes before `ys`, and whether no later. Halving keeps the formula shallow."""
    if len(xs) <= 1:
        return (less(xs[0], ys[0]), at_most(xs[0], ys[0])) if xs else (False, True)
    half = len(xs) // 2
    before, no_later = _lexicographic(xs[:half], ys[:half])
    strict, weak = _lexicographic(xs[half:], ys[half:])
    return some([before, every([no_later, strict])]), some([before, every([no_later, weak])])


def _rows_in_order(strictly: bool) -> Meaning:
    which = 0 if strictly else 1
    return Meaning(lambda *rows: every(_lexicographic(a, b)[which] for a, b in pairwise(rows)))


def _precedence(xs: Values, values: Values) -> Value:
    """A value occurs only after the one that is listed before it, so never if that is itself."""
    places = {value: [equal(x, value) for x in xs] for value in values}
    return every(
        negated(some(places[then]))
        if first == then
        else _lexicographic(places[then], places[first])[1]
        for first, then in pairwise(values)
    )


# Tables and paths


def _table(xs: Values, rows: Sequence[Sequence[Rational | str]]) -> Value:
    """A cell of text is a wildcard."""
    return some(
        every(equal(x, cell) for x, cell in zip(xs, row) if not isinstance(cell, str))
        for row in rows
    )


def _accepted(
    xs: Values, arcs: Sequence[tuple[str, Rational, str]], start: str, accepting: Sequence[str]
) -> Value:
    """Some path from the start spells the sequence, and ends in an accepting state."""
    reached: dict[str, Value] = {start: True}
    for x in xs:
        ways = defaultdict(list)
        for source, label, target in arcs:
            if source in reached:
                ways[target].append(every([reached[source], equal(x, label)]))
        reached = {state: named(some(own)) for state, own in ways.items()}
    return some(reached.get(state, False) for state in accepting)


def _in_range(xs: Values) -> Value:
    return every(truth for x in xs for truth in (at_most(0, x), less(x, len(xs))))


def _circuit(successors: Values) -> Value:
    """A walk from node 0 is first back there after a step for each node."""
    walk = [successors[0]]
    for _ in successors[1:]:
        walk.append(named(element(successors, walk[-1])))
    return every([_in_range(successors), equal(walk[-1], 0), *(differ(at, 0) for at in walk[:-1])])


def _inverse(forward: Values, backward: Values) -> Value:
    back_again = (equal(element(backward, x), k) for k, x in enumerate(forward))
    return every([_in_range(forward), *back_again])


# Resources


class Task(NamedTuple):
    start: Value
    duration: Value
    demand: Value
    present: Value
    end: Value | None = None

    def ended_by(self, time: Value) -> Value:
        return compared([self.start, self.duration], "<=", [time])

    def runs_at(self, time: Value) -> Value:
        return every([true(self.present), at_most(self.start, time), negated(self.ended_by(time))])


def _well_formed(tasks: Sequence[Task]) -> Iterator[Value]:
    for start, duration, demand, present, end in tasks:
        ends = end is None or compared([start, duration], "==", [end])
        yield some(
            [negated(true(present)), every([at_most(0, duration), at_most(0, demand), ends])]
        )


def _cumulative(rows: Sequence[Values], capacity: Value) -> Value:
    """The use of the resource can only rise where a task starts."""
    tasks = [Task(*row) for row in rows]
    peaks = (
        compared((times(task.demand, task.runs_at(at.start)) for task in tasks), "<=", [capacity])
        for at in tasks
    )
    return every([at_most(0, capacity), *_well_formed(tasks), *peaks])


def _no_overlap(rows: Sequence[Values], capacity: Value) -> Value:
    tasks = [Task(*row) for row in rows]
    idle = [(task, some([negated(true(task.present)), equal(task.duration, 0)])) for task in tasks]
    apart = (
        some([a_idle, b_idle, a.ended_by(b.start), b.ended_by(a.start)])
        for (a, a_idle), (b, b_idle) in combinations(idle, 2)
    )
    return every([*_well_formed(tasks), *apart])


def _within_capacity(rows: Sequence[Numbers], capacity: Rational) -> bool:
    changes = [
        change
        for start, duration, demand, present, *_ in rows
        for change in ((start, demand, present), (start + duration, -demand, present))
    ]
    return all(_well_formed([Task(*row) for row in rows])) and _stays_within(changes, 0, capacity)


def _reservoir(events: Sequence[Values], low: Value, high: Value) -> Value:
    levels = (
        summed(times(change, every([true(on), at_most(at, now)])) for at, change, on in events)
        for now, _, _ in events
    )
    return every(every([at_most(low, level), at_most(level, high)]) for level in levels)


def _stays_within(events: Sequence[Numbers], low: Rational, high: Rational) -> bool:
    """A level that begins at 0. Changes at one time happen together."""
    changes: dict[Rational, Rational] = defaultdict(int)
    for time, change, present in events:
        changes[time] += change if present else 0
    levels = accumulate((changes[time] for time in sorted(changes)), initial=0)
    return all(low <= level <= high for level in levels)


# Division


def _towards_zero(x: Value, y: Value) -> Value:
    down = quotient(x, y)
    return summed([down, every([differ(times(down, y), x), differ(less(x, 0), less(y, 0))])])


def _remainder(x: Value, y: Value) -> Value:
    return minus(x, times(y, _towards_zero(x, y)))


MEANINGS = {
    "indomain": Meaning(_member),
    "count": Meaning(_count),
    "among": Meaning(_among),
    "gcc": Meaning(_cardinalities, whole=True),
    "xor": Meaning(_odd),
    "nvalue": Meaning(_number_of_values, lambda *args: len(_without(*args)), pairwise=True),
    "alldifferent_except_n": Meaning(_different_except, _none_repeated, pairwise=True),
    "allequal_except_n": Meaning(
        _equal_except, lambda *args: len(_without(*args)) <= 1, pairwise=True
    ),
    "increasing": _sorted_by(at_most, 1),
    "decreasing": _sorted_by(at_most, -1),
    "strictly_increasing": _sorted_by(less, 1),
    "strictly_decreasing": _sorted_by(less, -1),
    "lex_less": _rows_in_order(strictly=True),
    "lex_lesseq": _rows_in_order(strictly=False),
    "precedence": Meaning(_precedence),
    "table": Meaning(_table),
    "negative_table": Meaning(lambda xs, rows: negated(_table(xs, rows))),
    "regular": Meaning(_accepted, chained=True),
    "circuit": Meaning(_circuit, chained=True, whole=True),
    "inverse": Meaning(_inverse, pairwise=True, whole=True),
    "cumulative": Meaning(_cumulative, _within_capacity, pairwise=True),
    "no_overlap": Meaning(_no_overlap, _within_capacity, pairwise=True),
    "reservoir": Meaning(_reservoir, _stays_within, pairwise=True),
    "div": Meaning(_towards_zero, whole=True),
    "mod": Meaning(_remainder, whole=True),
}
