"""The vial model: which variables a scope gets, and which fragments stand by default."""

from typing import Any

import numpy as np

from cpsched.errors import InputError, unknown
from cpsched.models.groups import Layout
from cpsched.models.structure import GroupModel
from cpsched.models.variables import TERMS_A_VARIABLE, TIMES, Fragment, Window
from cpsched.models.vials import fragments
from cpsched.models.vials.data import VialData, vial_data
from cpsched.models.vials.variables import JOBS_A_RUNNING_SUM, VialVariables
from cpsched.problems.vials import PackingProblem, VialProblem, VialSolution

FORMULATIONS = ("default", "paper")


class VialModel(GroupModel[VialSolution]):
    """Fragments "assignment", "lifetime", "volume", "lateness" and "symmetry".

    A packing problem has "capacity" in place of the middle three. `formulation="paper"` gives the
    model of Billaut, Della Croce and Grosso as published, with n vials and big-M rows.
    """

    def __init__(self, problem: VialProblem | PackingProblem, formulation: str = "default") -> None:
        if not isinstance(problem, VialProblem | PackingProblem):
            raise InputError(f"VialModel takes a VialProblem, not a {type(problem).__name__}")
        if formulation not in FORMULATIONS:
            raise unknown("formulation", formulation, FORMULATIONS)
        self.formulation = formulation
        paper = formulation == "paper"
        rules: dict[str, Fragment] = {"capacity": fragments.capacity}
        if isinstance(problem, VialProblem):
            rules = {
                "lifetime": fragments.lifetime,
                "volume": fragments.volume,
                "lateness": fragments.published_lateness if paper else fragments.lateness,
            }
        symmetry = fragments.opened_in_order if paper else fragments.symmetry
        super().__init__(
            problem, {"assignment": fragments.assignment, **rules, "symmetry": symmetry}
        )

    def _data_with(self, deadlines: list[Any]) -> VialData:
        waived = {rule for rule in self._standard if self.waives(rule)}
        return vial_data(self.problem, waived, deadlines)

    @property
    def data(self) -> VialData:
        return self._cached("data", lambda: self._data_with(self.structure.deadlines))

    def _trial(self, layout: Layout) -> VialVariables:
        return VialVariables(
            self.problem, self._cached("bare", lambda: self._data_with([])), layout
        )

    def _vials_needed(self, plan: VialSolution | None) -> int:
        """Enough for an optimum: those of a valid plan, as long as fewer is better."""
        every = self.objective or self.formulation == "paper"
        return len(self.problem.jobs) if plan is None or every else len(plan.vials)

    def _variables(self, plan: VialSolution | None, window: Window | None) -> VialVariables:
        data, structure = self.data, self.structure
        jobs, groups = len(data.ids), None if plan is None else data.groups(plan)
        ranking = None
        if window is not None and groups is not None:
            chosen = self._positions(window.jobs, data.index)
            layout = Layout.for_window(groups, chosen, window, jobs * structure.wide)
        else:
            if not (data.dated or structure.opaque or self._open_ended):
                ranking = np.argsort(
                    -(data.size / data.capacity).max(axis=1), kind="stable"
                ).tolist()
                rank = np.argsort(ranking).tolist()
                groups = groups and sorted(groups, key=lambda vial: min(rank[j] for j in vial))
            layout = Layout.for_whole(groups, jobs, self._vials_needed(plan), jobs * structure.wide)
        free_order = TIMES in structure.touched or self._open_ended
        plain = self.plain and not self._open_ended and self._fragments == self._standard
        return VialVariables(self.problem, data, layout, free_order, plain, ranking)

    def _standard_objective(self, variables: VialVariables) -> Any:
        return variables._groups_used

    def _size(self, plan: VialSolution | None) -> int:
        jobs, dimensions = self.data.size.shape
        cells = jobs * self._vials_needed(plan)
        size = cells * (TERMS_A_VARIABLE + dimensions)
        if TIMES in self.structure.touched:
            return size + cells * 8 * TERMS_A_VARIABLE
        if self.data.dated and self.formulation == "paper":
            return size + cells * cells // 6
        return size + cells * JOBS_A_RUNNING_SUM * self.data.dated
