"""A batch problem as arrays of ticks, and the bounds that its models start from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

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

    @classmethod
    def of(cls, problem: BatchProblem, limited: bool) -> "BatchData":
        time, room = problem.scales
        dated = problem.objective == "lateness"
        rows = [
            (time.ticks(job.duration), room.ticks(job.size), time.ticks(job.due) if dated else 0)
            for job in problem.jobs
        ]
        duration, size, due = np.array(rows, np.int64).reshape(-1, 3).T.copy()
        capacity = room.ticks(problem.capacity) if limited else max(1, int(size.sum()))
        return cls({job.id: j for j, job in enumerate(problem.jobs)}, duration, size, due, capacity)

    @cached_property
    def order(self) -> Ints:
        """The jobs by due date, and the longer first. A batch's first in this order leads it."""
        return np.lexsort((-self.duration, self.due))

    @cached_property
    def rank(self) -> list[int]:
        return np.argsort(self.order).tolist()

    @cached_property
    def total(self) -> int:
        return int(self.duration.sum())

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
