"""Variables for jobs in an ordered list of groups, which vials and batches both are."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from cpsched.errors import InputError
from cpsched.models.lazy import cp
from cpsched.models.variables import (
    EVERY_GROUP,
    GROUPS,
    OTHER,
    Variables,
    Window,
    as_array,
    weighted,
)
from cpsched.problems.base import Problem, S


@dataclass(frozen=True)
class Layout:
    """Places for groups, in order: the jobs now in each (by position), and which are free."""

    slots: list[list[int]]
    free: list[int]
    free_jobs: list[int]
    whole: bool = False
    hinted: bool = True

    @classmethod
    def for_whole(
        cls, groups: list[list[int]] | None, jobs: int, count: int, pad_to: int = 0
    ) -> "Layout":
        """The first `count` slots are free, and any more up to `pad_to` stay empty."""
        slots = list(groups or [])
        slots += [[] for _ in range(max(count, pad_to) - len(slots))]
        return cls(slots, list(range(count)), list(range(jobs)), True, groups is not None)

    @classmethod
    def for_window(
        cls, groups: list[list[int]], chosen: Sequence[int], window: Window, pad_to: int = 0
    ) -> "Layout":
        """Free the groups of the `chosen` jobs, with a spare after each of the first few."""
        group_of = {j: k for k, group in enumerate(groups) for j in group} if chosen else {}
        freed = list(dict.fromkeys(group_of[j] for j in chosen))
        spares = dict.fromkeys(freed, 0)
        for i in range(window.spare if freed else 0):
            spares[freed[i % len(freed)]] += 1
        slots: list[list[int]] = []
        free: list[int] = []
        for k, group in enumerate(groups):
            if k in spares:
                free += range(len(slots), len(slots) + 1 + spares[k])
            slots += [group, *([] for _ in range(spares.get(k, 0)))]
        slots += [[] for _ in range(pad_to - len(slots))]
        return cls(slots, free, sorted(j for k in freed for j in groups[k]))


class GroupVariables(Variables[S]):
    """`x[k][j]` puts free job j in free slot k. Jobs are numbered as in `problem.jobs`."""

    def __init__(
        self,
        problem: Problem[S],
        index: Mapping[str, int],
        layout: Layout,
        allowed: Callable[[int, int], bool] = lambda job, slot: True,
    ) -> None:
        super().__init__(problem)
        self._index, self._layout = index, layout
        self._ids = list(index)
        self._slot_of = {j: k for k, slot in enumerate(layout.slots) for j in slot}
        self._free_jobs = set(layout.free_jobs)
        self._x: dict[int, dict[int, Any]] = {}
        self._used: dict[int, Any] = {}
        for k in layout.free:
            self._used[k] = self._boolean(f"opened[{k}]", self._now(bool(layout.slots[k])))
            self._x[k] = {
                j: self._boolean(f"x[{j},{k}]", self._now(self._slot_of.get(j) == k), self._ids[j])
                for j in layout.free_jobs
                if allowed(j, k)
            }

    def _now(self, value: Any) -> Any:
        """A value of the current plan, as a hint; None when there is no plan."""
        return value if self._layout.hinted else None

    def _position(self, job: object) -> int:
        return self._index[self._id(job)]

    @property
    def _groups(self) -> range:
        self._touched.add(EVERY_GROUP)
        return range(len(self._layout.slots))

    def _member(self, j: int, k: int) -> Any:
        if k in self._x:
            return self._x[k].get(j, cp.BoolVal(False))
        return cp.BoolVal(self._slot_of.get(j) == k)

    @cached_property
    def assigned(self) -> Any:
        """`assigned[j, k]`: job j, by its position in `problem.jobs`, is in group k."""
        matrix = np.full((len(self._ids), len(self._groups)), None, dtype=object)
        matrix.fill(cp.BoolVal(False))
        for j, k in self._slot_of.items():
            if k not in self._x:
                matrix[j, k] = cp.BoolVal(True)
        for k, column in self._x.items():
            for j, var in column.items():
                matrix[j, k] = var
        return cp.cpm_array(matrix)

    @cached_property
    def opened(self) -> Any:
        """`opened[k]`: group k holds a job."""
        slots = self._layout.slots
        if self._layout.whole:
            _ = self._numbers
        return as_array([self._used.get(k, cp.BoolVal(bool(slots[k]))) for k in self._groups])

    def _total(self, weights: Any, k: int) -> Any:
        """The sum of `weights` over slot k: an expression if it is free, or else a number."""
        if k in self._x:
            return weighted((weights[j] for j in self._x[k]), self._x[k].values())
        return self._current_total(weights, k)

    def _current_total(self, weights: Any, k: int) -> int:
        slots = self._layout.slots
        return sum(int(weights[j]) for j in slots[k]) if 0 <= k < len(slots) else 0

    def _named_total(self, name: str, weights: Any, k: int) -> Any:
        if k < 0:
            raise InputError(f"vials and batches count from 0, so there is no number {k}")
        self._touched.add(OTHER)
        if self._layout.whole:
            _ = self._numbers
        current = self._now(self._current_total(weights, k))
        # A fixed group's total goes under its last job, which shows a repair where to look.
        fixed = self._layout.slots[k] if k < len(self._layout.slots) and k not in self._x else []
        job = self._ids[fixed[-1]] if fixed else None
        return self._once(
            (name, k), lambda: self._defined(f"{name}[{k}]", self._total(weights, k), current, job)
        )

    def count_of(self, k: int) -> Any:
        """How many jobs group k holds."""
        return self._named_total("count", self._once("ones", lambda: [1] * len(self._ids)), k)

    @property
    def _groups_used(self) -> Any:
        fixed = sum(bool(slot) for k, slot in enumerate(self._layout.slots) if k not in self._x)
        return cp.sum(self._used.values()) + fixed

    @cached_property
    def _numbers(self) -> list[Any]:
        """Each slot's number once empty ones are left out. A whole model simply has no gaps."""
        slots = self._layout.slots
        if self._layout.whole:
            self._definitions += self._no_gaps()
            return list(range(len(slots)))
        numbers, fixed, before = [], 0, 0
        for k, slot in enumerate(slots):
            numbers.append(before + fixed)
            if k in self._x:
                before = before + self._used[k]
            else:
                fixed += bool(slot)
        return numbers

    def _no_gaps(self) -> list[Any]:
        return [later.implies(earlier) for earlier, later in pairwise(self._used.values())]

    def _group_of(self, job: object) -> Any:
        self._touched.add(GROUPS)
        j = self._position(job)
        return self._once(("group", j), lambda: self._make_group_of(j))

    def _make_group_of(self, j: int) -> Any:
        name, job, numbers = f"group_of[{j}]", self._ids[j], self._numbers
        slot = self._slot_of.get(j, 0)
        current = self._now(sum(map(bool, self._layout.slots[:slot])) if self._x else slot)
        if j not in self._free_jobs:
            return self._defined(name, numbers[slot], current, job)
        choices = {k: column[j] for k, column in self._x.items() if j in column}
        var = self._integer(name, 0, max(choices), current, job)
        if self._layout.whole:
            self._definitions.append(var == weighted(choices, choices.values()))
        else:
            self._definitions += [x.implies(var == numbers[k]) for k, x in choices.items()]
        return var

    def _apart(self, jobs: Iterable[str]) -> Iterator[Any]:
        """No two of these jobs share a group."""
        self._touched.add(OTHER)
        members = [self._position(job) for job in jobs]
        fixed = [self._slot_of[j] for j in members if j not in self._free_jobs]
        yield len(set(fixed)) == len(fixed)
        if len(members) - len(fixed) > 1:
            for column in self._x.values():
                yield cp.sum(column[j] for j in members if j in column) <= 1

    def _together(self, first: str, second: str) -> Iterator[Any]:
        self._touched.add(OTHER)
        a, b = self._position(first), self._position(second)
        if a in self._free_jobs and b in self._free_jobs:
            yield from (self._member(a, k) == self._member(b, k) for k in self._x)
        else:
            yield self._slot_of[a] == self._slot_of[b]

    def _each_job_once(self, exact_use: bool) -> Iterator[Any]:
        """Every free job is in one slot. With `exact_use`, opened means just "not empty"."""
        for j in self._layout.free_jobs:
            yield cp.sum(column[j] for column in self._x.values() if j in column) == 1
        for k, column in self._x.items() if exact_use else ():
            yield cp.sum(column.values()) <= len(column) * self._used[k]
            yield self._used[k].implies(cp.any(list(column.values())))

    def _decoded(self, values: Mapping[str, int], key: Callable[[int], Any]) -> list[list[str]]:
        """The groups that are not empty, with the jobs of free ones sorted by `key`."""
        groups = list(self._layout.slots)
        for k, column in self._x.items():
            groups[k] = sorted((j for j, var in column.items() if values.get(var.name)), key=key)
        return [[self._ids[j] for j in group] for group in groups if group]
