"""The batch model, in three formulations."""

from typing import Any

from cpsched.errors import InputError, unknown
from cpsched.models.batch import fragments
from cpsched.models.batch.data import BatchData
from cpsched.models.batch.variables import BatchVariables
from cpsched.models.groups import Layout
from cpsched.models.quantity import in_units
from cpsched.models.structure import GroupModel
from cpsched.models.variables import TERMS_A_VARIABLE, Fragment, Window
from cpsched.problems.batch import BatchProblem, BatchSolution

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
    """Fragments "assignment", "capacity", "compatibility" (with a graph) and "grouping".

    By default each batch is led by its earliest-due job. `formulation="mip"` is Malapert's model
    of batches by position, and "cp" adds a cumulative constraint to it.
    """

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
        super().__init__(problem, {**rules, **FORMULATIONS[formulation]})

    @property
    def data(self) -> BatchData:
        return self._cached("data", lambda: BatchData.of(self.problem, not self.waives("capacity")))

    def _trial(self, layout: Layout) -> BatchVariables:
        return BatchVariables(self.problem, self.data, layout)

    def _variables(self, plan: BatchSolution | None, window: Window | None) -> BatchVariables:
        data, structure = self.data, self.structure
        count = len(data.index)
        groups = (
            None if plan is None else [[data.index[j] for j in batch] for batch in plan.batches]
        )
        chosen = [] if window is None else self._positions(window.jobs, data.index)
        judged = window is not None and not chosen
        reduced = not (structure.opaque or structure.deadlines or self._open_ended or judged)
        led = reduced and (window is not None or self.formulation == "default")
        if groups is not None and reduced:
            by_leader = {min(data.rank[j] for j in group): group for group in groups}
            groups = [by_leader.get(k, []) for k in (range(count) if led else sorted(by_leader))]
        if window is None or groups is None:
            layout = Layout.for_whole(groups, count, count)
        elif led:
            free = sorted(j for group in groups if not set(chosen).isdisjoint(group) for j in group)
            layout = Layout(groups, sorted(data.rank[j] for j in free), free)
        else:
            layout = Layout.for_window(groups, chosen, window, count * structure.wide)
        return BatchVariables(self.problem, data, layout, led, reduced)

    def _standard_objective(self, variables: BatchVariables) -> Any:
        return in_units(variables._worst, variables._factor)

    def _size(self, plan: BatchSolution | None) -> int:
        count = len(self.problem.jobs)
        led = self.formulation == "default" and not self.structure.opaque
        return count * count * TERMS_A_VARIABLE * (2 if led else 5)
