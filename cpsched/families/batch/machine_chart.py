"""The Gantt chart of a batch plan, by machine."""

from typing import TYPE_CHECKING

from cpsched.problems.batch import BatchProblem, BatchSolution, Machine
from cpsched.problems.batch.runs import Run, open_within
from cpsched.problems.numbers import Number
from cpsched.report.figures import PALE, colour
from cpsched.report.gantt import Group, Lane, Part, Stretch, family_keys, gantt

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def machine_chart(
    problem: BatchProblem, plan: BatchSolution, title: str, ax: "Axes | None"
) -> "Axes":
    runs = problem.runs(plan)
    last = max((run.end for run in runs), default=0)
    lanes = {
        own.name: Lane(own.name, [], [], _closed(problem, own, last))
        for own in problem.machine_list
    }
    for run in runs:
        lane = lanes[run.machine]
        shade = colour(problem.families[run.family])
        lane.groups.append(Group(run.start, run.end, shade, _parts(problem, run)))
        lane.setups.extend([(run.start - run.setup, run.start)] * bool(run.setup))
    loads = (group.parts[-1] for lane in lanes.values() for group in lane.groups)
    spare = [("room to spare", PALE, "grey")] * any(top.level + top.share < 0.999 for top in loads)
    keys = [*family_keys(problem.families), *spare]
    return gantt(list(lanes.values()), title, keys, problem.reading.clock, ax)


def _parts(problem: BatchProblem, run: Run) -> list[Part]:
    """By their sizes in the dimension in which the batch is fullest."""
    jobs, room = sorted(run.jobs, key=lambda job: -job.duration), problem.rooms[run.machine]
    sizes = zip(*map(problem.sizes_of, jobs))
    shares = max(([float(s) / float(most) for s in own] for own, most in zip(sizes, room)), key=sum)
    parts, level = [], 0.0
    for job, share in zip(jobs, shares):
        late = job.due is not None and run.end > job.due
        parts.append(Part(job.id, run.start, run.end, level, share, late))
        level += share
    return parts


def _closed(problem: BatchProblem, machine: Machine, last: Number) -> list[Stretch]:
    found, time = [], 0
    for opens, closes in [*open_within(machine.open, problem.closed, 0, last), (last, last)]:
        if opens > time or 0 < opens == time < last:
            found.append((time, opens))
        time = max(time, closes)
    return found
