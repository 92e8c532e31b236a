"""The batch model, in three formulations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from cpsched.errors import InputError, unknown
from cpsched.models.batch import fragments
from cpsched.models.batch.data import BatchData
from cpsched.models.batch.encoding import BatchEncoding
from cpsched.models.batch.variables import BatchVariables
from cpsched.models.encoding import TERMS_A_VARIABLE, Scope
from cpsched.models.groups.fragments import families
from cpsched.models.groups.model import GroupModel
from cpsched.models.groups.terms import TIMES
from cpsched.models.rules.graph import Attribute, Values
from cpsched.models.variables import Fragment
from cpsched.problems.batch import BatchProblem, BatchSolution
from cpsched.problems.numbers import Scale

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression

_THESIS: dict[str, Fragment] = {
    "due order": fragments.due_order,
    "grouping": fragments.grouping,
    "no postponing": fragments.no_postponing,
    "batch count": fragments.batch_count,
}
FORMULATIONS: dict[str, dict[str, Fragment]] = {
    "default": {"grouping": fragments.grouping},
    "mip": _THESIS,
    "cp": {**_THESIS, "cumulative": fragments.cumulative, "longest batch": fragments.longest_batch},
}


class BatchModel(GroupModel[BatchSolution]):
    """Fragments "assignment", "capacity", "compatibility" (with a graph), "families", "grouping".

    By default each batch is led by its earliest-due job. `formulation="mip"` is Malapert's model
    of batches by position, and "cp" adds a cumulative constraint to it.
    """

    problem: BatchProblem
    vocabulary, noun = BatchVariables, "batch"

    def __init__(self, problem: BatchProblem, formulation: str = "default") -> None:
        if not isinstance(problem, BatchProblem):
            raise InputError(f"BatchModel takes a BatchProblem, not a {type(problem).__name__}")
        if formulation not in FORMULATIONS:
            raise unknown("formulation", formulation, FORMULATIONS)
        self.formulation = formulation
        rules: dict[str, Fragment] = {
            "assignment": fragments.assignment,
            "capacity": fragments.capacity,
        }
        if problem.compatible is not None:
            rules["compatibility"] = fragments.compatibility
        if len(problem.families) > 1:
            rules["families"] = families
        super().__init__(problem, {**rules, **FORMULATIONS[formulation]})

    @property
    def data(self) -> BatchData:
        return self._cached("data", lambda: BatchData.of(self.problem, self.waived))

    @property
    def time_scale(self) -> Scale:
        return self.problem.scales[0]

    def _sizes(self) -> Mapping[str, Sequence[int]]:
        return dict(zip(self.data.index, self.data.size[:, None].tolist()))

    def groups(self, plan: BatchSolution) -> Sequence[Sequence[str]]:
        return plan.batches

    def standard_objective(self, v: BatchVariables) -> Expression:
        return v.makespan if self.problem.objective == "makespan" else v.max_lateness

    def _measures(self, plan: BatchSolution) -> Values:
        data = self.data
        sizes, ticks = data.size.tolist(), self.time_scale.ticks
        spans = [(ticks(start), ticks(end)) for start, end in self.problem.spans(plan)]
        batch_of = {job: k for k, batch in enumerate(plan.batches) for job in batch}

        def value(attribute: Attribute) -> int:
            kind, job, k, _ = attribute
            if kind == "lateness":
                ends = ((spans[k][1], self.problem.job(job)) for job, k in batch_of.items())
                return max((end - ticks(own.due) for end, own in ends), default=0)
            if job is not None:
                return spans[batch_of[job]][kind == "end"] if job in batch_of else 0
            if k is None:
                return spans[-1][1] if spans else 0
            if kind in TIMES:
                return spans[k][kind == "closes"]
            return (
                spans[k][1] - spans[k][0]
                if kind == "length"
                else sum(sizes[data.index[j]] for j in plan.batches[k])
            )

        return value

    def encoding(self, scope: Scope[BatchSolution]) -> BatchEncoding:
        return BatchEncoding(self, scope, self.problem, self.data, self.formulation != "default")

    def size(self, plan: BatchSolution | None) -> int:
        count = len(self.problem.jobs)
        led = self.formulation == "default" and not (self.structure.opaque or self.problem.waits)
        return count * count * TERMS_A_VARIABLE * (2 if led else 5)
