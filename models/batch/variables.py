"""The vocabulary of batch fragments."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from cpsched.errors import InputError
from cpsched.models.batch.data import BatchData
from cpsched.models.encoding import Encoding
from cpsched.models.groups.variables import GroupVariables, axis_of
from cpsched.models.lazy import cp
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
        self._data = data = BatchData(problem)
        self.duration, self.size = map(safe_to_multiply, (data.duration, data.size))
        self.capacity = data.capacity
        self._total, self._sizes = data.total, data.sizes.sum(axis=0).tolist()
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

    def load_of(self, batch: int, dimension: int | str = 0) -> Expression:
        """The sum of the sizes in a batch. A dimension is a number or a name."""
        axis = self._axis(dimension)
        load = Attribute("load", group=self._number(batch), other=axis or None)
        return self.integer(load, 0, self._sizes[axis], self.problem.scales[1 + axis].factor)

    def load_in(self, k: int, dimension: int | str) -> Expression:
        return self.load_of(k, dimension)

    def capacity_of(self, batch: int, dimension: int | str = 0) -> Expression:
        """What the batch's machine holds, as `load_of` measures it; 0 if the batch is empty."""
        rooms = {name: own[self._axis(dimension)] for name, own in self.problem.rooms.items()}
        if len(alike := {*rooms.values()}) == 1:
            return alike.pop() * self.opened[batch]
        return cp.sum([room * self.runs_on(batch, name) for name, room in rooms.items()])

    def _axis(self, dimension: int | str) -> int:
        return axis_of(dimension, self.problem.dimensions, len(self._sizes))

    def duration_of(self, batch: int) -> Expression:
        """How long a batch lasts."""
        if self._number(batch) not in self.groups:
            raise InputError(f"there is no batch number {batch}")
        return self._time(Attribute("length", group=int(batch)), self._longest)

    def start_of(self, job: str) -> Expression:
        return self._time(Attribute("start", self._id(job)), self._total)

    def completion_of(self, job: str) -> Expression:
        return self._time(Attribute("end", self._id(job)), self._total)

    def setup_of(self, job: str) -> Expression:
        """How long the setup before the job's batch takes."""
        return self._time(Attribute("setup", self._id(job)), int(self._data.setup.max()))

    @property
    def tardiness(self) -> Expression:
        """The sum of each job's weight times its tardiness."""
        return self._weighted(self.tardiness_of)

    @property
    def tardy_jobs(self) -> Expression:
        """The sum of the weights of the jobs that end after their due dates."""
        return self._weighted(self.is_tardy)

    @property
    def completion(self) -> Expression:
        """The sum of each job's weight times its end."""
        return self._weighted(self.completion_of)

    def _weighted(self, term: Callable[[str], Expression]) -> Expression:
        terms = [job.weight * term(job.id) for job in self.problem.jobs]
        return cp.sum(terms) if terms else 0 * self.makespan

    @property
    def running_time(self) -> Expression:
        """The sum of the batches' durations."""
        return self._time(Attribute("running time"), int(self._data.duration.sum()))

    @property
    def setup_cost(self) -> Expression:
        most = int(self._data.setup_cost.max()) * len(self.problem.jobs)
        return self.integer(Attribute("setup cost"), 0, most, self._data.cost_scale.factor)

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
