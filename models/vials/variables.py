"""The vocabulary of vial fragments."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cpsched.errors import InputError
from cpsched.models.encoding import Encoding
from cpsched.models.groups.variables import GroupVariables
from cpsched.models.rules.graph import Attribute
from cpsched.models.variables import safe_to_multiply
from cpsched.models.vials.data import vial_data
from cpsched.problems.vials import PackingProblem, VialProblem, VialSolution

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression


class VialVariables(GroupVariables[VialSolution]):
    """What vial fragments are written in. Vials count from 0, in processing order.

    `duration`, `consumption`, `lifetime` and `volume` are whole ticks, for use with `assigned`.
    Everything that ends in `_of` is in the user's units.
    """

    problem: VialProblem | PackingProblem

    def __init__(
        self, problem: VialProblem | PackingProblem, encoding: Encoding[VialSolution] | None = None
    ) -> None:
        super().__init__(problem, encoding)
        self._data = data = vial_data(problem, set(), [])
        self._ranges = list(
            zip(*(data.size.clip(*way).sum(axis=0).tolist() for way in ((None, 0), (0, None))))
        )
        if isinstance(problem, VialProblem):
            self.duration, self.consumption = map(safe_to_multiply, data.size.T)
            self.lifetime, self.volume = data.capacity.tolist()

    @property
    def vials(self) -> range:
        """The numbers of the vials that may be opened: one for each job."""
        return self.groups

    @property
    def vials_opened(self) -> Expression:
        return self._used

    def vial_of(self, job: str) -> Expression:
        """The number of the job's vial."""
        return self.group_of(job)

    def load_of(self, vial: int, dimension: int | None = None) -> Expression:
        """The volume drawn from a vial, or its load in one dimension of a packing problem."""
        axis = int(isinstance(self.problem, VialProblem)) if dimension is None else dimension
        axis = range(len(self._ranges))[axis]
        load = Attribute("load", group=self._number(vial), other=axis)
        low, high = self._ranges[axis]
        return self.integer(load, low, high, self._data.scales[axis].factor)

    def duration_of(self, vial: int) -> Expression:
        """For how long a vial is in use."""
        self._require_clock()
        return self.load_of(vial, 0)

    def start_of(self, job: str) -> Expression:
        return self.completion_of(job) - self.problem.job(self._id(job)).duration

    def completion_of(self, job: str) -> Expression:
        self._require_clock()
        job, data = self._id(job), self._data
        least = int(data.duration[data.index[job]])
        return self.integer(Attribute("end", job), least, data.total, data.scales[0].factor)

    def _require_clock(self) -> None:
        if not isinstance(self.problem, VialProblem):
            raise InputError("a packing problem has no times")
