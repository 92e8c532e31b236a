"""The variables of the on-time-in-full model, which describe one schedule."""

from collections.abc import Mapping
from typing import Any

from cpsched.models.lazy import cp
from cpsched.models.otif.data import Slot, Work
from cpsched.models.quantity import in_units
from cpsched.models.variables import Variables
from cpsched.problems.otif import OtifPoint, OtifProblem, OtifSolution


class OtifVariables(Variables[OtifSolution]):
    """A job that is left out starts at its release, clipped to the slot, and takes no time."""

    def __init__(
        self, problem: OtifProblem, slot: Slot, point: OtifPoint | None, fixed: bool, tight: bool
    ) -> None:
        """With `tight`, domains already keep each job in its window."""
        super().__init__(problem)
        self._slot, self._jobs = slot, {job.id: job for job in slot.jobs}
        self._scheduled: dict[str, Any] = {}
        self._full: dict[str, Any] = {}
        self._start: dict[str, Any] = {}
        runs = {run.id: run for run in point.jobs} if point else {}
        for j, job in enumerate(slot.jobs):
            run, rest = runs.get(job.id), self._rest(job)
            start = rest if run is None else slot.scale.ticks(run.start) - slot.origin
            now = (run is not None, run is not None and run.full)
            for table, name, value in zip(
                (self._scheduled, self._full), ("scheduled", "full"), now
            ):
                table[job.id] = var = self._boolean(
                    f"{name}[{j}]", value if point else None, job.id
                )
                if fixed:
                    var._value = value
                    self._constants.add(var.name)
            low, high = (rest, max(rest, job.due - job.cut)) if tight else (0, slot.horizon)
            self._start[job.id] = (
                self._constant(f"start[{j}]", start, job.id)
                if fixed
                else self._integer(f"start[{j}]", low, high, start if point else None, job.id)
            )

    def _rest(self, job: Work) -> int:
        return min(job.release, self._slot.horizon)

    def is_scheduled(self, job: str) -> Any:
        """Whether the job runs, cut short or in full."""
        return self._scheduled[self._id(job)]

    def is_full(self, job: str) -> Any:
        return self._full[self._id(job)]

    @property
    def scheduled(self) -> Any:
        """How many jobs run."""
        return cp.sum(self._scheduled.values())

    @property
    def full(self) -> Any:
        """How many jobs run in full."""
        return cp.sum(self._full.values())

    def _length(self, job: Work) -> Any:
        return job.cut * self._scheduled[job.id] + (job.full - job.cut) * self._full[job.id]

    def start_of(self, job: str) -> Any:
        return in_units(self._start[self._id(job)] + self._slot.origin, self._slot.scale.factor)

    def completion_of(self, job: str) -> Any:
        work = self._jobs[self._id(job)]
        end = self._start[work.id] + self._length(work) + self._slot.origin
        return in_units(end, self._slot.scale.factor)

    def _ends_by(self, job: str, time: Any) -> Any:
        return self.is_scheduled(job) & super()._ends_by(job, time)

    def _precedes(self, first: str, second: str) -> Any:
        both = self.is_scheduled(first) & self.is_scheduled(second)
        return both.implies(super()._precedes(first, second))

    def _decode(self, values: Mapping[str, int]) -> OtifSolution:
        runs = [
            self._slot.run(job, values[self._start[i].name], bool(values[self._full[i].name]))
            for i, job in self._jobs.items()
            if values[self._scheduled[i].name]
        ]
        runs.sort(key=lambda run: (run.start, self.problem.end_of(run)))
        return OtifSolution([OtifPoint.of(runs)])
