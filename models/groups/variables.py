"""What fragments on vials and on batches can both say."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Self

from cpsched.errors import InputError, unknown
from cpsched.models.encoding import Encoding
from cpsched.models.lazy import cp
from cpsched.models.rules.graph import Attribute
from cpsched.models.variables import Variables
from cpsched.problems.base import GroupProblem, S

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression
    from cpmpy.expressions.variables import NDVarArray


class GroupVariables(Variables[S]):
    """Groups count from 0 in processing order, machine after machine. The empty ones come last."""

    problem: GroupProblem[S]

    def __init__(self, problem: GroupProblem[S], encoding: Encoding[S] | None = None) -> None:
        super().__init__(problem, encoding)
        self.groups = range(len(problem.jobs))

    def group_of(self, job: str) -> Expression:
        """The number of the job's vial or batch; if it is left out, a negative one of its own."""
        job, count = self._id(job), len(self.problem.jobs)
        return self.integer(
            Attribute("group", job), -count * (job in self.problem.optional), count - 1
        )

    def is_scheduled(self, job: str) -> Expression:
        if (job := self._id(job)) not in self.problem.optional:
            return cp.BoolVal(True)
        return self.boolean(Attribute("scheduled", job))

    def machine_of(self, job: str) -> Expression:
        """The number of the job's machine, from 1 in the problem's order; 0 if it is left out."""
        self._require_clock()
        job, count = self._id(job), len(self.problem.machine_names)
        return self.integer(Attribute("machine", job), int(job not in self.problem.optional), count)

    def is_on(self, job: str, machine: str) -> Expression:
        """Whether the job runs on the machine of this name."""
        return self.machine_of(job) == 1 + self._machine(machine)

    def runs_on(self, k: int, machine: str) -> Expression:
        """Whether group k holds a job, and runs on the machine of this name."""
        self._require_clock()
        number, k = self._machine(machine), self._number(k)
        alone = len(self.problem.machine_names) == 1
        return self.boolean(
            Attribute("opened", group=k) if alone else Attribute("on", None, k, number)
        )

    def _machine(self, name: str) -> int:
        if str(name) not in self.problem.machine_names:
            raise unknown("machine", name, self.problem.machine_names)
        return self.problem.machine_names.index(str(name))

    def tardiness_of(self, job: str) -> Expression:
        """By how much the job ends after its due date; 0 if it has none, or is left out."""
        late = self._past_due(job)
        return 0 * self.completion_of(job) if late is None else cp.max([0, late])

    def is_tardy(self, job: str) -> Expression:
        late = self._past_due(job)
        return cp.BoolVal(False) if late is None else late > 0

    def _past_due(self, job: str) -> Expression | None:
        end, own = self.completion_of(job), self.problem.job(self._id(job))
        if own.due is None:
            return None
        unsure = own.due < 0 and own.id in self.problem.optional  # one that is left out ends at 0
        return end - (own.due * self.is_scheduled(job) if unsure else own.due)

    def _require_clock(self) -> None:
        """Refuse a problem that has no times."""

    @cached_property
    def symbolic(self) -> Self:
        """These variables as they are while a fragment is traced."""
        return self if self._encoding is None else type(self)(self.problem)

    def load_of(self, k: int) -> Expression:
        raise NotImplementedError

    def load_in(self, k: int, dimension: int | str) -> Expression:
        raise NotImplementedError

    def is_type(self, k: int, name: str) -> Expression:
        raise InputError(f"a {self.problem.family} problem has no types")

    def time_of(self, attribute: Attribute) -> Expression:
        """An attribute that is a time in the plan."""
        raise NotImplementedError

    @cached_property
    def assigned(self) -> NDVarArray:
        """`assigned[j, k]`: job j, by its position in `problem.jobs`, is in group k."""
        jobs, groups = self.problem.jobs, list(self.groups)
        cells = self._booleans(Attribute("assigned", job.id, k) for job in jobs for k in groups)
        return cells.reshape(len(jobs), len(groups))

    @cached_property
    def opened(self) -> NDVarArray:
        """`opened[k]`: group k holds a job."""
        return self._booleans(Attribute("opened", group=k) for k in self.groups)

    def count_of(self, k: int) -> Expression:
        """How many jobs group k holds."""
        return self.integer(Attribute("count", group=self._number(k)), 0, len(self.problem.jobs))

    @property
    def _used(self) -> Expression:
        return self.integer(Attribute("used"), 0, len(self.problem.jobs))

    def _number(self, k: int) -> int:
        if hasattr(k, "get_bounds"):
            raise InputError(
                "a vial or batch goes by a plain number; to choose one by a variable, write "
                "cp.Element([... for k in v.groups], variable)"
            )
        if k < 0:
            raise InputError(f"vials and batches count from 0, so there is no number {k}")
        return operator.index(k)


def axis_of(dimension: int | str, names: Sequence[str], count: int) -> int:
    """From a dimension's name or number."""
    if isinstance(dimension, str):
        if dimension not in names:
            raise unknown("dimension", dimension, names)
        return list(names).index(dimension)
    if not -count <= dimension < count:
        raise InputError(f"there is no dimension {dimension}; they count from 0")
    return range(count)[dimension]


def on_groups(v: Variables[S]) -> GroupVariables[S]:
    if not isinstance(v, GroupVariables):
        raise InputError(f"this rule is for vials and batches, not for {v.problem.family}")
    return v
