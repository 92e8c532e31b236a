"""The bi-objective on-time-in-full model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cpsched.errors import InputError
from cpsched.models.base import Model
from cpsched.models.otif import fragments
from cpsched.models.otif.data import Slot
from cpsched.models.otif.variables import OtifVariables
from cpsched.models.variables import NOTHING_FREE, Fragment, Window
from cpsched.problems.base import Violation
from cpsched.problems.otif import OtifProblem, OtifSolution


class OtifModel(Model[OtifSolution]):
    """Fragments "assignment", "windows", "machine" and "energy", over one schedule.

    `solve` finds the whole front of the schedules that meet the fragments. The plain CPMpy model
    asks for the most jobs in full, and then for the most scheduled.
    """

    def __init__(self, problem: OtifProblem) -> None:
        if not isinstance(problem, OtifProblem):
            raise InputError(f"OtifModel takes an OtifProblem, not a {type(problem).__name__}")
        rules = (fragments.assignment, fragments.windows, fragments.machine, fragments.energy)
        super().__init__(problem, {rule.__name__: rule for rule in rules})

    def minimize(self, objective: Fragment | None) -> None:
        if objective is not None:
            raise InputError("an on-time-in-full model has its two objectives, and takes no other")

    @property
    def _slot(self) -> Slot:
        return self._cached("slot", lambda: Slot(self.problem, not self.waives("windows")))

    def _posted(self) -> Mapping[str, Fragment]:
        implied = not (self.waives("machine") or self._open_ended)
        kept = implied or not self.is_standard("energy")
        return {name: f for name, f in self._fragments.items() if kept or name != "energy"}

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

    def _parts(self, plan: OtifSolution) -> list[OtifSolution]:
        return [OtifSolution([point]) for point in plan.front]

    def _variables(self, plan: OtifSolution | None, window: Window | None) -> OtifVariables:
        point = plan.front[0] if plan and plan.front else None
        return OtifVariables(
            self.problem, self._slot, point, window is NOTHING_FREE, not self._open_ended
        )

    def _standard_objective(self, variables: OtifVariables) -> Any:
        return -(len(self.problem.jobs) + 1) * variables.full - variables.scheduled

    def _size(self, plan: OtifSolution | None) -> int:
        return 4 * len(self.problem.jobs) ** 2
