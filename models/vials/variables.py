"""The vocabulary of vial fragments."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cpsched.errors import InputError, unknown
from cpsched.models.encoding import Encoding
from cpsched.models.groups.variables import GroupVariables, axis_of
from cpsched.models.rules.graph import Attribute
from cpsched.models.variables import safe_to_multiply
from cpsched.models.vials.data import Ints, vial_data
from cpsched.problems.numbers import Scale
from cpsched.problems.vials import NAMES, PackingProblem, VialProblem, VialSolution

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

    def load_of(self, vial: int, dimension: int | str | None = None) -> Expression:
        """The volume drawn from a vial, or its load in one dimension of a packing problem."""
        axis = self._axis(dimension)
        load = Attribute("load", group=self._number(vial), other=axis)
        low, high = self._ranges[axis]
        return self.integer(load, low, high, self._data.scales[axis].factor)

    def load_in(self, k: int, dimension: int | str) -> Expression:
        return self.load_of(k, dimension)

    def _axis(self, dimension: int | str | None) -> int:
        if dimension is None:
            return int(isinstance(self.problem, VialProblem))
        return axis_of(dimension, getattr(self.problem, "dimensions", NAMES), len(self._ranges))

    def capacity_of(self, vial: int, dimension: int | str | None = None) -> Expression:
        """What a vial holds, as `load_of` measures it; 0 if it is not opened."""
        axis, names = self._axis(dimension), self._data.types.names
        kinds = [self.is_type(vial, name) for name in names] or [self.opened[vial]]
        return self._weighted(self._data.types.capacity[:, axis], kinds, self._data.scales[axis])

    def is_type(self, vial: int, name: str) -> Expression:
        """Whether a vial is opened, and is of this type."""
        return self.boolean(Attribute("type", group=self._number(vial), other=self._type(name)))

    def in_type(self, job: str, name: str) -> Expression:
        """Whether the job is in a vial of this type."""
        return self.boolean(Attribute("in type", self._id(job), other=self._type(name)))

    def vials_of(self, name: str) -> Expression:
        """How many vials of a type are opened."""
        return self.integer(Attribute("of type", other=self._type(name)), 0, len(self.problem.jobs))

    @property
    def cost(self) -> Expression:
        """The price of the vials opened; without types, their number."""
        types, scale = self._data.types, self.problem.price_scale
        most = len(self.problem.jobs) * int(types.price.max())
        return self.integer(Attribute("cost"), 0, most, scale.factor) if types.names else self._used

    def _type(self, name: str) -> int:
        if name not in self._data.types.names:
            raise unknown("vial type", name, self._data.types.names)
        return self._data.types.names.index(name)

    def _weighted(self, weights: Ints, terms: list[Expression], scale: Scale) -> Expression:
        from cpsched.models.rules.quantity import Quantity

        total = sum(weight * term for weight, term in zip(weights.tolist(), terms))
        return total if scale.factor == 1 else Quantity(total, scale.factor)

    def duration_of(self, vial: int) -> Expression:
        """For how long a vial is in use."""
        self._require_clock()
        return self.load_of(vial, 0)

    def start_of(self, job: str) -> Expression:
        end, own = self.completion_of(job), self.problem.job(self._id(job))
        runs = own.id not in self.problem.optional or self.is_scheduled(job)
        return end - (own.duration if runs is True else own.duration * runs)

    def completion_of(self, job: str) -> Expression:
        self._require_clock()
        job, data = self._id(job), self._data
        least = int(data.duration[data.index[job]]) * (job not in self.problem.optional)
        return self.integer(Attribute("end", job), least, data.total, data.scales[0].factor)

    def time_of(self, attribute: Attribute) -> Expression:
        self._require_clock()
        return self.integer(attribute, 0, self._data.total, self._data.scales[0].factor)

    def _require_clock(self) -> None:
        if not isinstance(self.problem, VialProblem):
            raise InputError("a packing problem has no times")
