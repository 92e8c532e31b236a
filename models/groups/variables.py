"""What fragments on vials and on batches can both say."""

from __future__ import annotations

import operator
from functools import cached_property
from typing import TYPE_CHECKING, Self

from cpsched.errors import InputError
from cpsched.models.encoding import Encoding
from cpsched.models.lazy import cp
from cpsched.models.rules.graph import Attribute
from cpsched.models.variables import Variables
from cpsched.problems.base import Problem, S

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression
    from cpmpy.expressions.variables import NDVarArray


class GroupVariables(Variables[S]):
    """Groups count from 0 in processing order, and the empty ones come last."""

    def __init__(self, problem: Problem[S], encoding: Encoding[S] | None = None) -> None:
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

    @cached_property
    def symbolic(self) -> Self:
        """These variables as they are while a fragment is traced."""
        return self if self._encoding is None else type(self)(self.problem)

    def load_of(self, k: int) -> Expression:
        raise NotImplementedError

    def load_in(self, k: int, dimension: int | str) -> Expression:
        raise InputError(f"a {self.problem.family} problem has one dimension; write load")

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


def on_groups(v: Variables[S]) -> GroupVariables[S]:
    if not isinstance(v, GroupVariables):
        raise InputError(f"this rule is for vials and batches, not for {v.problem.family}")
    return v
