"""The rules that each batch of a plan has to meet."""

from collections.abc import Collection, Iterator, Sequence
from itertools import combinations

from cpsched.errors import quoted
from cpsched.problems.base import Violation
from cpsched.problems.batch.fields import as_vector
from cpsched.problems.batch.parts import BatchJob
from cpsched.problems.batch.runs import Rules, Run
from cpsched.problems.numbers import Number, shown


def batch_faults(
    rules: Rules,
    batches: Sequence[Sequence[BatchJob]],
    machines: Sequence[str],
    runs: Sequence[Run],
    dimensions: Sequence[str],
    compatible: Collection[tuple[str, str]] | None,
) -> Iterator[Violation]:
    """`runs` may be empty, if no rule on times can be broken."""
    places = {
        name: f" on machine {quoted(name)}" * (len(rules.machines) > 1) for name in rules.machines
    }
    for k, (jobs, machine) in enumerate(zip(batches, machines)):
        name = f"batch {k + 1}{places[machine]}"
        yield from _loads(as_vector(rules.machines[machine].capacity), jobs, name, dimensions)
        if runs:
            yield from _times(rules, runs[k], name)
            yield from _jobs(rules, runs[k], name)
        pairs = () if compatible is None else combinations(sorted(job.id for job in jobs), 2)
        for pair in (pair for pair in pairs if pair not in (compatible or ())):
            names = " and ".join(map(quoted, pair))
            yield Violation("compatibility", f"jobs {names} may not share {name}")


def _loads(
    rooms: Sequence[Number], jobs: Sequence[BatchJob], name: str, dimensions: Sequence[str]
) -> Iterator[Violation]:
    sizes = [job.size for job in jobs]
    loads = list(map(sum, zip(*sizes))) if len(rooms) > 1 else [sum(sizes)]
    for axis, (load, room) in enumerate(zip(loads, rooms)):
        if load > room:
            what = f" in {dimensions[axis] if dimensions else f'dimension {axis + 1}'}"
            over = (
                f"{shown(load)}{what * (len(rooms) > 1)}, more than the capacity of {shown(room)}"
            )
            yield Violation("capacity", f"{name} holds {over}")


def _times(rules: Rules, run: Run, name: str) -> Iterator[Violation]:
    if run.start < run.free + run.setup:
        ready = f"before its machine is free and set up at {shown(run.free + run.setup)}"
        yield Violation("timing", f"{name} starts at {shown(run.start)}, {ready}")
    begin, shifts = run.start - rules.lead(run.setup), rules.machines[run.machine].open
    closed = rules.breaks and rules.break_in(begin, run.end)
    outside = shifts is not None and not any(a <= begin and run.end <= b for a, b in shifts)
    if closed or outside:
        setup = " with its setup" * (begin < run.start)
        when = f"{name} runs from {shown(begin)} to {shown(run.end)}{setup}"
        yield from [Violation("timing", f"{when}, into a closed period")] * bool(closed)
        yield from [Violation("shifts", f"{when}, which is not within one open period")] * outside


def _jobs(rules: Rules, run: Run, name: str) -> Iterator[Violation]:
    for job in run.jobs:
        if run.start < (first := rules.released(job, run.setup)):
            early = f"but the release of job {quoted(job.id)} allows no start before {shown(first)}"
            yield Violation("timing", f"{name} starts at {shown(run.start)}, {early}")
        if job.machines is not None and run.machine not in job.machines:
            where = f"machine {quoted(run.machine)}"
            yield Violation("eligibility", f"job {quoted(job.id)} may not run on {where}")
        if job.max_duration is not None and run.end - run.start > job.max_duration:
            over = f"more than the {shown(job.max_duration)} that job {quoted(job.id)} allows"
            yield Violation("durations", f"{name} lasts {shown(run.end - run.start)}, {over}")
        if job.deadline is not None and run.end > job.deadline:
            late = f"ends at {shown(run.end)}, after its deadline of {shown(job.deadline)}"
            yield Violation("deadlines", f"job {quoted(job.id)} {late}")
