"""Batch plans for people."""

from typing import TYPE_CHECKING

from cpsched.families.batch import machine_tables
from cpsched.families.batch.machine_chart import machine_chart
from cpsched.problems.batch import BatchProblem, BatchSolution
from cpsched.problems.numbers import Number, shown
from cpsched.report.figures import CLOSED, LATE, PALE, Box, colour, legend, literal, panels
from cpsched.tables import Table, lateness, span_shown, worst_lateness
from cpsched.view import GroupView, counted, left_out_clause

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class BatchView(GroupView[BatchProblem, BatchSolution]):
    """One plain machine has the short tables here; any other problem those of `machine_tables`."""

    title = "Batch plan"

    def terminal(self, problem: BatchProblem, plan: BatchSolution) -> list[Table]:
        batches, *left_out = super().terminal(problem, plan)
        return [batches, *_totals(problem, plan), *left_out]

    def page(self, problem: BatchProblem, plan: BatchSolution) -> tuple[list[Table], list[Table]]:
        if problem.is_simple:
            return super().page(problem, plan)
        summary = [*_totals(problem, plan), *self.left_out(problem, plan)]
        return summary, machine_tables.load_lists(problem, plan)

    def workbook(self, problem: BatchProblem, plan: BatchSolution) -> list[Table]:
        lists = [] if problem.is_simple else machine_tables.load_lists(problem, plan)
        return [*super().workbook(problem, plan), *_totals(problem, plan), *lists]

    def remarks(self, problem: BatchProblem, plan: BatchSolution) -> list[str]:
        if problem.is_simple:
            return []
        ends = ((job, run.end) for run in problem.runs(plan) for job in run.jobs)
        lates = [end - job.due for job, end in ends if job.due is not None]
        if not (late := sum(by > 0 for by in lates)):
            return [f"Every job {'that is planned ' * bool(plan.left_out)}is on time."] * bool(
                lates
            )
        most = span_shown(problem.reading.clock, max(lates))
        return [f"{counted(late, 'job')} {'is' if late == 1 else 'are'} late, by at most {most}."]

    def overview(self, problem: BatchProblem, plan: BatchSolution) -> Table:
        if not problem.is_simple:
            return machine_tables.batches(problem, plan)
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
        if not problem.is_simple:
            return machine_tables.jobs(problem, plan)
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
        if not problem.is_simple:
            name, value = self.measure(problem, plan)
            title = f"{name.capitalize()}: {shown(value)}{left_out_clause(plan)}"
            return machine_chart(problem, plan, title, ax)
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
        if not isinstance(problem.objective, str):
            return "weighted sum", problem.measure_of(plan)
        return machine_tables.measure_name(problem, problem.objective), problem.measure_of(plan)

    def outcome(self, problem: BatchProblem, plan: BatchSolution) -> str:
        name, value = self.measure(problem, plan)
        measured = f", {name} {shown(value)}" * bool(plan.batches or not plan.left_out)
        on = f" on {counted(len(problem.machine_names), 'machine')}" * bool(problem.machines)
        return f"{counted(len(plan.batches), 'batch')}{on}{measured}{left_out_clause(plan)}"


def _totals(problem: BatchProblem, plan: BatchSolution) -> list[Table]:
    machines = [machine_tables.totals(problem, plan)] if problem.machines else []
    mixed = not isinstance(problem.objective, str)
    return machines + ([machine_tables.measures(problem, plan)] if mixed else [])
