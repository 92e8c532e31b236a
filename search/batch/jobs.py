"""The jobs as kernels see them, numbered by due date, and the way back to plans.

Batches do best in the order of their leaders, their earliest-due jobs. Search therefore deals in
arrays that give each job's batch.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from cpsched.models.batch.data import BatchData
from cpsched.models.batch.model import BatchModel
from cpsched.problems.batch import BatchSolution
from cpsched.search.jit.arrays import Bits, Ints
from cpsched.search.jit.bits import all_but, clash_rows, either, of_other_families
from cpsched.search.local.waits import Waits


class Jobs(NamedTuple):
    duration: Ints
    size: Ints
    due: Ints
    capacity: int
    clashes: Bits  # by job, the set of jobs that it may not join; no rows if there are none


class Instance:
    def __init__(self, model: BatchModel) -> None:
        data, problem = model.data, model.problem
        self.order = order = data.order
        self.ids = [problem.jobs[j].id for j in order.tolist()]
        self.number = number = {job: j for j, job in enumerate(self.ids)}
        self.scale = problem.scales[0]
        graph = model.is_standard("compatibility")
        self.conflicts = clash_rows(model.structure.apart, number)
        if graph:
            pairs = np.array([(number[a], number[b]) for a, b in problem.compatible], np.int64)
            self.conflicts = either(self.conflicts, all_but(len(order), pairs.reshape(-1, 2)))
        self.family = data.family[order] if data.apart else data.family[:0]
        self._data, self.waits = data, _waits(data, data.waits or not problem.is_simple)

    @cached_property
    def jobs(self) -> Jobs:
        """For the engines of one simple oven."""
        data, order = self._data, self.order
        clashes = either(self.conflicts, of_other_families(self.family))
        return Jobs(data.duration[order], data.size[order], data.due[order], data.capacity, clashes)

    def __len__(self) -> int:
        return len(self.ids)

    def plan(self, batch_of: Ints) -> BatchSolution:
        batches: dict[int, list[str]] = {}
        for job, batch in zip(self.ids, batch_of.tolist()):
            batches.setdefault(batch, []).append(job)
        return BatchSolution(list(batches.values()))

    def plan_in_order(self, batch_of: Ints) -> BatchSolution:
        """For batches that are numbered as they run."""
        order = np.argsort(batch_of, kind="stable")
        parts = np.split(order, np.flatnonzero(np.diff(batch_of[order])) + 1)
        return BatchSolution([[self.ids[j] for j in part] for part in parts])

    def lateness(self, batch_of: Ints, among: Ints | slice = slice(None)) -> int:
        """The maximum lateness of all jobs, or of these, in ascending order, on their own."""
        _, leaders, batch = np.unique(batch_of[among], return_index=True, return_inverse=True)
        lengths = np.zeros(len(batch), np.int64)
        np.maximum.at(lengths, leaders[batch], self.jobs.duration[among])
        return int((np.cumsum(lengths) - self.jobs.due[among]).max())


def _waits(data: BatchData, some: bool) -> Waits:
    stops = np.cumsum(list(map(len, data.periods)))
    periods = np.array([own for line in data.periods for own in line], np.int64)
    machines = np.column_stack([data.first, [0, *stops[:-1]], stops - 1, periods[stops - 1, 1]])
    tables, order = (data.setup, data.setup_cost), data.order
    by_job = data.release[order], data.family[order]
    return Waits(*by_job, *tables, machines, periods, data.leads, data.follows, some)
