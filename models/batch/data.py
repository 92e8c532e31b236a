"""A batch problem as arrays of ticks, and the bounds that its models start from."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cpsched.models.setups import setup_table
from cpsched.problems.batch import BatchProblem

Ints = NDArray[np.int64]
BUCKET_WORK = 2_000_000  # jobs read by the bucket bound


@dataclass(frozen=True)
class BatchData:
    """Jobs are numbered as in `problem.jobs`. For the makespan, every job is due at 0."""

    index: dict[str, int]
    duration: Ints
    size: Ints
    due: Ints
    capacity: int
    release: Ints
    family: Ints  # numbered from 1
    setup: Ints  # by the families before and after, with 0 for none; 1 by 1 if there are no setups
    closed: Ints  # rows of a start and an end, in order
    waits: bool
    apart: bool  # whether families are kept so

    @classmethod
    def of(cls, problem: BatchProblem, waived: Collection[str] = ()) -> "BatchData":
        time, room = problem.scales
        dated = problem.objective == "lateness"
        rows = [
            (time.ticks(job.duration), room.ticks(job.size), time.ticks(job.due) if dated else 0)
            for job in problem.jobs
        ]
        duration, size, due = np.array(rows, np.int64).reshape(-1, 3).T.copy()
        capacity = (
            room.ticks(problem.capacity) if "capacity" not in waived else max(1, int(size.sum()))
        )
        names = list(problem.families) if problem.setups else []
        closed = [(time.ticks(a), time.ticks(b)) for a, b in problem.closed if a < b]
        return cls(
            {job.id: j for j, job in enumerate(problem.jobs)},
            duration,
            size,
            due,
            capacity,
            np.array([max(0, time.ticks(job.release)) for job in problem.jobs], np.int64),
            np.array([1 + problem.families[job.family] for job in problem.jobs], np.int64),
            np.pad(setup_table(problem.setup, names, time, "families"), (1, 0)),
            np.array(closed, np.int64).reshape(-1, 2),
            problem.waits,
            len(problem.families) > 1 and "families" not in waived,
        )

    @cached_property
    def order(self) -> Ints:
        """The jobs by due date, and the longer first. A batch's first in this order leads it."""
        return np.lexsort((-self.duration, self.due))

    @cached_property
    def rank(self) -> list[int]:
        return np.argsort(self.order).tolist()

    @cached_property
    def total(self) -> int:
        """No batch ends later."""
        free = max(self.release.max(initial=0), self.closed.max(initial=0))
        return int(free + self.duration.sum() + self.setup.max() * len(self.due))

    @cached_property
    def bucket(self) -> tuple[int, list[int]]:
        """A bound, and its jobs: those due by a date take as long as if sizes could be split."""
        count = len(self.order)
        if count == 0:
            return 0, []
        rank, longest_first = np.array(self.rank), np.argsort(-self.duration, kind="stable")
        bucket = np.argmax(self.duration - self.due, keepdims=True)
        best = int((self.duration - self.due).max())
        for last in range(count - 1, -1, -max(1, count * count // BUCKET_WORK)):
            jobs = longest_first[rank[longest_first] <= last]
            batches = np.maximum(1, -(-np.cumsum(self.size[jobs]) // self.capacity))
            length = int(np.diff(batches, prepend=0) @ self.duration[jobs])
            if (late := length - int(self.due[self.order[last]])) > best:
                best, bucket = late, jobs
        return best, bucket.tolist()

    @cached_property
    def fewest_batches(self) -> int:
        large = int((2 * self.size > self.capacity).sum())
        return max(large, -(-int(self.size.sum()) // self.capacity))
