"""The vial model: which variables a scope gets, and which fragments stand by default."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING

from cpsched.errors import InputError, unknown
from cpsched.models.encoding import TERMS_A_VARIABLE, Scope
from cpsched.models.groups.fragments import families
from cpsched.models.groups.model import GroupModel
from cpsched.models.groups.terms import TIMES
from cpsched.models.rules.graph import Attribute, Values
from cpsched.models.variables import Fragment
from cpsched.models.vials import fragments
from cpsched.models.vials.data import VialData, vial_data
from cpsched.models.vials.encoding import JOBS_A_RUNNING_SUM, VialEncoding
from cpsched.models.vials.variables import VialVariables
from cpsched.problems.numbers import Scale
from cpsched.problems.vials import PackingProblem, VialProblem, VialSolution

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression

FORMULATIONS = ("default", "paper")


class VialModel(GroupModel[VialSolution]):
    """Fragments "assignment", "lifetime", "volume", "lateness" and "symmetry".

    A packing problem has "capacity" in place of the middle three, and "stock", "families" and
    "types" join them where the problem has those. `formulation="paper"` gives the model of
    Billaut, Della Croce and Grosso as published, with n vials and big-M rows.
    """

    problem: VialProblem | PackingProblem
    vocabulary, noun = VialVariables, "vial"

    def __init__(self, problem: VialProblem | PackingProblem, formulation: str = "default") -> None:
        if not isinstance(problem, VialProblem | PackingProblem):
            raise InputError(f"VialModel takes a VialProblem, not a {type(problem).__name__}")
        if formulation not in FORMULATIONS:
            raise unknown("formulation", formulation, FORMULATIONS)
        self.formulation = formulation
        rules: list[Fragment] = [fragments.capacity]
        if isinstance(problem, VialProblem):
            rules = [fragments.lifetime, fragments.volume, fragments.lateness]
        rules += [fragments.stock] * any(each.stock is not None for each in problem.vial_types)
        rules += [families] * (len(problem.families) > 1)
        rules += [fragments.types] * any(job.types is not None for job in problem.jobs)
        named = {rule.__name__: rule for rule in (fragments.assignment, *rules)}
        super().__init__(problem, {**named, "symmetry": fragments.symmetry})

    @property
    def data(self) -> VialData:
        return self._cached(
            "data", lambda: vial_data(self.problem, self.waived, self.structure.deadlines)
        )

    @property
    def time_scale(self) -> Scale:
        return self.problem.scales[0]

    @property
    def objective_scale(self) -> Scale:
        return self.problem.price_scale

    def _sizes(self) -> Mapping[str, Sequence[int]]:
        data = vial_data(self.problem, set(), [])
        return dict(zip(data.ids, data.size.tolist()))

    def groups(self, plan: VialSolution) -> Sequence[Sequence[str]]:
        return self.problem.by_machine(plan).vials

    def standard_objective(self, v: VialVariables) -> Expression:
        return v.cost

    def _measures(self, plan: VialSolution) -> Values:
        index, columns = self.data.index, self.data.columns
        ends = self.data.ends(plan)

        @cache
        def type_of() -> dict[str | None, str]:
            return {job: name for vial, name in zip(plan.vials, plan.types) for job in vial}

        def value(attribute: Attribute) -> int:
            kind, job, k, axis = attribute
            if kind == "cost":
                return self.problem.price_scale.ticks(self.problem.cost_of(plan))
            if kind in ("type", "of type"):
                chosen = plan.types if k is None else plan.types[k : k + 1]
                return chosen.count(self.data.types.names[int(axis or 0)])
            if kind == "in type":
                return type_of().get(job) == self.data.types.names[axis]
            if kind in TIMES:
                first, last = plan.vials[k or 0][0], plan.vials[k or 0][-1]
                return ends[last] if kind == "closes" else ends[first] - columns[0][index[first]]
            if job is not None:
                return ends.get(job, 0)
            return sum(columns[int(axis or 0)][index[job]] for job in plan.vials[k or 0])

        return value

    def _vials_needed(self, plan: VialSolution | None, limited: bool = True) -> int:
        """Enough for an optimum: those of a valid plan, as long as fewer is better.

        Unless rules may be dropped later, there are no more than a rule or the stock has `limited`.
        """
        every = self.goal or self.formulation == "paper"
        count, cheapest = len(self.problem.jobs), int(self.data.types.price.min())
        if limited and self.formulation != "paper":
            count = min(max(1, self.most_groups), int(self.data.types.stock.sum()) or 1, count)
        if plan is None or every or not cheapest:
            return count
        return min(
            count, self.problem.price_scale.ticks(self.problem.objective_of(plan)) // cheapest
        )

    def encoding(self, scope: Scope[VialSolution]) -> VialEncoding:
        if getattr(self.problem, "seeks_least_lateness", False) and not self.waives("lateness"):
            raise InputError(
                'on several machines, only a solve finds the limit "min"; give a number'
            )
        count = self._vials_needed(scope.plan, limited=not scope.open_ended)
        paper = self.formulation == "paper"
        return VialEncoding(self, scope, self.data, count, paper)

    def size(self, plan: VialSolution | None) -> int:
        jobs, dimensions = self.data.size.shape
        cells = jobs * self._vials_needed(plan)
        size = cells * (TERMS_A_VARIABLE + dimensions)
        if "end" in self.structure.opaque_kinds:
            return size + cells * 8 * TERMS_A_VARIABLE
        if self.data.dated and self.formulation == "paper":
            return size + cells * cells // 6
        return size + cells * JOBS_A_RUNNING_SUM * self.data.dated
