"""`plot`, and the charts of vials, packings, batches and fronts."""

from typing import Any

import numpy as np

from cpsched.files import PathLike
from cpsched.problems.base import Solution
from cpsched.problems.batch import BatchProblem, BatchSolution
from cpsched.problems.otif import OtifProblem, OtifSolution
from cpsched.problems.vials import PackingProblem, VialProblem, VialSolution
from cpsched.report.day_chart import day_chart
from cpsched.report.figures import LATE, PALE, Box, colour, draw_boxes, finished, legend, new_axes
from cpsched.result import Result
from cpsched.tables import plan_and_problem
from cpsched.tradeoff import Tradeoff

JOBS_A_PANEL, MOST_PANELS = 42, 8
MOST_SCHEDULES = 25


def plot(
    problem: Any, plan: Result | Solution, path: PathLike | None = None, *, ax: Any = None
) -> Any:
    """Draw a plan, on `ax` if given, and return the figure. `path` saves it as PNG, SVG or PDF."""
    problem, plan = plan_and_problem(problem, plan)
    charts: dict[str, Any] = {
        "vials": _vials,
        "batch": _batches,
        "otif": _front,
        "pharmacy": day_chart,
    }
    chart = _packing if isinstance(problem, PackingProblem) else charts[problem.family]
    return finished(chart(problem, plan, ax), path)


def _panels(groups: list[list[Box]], height: Any, label: str, ax: Any) -> Any:
    """Groups along time, wrapped into panels on one scale. Each begins with its background."""
    jobs = sum(len(group) - 1 for group in groups)
    count = 1 if ax else max(1, min(MOST_PANELS, len(groups), -(-jobs // JOBS_A_PANEL)))
    axes = [ax] if ax else new_axes([3.6 if count == 1 else 2.1] * count)
    total = max((float(group[0].x + group[0].width) for group in groups), default=0) or 1
    parts: list[list[Box]] = [[] for _ in axes]
    for group in groups:
        parts[min(count - 1, int(count * float(group[0].x + group[0].width / 2) / total))] += group
    firsts = [min((float(box.x) for box in part), default=0) for part in parts]
    span = max(
        (float(box.x + box.width) - first for part, first in zip(parts, firsts) for box in part),
        default=0,
    )
    for own, part, first in zip(axes, parts, firsts):
        own.set(xlim=(first, first + (span or 1)), ylim=(0, 1.02 * float(height)), ylabel=label)
        draw_boxes(own, part)
    axes[-1].set_xlabel("time")
    return axes[0]


def _vials(problem: VialProblem, plan: VialSolution, ax: Any) -> Any:
    """The paper's two-dimensional Gantt chart."""
    groups, clock = [], 0
    for k, vial in enumerate(plan.vials):
        opened, level, boxes = clock, 0, []
        for job in map(problem.job, vial):
            late = job.due is not None and clock + job.duration > job.due
            boxes.append(Box(clock, level, job.duration, job.consumption, colour(k), job.id, late))
            clock, level = clock + job.duration, level + job.consumption
        groups.append([Box(opened, 0, clock - opened, problem.volume, PALE), *boxes])
    ax = _panels(groups, problem.volume, "consumption", ax)
    ax.set_title(f"Vials opened: {len(groups)}", loc="left")
    late = any(box.late for group in groups for box in group)
    legend(
        ax,
        [
            ("one vial, to its full volume", PALE, "grey"),
            *[("past its due date", "white", LATE)] * late,
        ],
    )
    return ax


def _batches(problem: BatchProblem, plan: BatchSolution, ax: Any) -> Any:
    groups, ends, value = [], problem.ends(plan), problem.objective_of(plan)
    dated = problem.objective == "lateness"
    for k, (batch, start, end) in enumerate(zip(plan.batches, [0, *ends], ends)):
        boxes, level = [Box(start, 0, end - start, problem.capacity, PALE)], 0
        for job in sorted(map(problem.job, batch), key=lambda job: -job.duration):
            boxes.append(
                Box(
                    start,
                    level,
                    job.duration,
                    job.size,
                    colour(k),
                    job.id,
                    dated and end - job.due == value,
                )
            )
            level += job.size
        groups.append(boxes)
    ax = _panels(groups, problem.capacity, "size", ax)
    ax.set_title(f"{'Maximum lateness' if dated else 'Makespan'}: {value}", loc="left")
    legend(
        ax, [("one batch", PALE, "grey"), *[("sets the maximum lateness", "white", LATE)] * dated]
    )
    return ax


def _packing(problem: PackingProblem, plan: VialSolution, ax: Any) -> Any:
    """For each vial, a column of its jobs in each dimension."""
    ax, boxes, width = ax or new_axes([3.6])[0], [], 0.8 / len(problem.capacity)
    for k, vial in enumerate(plan.vials, 1):
        for axis, room in enumerate(problem.capacity):
            shares = [100 * float(problem.job(job).sizes[axis] / room) for job in vial]
            for job, share, top in zip(vial, shares, np.cumsum(shares)):
                boxes.append(
                    Box(k - 0.4 + axis * width, top - share, width, share, colour(axis), job)
                )
    ax.set(xlim=(0.4, len(plan.vials) + 0.6), ylim=(0, 102), xlabel="vial", ylabel="% of capacity")
    ax.locator_params(axis="x", integer=True)
    ax.set_title(f"Vials opened: {len(plan.vials)}", loc="left")
    draw_boxes(ax, boxes)
    legend(
        ax,
        [
            (f"dimension {axis + 1}", colour(axis), "grey")
            for axis in range(min(12, len(problem.capacity)))
        ],
    )
    return ax


def _front(problem: OtifProblem, plan: OtifSolution, ax: Any) -> Any:
    """The front, and on a figure of its own, also the schedule of each point."""
    points = plan.front[:: max(1, -(-len(plan.front) // MOST_SCHEDULES))]
    ax, *below = [ax] if ax else new_axes([2.4, 1 + 0.36 * len(points)])
    ax.plot([p.scheduled for p in plan.front], [p.full for p in plan.front], "o:", color="#1565c0")
    ax.set(xlabel="jobs scheduled", ylabel="jobs in full")
    ax.locator_params(integer=True, min_n_ticks=1)
    ax.set_title("Pareto front", loc="left")
    for lower in below:
        begin = float(problem.slot_start)
        lower.set(xlim=(begin, begin + float(problem.horizon or 1)), ylim=(len(points) - 0.5, -0.5))
        lower.set(xlabel="time", ylabel="scheduled, in full")
        lower.set_yticks(range(len(points)), [f"{p.scheduled}, {p.full}" for p in points])
        boxes = [
            Box(
                run.start,
                row - 0.4,
                problem.end_of(run) - run.start,
                0.8,
                colour(not run.full),
                run.id,
            )
            for row, point in enumerate(points)
            for run in point.jobs
        ]
        draw_boxes(lower, boxes)
        legend(lower, [("in full", colour(0), "grey"), ("cut short", colour(1), "grey")])
    return ax


def plot_tradeoff(front: Tradeoff, path: PathLike | None = None, *, ax: Any = None) -> Any:
    """Draw vials against the lateness limit, and return the figure."""
    ax = ax or new_axes([3.6], width=7)[0]
    limits, vials = [float(p.max_lateness) for p in front.points], [p.vials for p in front.points]
    beyond = [limit + max(1, 0.1 * (limit - limits[0])) for limit in limits[-1:]]
    ax.step(limits + beyond, vials + vials[-1:], where="post", color="#1565c0")
    for proved, face in ((True, "#1565c0"), (False, "white")):
        if own := [
            (x, y) for x, y, point in zip(limits, vials, front.points) if point.proved == proved
        ]:
            ax.plot(
                *zip(*own),
                "o",
                color="#1565c0",
                mfc=face,
                label="proved" if proved else "best found",
            )
            ax.legend(frameon=False)
    ax.set(xlabel="lateness limit Q", ylabel="vials")
    ax.locator_params(axis="y", integer=True, min_n_ticks=1)
    return finished(ax, path)
