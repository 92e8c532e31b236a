"""The tables of a vial plan by machine."""

from collections.abc import Sequence

from cpsched.problems.vials import VialProblem, VialSolution
from cpsched.tables import Table, late_note, machine_table, times_shown, worst_lateness

HEADER = ("vial", "type", "family", "start", "end", "job", "consumption", "left", "due", "note")


def totals(problem: VialProblem, plan: VialSolution) -> Table:
    """A row for each machine, even an idle one."""
    ends, rows = problem.completions(plan), []
    for name, numbers in _by_machine(problem, plan).items():
        jobs = [problem.job(i) for k in numbers for i in plan.vials[k]]
        late = worst_lateness((ends[job.id], job.due) for job in jobs)
        end = times_shown(problem.reading.clock, ends[jobs[-1].id])[0] if jobs else None
        rows.append((name, len(numbers), len(jobs), late, end))
    return Table("Machines", ("machine", "vials", "jobs", "lateness", "ends"), rows)


def load_lists(problem: VialProblem, plan: VialSolution) -> list[Table]:
    """For each machine that runs, a row for each job, with what it leaves in its vial."""
    ends, clock, found = problem.completions(plan), problem.reading.clock, []
    rooms = problem.capacities(plan, (problem.lifetime, problem.volume))
    for m, (name, numbers) in enumerate(_by_machine(problem, plan).items(), 1):
        rows: list[Sequence[object]] = []
        for k in numbers:
            left = rooms[k][1]
            for place, job in enumerate(map(problem.job, plan.vials[k])):
                vial = (k + 1, plan.types[k] if plan.types else None, job.family)
                end, left = ends[job.id], left - job.consumption
                *span, due = times_shown(clock, end - job.duration, end, job.due)
                work = (*span, job.id, job.consumption, left, due, late_note(clock, end, job.due))
                rows.append((*([None] * len(vial) if place else vial), *work))
        found += [machine_table(m, name, HEADER, rows)] if rows else []
    return found


def _by_machine(problem: VialProblem, plan: VialSolution) -> dict[str, list[int]]:
    """The places of each one's vials in the plan."""
    found: dict[str, list[int]] = {name: [] for name in problem.machine_names}
    for k, name in enumerate(problem.machines_of(plan, plan.vials)):
        found[name].append(k)
    return found
