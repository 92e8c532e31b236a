"""For how long shifts and breaks are repeated."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from cpsched.errors import InputError, named
from cpsched.io.periods import Period, Stretch, laid_out
from cpsched.io.timeline import Timeline
from cpsched.io.times import Span
from cpsched.problems.batch import BatchProblem, Machine
from cpsched.problems.batch.runs import open_within
from cpsched.problems.numbers import Number, shown

MOST_DAYS = 1_000
SPARE_DAYS = 7  # so that the jobs also fit in another order


class Calendar(NamedTuple):
    machines: list[Machine]
    closed: list[Stretch]
    cut_short: bool  # the work may need more than the most days


def calendar(
    problem: BatchProblem,
    machines: Sequence[Machine],
    shifts: Mapping[str, Sequence[Period]],
    breaks: Sequence[Period],
    line: Timeline,
) -> Calendar:
    """The machines with their `shifts`, and the problem's closed periods with the `breaks`.

    A machine's shifts go on until it could have run every job alone, after the last release.
    """
    day: Number = line(Span(1, "d"))
    most, setup = MOST_DAYS * day, max(problem.setup.all)
    ready = max([0, *(job.release for job in problem.jobs)])
    closed = sorted([*problem.closed, *laid_out(breaks, line, most)])
    found, last, room, longest = [], ready, 0, 0
    for machine in machines:
        own = shifts.get(machine.name)
        given = laid_out(own, line, most) if own else machine.open
        free = open_within(given, closed, 0, most)
        jobs = (job for job in problem.jobs if machine.name in (job.machines or [machine.name]))
        end = _end_of([job.duration for job in jobs], setup, ready, free)
        if own:
            periods = laid_out(own, line, min(most, end + SPARE_DAYS * day))
            machine = replace(machine, open=sorted({(max(0, a), b) for a, b in periods if b > 0}))
        found.append(machine)
        last, room = max(last, end), room + sum(b - max(a, ready) for a, b in free if b > ready)
        longest = max([longest, *(b - a for a, b in free)])
    if breaks:
        _require_a_gap(problem, longest)
    # Nothing ends a plan on a machine without shifts, so breaks go on for far longer.
    closed = [*problem.closed, *laid_out(breaks, line, min(most, 2 * last + SPARE_DAYS * day))]
    work = sum(job.duration + setup for job in problem.jobs)
    repeats = breaks or any(period.can_repeat for own in shifts.values() for period in own)
    return Calendar(found, closed, bool(repeats) and work > room)


def _end_of(
    durations: Sequence[Number], setup: Number, ready: Number, free: Sequence[Stretch]
) -> Number:
    """When jobs end that run one by one. Those that fit no period are passed over."""
    longest, time, k = max((b - a for a, b in free if b > ready), default=0), ready, 0
    for duration in sorted((own for own in durations if own <= longest), reverse=True):
        length = min(longest, duration + setup)
        while k < len(free) and max(time, free[k][0]) + length > free[k][1]:
            k += 1
        if k == len(free):
            return max(time, free[-1][1]) if free else time
        time = max(time, free[k][0]) + length
    return time


def _require_a_gap(problem: BatchProblem, longest: Number) -> None:
    """Or the job would be planned for after the last break that is laid out."""
    if long := [job.id for job in problem.jobs if job.duration > longest]:
        raise InputError(
            f"--closed: no machine is open for more than {shown(longest)} at a time, which is too "
            f"short for {named('job', long)}"
        )
