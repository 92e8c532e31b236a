"""The charts of vials, of packings, and of vials against the lateness limit."""

from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np

from cpsched.errors import require_kind
from cpsched.families.vials.tradeoff import Tradeoff
from cpsched.files import PathLike
from cpsched.problems.numbers import shown
from cpsched.problems.stock import stem
from cpsched.problems.vials import PackingProblem, VialProblem, VialSolution
from cpsched.report import figures
from cpsched.report.figures import LATE, PALE, Box, colour, draw_boxes, legend, literal, new_axes
from cpsched.report.gantt import Group, Lane, Part, family_keys, gantt
from cpsched.view import left_out_clause

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def vial_chart(problem: VialProblem, plan: VialSolution, ax: "Axes | None") -> "Axes":
    """The paper's two-dimensional Gantt chart."""
    groups, clock, rooms = [], 0, problem.capacities(plan, (problem.lifetime, problem.volume))
    for k, vial in enumerate(plan.vials):
        opened, level, boxes = clock, 0, []
        for job in map(problem.job, vial):
            late = job.due is not None and clock + job.duration > job.due
            boxes.append(Box(clock, level, job.duration, job.consumption, colour(k), job.id, late))
            clock, level = clock + job.duration, level + job.consumption
        groups.append([Box(opened, 0, clock - opened, rooms[k][1], PALE), *boxes])
    ax = figures.panels(groups, problem.volume, "consumption", ax)
    ax.set_title(_title(problem, plan), loc="left")
    late = any(box.late for group in groups for box in group)
    overdue = [("past its due date", "white", LATE)] * late
    legend(ax, [("one vial, to its full volume", PALE, "grey"), *overdue])
    return ax


def lines_chart(problem: VialProblem, plan: VialSolution, ax: "Axes | None") -> "Axes":
    """The same for each machine, in a lane of its own."""
    lanes = {name: Lane(name, [], [], []) for name in problem.machine_names}
    ends, rooms = problem.completions(plan), problem.capacities(plan, (None, problem.volume))
    for k, (vial, name) in enumerate(zip(plan.vials, problem.machines_of(plan, plan.vials))):
        level, parts, volume = 0.0, [], float(rooms[k][1] or 1)
        for job in map(problem.job, vial):
            share, end = float(job.consumption) / volume, ends[job.id]
            late = job.due is not None and end > job.due
            parts.append(Part(job.id, end - job.duration, end, level, share, late))
            level += share
        groups = lanes[name].groups
        shade = problem.families[problem.job(vial[0]).family] if any(problem.families) else k
        groups.append(Group(parts[0].start, parts[-1].end, colour(shade), parts))
    keys = [("one vial, to its full volume", PALE, "grey"), *family_keys(problem.families)]
    return gantt(list(lanes.values()), _title(problem, plan), keys, problem.reading.clock, ax)


def patterns(problem: PackingProblem, plan: VialSolution) -> list[list[int]]:
    """The numbers of the vials that are alike, the commonest first."""
    alike, names = defaultdict(list), {job.id: (stem(job.id), job.sizes) for job in problem.jobs}
    for k, vial in enumerate(plan.vials):
        alike[(*plan.types[k : k + 1], *sorted(map(names.__getitem__, vial)))].append(k)
    return sorted(alike.values(), key=lambda own: -len(own))


def packing_chart(problem: PackingProblem, plan: VialSolution, ax: "Axes | None") -> "Axes":
    """For each vial, or each set of equal ones, a column of its jobs in each dimension."""
    ax, boxes, width = ax or new_axes([3.6])[0], [], 0.8 / len(problem.capacity)
    alike, rooms = patterns(problem, plan), problem.capacities(plan, problem.capacity)
    for place, (k, *_) in enumerate(alike, 1):
        for axis, most in enumerate(room or 1 for room in problem.capacity):
            x, vial = place - 0.4 + axis * width, plan.vials[k]
            boxes += [Box(x, 0, width, 100 * rooms[k][axis] / most, PALE)] * bool(plan.types)
            shares = [100 * float(problem.job(job).sizes[axis] / most) for job in vial]
            for job, share, top in zip(vial, shares, np.cumsum(shares)):
                boxes.append(Box(x, top - share, width, share, colour(axis), stem(job)))
    whose = "the largest " * bool(plan.types)
    ax.set(
        xlim=(0.4, len(alike) + 0.6), ylim=(0, 102), xlabel="vial", ylabel=f"% of {whose}capacity"
    )
    ax.locator_params(axis="x", integer=True)
    if len(alike) < len(plan.vials) or (plan.types and len(alike) <= 60):
        labels = [
            f"{len(own)} x {plan.types[own[0]]}" if plan.types else str(len(own)) for own in alike
        ]
        ax.set_xticks(range(1, len(alike) + 1), labels, fontsize=8)
        ax.tick_params(axis="x", labelrotation=90 * (sum(len(text) + 2 for text in labels) > 110))
        ax.set_xlabel("vials that are filled like this")
    ax.set_title(_title(problem, plan), loc="left")
    draw_boxes(ax, boxes)
    if not boxes:
        figures.say_empty(ax)
    named = enumerate(problem.dimension_names[:12])
    spare = [("left in the vial", PALE, "grey")] * bool(plan.types)
    legend(ax, [*((literal(name), colour(axis), "grey") for axis, name in named), *spare])
    return ax


def plot_tradeoff(
    front: Tradeoff, path: PathLike | None = None, *, ax: "Axes | None" = None
) -> "Figure":
    """Draw vials against the lateness limit, and return the figure."""
    require_kind("front", front, Tradeoff)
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


def is_priced(problem: VialProblem | PackingProblem) -> bool:
    return any(each.price is not None for each in problem.vial_types)


def _title(problem: VialProblem | PackingProblem, plan: VialSolution) -> str:
    price = f", for {shown(problem.cost_of(plan))}" * is_priced(problem)
    return f"Vials opened: {len(plan.vials)}{price}{left_out_clause(plan)}"
