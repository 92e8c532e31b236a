"""The bi-objective on-time-in-full model."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from cpsched.errors import InputError
from cpsched.models.base import Model
from cpsched.models.encoding import Scope
from cpsched.models.otif.data import Slot
from cpsched.models.otif.encoding import ScheduleEncoding
from cpsched.models.otif.fragments import FRAGMENTS
from cpsched.models.otif.variables import OtifVariables
from cpsched.models.rules.graph import Attribute, Rational, Values
from cpsched.models.variables import Fragment, steps
from cpsched.problems.base import Violation
from cpsched.problems.otif import OtifProblem, OtifSolution

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression


class OtifModel(Model[OtifSolution]):
    """Fragments "assignment", "windows", "machine" and "energy", over one schedule.

    `solve` finds the whole front of the schedules that meet the fragments. The plain CPMpy model
    asks for the most jobs in full, and then for the most scheduled.
    """

    problem: OtifProblem
    vocabulary, continuous = OtifVariables, ("start",)

    def __init__(self, problem: OtifProblem) -> None:
        if not isinstance(problem, OtifProblem):
            raise InputError(f"OtifModel takes an OtifProblem, not a {type(problem).__name__}")
        super().__init__(problem, FRAGMENTS)

    def minimize(self, objective: Fragment | None) -> None:
        if objective is not None:
            raise InputError("an on-time-in-full model has its two objectives, and takes no other")

    @property
    def slot(self) -> Slot:
        windows = not self.waives("windows")
        return self._cached("slot", lambda: Slot(self.problem, windows, self.rules.finer))

    def violations(self, plan: OtifSolution) -> list[Violation]:
        """Without its window, a job still has to lie within the slot."""
        if not self.waives("windows"):
            return super().violations(plan)
        faults = self._cached("without windows", self._without_windows).violations(plan)
        return [f for f in faults if f.rule == "windows" or not self.waives(f.rule)]

    def _without_windows(self) -> OtifProblem:
        start, end = self.problem.slot_start, self.problem.slot_start + self.problem.horizon
        jobs = [replace(job, release=start, due=end) for job in self.problem.jobs]
        return replace(self.problem, jobs=jobs)

    def parts(self, plan: OtifSolution) -> list[OtifSolution]:
        return [OtifSolution([point]) for point in plan.front]

    def values(self, plan: OtifSolution) -> Values:
        slot, runs = self.slot, {run.id: run for run in plan.front[0].jobs}
        rests = {job.id: slot.origin + slot.rest(job) for job in slot.jobs}

        def value(attribute: Attribute) -> Rational:
            kind, job, _, _ = attribute
            if job is None:
                return sum(run.full for run in runs.values()) if kind == "full" else len(runs)
            if kind == "start":
                return steps(runs[job].start, slot.scale) if job in runs else rests[job]
            return job in runs and (kind == "scheduled" or bool(runs[job].full))

        return value

    def encoding(self, scope: Scope[OtifSolution]) -> ScheduleEncoding:
        return ScheduleEncoding(self, scope, self.slot)

    def standard_objective(self, v: OtifVariables) -> Expression:
        return -(len(self.problem.jobs) + 1) * v.full - v.scheduled

    def size(self, plan: OtifSolution | None) -> int:
        return 4 * len(self.problem.jobs) ** 2
