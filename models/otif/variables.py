"""The vocabulary of on-time-in-full fragments, which speak of one schedule."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cpsched.models.rules.graph import Attribute
from cpsched.models.variables import Variables
from cpsched.problems.otif import OtifProblem, OtifSolution

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression


class OtifVariables(Variables[OtifSolution]):
    """A job that is left out starts at its release, clipped to the slot, and takes no time."""

    problem: OtifProblem

    def is_scheduled(self, job: str) -> Expression:
        """Whether the job runs, cut short or in full."""
        return self.boolean(Attribute("scheduled", self._id(job)))

    def is_full(self, job: str) -> Expression:
        return self.boolean(Attribute("full", self._id(job)))

    @property
    def scheduled(self) -> Expression:
        """How many jobs run."""
        return self.integer(Attribute("scheduled"), 0, len(self.problem.jobs))

    @property
    def full(self) -> Expression:
        """How many jobs run in full."""
        return self.integer(Attribute("full"), 0, len(self.problem.jobs))

    def start_of(self, job: str) -> Expression:
        slot, ticks = self.problem, self.problem.scale.ticks
        ends = ticks(slot.slot_start), ticks(slot.slot_start + slot.horizon)
        return self.integer(Attribute("start", self._id(job)), *ends, slot.scale.factor)

    def completion_of(self, job: str) -> Expression:
        from cpsched.models.rules.quantity import Quantity

        work, scale = self.problem.job(self._id(job)), self.problem.scale
        first, second = scale.ticks(work.first), scale.ticks(work.second)
        length = first * self.is_scheduled(job) + second * self.is_full(job)
        return self.start_of(job) + (
            length if scale.factor == 1 else Quantity(length, scale.factor)
        )
