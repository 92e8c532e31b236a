"""The jobs as kernels see them, numbered by deadline, and the way back to plans.

A vial whose jobs run by deadline has a latest start, and so a deadline of its own. A set of vials
is feasible exactly when running them in deadline order is. Search therefore deals in packings:
arrays that give each job's vial.
"""

import heapq
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cpsched.models.groups.structure import Structure
from cpsched.models.vials.data import NEVER, VialData
from cpsched.problems.vials import VialSolution
from cpsched.search.jit.arrays import Bits, Ints
from cpsched.search.jit.bits import clash_rows, either, holds_each, of_other_families
from cpsched.search.vials.retype import cheapest_types


class Jobs(NamedTuple):
    size: Ints  # by job and dimension
    capacity: Ints
    duration: Ints
    deadline: Ints
    dated: bool
    clashes: Bits  # by job, those that it may not join; no rows if there are none
    name: Ints  # each job's number in `clashes`


class Links(NamedTuple):
    """Job j has to share a vial with `other[first[j]:first[j + 1]]`."""

    first: Ints
    other: Ints


class Instance:
    """A model's data and simple rules, renumbered for the kernels.

    Negative sizes count as 0 here, which keeps plans valid but not bounds.
    """

    def __init__(self, data: VialData, structure: Structure) -> None:
        order = data.order
        self.ids = [data.ids[j] for j in order.tolist()]
        self.number = {job: j for j, job in enumerate(self.ids)}
        size, capacity = np.maximum(0, data.size[order]), data.capacity
        for weights, room, _ in structure.dimensions:
            size = np.column_stack([size, [weights.get(job, 0) for job in self.ids]])
            capacity = np.append(capacity, room)
        rooms = np.tile(capacity[len(data.capacity) :], (len(data.types.price), 1))
        self.types = data.types._replace(
            capacity=np.hstack([data.types.capacity, rooms, data.room])
        )
        size = np.hstack([size, data.barred[order]])
        capacity = np.append(capacity, np.full(data.room.shape[1], len(size)))
        self.conflicts = clash_rows(structure.apart, self.number)
        self.family = data.family[order] if len(data.family) else data.family
        clashes = either(self.conflicts, of_other_families(self.family))
        self.machines = data.machines
        dated = data.dated and len(data.machines) < 2  # the engines know one machine
        deadline = np.minimum(
            data.deadline[order] if len(data.machines) < 2 else NEVER + 0 * order, 2 * data.total
        )
        self.jobs = Jobs(
            np.ascontiguousarray(size),
            capacity,
            data.duration[order],
            deadline,
            dated,
            clashes,
            np.arange(len(size)),
        )
        self.share = size / capacity
        self.surface = self.share.prod(axis=1)
        self.order, self.has_credit = order, data.has_credit
        self.due = data.due[order]
        together = [(self.number[a], self.number[b]) for a, b in structure.together]
        table = np.array(sorted(together + [(b, a) for a, b in together]), np.int64).reshape(-1, 2)
        first = np.searchsorted(table[:, 0], np.arange(len(size) + 1))
        self.links = Links(first, table[:, 1].copy())

    def __len__(self) -> int:
        return len(self.ids)

    def packing_of(self, vials: Iterable[Sequence[int]]) -> Ints:
        """The packing with these vials, in which any job left out has a vial to itself."""
        packing = np.arange(len(self)) + len(self)
        for k, vial in enumerate(vials):
            packing[list(vial)] = k
        return np.unique(packing, return_inverse=True)[1]

    def timing(self, packing: Ints, dates: Ints) -> tuple[Ints, Ints]:
        """Each vial's length, and the latest time at which it can end."""
        count = int(packing.max()) + 1
        by_vial = np.argsort(packing, kind="stable")
        length = np.zeros(count, np.int64)
        np.add.at(length, packing, self.jobs.duration)
        after = np.cumsum(length)[packing[by_vial]] - np.cumsum(self.jobs.duration[by_vial])
        latest = np.full(count, np.iinfo(np.int64).max)
        np.minimum.at(latest, packing[by_vial], dates[by_vial] + after)
        return length, latest

    def on_time(self, packing: Ints) -> bool:
        length, latest = self.timing(packing, self.jobs.deadline)
        order = np.argsort(latest)
        return not self.jobs.dated or bool((np.cumsum(length[order]) <= latest[order]).all())

    def linked(self, packing: Ints) -> bool:
        """Whether the packing keeps jobs apart and together as the model asks."""
        own = np.repeat(packing, np.diff(self.links.first))
        by_vial = np.argsort(packing, kind="stable")
        for gap in range(1, np.bincount(packing).max() if len(self.jobs.clashes) else 0):
            a, b = by_vial[:-gap], by_vial[gap:]
            if (holds_each(self.jobs.clashes, a, b) & (packing[a] == packing[b])).any():
                return False
        return bool((own == packing[self.links.other]).all())

    def clash_matrix(self, jobs: Ints) -> np.ndarray:
        """For each two of these jobs, whether they may not meet."""
        if not len(self.jobs.clashes):
            return np.zeros((len(jobs),) * 2, bool)
        return holds_each(self.jobs.clashes, jobs[:, None], jobs)

    def in_time_order(self, packing: Ints) -> Ints:
        """The packing with its vials numbered by deadline, or by due date if none binds."""
        packing = np.unique(packing, return_inverse=True)[1]
        _, latest = self.timing(packing, self.jobs.deadline if self.jobs.dated else self.due)
        return np.argsort(np.argsort(latest, kind="stable"))[packing]

    def plan(self, packing: Ints, type_of: Ints | None = None) -> VialSolution:
        """`type_of` is by job."""
        packing = self.in_time_order(packing)
        return self.plan_of(np.argsort(packing, kind="stable"), np.sort(packing), type_of)

    def plan_of(
        self,
        sequence: Ints,
        vial_at: Ints,
        type_of: Ints | None = None,
        machine_at: Ints | None = None,
    ) -> VialSolution:
        """The plan that runs `sequence`, with each position's vial as given.

        Vials get the cheapest types in stock unless those are given, and are split if none will do.
        Unless `machine_at` says otherwise, each goes to the machine that is free first.
        """
        ids, names = [self.ids[j] for j in sequence.tolist()], self.types.names
        cuts = [0, *(np.flatnonzero(np.diff(vial_at)) + 1).tolist(), len(ids)]
        chosen = type_of[sequence[cuts[:-1]]].tolist() if names and type_of is not None else []
        if names and type_of is None:
            cuts, chosen = cheapest_types(self.types, self.jobs.size[sequence], cuts)
        vials, types = [ids[a:b] for a, b in pairwise(cuts)], [names[t] for t in chosen]
        if not self.machines:
            return VialSolution(vials, types)
        lengths = np.add.reduceat(self.jobs.duration[sequence], cuts[:-1]).tolist()
        lines = self._first_free(lengths) if machine_at is None else machine_at[cuts[:-1]].tolist()
        order = sorted(range(len(vials)), key=lines.__getitem__)
        machines = [self.machines[m] for m in sorted(lines)]
        return VialSolution(
            [vials[k] for k in order], types and [types[k] for k in order], (), machines
        )

    def _first_free(self, lengths: Iterable[int]) -> list[int]:
        free = [(0, machine) for machine in range(len(self.machines))]
        return [heapq.heapreplace(free, (free[0][0] + own, free[0][1]))[1] for own in lengths]
