"""The jobs as kernels see them, numbered by due date, and the way back to plans.

Batches do best in the order of their leaders, their earliest-due jobs. Search therefore deals in
arrays that give each job's batch.
"""

from typing import NamedTuple

import numpy as np

from cpsched.models.batch.model import BatchModel
from cpsched.problems.batch import BatchSolution
from cpsched.search.arrays import Bits, Ints
from cpsched.search.kernels import inline

ONE = np.uint64(1)


class Jobs(NamedTuple):
    duration: Ints
    size: Ints
    due: Ints
    capacity: int
    clashes: Bits  # by job, the set of jobs that it may not join; no rows if there are none


@inline
def has(bits: Bits, job: int) -> bool:
    return bool(bits[job >> 6] >> np.uint64(job & 63) & ONE)


def every_job(count: int) -> Bits:
    """The set of all jobs, as one row of words."""
    bits = np.arange(count + -count % 64) < count
    return np.packbits(bits[None], axis=1, bitorder="little").view("<u8").astype(np.uint64)


def members(bits: Bits) -> Ints:
    return np.flatnonzero(np.unpackbits(bits.astype("<u8").view(np.uint8), bitorder="little"))


class Instance:
    def __init__(self, model: BatchModel) -> None:
        data, problem = model.data, model.problem
        self.order = order = data.order
        self.ids = [problem.jobs[j].id for j in order.tolist()]
        self.number = number = {job: j for j, job in enumerate(self.ids)}
        self.scale = problem.scales[0]
        graph = model.is_standard("compatibility")
        apart = model.structure.apart_pairs
        clashes = np.zeros((len(order) if graph or apart else 0, -(-len(order) // 64)), np.uint64)
        clashes[:] = ~np.uint64(0) if graph else 0
        for pairs, clash in ((problem.compatible if graph else (), False), (apart, True)):
            for a, b in (ends for pair in pairs for ends in (pair, pair[::-1])):
                cell, bit = (number[a], number[b] >> 6), ONE << np.uint64(number[b] & 63)
                clashes[cell] = clashes[cell] | bit if clash else clashes[cell] & ~bit
        self.jobs = Jobs(
            data.duration[order], data.size[order], data.due[order], data.capacity, clashes
        )

    def __len__(self) -> int:
        return len(self.ids)

    def plan(self, batch_of: Ints) -> BatchSolution:
        batches: dict[int, list[str]] = {}
        for job, batch in zip(self.ids, batch_of.tolist()):
            batches.setdefault(batch, []).append(job)
        return BatchSolution(list(batches.values()))

    def lateness(self, batch_of: Ints, among: Ints | slice = slice(None)) -> int:
        """The maximum lateness of all jobs, or of these, in ascending order, on their own."""
        _, leaders, batch = np.unique(batch_of[among], return_index=True, return_inverse=True)
        lengths = np.zeros(len(batch), np.int64)
        np.maximum.at(lengths, leaders[batch], self.jobs.duration[among])
        return int((np.cumsum(lengths) - self.jobs.due[among]).max())
