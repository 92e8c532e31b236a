"""Batch plans for people."""

from typing import TYPE_CHECKING

from cpsched.problems.batch import BatchProblem, BatchSolution
from cpsched.problems.numbers import Number, shown
from cpsched.report.figures import CLOSED, LATE, PALE, Box, colour, legend, literal, panels
from cpsched.tables import Table, lateness, worst_lateness
from cpsched.view import GroupView, counted, left_out_clause

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class BatchView(GroupView[BatchProblem, BatchSolution]):
    title = "Batch plan"

    def overview(self, problem: BatchProblem, plan: BatchSolution) -> Table:
        rows, named = [], any(problem.families)
        for k, (batch, (start, end)) in enumerate(zip(plan.batches, problem.spans(plan)), 1):
            load = sum(problem.job(i).size for i in batch)
            late = worst_lateness((end, problem.job(i).due) for i in batch)
            rows.append(
                (
                    k,
                    start,
                    end,
                    load,
                    late,
                    " ".join(batch),
                    *[problem.job(batch[0]).family] * named,
                )
            )
        return Table(
            "Batches",
            ("batch", "from", "to", "load", "lateness", "jobs", *["family"] * named),
            rows,
        )

    def placed(self, problem: BatchProblem, plan: BatchSolution) -> Table:
        more = [
            name for name in ("release", "family") if any(getattr(j, name) for j in problem.jobs)
        ]
        rows = [
            (
                k,
                job.id,
                start,
                end,
                job.size,
                job.due,
                lateness(end, job.due),
                *(getattr(job, name) for name in more),
            )
            for k, (batch, (start, end)) in enumerate(zip(plan.batches, problem.spans(plan)), 1)
            for job in map(problem.job, batch)
        ]
        return Table(
            "Jobs", ("batch", "id", "start", "end", "size", "due", "lateness", *more), rows
        )

    def chart(self, problem: BatchProblem, plan: BatchSolution, ax: "Axes | None") -> "Axes":
        groups, value, named = [], problem.measure_of(plan), any(problem.families)
        dated = problem.objective == "lateness"
        for k, (batch, (start, end)) in enumerate(zip(plan.batches, problem.spans(plan))):
            shade = colour(problem.families[problem.job(batch[0]).family] if named else k)
            boxes, level = [Box(start, 0, end - start, problem.capacity, PALE)], 0
            for job in sorted(map(problem.job, batch), key=lambda job: -job.duration):
                late = dated and end - job.due == value
                boxes.append(Box(start, level, job.duration, job.size, shade, job.id, late))
                level += job.size
            groups.append(boxes)
        last = max(problem.ends(plan), default=0)
        closed = [(max(0, a), b) for a, b in problem.closed if a < last and b > 0]
        groups += [[Box(a, 0, b - a, problem.capacity / 10, CLOSED)] for a, b in closed]
        ax = panels(groups, problem.capacity, "size", ax)
        name = self.measure(problem, plan)[0].capitalize()
        ax.set_title(f"{name}: {value}{left_out_clause(plan)}", loc="left")
        latest = [("sets the maximum lateness", "white", LATE)] * dated
        families = [
            (literal(str(f)), colour(k), "grey") for f, k in problem.families.items() if f and k < 8
        ]
        shut = [("closed", CLOSED, "grey")] * bool(closed)
        legend(ax, [*(families or [("one batch", PALE, "grey")]), *shut, *latest])
        return ax

    def measure(self, problem: BatchProblem, plan: BatchSolution) -> tuple[str, Number]:
        name = "makespan" if problem.objective == "makespan" else "maximum lateness"
        return name, problem.measure_of(plan)

    def outcome(self, problem: BatchProblem, plan: BatchSolution) -> str:
        name, value = self.measure(problem, plan)
        measured = f", {name} {shown(value)}" * bool(plan.batches or not plan.left_out)
        return f"{counted(len(plan.batches), 'batch')}{measured}{left_out_clause(plan)}"
