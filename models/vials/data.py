"""A vial or packing problem as arrays of ticks."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.problems.numbers import Number, Scale
from cpsched.problems.vials import Item, Job, PackingProblem, VialProblem, VialSolution

Ints = NDArray[np.int64]
NEVER = 2**62


class Types(NamedTuple):
    """Without any, there is one with no name, at a price of 1."""

    names: list[str]
    capacity: Ints
    price: Ints
    stock: Ints  # at most the number of jobs


@dataclass(frozen=True)
class VialData:
    """Jobs are numbered as in `problem.jobs`. For a vial problem, dimension 0 is time.

    `limit` is the due date plus Q, `deadline` adds hard deadlines, and `due` is the bare date.
    """

    index: dict[str, int]
    size: Ints
    capacity: Ints
    scales: tuple[Scale, ...]
    duration: Ints
    due: Ints
    limit: Ints
    deadline: Ints
    types: Types
    family: Ints  # empty unless families are kept apart
    barred: Ints  # by job and further dimension, in which some types have no room: 1 or 0
    room: Ints  # by type and such dimension
    machines: Sequence[str]  # their names, if the problem has any

    @cached_property
    def ids(self) -> list[str]:
        return list(self.index)

    @cached_property
    def columns(self) -> list[list[int]]:
        """The sizes by dimension and job."""
        return self.size.T.tolist()

    @cached_property
    def total(self) -> int:
        return int(self.duration.sum())

    @cached_property
    def has_credit(self) -> bool:
        """Whether some size is negative, and so gives room back."""
        return bool((self.size < 0).any())

    @cached_property
    def dated(self) -> bool:
        """Whether any order of the jobs can miss a deadline."""
        return bool((self.deadline < self.total).any())

    @cached_property
    def order(self) -> Ints:
        """The jobs by deadline, and by due date where deadlines do not decide."""
        return np.lexsort((self.due, self.deadline))

    @cached_property
    def rank(self) -> list[int]:
        return np.argsort(self.order).tolist()

    def ends(self, plan: VialSolution) -> dict[str, int]:
        """By id, for a plan that is listed machine after machine."""
        found, clock, durations = {}, 0, self.columns[0]
        for k, vial in enumerate(plan.vials):
            clock *= not (k and plan.machines) or plan.machines[k] == plan.machines[k - 1]
            for job in vial:
                found[job] = clock = clock + durations[self.index[job]]
        return found

    def groups(self, plan: VialSolution) -> list[list[int]]:
        return [[self.index[job] for job in vial] for vial in plan.vials]


def vial_data(
    problem: VialProblem | PackingProblem,
    waived: set[str],
    deadlines: list[tuple[str, Number]],
) -> VialData:
    """The arrays, with the `waived` rules made too loose to bind."""
    jobs: Sequence[Job | Item] = problem.jobs
    scales = problem.scales
    index = {job.id: j for j, job in enumerate(jobs)}
    never = np.full(len(jobs), NEVER)
    due = limit = never
    if isinstance(problem, PackingProblem):
        rows = [item.sizes for item in problem.jobs]
        room, rules = list(problem.capacity), ["capacity"] * len(scales)
    else:
        rows = [(job.duration, job.consumption) for job in problem.jobs]
        room, rules = [problem.lifetime, problem.volume], ["lifetime", "volume"]
        due = _dates(problem, 0)
        if problem.limit is not None and "lateness" not in waived:
            limit = _dates(problem, problem.limit)
    size = np.array(
        [[scale.ticks(row[axis]) for row in rows] for axis, scale in enumerate(scales)], np.int64
    ).T.copy()
    capacity = np.array([scale.ticks(value) for scale, value in zip(scales, room)])
    types = _types(problem, capacity, "stock" not in waived)
    for axis, rule in enumerate(rules):
        if rule in waived:
            capacity[axis] = types.capacity[:, axis] = max(1, abs(size[:, axis]).sum())
    capacity = np.maximum(1, capacity)  # with types, it only measures sizes against each other
    timed = isinstance(problem, VialProblem)
    duration = size[:, 0].copy() if timed else np.zeros(len(jobs), np.int64)
    deadline = limit.copy()
    for job, time in deadlines:
        deadline[index[job]] = min(deadline[index[job]], _clipped(scales[0].ticks(time)))
    apart = len(problem.families) > 1 and "families" not in waived
    family = np.array([problem.families[job.family] for job in jobs] * apart, np.int64)
    barred = np.array([] if "types" in waived else problem.type_limits, np.int64)
    barred = barred.reshape(-1, len(jobs) + len(types.price)).T
    dates = due, limit, deadline
    further = barred[: len(jobs)], barred[len(jobs) :]
    names = problem.machine_names if problem.machines else ()
    return VialData(index, size, capacity, scales, duration, *dates, types, family, *further, names)


def _types(problem: VialProblem | PackingProblem, capacity: Ints, stocked: bool) -> Types:
    types, count = problem.vial_types, len(problem.jobs)
    rooms = [[s.ticks(room) for s, room in zip(problem.scales, t.capacity)] for t in types]
    prices = [problem.price_scale.ticks(price) for price in problem.prices.values()]
    stocks = [min(count, t.stock) if stocked and t.stock is not None else count for t in types]
    columns = rooms or [capacity.tolist()], prices or [1], stocks or [count]
    return Types([each.name for each in types], *map(np.array, columns))


def _dates(problem: VialProblem, allowance: Number) -> Ints:
    ticks = problem.scales[0].ticks
    dates = (job.due for job in problem.jobs)
    return np.array(
        [NEVER if due is None else _clipped(ticks(due + allowance)) for due in dates], np.int64
    )


def _clipped(ticks: int) -> int:
    return max(-NEVER // 2, min(NEVER // 2, ticks))
