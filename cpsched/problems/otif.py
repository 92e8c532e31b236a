"""On time in full: jobs may be cut to a first fragment, to fit more of them in one slot."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from cpsched.errors import quoted
from cpsched.problems import records as rec
from cpsched.problems.base import Problem, Solution, Violation, optional_field
from cpsched.problems.numbers import Number, Scale, exact


@dataclass(frozen=True, slots=True)
class OtifJob:
    """Work that takes `first` when it is cut short, and `first + second` in full."""

    id: str
    release: Number
    due: Number
    first: Number
    second: Number


@dataclass(frozen=True, slots=True)
class OtifRun:
    """A scheduled job."""

    id: str
    start: Number
    full: bool


@dataclass(frozen=True)
class OtifPoint:
    """One schedule, with its counts of jobs scheduled and of jobs in full."""

    scheduled: int
    full: int
    jobs: Sequence[OtifRun]

    @classmethod
    def of(cls, runs: Sequence[OtifRun]) -> "OtifPoint":
        return cls(len(runs), sum(run.full for run in runs), tuple(runs))


@dataclass(frozen=True)
class OtifSolution(Solution):
    """The Pareto front, from the fewest jobs scheduled to the most."""

    front: Sequence[OtifPoint]

    def job_ids(self) -> set[str]:
        return {run.id for point in self.front for run in point.jobs}


@dataclass(frozen=True)
class OtifProblem(Problem[OtifSolution]):
    """One machine, for `horizon` from `slot_start`. Maximise jobs scheduled, and jobs in full.

    Release and due dates are clipped to the slot. Starts are given on the same clock as they are.
    """

    family: ClassVar[str] = "otif"
    solution_type: ClassVar[type[Solution]] = OtifSolution

    jobs: Sequence[OtifJob]
    horizon: Number
    slot_start: Number = optional_field(0)

    def __post_init__(self) -> None:
        rec.settle(self, horizon=rec.not_negative, slot_start=exact)
        rules = {
            "id": rec.name,
            "release": exact,
            "due": exact,
            "first": rec.not_negative,
            "second": rec.not_negative,
        }
        rec.store(self, "jobs", rec.records(OtifJob, self.jobs, "jobs", "job", rules))
        _ = self.scale

    @cached_property
    def scale(self) -> Scale:
        times = [t for job in self.jobs for t in (job.release, job.due, job.first, job.second)]
        return Scale.fitting([self.horizon, self.slot_start, *times], "times")

    def end_of(self, run: OtifRun) -> Number:
        job = self.job(run.id)
        return run.start + job.first + (job.second if run.full else 0)

    def objective_of(self, solution: OtifSolution) -> None:
        return None

    def violations(self, solution: OtifSolution) -> Iterator[Violation]:
        counts = [(point.scheduled, point.full) for point in solution.front]
        for k, (point, own) in enumerate(zip(solution.front, counts)):
            label = f"point {own}"
            if any(s >= own[0] and f >= own[1] for s, f in counts[:k] + counts[k + 1 :]):
                yield Violation("front", f"{label} is dominated by another")
            if own != (len(point.jobs), sum(run.full for run in point.jobs)):
                yield Violation("front", f"{label} miscounts its jobs")
            for rule, message in self._schedule_faults(point.jobs):
                yield Violation(rule, f"{label}: {message}")

    def _schedule_faults(self, runs: Sequence[OtifRun]) -> Iterator[tuple[str, str]]:
        ids = {run.id for run in runs}
        if len(ids) < len(runs) or not ids <= self.jobs_by_id.keys():
            yield "assignment", "a job is unknown or runs twice"
            return
        free = None
        for run in sorted(runs, key=lambda run: (run.start, self.end_of(run))):
            job, end = self.job(run.id), self.end_of(run)
            if run.start < max(job.release, self.slot_start):
                yield "windows", f"job {quoted(job.id)} starts too early"
            if end > min(job.due, self.slot_start + self.horizon):
                yield "windows", f"job {quoted(job.id)} ends too late"
            if free is not None and run.start < free:
                yield "machine", f"job {quoted(job.id)} overlaps the one before"
            free = end
