"""The charts of vials, of packings, and of vials against the lateness limit."""

from typing import TYPE_CHECKING

import numpy as np

from cpsched.families.vials.tradeoff import Tradeoff
from cpsched.files import PathLike
from cpsched.problems.vials import PackingProblem, VialProblem, VialSolution
from cpsched.report import figures
from cpsched.report.figures import LATE, PALE, Box, colour, draw_boxes, legend, new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def vial_chart(problem: VialProblem, plan: VialSolution, ax: "Axes | None") -> "Axes":
    """The paper's two-dimensional Gantt chart."""
    groups, clock = [], 0
    for k, vial in enumerate(plan.vials):
        opened, level, boxes = clock, 0, []
        for job in map(problem.job, vial):
            late = job.due is not None and clock + job.duration > job.due
            boxes.append(Box(clock, level, job.duration, job.consumption, colour(k), job.id, late))
            clock, level = clock + job.duration, level + job.consumption
        groups.append([Box(opened, 0, clock - opened, problem.volume, PALE), *boxes])
    ax = figures.panels(groups, problem.volume, "consumption", ax)
    ax.set_title(f"Vials opened: {len(groups)}", loc="left")
    late = any(box.late for group in groups for box in group)
    overdue = [("past its due date", "white", LATE)] * late
    legend(ax, [("one vial, to its full volume", PALE, "grey"), *overdue])
    return ax


def packing_chart(problem: PackingProblem, plan: VialSolution, ax: "Axes | None") -> "Axes":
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
    named = range(min(12, len(problem.capacity)))
    legend(ax, [(f"dimension {axis + 1}", colour(axis), "grey") for axis in named])
    return ax


def plot_tradeoff(
    front: Tradeoff, path: PathLike | None = None, *, ax: "Axes | None" = None
) -> "Figure":
    """Draw vials against the lateness limit, and return the figure."""
    ax = ax or new_axes([3.6], width=7)[0]
    limits, vials = [float(p.max_lateness) for p in front.points], [p.vials for p in front.points]
    beyond = [limit + max(1, 0.1 * (limit - limits[0])) for limit in limits[-1:]]
    ax.step(limits + beyond, vials + vials[-1:], where="post", color="#1565c0")
    for proved, face in ((True, "#1565c0"), (False, "white")):
        if own := [
            (x, y) for x, y, point in zip(limits, vials, front.points) if point.proved == proved
        ]:
            label = "proved" if proved else "best found"
            ax.plot(*zip(*own), "o", color="#1565c0", mfc=face, label=label)
            ax.legend(frameon=False)
    ax.set(xlabel="lateness limit Q", ylabel="vials")
    ax.locator_params(axis="y", integer=True, min_n_ticks=1)
    return figures.finished(ax, path)
