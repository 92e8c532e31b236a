"""The vocabulary of batch fragments."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cpsched.errors import InputError
from cpsched.models.batch.data import BatchData
from cpsched.models.encoding import Encoding
from cpsched.models.groups.variables import GroupVariables
from cpsched.models.rules.graph import Attribute
from cpsched.models.variables import safe_to_multiply
from cpsched.problems.batch import BatchProblem, BatchSolution

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression


class BatchVariables(GroupVariables[BatchSolution]):
    """What batch fragments are written in. Batches count from 0, in processing order.

    `duration`, `size` and `capacity` are whole ticks, for use with `assigned`. Everything that
    ends in `_of` is in the user's units.
    """

    problem: BatchProblem

    def __init__(
        self, problem: BatchProblem, encoding: Encoding[BatchSolution] | None = None
    ) -> None:
        super().__init__(problem, encoding)
        data = BatchData.of(problem)
        self.duration, self.size = map(safe_to_multiply, (data.duration, data.size))
        self.capacity = data.capacity
        self._total, self._sizes = data.total, int(data.size.sum())
        self._longest = int(data.duration.max(initial=0))

    @property
    def batches(self) -> range:
        """The numbers of the batches that may be used: one for each job."""
        return self.groups

    @property
    def batches_used(self) -> Expression:
        return self._used

    def batch_of(self, job: str) -> Expression:
        """The number of the job's batch."""
        return self.group_of(job)

    def load_of(self, batch: int) -> Expression:
        """The sum of the sizes in a batch."""
        load = Attribute("load", group=self._number(batch))
        return self.integer(load, 0, self._sizes, self.problem.scales[1].factor)

    def duration_of(self, batch: int) -> Expression:
        """How long a batch lasts."""
        if self._number(batch) not in self.groups:
            raise InputError(f"there is no batch number {batch}")
        return self._time(Attribute("length", group=int(batch)), self._longest)

    def start_of(self, job: str) -> Expression:
        return self._time(Attribute("start", self._id(job)), self._total)

    def completion_of(self, job: str) -> Expression:
        return self._time(Attribute("end", self._id(job)), self._total)

    @property
    def makespan(self) -> Expression:
        return self._time(Attribute("makespan"), self._total)

    @property
    def max_lateness(self) -> Expression:
        if any(job.due is None for job in self.problem.jobs):
            raise InputError("max_lateness needs a due date for every job")
        scale = self.problem.scales[0]
        dues = [scale.ticks(job.due) for job in self.problem.jobs]
        low, high = -max([0, *dues]), max(0, self._total - min(dues, default=0))
        return self.integer(Attribute("lateness"), low, high, scale.factor)

    def time_of(self, attribute: Attribute) -> Expression:
        return self._time(attribute, self._total)

    def _time(self, attribute: Attribute, most: int) -> Expression:
        return self.integer(attribute, 0, most, self.problem.scales[0].factor)
