"""Jobs in groups, as a Boolean for each free job and free slot."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import pairwise
from typing import TYPE_CHECKING

from cpsched.models.encoding import Encoding, Form, Scope
from cpsched.models.groups.anchors import anchored
from cpsched.models.groups.layout import Layout
from cpsched.models.groups.lines import Lines
from cpsched.models.groups.model import GroupModel
from cpsched.models.groups.recognition import is_link
from cpsched.models.groups.terms import SUMMARIES, GroupTerm, column_of, forbidden, term_of
from cpsched.models.lazy import cp
from cpsched.models.rules.evaluation import Evaluation
from cpsched.models.rules.graph import Attribute, Node, Read, Rule, logical
from cpsched.models.rules.lowering import Lowering, Term, weighted
from cpsched.models.rules.workspace import is_fixed
from cpsched.problems.base import S

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression

_OPENED = Read("read", boolean=True, attribute=Attribute("opened", group=0))


def _when_empty(attribute: Attribute) -> int:
    """What the encoding makes of an attribute of a slot that has no job."""
    if attribute.kind in ("min", "max"):
        column = column_of(attribute)
        return column.high if attribute.kind == "min" else column.low
    return int(attribute.kind == "jobs")


class GroupEncoding(Encoding[S]):
    """`_x[k][j]` puts free job j in free slot k. Jobs are numbered as in `problem.jobs`.

    In a window, a slot that is emptied or filled changes the number of every later one. A rule
    that is the same for all groups cannot tell, so it takes slots for groups, and those that are
    fixed drop out. Any other gets the true numbers.
    """

    def __init__(
        self,
        model: GroupModel[S],
        scope: Scope[S],
        index: Mapping[str, int],
        sizes: Sequence[Sequence[int]],
        layout: Layout,
        allowed: Callable[[int, int], bool] = lambda job, slot: True,
    ) -> None:
        """`sizes` is by dimension and job."""
        super().__init__(scope)
        self._model, self._index, self._sizes, self._layout = model, index, sizes, layout
        self._ids = list(index)
        self._slot_of = {j: k for k, slot in enumerate(layout.slots) for j in slot}
        self._free_jobs = set(layout.free_jobs)
        self._x: dict[int, dict[int, Expression]] = {}
        self._used: dict[int, Expression] = {}
        for k in layout.free:
            self._used[k] = self.boolean(f"opened[{k}]", bool(layout.slots[k]))
            self._x[k] = {
                j: self.boolean(f"x[{j},{k}]", self._slot_of.get(j) == k)
                for j in layout.free_jobs
                if allowed(j, k)
            }
        self._runs: dict[int, Expression] = {  # for the free jobs that may be left out
            j: self.boolean(f"runs[{j}]", j in self._slot_of)
            for j in layout.free_jobs
            if self._ids[j] in model.problem.optional
        }
        self._plan = None if scope.plan is None else model.problem.by_machine(scope.plan)
        self._lines = Lines(
            self, layout, len(model.problem.machine_names), self._machine_now, self._used
        )
        self._of_slots: dict[tuple[int, Attribute], Term] = {}
        self._lowering = Lowering(self, self.read, self._in_group_of)
        self._by_number = Lowering(self, self._numbered)

    def _machine_now(self, j: int) -> int:
        return self._machines_now.get(self._ids[j], 0)

    @cached_property
    def _machines_now(self) -> Mapping[str, int]:
        return {} if self._plan is None else self._model.machine_numbers(self._plan)

    def _encode(self, attribute: Attribute) -> Term:
        if attribute.kind == "machine":
            numbers = [1 + self._lines.number(k) for k in range(len(self._layout.slots))]
            return self._of_job(attribute, numbers, len(self._model.problem.machine_names))
        if attribute.kind == "used":
            slots = enumerate(self._layout.slots)
            return cp.sum(self._used.values()) + sum(bool(s) for k, s in slots if k not in self._x)
        if attribute.kind == "scheduled":
            return self._scheduled(self._index[attribute.job or ""])
        if attribute.kind == "total":
            parts = [self._paid(term_of(attribute), k) for k in range(len(self._layout.slots))]
            return weighted([1] * len(parts), parts)
        if attribute.group is None:
            return self._group_of(self._index[attribute.job or ""])
        if self.whole:
            _ = self._numbers
        if attribute.group >= len(self._slots_by_number):
            return 0
        return self._of_slot(self._slots_by_number[attribute.group], attribute)

    def _of_job(self, attribute: Attribute, by_slot: Sequence[Term], most: int) -> Term:
        """What a job has by its slot; 0 if it is left out."""
        j = self._index[attribute.job or ""]
        if j not in self._free_jobs:
            return by_slot[self._slot_of[j]] if j in self._slot_of else 0
        var = self.integer(f"{attribute.kind}[{j}]", 0, most)
        self.definitions += [x[j].implies(var == by_slot[k]) for k, x in self._x.items() if j in x]
        self.definitions += [(~self._runs[j]).implies(var == 0)] if j in self._runs else []
        return var

    def _either(self, name: str, condition: Term, then: Term, otherwise: Term, most: int) -> Term:
        """One of two numbers from 0 to `most`."""
        if is_fixed(condition) or condition.name == "boolval":
            chosen = then if condition else otherwise
            return chosen if is_fixed(chosen) or not hasattr(chosen, "args") else self.copy(chosen)
        var = self.integer(name, 0, most)
        self.definitions += [condition.implies(var == then), (~condition).implies(var == otherwise)]
        return var

    def _in_group_of(self, node: Node) -> Term | None:
        """A sum over the jobs that share one job's group, by a row for each of its slots."""
        if (found := anchored(node, self._model.problem.optional)) is None:
            return None
        j, body = self._index[found.job], found.on_group("sum")
        if j not in self._free_jobs:
            return self._on_slot(self._slot_of[j]).value(body)
        low, high = (
            found.offset + sum(f(0, w) for w in found.weights.values()) for f in (min, max)
        )
        var = self.integer(f"beside[{len(self.variables)}]", low, high)
        self.definitions += (
            column[j].implies(var == self._on_slot(k).value(body))
            for k, column in self._x.items()
            if j in column
        )
        return var

    def _scheduled(self, j: int) -> Term:
        return self._runs.get(j, j in self._free_jobs or j in self._slot_of)

    def _is_used(self, k: int) -> Term:
        return self._used.get(k, bool(self._layout.slots[k]))

    def _on_slot(self, k: int) -> Lowering:
        """For a rule on one group, whatever its number."""

        def read(attribute: Attribute) -> Term:
            if (k, attribute) not in self._of_slots:
                self._of_slots[k, attribute] = self._of_slot(k, attribute)
            return self._of_slots[k, attribute]

        return Lowering(self, read)

    def _paid(self, term: GroupTerm, k: int) -> Term:
        """What slot k adds to the term's total, which is nothing if it is empty."""
        used, node = self._is_used(k), term.body.node
        if used is False:
            return 0
        value = self._on_slot(k).value(node)
        if used is True or is_fixed(value):
            return weighted([int(value)], [used]) if is_fixed(value) else value
        if node.boolean:
            return self.flag(used & value)
        if term.timed:
            return self.copy(used * self.copy(value))
        when_empty = int(Evaluation(_when_empty)[node])
        return weighted([1, when_empty, -when_empty], [value, used, 1])

    @cached_property
    def _slots_by_number(self) -> list[int]:
        """In a window, the plan's own groups and then the spares."""
        slots = self._layout.slots
        return sorted(range(len(slots)), key=lambda k: not (self.whole or slots[k]))

    @cached_property
    def _free_numbers(self) -> set[int]:
        return {number for number, k in enumerate(self._slots_by_number) if k in self._x}

    def _of_slot(self, k: int, attribute: Attribute) -> Term:
        if attribute.kind == "opened":
            return self._is_used(k)
        if attribute.kind == "on":
            on, used = self._lines.on[k][attribute.other], self._is_used(k)
            return on and used if is_fixed(on) else self.flag(on & used)
        if attribute.kind == "jobs":
            count = self._of_slot(k, Attribute("count"))
            return self.defined(f"jobs[{k},{len(self.variables)}]", count + 1 - self._is_used(k))
        column = self._x[k] if k in self._x else dict.fromkeys(self._layout.slots[k], True)
        return self._of_column(column, attribute)

    def _of_column(self, column: Mapping[int, Term], attribute: Attribute) -> Term:
        """An attribute of a group, given whether each job is in it."""
        if attribute.job is not None:
            return column.get(self._index[attribute.job], False)
        if attribute.kind in SUMMARIES:
            return self._summary(column, attribute)
        if attribute.kind == "count":
            return weighted([1] * len(column), column.values())
        return weighted(
            map(self._sizes[int(attribute.other or 0)].__getitem__, column), column.values()
        )

    def _summary(self, column: Mapping[int, Term], attribute: Attribute) -> Term:
        """Of an empty group, it is as `_when_empty` has it."""
        given = column_of(attribute)
        values = {j: given.values[self._ids[j]] for j in column}
        if all(map(is_fixed, column.values())) and column:
            return SUMMARIES[attribute.kind](values.values())
        if attribute.kind == "sum":
            return weighted(values.values(), column.values())
        alike: dict[int, list[Term]] = defaultdict(list)
        for j, value in values.items():
            alike[value].append(column[j])
        present = {v: self.flag(cp.any(own)) if own[1:] else own[0] for v, own in alike.items()}
        if attribute.kind == "distinct":
            return weighted([1] * len(present), present.values())
        sign, base = (1, given.low) if attribute.kind == "max" else (-1, given.high)
        beyond = [sign * (value - base) * x for value, x in present.items() if value != base]
        return base + sign * self.copy(cp.max(beyond)) if beyond else base

    def _numbered(self, attribute: Attribute) -> Term:
        if attribute.group is None:
            return self.read(attribute)
        if attribute.kind == "opened":
            return self.read(Attribute("used")) > attribute.group
        if attribute.kind in ("type", "on"):
            slots = enumerate(self._numbers)
            ways = ([self._of_slot(k, attribute), n == attribute.group] for k, n in slots)
            return cp.any([cp.all(way) for way in ways])
        jobs = self._candidates[attribute.group]
        if attribute.job is not None:
            jobs = jobs & {self._index[attribute.job]}
        column = {j: self.read(Attribute("group", self._ids[j])) for j in sorted(jobs)}
        return self._of_column({j: k == attribute.group for j, k in column.items()}, attribute)

    @cached_property
    def _candidates(self) -> dict[int, set[int]]:
        """By number, the jobs that can be in that group."""
        found: dict[int, set[int]] = defaultdict(set)
        fixed = free = 0
        for k, slot in enumerate(self._layout.slots):
            for number in range(fixed, fixed + free + 1):
                found[number].update(self._x.get(k, slot))
            fixed, free = fixed + (k not in self._x and bool(slot)), free + (k in self._x)
        return found

    def _needs_numbers(self, rule: Rule) -> bool:
        if self.whole or not rule.groups or rule is self.scope.extra.objective:
            return False
        if len(self._layout.slots) > self._model.most_groups:  # rules may treat the rest otherwise
            return True
        return rule.fragment in self._model.numbering.numbered or rule in self._windows_own

    @cached_property
    def _windows_own(self) -> set[Rule]:
        return set(self.scope.extra)

    def touches(self, rule: Rule) -> bool:
        if forbidden(rule):
            return True
        if is_link(rule) and not self.whole:
            return not self._free_jobs.isdisjoint(map(self._index.__getitem__, rule.jobs))
        near = self._needs_numbers(rule) or not rule.groups.isdisjoint(self._free_numbers)
        return near or super().touches(rule)

    def term(self, rule: Rule) -> Term:
        return self._by_number.term(rule.node) if self._needs_numbers(rule) else super().term(rule)

    def rows(self, rule: Rule) -> Iterable[Term]:
        if term := forbidden(rule):
            return self._never(term)
        if not is_link(rule):
            return super().rows(rule)
        jobs = [self._index[job] for job in rule.jobs]
        return self._together(*jobs) if rule.node.op == "==" else self._apart(jobs)

    def _never(self, term: GroupTerm) -> Iterator[Term]:
        """No group meets the term. A window changes only the times of those that are fixed."""
        node = term.body.node
        allowed = logical("->", _OPENED, node.args[0] if node.op == "not" else logical("not", node))
        if not term.timed and Evaluation(_when_empty)[allowed.args[1]]:
            allowed = allowed.args[1]
        for k in range(len(self._layout.slots)) if term.timed else self._x:
            yield self._on_slot(k).term(allowed)

    def _families(self) -> Iterator[Term]:
        problem = self._model.problem
        for k, column in self._x.items():
            family = {j: problem.jobs[j].family for j in column}
            now = {family[j] for j in self._layout.slots[k]}
            own = {
                name: self.boolean(f"family[{k},{f}]", name in now)
                for f, name in enumerate(dict.fromkeys(family.values()))
            }
            yield cp.sum(own.values()) <= 1
            yield from (x.implies(own[family[j]]) for j, x in column.items())

    def _for_each_group(self, *names: str) -> dict[str, Form]:
        """Forms for built-in fragments that say the same of each group: rows for the free slots."""

        def form(name: str) -> Iterator[Term]:
            for k in self._x:
                lowering = self._on_slot(k)
                yield from (lowering.term(r.node) for r in self._model.for_each_group(name))

        return {name: partial(form, name) for name in names}

    def _total(self, weights: Sequence[int], k: int) -> Term:
        return weighted((weights[j] for j in self._x[k]), self._x[k].values())

    def _current_total(self, weights: Sequence[int], k: int) -> int:
        return sum(weights[j] for j in self._layout.slots[k])

    @cached_property
    def _numbers(self) -> list[Term]:
        """Each slot's number once empty ones are left out. A whole model simply has no gaps."""
        slots = self._layout.slots
        if self.whole:
            self.definitions += self._no_gaps()
            return list(range(len(slots)))
        numbers, fixed, before = [], 0, 0
        for k, slot in enumerate(slots):
            numbers.append(before + fixed)
            if k in self._x:
                before = before + self._used[k]
            else:
                fixed += bool(slot)
        return numbers

    def _no_gaps(self) -> list[Expression]:
        used = self._used.values() if self.whole else ()
        return [later.implies(earlier) for earlier, later in pairwise(used)]

    def _group_of(self, j: int) -> Term:
        name, numbers, slot = f"group_of[{j}]", self._numbers, self._slot_of.get(j, 0)
        current = sum(map(bool, self._layout.slots[:slot]))
        if j not in self._free_jobs:
            return self.defined(name, numbers[slot], current) if j in self._slot_of else -1 - j
        choices = {k: column[j] for k, column in self._x.items() if j in column}
        if j in self._runs:
            choices[-1 - j], current = ~self._runs[j], current if j in self._slot_of else -1 - j
        var = self.integer(name, min([0, *choices]), max(choices, default=0), current)
        if self.whole:
            self.definitions.append(var == weighted(choices, choices.values()))
        else:
            ways = ((x, numbers[k] if k >= 0 else k) for k, x in choices.items())
            self.definitions += [x.implies(var == number) for x, number in ways]
        return var

    def _apart(self, members: Sequence[int]) -> Iterator[Term]:
        fixed = [self._slot_of.get(j, -1 - j) for j in members if j not in self._free_jobs]
        yield len(set(fixed)) == len(fixed)
        if len(members) - len(fixed) > 1:
            running = sum(j in self._free_jobs and j not in self._runs for j in members)
            for column in self._x.values():
                held = cp.sum(column[j] for j in members if j in column)
                yield held == 1 if running == len(self._x) else held <= 1

    def _together(self, a: int, b: int) -> Iterator[Term]:
        yield from map(self._scheduled, (a, b))
        if a in self._free_jobs and b in self._free_jobs:
            yield from (x.get(a, False) == x.get(b, False) for x in self._x.values())
        else:
            yield self._slot_of.get(a, -1) == self._slot_of.get(b, -2)

    def _each_job_once(self, exact_use: bool) -> Iterator[Term]:
        """Every free job that runs is in one slot. With `exact_use`, opened is "not empty"."""
        for j in self._layout.free_jobs:
            places = [column[j] for column in self._x.values() if j in column]
            yield weighted([1] * len(places) + [-1], [*places, self._scheduled(j)]) == 0
        for k, column in self._x.items() if exact_use else ():
            yield cp.sum(column.values()) <= len(column) * self._used[k]
            yield self._used[k].implies(cp.any(list(column.values())))

    def _decoded(
        self, values: Mapping[str, int], key: Callable[[int], tuple[int, ...] | int]
    ) -> dict[int, list[str]]:
        """By slot, the groups that are not empty, with the jobs of free ones sorted by `key`."""
        groups = list(self._layout.slots)
        for k, column in self._x.items():
            groups[k] = sorted((j for j, var in column.items() if values.get(var.name)), key=key)
        return {k: [self._ids[j] for j in group] for k, group in enumerate(groups) if group}

    def _machines(self, slots: Iterable[int], values: Mapping[str, int]) -> list[str]:
        """Their names, if the problem has machines."""
        problem = self._model.problem
        numbers = (self._lines.decoded(k, values) for k in slots if problem.machines)
        return [problem.machine_names[m] for m in numbers]

    def _left_out(self, groups: Iterable[Iterable[str]]) -> list[str]:
        placed = {job for group in groups for job in group}
        return [job for job in self._model.problem.optional if job not in placed]
