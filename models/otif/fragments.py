"""The on-time-in-full problem as fragments."""

from collections.abc import Iterator
from typing import Any

from cpsched.models.machine import one_at_a_time
from cpsched.models.otif.variables import OtifVariables
from cpsched.models.pieces import About
from cpsched.models.variables import weighted


def assignment(v: OtifVariables) -> Iterator[Any]:
    """A job in full is scheduled, and every job ends within the slot."""
    for i, job in v._jobs.items():
        yield v._full[i].implies(v._scheduled[i])
        yield (~v._scheduled[i]).implies(v._start[i] == v._rest(job))
        yield v._start[i] + v._length(job) <= v._slot.horizon


def windows(v: OtifVariables) -> Iterator[About]:
    """A job runs between its release and its due date."""
    for i, job in v._jobs.items():
        rows = [
            v._start[i] >= v._rest(job),
            v._start[i] + v._length(job) <= max(job.due, v._rest(job)),
        ]
        yield About([i], rows if job.fits(False) else ~v._scheduled[i])


def machine(v: OtifVariables) -> list[Any]:
    """One job at a time."""
    runs = []
    for i, job in v._jobs.items():
        cut = v._boolean(f"cut[{len(v._all)}]", None, i)
        v._definitions.append(cut == v._scheduled[i] - v._full[i])
        runs += [(v._start[i], job.cut, cut), (v._start[i], job.full, v._full[i])]
    return one_at_a_time(runs)


def energy(v: OtifVariables) -> Iterator[Any]:
    """The jobs whose windows lie in a period fit in it. This is implied, and makes proofs short."""
    jobs = [job for job in v._jobs.values() if job.fits(False)]
    for begin in sorted({job.release for job in jobs}):
        later = [job for job in jobs if job.release >= begin]
        first_due = min(job.due for job in later if job.release == begin)
        for end in sorted({job.due for job in later if job.due >= first_due}):
            inside = [job for job in later if job.due <= end]
            if sum(job.full for job in inside) > end - begin:
                lengths = [length for job in inside for length in (job.cut, job.full - job.cut)]
                choices = [x for job in inside for x in (v._scheduled[job.id], v._full[job.id])]
                yield weighted(lengths, choices) <= end - begin
