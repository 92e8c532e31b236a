"""Batch plans for people."""

from typing import TYPE_CHECKING

from cpsched.problems.batch import BatchProblem, BatchSolution
from cpsched.problems.numbers import shown
from cpsched.report.figures import LATE, PALE, Box, colour, legend, panels
from cpsched.tables import Table, lateness, worst_lateness
from cpsched.view import View, counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class BatchView(View[BatchProblem, BatchSolution]):
    title = "Batch plan"

    def overview(self, problem: BatchProblem, plan: BatchSolution) -> Table:
        ends, rows = problem.ends(plan), []
        for k, (batch, start, end) in enumerate(zip(plan.batches, [0, *ends], ends), 1):
            load = sum(problem.job(i).size for i in batch)
            late = worst_lateness((end, problem.job(i).due) for i in batch)
            rows.append((k, start, end, load, late, " ".join(batch)))
        return Table("Batches", ("batch", "from", "to", "load", "lateness", "jobs"), rows)

    def worklist(self, problem: BatchProblem, plan: BatchSolution) -> Table:
        ends = problem.ends(plan)
        rows = [
            (k, job.id, start, end, job.size, job.due, lateness(end, job.due))
            for k, (batch, start, end) in enumerate(zip(plan.batches, [0, *ends], ends), 1)
            for job in map(problem.job, batch)
        ]
        return Table("Jobs", ("batch", "id", "start", "end", "size", "due", "lateness"), rows)

    def chart(self, problem: BatchProblem, plan: BatchSolution, ax: "Axes | None") -> "Axes":
        groups, ends, value = [], problem.ends(plan), problem.objective_of(plan)
        dated = problem.objective == "lateness"
        for k, (batch, start, end) in enumerate(zip(plan.batches, [0, *ends], ends)):
            boxes, level = [Box(start, 0, end - start, problem.capacity, PALE)], 0
            for job in sorted(map(problem.job, batch), key=lambda job: -job.duration):
                late = dated and end - job.due == value
                boxes.append(Box(start, level, job.duration, job.size, colour(k), job.id, late))
                level += job.size
            groups.append(boxes)
        ax = panels(groups, problem.capacity, "size", ax)
        ax.set_title(f"{'Maximum lateness' if dated else 'Makespan'}: {value}", loc="left")
        latest = [("sets the maximum lateness", "white", LATE)] * dated
        legend(ax, [("one batch", PALE, "grey"), *latest])
        return ax

    def outcome(self, problem: BatchProblem, plan: BatchSolution) -> str:
        name = "makespan" if problem.objective == "makespan" else "maximum lateness"
        return f"{counted(len(plan.batches), 'batch')}, {name} {shown(problem.objective_of(plan))}"
