"""From forms to a formula's instructions."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from cpsched.search.jit.arrays import Floats, records
from cpsched.search.local import formula as ops
from cpsched.search.local.forms import LOWEST, SUMMARIES, Form
from cpsched.search.local.formula import INSTRUCTION, REGISTERS, Formula, of_nothing

MOST_FAULTS = 24  # with weights of their own; further ones share the last
SOFT_REACH = 0.3  # the fault at which a soft step has made half of its growth
FILL_REWARD = 0.3  # the share of a group's fixed cost that the guide charges only as it fills

# Until all are known, a register is its kind and its place among those of that kind.
Register = tuple[str, int]
KINDS = ("summary", "opens", "closes", "limit", "number", "type", "machine", "result")


class Linear(NamedTuple):
    """A weighted sum of registers, which takes no instruction until it is needed."""

    terms: tuple[tuple[float, Register], ...] = ()
    constant: float = 0.0

    def times(self, factor: float, plus: float = 0.0) -> "Linear":
        terms = tuple((factor * weight, register) for weight, register in self.terms)
        return Linear(terms, factor * self.constant + plus)

    def plus(self, other: "Linear") -> "Linear":
        return Linear(self.terms + other.terms, self.constant + other.constant)


class Statement(NamedTuple):
    """What a formula works out of a group. Each is a form, or forms that add up."""

    rules: Sequence[Form]
    costs: Sequence[Form]
    peaks: Sequence[Form]  # the objective is the greatest of these over all groups
    tallies: Sequence[Form]  # what the interpreter reads
    fills: Sequence[Form]  # for each dimension, the share of it that is used


def _of(register: Register) -> Linear:
    return Linear(((1.0, register),))


class Assembler:
    def __init__(
        self, length: Form, jobs: int, types: int, machines: int, per_group: float
    ) -> None:
        """`per_group` is about how many jobs a group holds, by which faults are measured."""
        self._types, self._machines, self._per_group = types, machines, per_group
        self._summaries: list[tuple[int, Floats]] = []
        self._inputs: dict[str, list[Floats]] = {"number": [], "type": [], "machine": []}
        self._code: dict[tuple[object, ...], Register] = {}
        self._tables: list[float] = [0.0]
        self._known: dict[tuple[str, bytes], Register] = {}
        self._values: dict[Form, Linear] = {}
        self._steps: dict[Register, float] = {}  # by how much one job changes each
        self._summary("sum", np.ones(jobs))
        self._summaries.append((SUMMARIES.index(length.op), length.data))
        self._known.setdefault((length.op, length.data.tobytes()), ("summary", ops.LENGTH))
        self._steps["summary", ops.LENGTH] = _typical(length.op, length.data)
        self._steps |= dict.fromkeys([("opens", 0), ("closes", 0)], float(length.data.mean()))

    def formula(self, statement: Statement) -> Formula:
        faults = [self._fault(rule, True) for rule in statement.rules]
        peak = Linear((), LOWEST)
        if statement.peaks:
            peak = self._extreme(ops.GREATER, list(map(self._value, statement.peaks)))
            faults.append(self._excess(peak.plus(_of(("limit", 0)).times(-1))))
        faults[MOST_FAULTS - 1 :] = [reduce(Linear.plus, faults[MOST_FAULTS - 1 :], Linear())] * (
            len(faults) >= MOST_FAULTS
        )
        cost = reduce(Linear.plus, map(self._value, statement.costs), Linear())
        guide = reduce(Linear.plus, (self._guide(own, 1) for own in statement.costs), Linear())
        guide = self._rewarding_fill(guide, statement.fills)
        fixed = [w * self._inputs[kind][k] for w, (kind, k) in cost.terms if kind in self._inputs]
        # By how much the cost changes when a group opens, and when a job moves.
        self.cost_steps = [
            abs(float(np.mean(cost.constant + sum(map(np.mean, fixed))))),
            self._step(cost),
        ]
        results = [self._register(own) for own in (*faults, *map(self._value, statement.tallies))]
        named = {"cost": cost, "guide": guide, "peak": peak}
        return self._packed(results, len(faults), {k: self._register(v) for k, v in named.items()})

    @property
    def reads_times(self) -> bool:
        return any(form.op in ("opens", "closes") for form in self._values)

    def _rewarding_fill(self, guide: Linear, fills: Sequence[Form]) -> Linear:
        """An emptier group costs the guide a little less, so that the search drifts to empty it."""
        fixed = Linear(tuple(t for t in guide.terms if t[1][0] in self._inputs), guide.constant)
        if not fills or not (fixed.terms or fixed.constant > 0):
            return guide
        fill = reduce(Linear.plus, map(self._value, fills)).times(1 / len(fills))
        room = self._extreme(ops.GREATER, [fill.times(-1, 1), Linear()])
        return guide.plus(self._product(self._product(room, room), fixed).times(-FILL_REWARD))

    def _input(self, kind: str, values: Floats) -> Linear:
        if (values == values[0]).all():
            return Linear((), float(values[0]))
        if (key := (kind, values.tobytes())) not in self._known:
            self._known[key] = kind, len(self._inputs[kind])
            self._inputs[kind].append(values)
        return _of(self._known[key])

    def _summary(self, op: str, values: Floats) -> Linear:
        sign = -1 if op == "sum" and values.sum() < 0 else 1
        values = values * sign + 0.0  # which also makes a negative zero plain
        if (key := (op, values.tobytes())) not in self._known:
            self._known[key] = register = "summary", len(self._summaries)
            self._summaries.append((SUMMARIES.index(op), values))
            self._steps[register] = _typical(op, values)
        own = _of(self._known[key]).times(sign)
        return self._emit(ops.BITS, own, Linear(), step=1.0) if op == "classes" else own

    def _single(self, value: Linear) -> tuple[float, Register, float]:
        """As a weight, one register and a constant."""
        value = self._at_most_two(value)
        if len(value.terms) == 2:
            value = self._emit(
                ops.ADD, value._replace(terms=value.terms[:1]), Linear(value.terms[1:])
            )
        weight, register = value.terms[0] if value.terms else (0.0, ("summary", ops.COUNT))
        return weight, register, value.constant

    def _at_most_two(self, value: Linear) -> Linear:
        weights: dict[Register, float] = {}
        for weight, register in value.terms:
            weights[register] = weights.get(register, 0) + weight
        terms = [(weight, register) for register, weight in weights.items() if weight]
        while len(terms) > 2:
            terms[:2] = self._emit(ops.ADD, Linear((terms[0],)), Linear((terms[1],))).terms
        return Linear(tuple(terms), value.constant)

    def _register(self, value: Linear) -> Register:
        weight, register, constant = self._single(value)
        if (weight, constant) == (1, 0):
            return register
        return self._emit(ops.ADD, Linear(((weight, register),), constant), Linear()).terms[0][1]

    def _emit(
        self, op: int, x: Linear, y: Linear, u: float | None = None, step: float | None = None
    ) -> Linear:
        (wa, a, c), (wb, b, d) = self._single(x), self._single(y)
        key = op, a, b, wa, wb, c, d if u is None else u
        register = self._code.setdefault(key, ("result", len(self._code)))
        self._steps[register] = max(self._step(x), self._step(y)) if step is None else step
        return _of(register)

    def _step(self, value: Linear) -> float:
        return max((abs(w) * self._steps.get(own, 0.0) for w, own in value.terms), default=0.0)

    def _on_sum(self, op: int, value: Linear, u: float) -> Linear:
        terms, constant = self._at_most_two(value)
        return self._emit(op, Linear(terms[:1], constant), Linear(terms[1:]), u, step=1.0)

    def _excess(self, value: Linear) -> Linear:
        return self._on_sum(ops.FAULT, value, 1 / (max(1.0, self._step(value)) * self._per_group))

    def _product(self, x: Linear, y: Linear) -> Linear:
        if not (x.terms and y.terms):
            return y.times(x.constant) if y.terms else x.times(y.constant)
        step = max(1.0, self._step(x)) * max(1.0, self._step(y))
        return self._emit(ops.MULTIPLY, x, _of(self._register(y)) if y.constant else y, step=step)

    def _extreme(self, op: int, values: Sequence[Linear]) -> Linear:
        return reduce(lambda x, y: self._emit(op, x, y), values)

    def _weighted(self, weights: Floats, value: Linear) -> Linear:
        """A weight may differ by the group's number."""
        weighted = self._product(self._input("number", np.atleast_1d(weights)), value)
        if weights.ndim and len(weighted.terms) == 1 and weighted.terms[0][1][0] == "result":
            self._steps[weighted.terms[0][1]] = float(abs(weights).mean()) * self._step(value)
        return weighted

    def _value(self, form: Form) -> Linear:
        if form not in self._values:
            self._values[form] = self._new_value(form)
        return self._values[form]

    def _new_value(self, form: Form) -> Linear:
        op, args = form.op, list(map(self._value, form.args))
        if op in SUMMARIES:
            return self._summary(op, form.data)
        if op == "linear":
            parts = map(self._weighted, form.data.T, [*args, Linear((), 1.0)])
            return reduce(Linear.plus, parts)
        if op in ("type", "machine", "opens", "closes"):
            return self._input(op, form.data) if op in self._inputs else _of((op, 0))
        if op in ("<=", "=="):
            excess = args[0] if op == "<=" else self._distance(args[0])
            return self._on_sum(ops.STEP, excess, 0).times(-1, 1)
        if op == "not":
            return args[0].times(-1, 1)
        if op in ("and", "or", "greatest"):
            args = args or [Linear((), float(op == "and"))]
            return self._extreme(ops.LESSER if op == "and" else ops.GREATER, args)
        if op == "mul":
            return self._product(*args)
        if op == "quotient":
            return self._emit(ops.DIVIDE, args[0], _of(self._register(args[1])))
        first, self._tables = len(self._tables), [*self._tables, *form.data.tolist()]
        last = Linear(((len(form.data) - 1.0, ("summary", ops.COUNT)),))
        step = float(abs(np.diff(form.data)).mean()) if len(form.data) > 1 else 0.0
        return self._emit(ops.LOOK_UP, args[0], last, first, step)

    def _distance(self, value: Linear) -> Linear:
        return self._extreme(ops.GREATER, [value, value.times(-1)])

    def _fault(self, form: Form, wanted: bool) -> Linear:
        """How far a condition is from being as wanted. A whole group too much counts about 1."""
        op = form.op
        if op == "not":
            return self._fault(form.args[0], not wanted)
        if op in ("and", "or") and form.args:
            parts = [self._fault(arg, wanted) for arg in form.args]
            every = (op == "and") == wanted
            return reduce(Linear.plus, parts) if every else self._extreme(ops.LESSER, parts)
        if op not in ("<=", "=="):
            return self._excess(self._value(form).times(-1, 1) if wanted else self._value(form))
        value = self._value(form.args[0])
        value = value if op == "<=" else self._distance(value)
        return self._excess(value if wanted else value.times(-1, 1))

    def _guide(self, form: Form, sign: float) -> Linear:
        """The value, where a condition that costs something also tells how near it is to turn."""
        if form.boolean and form.args:
            fault = self._fault(form, wanted=sign < 0)
            soft = self._on_sum(ops.SOFT_STEP, fault, SOFT_REACH)
            return soft if sign > 0 else soft.times(-1, 1)
        if form.op != "linear":
            return self._value(form)
        *weights, constant = form.data.T
        parts = (self._guide(arg, sign * w.mean()) for w, arg in zip(weights, form.args))
        return reduce(
            Linear.plus,
            map(self._weighted, weights, parts),
            self._weighted(constant, Linear((), 1)),
        )

    def _packed(self, results: list[Register], faults: int, named: dict[str, Register]) -> Formula:
        by_number, by_type, by_machine = self._inputs.values()
        sizes = [len(self._summaries), 1, 1, 1, *map(len, self._inputs.values()), len(self._code)]
        first = dict(zip(KINDS, np.cumsum([0, *sizes]).tolist()))

        def place(register: Register) -> int:
            return first[register[0]] + register[1]

        code = records(INSTRUCTION, len(self._code))
        for k, (key, to) in enumerate(self._code.items()):
            op, a, b, *numbers = key
            code[k] = op, place(to), place(a), place(b), *numbers  # type: ignore[arg-type]
        registers = records(REGISTERS, 1)
        registers[0] = *map(place, named.values()), *(first[kind] for kind in KINDS[1:-1])
        tables = [np.atleast_2d(values) for _, values in self._summaries]
        count = max(1, *map(len, tables), *map(len, by_number))
        starts = np.cumsum([0, *map(len, tables)])
        rows = [start + np.arange(count) % len(own) for start, own in zip(starts, tables)]
        nothing = [of_nothing.py_func(join) for join, _ in self._summaries]  # type: ignore[attr-defined]
        return Formula(
            code,
            registers,
            np.array([join for join, _ in self._summaries]),
            np.column_stack(rows),
            np.column_stack([np.vstack(tables), np.repeat(nothing, np.diff(starts))]),
            np.array(by_number, float).reshape(-1, count).T.copy(),
            np.array(by_type, float).reshape(-1, self._types).T.copy(),
            np.array(by_machine, float).reshape(-1, self._machines).T.copy(),
            np.array(self._tables),
            np.array(list(map(place, results)), np.int64),
            faults,
        )


def register_count(formula: Formula) -> int:
    return int(formula.named[0].by_machine + formula.by_machine.shape[1] + len(formula.code))


def _typical(op: str, values: Floats) -> float:
    """By how much one job changes a summary."""
    own = values[(values != 0) if op == "sum" else (values > LOWEST)]
    if op == "classes" or not own.size:
        return 1.0
    return float(abs(own).mean() if op == "sum" else own.std() / 2)
