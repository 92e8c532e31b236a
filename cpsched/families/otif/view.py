"""Pareto fronts for people."""

from typing import TYPE_CHECKING

from cpsched.problems.otif import OtifProblem, OtifSolution
from cpsched.report.figures import Box, colour, draw_boxes, legend, new_axes
from cpsched.result import Result
from cpsched.tables import Table
from cpsched.view import View, counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_SCHEDULES = 25


class OtifView(View[OtifProblem, OtifSolution]):
    title = "On time in full"

    def overview(self, problem: OtifProblem, plan: OtifSolution) -> Table:
        rows = [
            (p.scheduled, p.full, " ".join(run.id + "*" * (not run.full) for run in p.jobs))
            for p in plan.front
        ]
        return Table("Front", ("scheduled", "in full", "jobs (* cut short)"), rows)

    def worklist(self, problem: OtifProblem, plan: OtifSolution) -> Table:
        rows = [
            (p.scheduled, p.full, r.id, r.start, problem.end_of(r), "full" if r.full else "cut")
            for p in plan.front
            for r in p.jobs
        ]
        return Table("Schedules", ("scheduled", "in full", "id", "start", "end", "part"), rows)

    def chart(self, problem: OtifProblem, plan: OtifSolution, ax: "Axes | None") -> "Axes":
        """The front, and on a figure of its own, also the schedule of each point."""
        points = plan.front[:: max(1, -(-len(plan.front) // MOST_SCHEDULES))]
        ax, *below = [ax] if ax else new_axes([2.4, 1 + 0.36 * len(points)])
        ax.plot(
            [p.scheduled for p in plan.front], [p.full for p in plan.front], "o:", color="#1565c0"
        )
        ax.set(xlabel="jobs scheduled", ylabel="jobs in full")
        ax.locator_params(integer=True, min_n_ticks=1)
        ax.set_title("Pareto front", loc="left")
        for lower in below:
            begin = float(problem.slot_start)
            end = begin + float(problem.horizon or 1)
            lower.set(xlim=(begin, end), ylim=(len(points) - 0.5, -0.5))
            lower.set(xlabel="time", ylabel="scheduled, in full")
            lower.set_yticks(range(len(points)), [f"{p.scheduled}, {p.full}" for p in points])
            boxes = [
                Box(r.start, y - 0.4, problem.end_of(r) - r.start, 0.8, colour(not r.full), r.id)
                for y, point in enumerate(points)
                for r in point.jobs
            ]
            draw_boxes(lower, boxes)
            legend(lower, [("in full", colour(0), "grey"), ("cut short", colour(1), "grey")])
        return ax

    def best(self, plan: OtifSolution, objective: None) -> str:
        return f"{len(plan.front)} points" if plan.front else super().best(plan, objective)

    def value(self, plan: OtifSolution, objective: None) -> str:
        return f"the front is {[[point.scheduled, point.full] for point in plan.front]}"

    def headline(self, problem: OtifProblem, result: Result) -> str:
        if result.solution is None:
            return super().headline(problem, result)
        proof = "proved complete" if result.status == "optimal" else "not proved complete"
        return f"A front of {counted(len(result.solution.front), 'point')}, {proof}."
