"""A rule or cost on one group, as a function of a few summaries of its jobs.

However it was spelt, with `each` or for every `k`, what it reads of the jobs comes down to sums,
maxima and sets of classes. Those can be put together from parts, so that a move is judged without
looking at the jobs that stay.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from cpsched.models.groups.terms import column_of
from cpsched.models.rules.graph import RELATIONS, Attribute, Call, Node, Read, logical, total
from cpsched.search.jit.arrays import Floats
from cpsched.search.local.shop import Shop
from cpsched.search.rules.simplify import UnsupportedError, expanded

SUMMARIES = ("sum", "max", "classes")  # the last counts the bits in the union of its jobs' masks
CLASSES_A_MASK = 52  # which a float holds exactly
LOWEST = -1e18  # the maximum of no job


@dataclass(frozen=True, eq=False)
class Form:
    """`data` is by job for a summary, by type or machine for "type" and "machine", and for
    "linear" the weights of `args` and then a constant. Once forms are `merged`, it may have a row
    for each group's number."""

    op: str
    args: tuple["Form", ...] = ()
    data: Floats = field(default_factory=lambda: np.zeros(0))

    @cached_property
    def shape(self) -> Hashable:
        return self.op, self.data.shape[-1], tuple(arg.shape for arg in self.args)

    @cached_property
    def summaries(self) -> int:
        return int(self.op in SUMMARIES) + sum(arg.summaries for arg in self.args)

    @property
    def boolean(self) -> bool:
        return self.op in ("<=", "==", "not", "and", "or")


def linear(pairs: Iterable[tuple[float, Form]], constant: float = 0) -> Form:
    weights, args = tuple(zip(*pairs)) or ((), ())
    return Form("linear", args, np.array([*weights, constant], float))


def at_most(pairs: Iterable[tuple[float, Form]], constant: float = 0) -> Form:
    """That the weighted sum and the constant come to 0 or less."""
    return Form("<=", (linear(pairs, constant),))


def summary(op: str, values: Iterable[float]) -> Form:
    return Form(op, (), np.asarray(values, float))


def count_of_classes(classes: Sequence[Sequence[int]], jobs: int) -> list[Form]:
    """Forms that add up to the number of these sets of jobs of which a group holds any."""
    found = []
    for first in range(0, len(classes), CLASSES_A_MASK):
        masks = np.zeros(jobs, np.int64)
        for bit, members in enumerate(classes[first : first + CLASSES_A_MASK]):
            masks[list(members)] |= 1 << bit
        found.append(summary("classes", masks))
    return found


def classes_in(labels: Iterable[int]) -> list[list[int]]:
    found = defaultdict(list)
    for job, label in enumerate(labels):
        found[label].append(job)
    return list(found.values())


def merged(forms: Sequence[Form]) -> Form:
    """One for forms of one shape, which are by group number."""
    first = forms[0]
    if all(form is first for form in forms):
        return first
    args = tuple(merged([form.args[k] for form in forms]) for k in range(len(first.args)))
    same = all(np.array_equal(form.data, first.data) for form in forms)
    if not same and first.op in ("type", "machine", "table"):
        raise UnsupportedError("it differs by both the number and the type of a group")
    return Form(first.op, args, first.data if same else np.array([form.data for form in forms]))


class Lifter:
    """Turns nodes on one group into forms. Raises `UnsupportedError` for any that is not."""

    def __init__(self, number: Mapping[str, int], shop: Shop[Any]) -> None:
        self._number, self._count = number, len(number)
        self._types, self._machines = len(shop.price), shop.machines
        self._loads = [summary("sum", column) for column in shop.size.T]
        self._ones = summary("sum", np.ones(self._count))
        self.length = summary("sum" if shop.additive else "max", shop.duration)
        self._known: dict[Node, Form] = {}

    def form(self, node: Node) -> Form:
        if node not in self._known:
            self._known[node] = self._new(node)
        return self._known[node]

    def _new(self, node: Node) -> Form:
        op = node.op
        if isinstance(node, Read):
            return self.read(node.attribute)
        if isinstance(node, Call):
            return self.form(expanded(node))
        if (jobs := self._any_of(node)) is not None:
            return at_most([(-1, self._members(jobs))], 1)
        if op == "sum" or op in RELATIONS:
            value = self.sum(zip(node.weights, node.args), node.offset + (op == "<"))
            if op == "sum":
                return value
            relation = Form("<=" if op[0] == "<" else "==", (value,))
            return Form("not", (relation,)) if op == "!=" else relation
        if op == "and":
            return Form(op, tuple(self.conjuncts(node.args)))
        if op == "->":
            return self.form(logical("or", logical("not", node.args[0]), node.args[1]))
        if op == "distinct":
            pairs = combinations(node.args, 2)
            return self.form(logical("and", *(total([(1, a), (-1, b)], op="!=") for a, b in pairs)))
        if op in ("max", "min"):
            return self._extreme(1 if op == "max" else -1, node.args)
        if op == "element" and all(arg.op == "sum" and not arg.args for arg in node.args[1:]):
            table = np.array([arg.offset for arg in node.args[1:]], float)
            return Form("table", (self.form(node.args[0]),), table)
        return self._function(node, tuple(map(self.form, node.args)))

    def _function(self, node: Node, args: tuple[Form, ...]) -> Form:
        if node.op in ("not", "or", "mul", "quotient"):
            return Form(node.op, args)
        if node.op == "floor":
            return Form("quotient", (*args, linear([], node.offset)))
        if node.op == "abs":
            return Form("greatest", (args[0], linear([(-1, args[0])])))
        if node.op == "element":
            chosen = (Form("==", (linear([(1, args[0])], -k),)) for k in range(len(args) - 1))
            return linear((1, Form("mul", pair)) for pair in zip(chosen, args[1:]))
        if node.op == "named":
            return args[0]
        raise UnsupportedError(f"a rule on one group cannot have {node.op}")

    def read(self, attribute: Attribute) -> Form:
        kind = attribute.kind
        if kind == "assigned":
            return at_most([(-1, self._members([self._number[attribute.job or ""]]))], 1)
        if kind == "opened":
            return Form("and")
        if kind in ("count", "jobs", "load", "length"):
            others = self.length if kind == "length" else self._ones
            return self._loads[int(attribute.other or 0)] if kind == "load" else others
        if kind == "type":
            return at_most([(-1, Form("type", (), np.eye(self._types)[attribute.other]))], 1)
        if kind == "on":
            return at_most([(-1, Form("machine", (), np.eye(self._machines)[attribute.other]))], 1)
        if kind in ("opens", "closes"):
            return Form(kind)
        if kind not in ("sum", "min", "max", "distinct"):
            raise UnsupportedError(f"a group has no {kind}")
        given = column_of(attribute).values
        values = [given[job] for job in self._number]
        if kind == "distinct":
            return linear((1, own) for own in count_of_classes(classes_in(values), self._count))
        if kind == "min":
            return linear([(-1, summary("max", np.negative(values, dtype=float)))])
        return summary(kind, values)

    def _members(self, jobs: Iterable[int]) -> Form:
        return summary("sum", np.bincount(list(jobs), minlength=self._count))

    def _job(self, node: Node) -> int | None:
        """The job, if the node says that the group holds it."""
        if type(node) is Read and node.attribute.kind == "assigned":
            return self._number[node.attribute.job or ""]
        return None

    def _any_of(self, node: Node) -> list[int] | None:
        """The jobs, if the node says that the group holds any of them."""
        counted = node.op == "<=" and node.offset == 1 and set(node.weights) == {-1}
        if not (node.args and (counted or node.op in ("or", "max"))):
            return None
        jobs = [job for job in map(self._job, node.args) if job is not None]
        return jobs if len(jobs) == len(node.args) else None

    def sum(self, terms: Iterable[tuple[int, Node]], constant: float = 0) -> Form:
        """Single jobs become one summary, and so do classes of jobs that have one weight."""
        by_job, by_type = np.zeros(self._count), np.zeros(self._types)
        classes: dict[int, list[list[int]]] = defaultdict(list)
        others: list[tuple[float, Form]] = []
        for weight, node in terms:
            if node.op == "not" and (type(node.args[0]) is Read or self._any_of(node.args[0])):
                constant, weight, node = constant + weight, -weight, node.args[0]
            kind = node.attribute.kind if type(node) is Read else None
            if (job := self._job(node)) is not None:
                by_job[job] += weight
            elif kind == "opened":
                constant += weight
            elif kind == "type" and isinstance(node, Read):
                by_type[node.attribute.other] += weight
            elif jobs := self._any_of(node):
                classes[weight].append(jobs)
            else:
                others.append((weight, self.form(node)))
        others += [(1, summary("sum", by_job))] * bool(by_job.any())
        others += [(1, Form("type", (), by_type))] * bool(by_type.any())
        for weight, sets in classes.items():
            others += [(weight, own) for own in count_of_classes(sets, self._count)]
        return linear(others, constant)

    def _by_one_job(self, node: Node) -> tuple[int, int, int] | None:
        """A job, and the node's value without it and with it, if it depends on nothing else."""
        if (job := self._job(node)) is not None:
            return job, 0, 1
        if node.op not in ("sum", "not") or not node.args:
            return None
        parts = [self._by_one_job(arg) for arg in node.args]
        if len({part and part[0] for part in parts}) > 1 or parts[0] is None:
            return None
        weights, offset = ((-1,), 1) if node.op == "not" else (node.weights, node.offset)
        ends = (sum(w * part[k] for w, part in zip(weights, parts) if part) for k in (1, 2))
        return parts[0][0], offset + next(ends), offset + next(ends)

    def _extreme(self, sign: int, args: Sequence[Node]) -> Form:
        """The greatest of the arguments, or with a `sign` of -1 the least."""
        values, floor, others = np.full(self._count, LOWEST), LOWEST, []
        for arg in args:
            found = self._by_one_job(arg)
            if found and sign * found[2] >= sign * found[1]:
                values[found[0]] = max(values[found[0]], sign * found[2])
                floor = max(floor, sign * found[1])
            else:
                others.append(linear([(sign, self.form(arg))]))
        others += [summary("max", np.maximum(values, floor))] * (floor > LOWEST)
        return linear([(sign, Form("greatest", tuple(others)))])

    def conjuncts(self, nodes: Iterable[Node]) -> Iterator[Form]:
        """Forms that all hold when the nodes do. What each job demands of the rest becomes one."""
        demands: dict[Hashable, tuple[list[tuple[int, Node]], Floats]] = {}
        guards: dict[Node, list[int]] = defaultdict(list)
        for node in nodes:
            job, then = self._guarded(node)
            terms = list(zip(then.weights, then.args)) if then.op == "<=" else []
            alone = [k for k, (_, arg) in enumerate(terms) if self._by_one_job(arg)]
            if job is not None and not terms:
                guards[then].append(job)
                continue
            without, held = LOWEST, float(then.offset)
            if job is None and len(alone) == 1 < len(terms):  # with a large number as the switch
                weight, arg = terms.pop(alone[0])
                job, off, on = self._by_one_job(arg) or (0, 0, 0)
                without, held = then.offset + weight * off, then.offset + weight * on
            if job is None or held < without:
                yield self.form(node)
                continue
            key = tuple((weight, id(arg)) for weight, arg in terms)
            if key not in demands:
                demands[key] = terms, np.full(self._count + 1, LOWEST)
            offsets = demands[key][1]
            offsets[job], offsets[-1] = max(offsets[job], held), max(offsets[-1], without)
        for terms, offsets in demands.values():
            yield at_most(
                [(1, self.sum(terms)), (1, summary("max", offsets.clip(offsets[-1])[:-1]))]
            )
        for then, jobs in guards.items():
            yield Form("or", (at_most([(1, self._members(jobs))]), self.form(then)))

    def _guarded(self, node: Node) -> tuple[int | None, Node]:
        """A job, and what holds if the group has it; or no job, and the node."""
        if node.op == "->" and (job := self._job(node.args[0])) is not None:
            return job, node.args[1]
        for absent, then in (
            (node.args, node.args[::-1]) if node.op == "or" and len(node.args) == 2 else ()
        ):
            if absent.op == "not" and (job := self._job(absent.args[0])) is not None:
                return job, then
        return None, node
