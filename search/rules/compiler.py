"""From rules to the interpreter's arrays."""

import os
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from cpsched.deadline import Deadline
from cpsched.models.rules.elimination import eliminated
from cpsched.models.rules.graph import RELATIONS, Call, Node, Own, Read, Rule, logical, total
from cpsched.search.jit.arrays import Ints, ints
from cpsched.search.rules import interpreter as ops
from cpsched.search.rules.interpreter import FAR, NONE, Graph
from cpsched.search.rules.simplify import UnsupportedError, expanded

OWN = "own"  # the first part of the key of an input that is a rule's own variable
LONG_SUM = 20
DEBUG_VARIABLE = "CPSCHED_DEBUG"

Sum = tuple[dict[int, int], int]  # weights by node, and a constant


class Input(NamedTuple):
    """A number that a kernel keeps up to date, and by how much a typical move changes it."""

    key: tuple[Hashable, ...]
    step: float = 1.0
    low: int = -FAR
    high: int = FAR


# What stands for a node of a fragment: an input, a constant, another node, or None for itself.
Resolver = Callable[[Node, str], Input | int | Node | None]


class Program:
    """Compiled rules. `goal` is the objective's node, and `limit` an input.

    Each of `capped` is kept at or below the limit. If they are None, the objective is.
    """

    def __init__(
        self,
        rules: Iterable[Rule],
        objective: Rule | None,
        resolve: Resolver,
        deadline: Deadline,
        capped: Sequence[Rule] | None = None,
    ) -> None:
        self.inputs: dict[tuple[Hashable, ...], int] = {}
        self.left: dict[str, str] = {}  # fragments with a rule that is not here, and why
        self.sizes: Counter[str] = Counter()  # edges, by fragment
        self.goal = self.limit = NONE
        self.goal_step = 0.0  # by how much a typical move changes it
        self.capped: list[int] = []  # their nodes
        self._resolve, self._fragment = resolve, ""
        self._rows: list[tuple[int, ...]] = []
        self._steps: list[float] = []
        self._edges: list[int] = []
        self._roots: list[int] = []
        self._starts: dict[int, int] = {}
        self._known: dict[tuple[Node, bool | None], Sum] = {}
        self._own: dict[Hashable, Sum] = {}
        kept, self._limits = eliminated(list(rules))
        self._maximised = (
            {arg for w, arg in zip(objective.node.weights, objective.node.args) if w < 0}
            if objective
            else set()
        )
        goals = [] if objective is None else [objective]
        limited = dict.fromkeys(goals if capped is None else capped)
        for rule in dict.fromkeys([*kept, *goals, *limited]):
            deadline.check()
            if rule.fragment != self._fragment:
                self._fragment, self._known = rule.fragment, {}
            before = len(self._edges)
            try:
                if rule is objective or rule in limited:
                    self._add_number(rule.node, rule is objective, rule in limited)
                else:
                    self._add_root(rule.node)
            except UnsupportedError as error:
                self.left[rule.fragment] = str(error)
            self.sizes[rule.fragment] += (len(self._edges) - before) // 2
        self._arrays = self._packed()
        del self._known, self._rows, self._edges, self._limits

    def _add_root(self, node: Node) -> None:
        if (violation := self._violation(node, True)) != ({}, 0):
            self._roots.append(self._node(violation, fresh=True))

    def _add_number(self, node: Node, is_goal: bool, is_capped: bool) -> None:
        value = self._number(node)
        number, steps = self._node(value), [abs(w) * self._steps[c] for c, w in value[0].items()]
        if is_goal:
            self.goal, self.goal_step = number, self._step_of(value[0])
        if is_capped:
            if self.limit == NONE:
                self.limit = self._emit(ops.INPUT, {}, 0, 1.0, FAR, -FAR)  # no move may change it
                self._starts[self.limit] = FAR
            step = min(steps, default=1.0) if is_goal else self._step_of(value[0])
            self.capped.append(number)
            self._roots.append(
                self._emit(ops.AT_MOST, {number: 1, self.limit: -1}, 0, step, 0, FAR)
            )

    def _emit(
        self,
        op: int,
        children: dict[int, int] | list[tuple[int, int]],
        offset: int,
        step: float,
        low: int = -FAR,
        high: int = FAR,
    ) -> int:
        rows, level, first = self._rows, 0, len(self._edges) // 2
        for edge in children.items() if isinstance(children, dict) else children:
            self._edges += edge
            level = max(level, rows[edge[0]][1])
        rows.append(
            (op, level + (op != ops.INPUT), max(1, min(FAR, round(step))), first, offset, low, high)
        )
        self._steps.append(step)
        return len(rows) - 1

    def _step_of(self, terms: Mapping[int, int]) -> float:
        return sum(abs(w) * self._steps[child] for child, w in terms.items()) / max(1, len(terms))

    def _node(self, value: Sum, fresh: bool = False) -> int:
        terms, offset = value
        if offset == 0 and list(terms.values()) == [1]:
            (node,) = terms
            if not (fresh and self._rows[node][0] == ops.INPUT):
                return node
        if not terms:
            return self._emit(ops.SUM, terms, offset, 1.0, offset, offset)
        signless = all(w > 0 and self._rows[child][5] == 0 for child, w in terms.items())
        return self._emit(
            ops.SUM, terms, offset, self._step_of(terms), offset if signless else -FAR
        )

    def _scan(self, op: int, values: Iterable[Sum], low: int = -FAR) -> Sum:
        edges = [
            next(iter(terms.items()))
            if len(terms) == 1 and not offset
            else (self._node((terms, offset)), 1)
            for terms, offset in values
        ]
        step = max(abs(w) * self._steps[child] for child, w in edges)
        return {
            self._emit(op, edges, 0, step / (4 if op == ops.MAX and len(edges) > 2 else 1), low): 1
        }, 0

    def _input(self, given: Input) -> Sum:
        if given.key not in self.inputs:
            self.inputs[given.key] = self._emit(ops.INPUT, {}, 0, *given[1:])
        return {self.inputs[given.key]: 1}, 0

    def _number(self, node: Node) -> Sum:
        if (found := self._known.get((node, None))) is None:
            found = self._known[node, None] = self._new_number(node)
        return found

    def _new_number(self, node: Node) -> Sum:
        if (other := self._resolve(node, self._fragment)) is not None:
            if isinstance(other, Node):
                return self._number(other)
            return ({}, other) if isinstance(other, int) else self._input(other)
        if isinstance(node, Own):
            return self._variable(node)
        if node.boolean:
            terms, offset = self._violation(node, True)
            if offset or not terms:
                return {}, int(not offset)
            return {self._emit(ops.TRUTH, terms, 0, 1.0, 0, 1): 1}, 0
        if isinstance(node, Call):
            return self._number(expanded(node))
        if node.op == "require":
            self._add_root(logical("and", *node.args))
            return {}, 0
        return self._linear(node) if node.op == "sum" else self._function(node)

    def _linear(self, node: Node) -> Sum:
        terms: dict[int, int] = {}
        offset = node.offset
        for weight, arg in zip(node.weights, node.args):
            own, constant = self._number(arg)
            if arg.op == "sum" and len(own) > LONG_SUM:  # other rules use it too
                own, constant = self._known[arg, None] = {self._node((own, constant)): 1}, 0
            offset += weight * constant
            for child, factor in own.items():
                terms[child] = terms.get(child, 0) + weight * factor
        return {child: weight for child, weight in terms.items() if weight}, offset

    def _function(self, node: Node) -> Sum:
        values = list(map(self._number, node.args))
        (terms, offset), op = values[0], node.op
        if op == "abs":
            return {self._emit(ops.ABS, terms, offset, self._step_of(terms), 0): 1}, 0
        if op == "floor":
            made = self._emit(ops.FLOOR, terms, offset, node.offset)
            self._steps[made] = max(1.0, self._step_of(terms) / node.offset)
            return {made: 1}, 0
        if op == "mul" and not (terms and values[1][0]):
            (terms, offset), (_, factor) = values if terms else values[::-1]
            return {child: w * factor for child, w in terms.items() if factor}, offset * factor
        if op == "max":  # what cannot be above 0 does not matter beside a 0
            values = [v for k, v in enumerate(values) if k == 0 or v != values[0] or v[0]]
        scans = {"min": ops.MIN, "max": ops.MAX, "mul": ops.PRODUCT, "element": ops.ELEMENT}
        return self._scan(scans.get(op, ops.QUOTIENT), values)

    def _variable(self, own: Own) -> Sum:
        """It is searched, but kept within the limits that its rules set."""
        if own.key not in self._own:
            low, high = own.variable.get_bounds()
            value = self._input(Input((OWN, own.key), max(1.0, (high - low) / 20), low, high))
            self._starts[next(iter(value[0]))] = high if own in self._maximised else low
            if own.key in self._limits:
                least, most = map(self._number, self._limits[own.key])
                value = self._scan(ops.MAX, [least, self._scan(ops.MIN, [value, most])], low)
            self._own[own.key] = value
        return self._own[own.key]

    def _violation(self, node: Node, wanted: bool) -> Sum:
        """How far the node is from being as wanted, as a sum of violations."""
        if (found := self._known.get((node, wanted))) is None:
            found = self._known[node, wanted] = self._new_violation(node, wanted)
        return found

    def _new_violation(self, node: Node, wanted: bool) -> Sum:
        op, args = node.op, node.args
        if isinstance(other := self._resolve(node, self._fragment), Node):
            return self._violation(other, wanted)
        if isinstance(node, Read | Own):
            return self._compared(total([(-1, node)], 1, "<="), wanted)
        if isinstance(node, Call):
            return self._violation(expanded(node), wanted)
        if op == "not":
            return self._violation(args[0], not wanted)
        if op == "distinct":
            pairs = (total([(1, a), (-1, b)], op="!=") for a, b in combinations(args, 2))
            return self._violation(logical("and", *pairs), wanted)
        if op in RELATIONS:
            return self._compared(node, wanted)
        if op == "->":
            parts = [self._violation(args[0], not wanted), self._violation(args[1], wanted)]
            graded = wanted and all(terms for terms, _ in parts) and args[1].op != "read"
            return self._scan(ops.GUARD, parts, 0) if graded else self._joined(parts, not wanted)
        if len(args) > 2 and all(type(arg) is Read for arg in args):  # counted, and not scanned
            sign, offset = (-1, len(args)) if op == "and" else (-1, 1)
            return self._compared(total(((sign, arg) for arg in args), offset, "<="), wanted)
        return self._joined([self._violation(arg, wanted) for arg in args], (op == "and") == wanted)

    def _joined(self, parts: Sequence[Sum], every: bool) -> Sum:
        if len(parts) == 1:
            return parts[0]
        if every:
            return {c: 1 for terms, _ in parts for c in terms}, max(
                (c for _, c in parts), default=0
            )
        if ({}, 0) in parts:
            return {}, 0
        left = [part for part in parts if not part[1]]
        return (
            self._scan(ops.MIN, left, 0) if len(left) > 1 else left[0] if left else ({}, ops.UNIT)
        )

    def _compared(self, node: Node, wanted: bool) -> Sum:
        terms, offset = self._linear(node)
        if node.op in ("==", "!="):
            op = ops.ZERO if (node.op == "==") == wanted else ops.NONZERO
        else:
            op, offset = ops.AT_MOST, offset + (node.op == "<")
            if not wanted:
                terms, offset = {child: -w for child, w in terms.items()}, 1 - offset
        if not terms:
            met = offset <= 0 if op == ops.AT_MOST else (offset == 0) == (op == ops.ZERO)
            return {}, 0 if met else ops.UNIT
        return {self._emit(op, terms, offset, self._step_of(terms), 0): 1}, 0

    def _packed(self) -> tuple[Ints, ...]:
        count, edges = len(self._rows), np.array(self._edges, np.int64).reshape(-1, 2)
        rows = np.array([*self._rows, (0, 0, 1, len(edges), 0, 0, 0)], np.int64)
        nodes, shape = ints(count + 1, 8), np.full((count + 1, 6), NONE)
        nodes[:, [ops.OP, ops.LEVEL, ops.STEP]] = rows[:, :3]
        shape[:, [ops.CHILDREN, ops.OFFSET, ops.LOW, ops.HIGH]], shape[:, ops.RAISED] = (
            rows[:, 3:],
            0,
        )
        nodes[list(self._starts), ops.VALUE] = list(self._starts.values())
        order = np.argsort(edges[:, 0], kind="stable")
        owners = np.repeat(np.arange(count), np.diff(shape[:, ops.CHILDREN]))
        nodes[:, ops.PARENTS] = np.searchsorted(edges[order, 0], np.arange(count + 1))
        return nodes, np.column_stack([owners[order], edges[order, 1]]), shape, edges

    def graph(self) -> Graph:
        """A new one, for one thread, with every attribute at 0."""
        nodes, parents, shape, children = self._arrays
        count, weight = len(nodes) - 1, np.zeros(len(nodes) - 1)
        weight[self._roots] = 1
        begins = np.cumsum([0, *np.bincount(nodes[:, ops.LEVEL])])
        counts = ints(8)
        counts[ops.EPOCH], counts[ops.DEBUG] = 1, debugging()
        levels, log, (broken, heavy) = (
            np.column_stack([begins, begins]),
            ints(count, 3),
            ints(2, len(self._roots)),
        )
        graph = Graph(
            nodes.copy(),
            parents,
            shape.copy(),
            children,
            weight,
            ints(count + 1),
            levels,
            log,
            broken,
            heavy,
            counts,
        )
        ops.evaluate_all(graph)
        return graph

    def table(self, kind: str, *shape: int) -> Ints:
        """The inputs whose keys are `kind` and then a place in an array of this shape."""
        found = np.full(shape, NONE)
        for key, node in self.inputs.items():
            if key[0] == kind:
                found[tuple(k for k in key[1:] if isinstance(k, int))] = node
        return found

    def subjects(self, codes: Mapping[str, int]) -> Ints:
        """By node: its kind's code, or `NONE`, and the first two parts of its place."""
        found = np.full((len(self._steps), 3), NONE)
        for (kind, *place), node in self.inputs.items():
            found[node] = [codes.get(str(kind), NONE), *([] if kind == OWN else place), 0, 0][:3]
        return found


def debugging() -> bool:
    """Whether every increment is to be checked against a full evaluation."""
    return os.environ.get(DEBUG_VARIABLE, "0") not in ("", "0")


def require_agreement(graph: Graph) -> None:
    if wrong := graph.counts[ops.WRONG]:
        raise AssertionError(f"{wrong} increments differ from a full evaluation")
