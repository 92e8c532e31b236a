"""An on-time-in-full problem in ticks from the start of its slot, with its dates clipped."""

from typing import NamedTuple

from cpsched.problems.numbers import Scale
from cpsched.problems.otif import OtifProblem, OtifRun


class Work(NamedTuple):
    id: str
    release: int
    due: int
    cut: int  # its length when cut short
    full: int

    def length(self, full: bool) -> int:
        return self.full if full else self.cut

    def fits(self, full: bool) -> bool:
        return self.release + self.length(full) <= self.due


class Slot:
    def __init__(self, problem: OtifProblem, windows: bool = True, finer: int = 1) -> None:
        """Without `windows`, every job may use the whole slot."""
        self.scale = Scale(problem.scale.factor * finer)
        ticks = self.scale.ticks
        self.origin, self.horizon = ticks(problem.slot_start), ticks(problem.horizon)
        self.jobs = [
            Work(
                job.id,
                max(0, ticks(job.release) - self.origin) if windows else 0,
                min(self.horizon, ticks(job.due) - self.origin) if windows else self.horizon,
                ticks(job.first),
                ticks(job.first + job.second),
            )
            for job in problem.jobs
        ]

    def run(self, job: Work, start: int, full: bool) -> OtifRun:
        return OtifRun(job.id, self.scale.units(self.origin + start), full)

    def rest(self, job: Work) -> int:
        """Where a job that is left out is said to start."""
        return min(job.release, self.horizon)

    def is_inner(self, job: Work) -> bool:
        return job.release > 0 and job.due < self.horizon
