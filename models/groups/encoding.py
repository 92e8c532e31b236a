"""Jobs in groups, as a Boolean for each free job and free slot."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import pairwise
from typing import TYPE_CHECKING

from cpsched.models.encoding import Encoding, Form, Scope
from cpsched.models.groups.layout import Layout
from cpsched.models.groups.model import GroupModel
from cpsched.models.groups.recognition import is_link
from cpsched.models.lazy import cp
from cpsched.models.rules.graph import Attribute, Rule
from cpsched.models.rules.lowering import Lowering, Term, weighted
from cpsched.problems.base import S

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression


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
        self._by_number = Lowering(self, self._numbered)

    def _encode(self, attribute: Attribute) -> Term:
        if attribute.kind == "used":
            slots = enumerate(self._layout.slots)
            return cp.sum(self._used.values()) + sum(bool(s) for k, s in slots if k not in self._x)
        if attribute.group is None:
            return self._group_of(self._index[attribute.job or ""])
        if self.whole:
            _ = self._numbers
        if attribute.group >= len(self._slots_by_number):
            return 0
        return self._of_slot(self._slots_by_number[attribute.group], attribute)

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
            return self._used.get(k, bool(self._layout.slots[k]))
        column = self._x[k] if k in self._x else dict.fromkeys(self._layout.slots[k], True)
        return self._of_column(column, attribute)

    def _of_column(self, column: Mapping[int, Term], attribute: Attribute) -> Term:
        """An attribute of a group, given whether each job is in it."""
        if attribute.job is not None:
            return column.get(self._index[attribute.job], False)
        if attribute.kind == "count":
            return weighted([1] * len(column), column.values())
        return weighted(
            map(self._sizes[int(attribute.other or 0)].__getitem__, column), column.values()
        )

    def _numbered(self, attribute: Attribute) -> Term:
        if attribute.group is None:
            return self.read(attribute)
        if attribute.kind == "opened":
            return self.read(Attribute("used")) > attribute.group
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
        return rule.fragment in self._model.numbering.numbered or rule in self._windows_own

    @cached_property
    def _windows_own(self) -> set[Rule]:
        return set(self.scope.extra)

    def touches(self, rule: Rule) -> bool:
        if is_link(rule) and not self.whole:
            return not self._free_jobs.isdisjoint(map(self._index.__getitem__, rule.jobs))
        near = self._needs_numbers(rule) or not rule.groups.isdisjoint(self._free_numbers)
        return near or super().touches(rule)

    def term(self, rule: Rule) -> Term:
        return self._by_number.term(rule.node) if self._needs_numbers(rule) else super().term(rule)

    def rows(self, rule: Rule) -> Iterable[Term]:
        if not is_link(rule):
            return super().rows(rule)
        jobs = [self._index[job] for job in rule.jobs]
        return self._together(*jobs) if rule.node.op == "==" else self._apart(jobs)

    def _for_each_group(self, *names: str) -> dict[str, Form]:
        """Forms for built-in fragments that say the same of each group: rows for the free slots."""

        def form(name: str) -> Iterator[Term]:
            for k in self._x:
                lowering = Lowering(self, partial(self._of_slot, k))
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
            return self.defined(name, numbers[slot], current)
        choices = {k: column[j] for k, column in self._x.items() if j in column}
        var = self.integer(name, 0, max(choices), current)
        if self.whole:
            self.definitions.append(var == weighted(choices, choices.values()))
        else:
            self.definitions += [x.implies(var == numbers[k]) for k, x in choices.items()]
        return var

    def _apart(self, members: Sequence[int]) -> Iterator[Term]:
        fixed = [self._slot_of[j] for j in members if j not in self._free_jobs]
        yield len(set(fixed)) == len(fixed)
        if len(members) - len(fixed) > 1:
            for column in self._x.values():
                yield cp.sum(column[j] for j in members if j in column) <= 1

    def _together(self, a: int, b: int) -> Iterator[Term]:
        if a in self._free_jobs and b in self._free_jobs:
            yield from (x.get(a, False) == x.get(b, False) for x in self._x.values())
        else:
            yield self._slot_of[a] == self._slot_of[b]

    def _each_job_once(self, exact_use: bool) -> Iterator[Term]:
        """Every free job is in one slot. With `exact_use`, opened means just "not empty"."""
        for j in self._layout.free_jobs:
            yield cp.sum(column[j] for column in self._x.values() if j in column) == 1
        for k, column in self._x.items() if exact_use else ():
            yield cp.sum(column.values()) <= len(column) * self._used[k]
            yield self._used[k].implies(cp.any(list(column.values())))

    def _decoded(
        self, values: Mapping[str, int], key: Callable[[int], tuple[int, ...] | int]
    ) -> list[list[str]]:
        """The groups that are not empty, with the jobs of free ones sorted by `key`."""
        groups = list(self._layout.slots)
        for k, column in self._x.items():
            groups[k] = sorted((j for j, var in column.items() if values.get(var.name)), key=key)
        return [[self._ids[j] for j in group] for group in groups if group]
