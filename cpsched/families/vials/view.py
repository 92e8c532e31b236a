"""Vial plans and packings for people."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

from cpsched.families.vials import lines
from cpsched.families.vials.charts import (
    is_priced,
    lines_chart,
    packing_chart,
    patterns,
    vial_chart,
)
from cpsched.problems.numbers import shown
from cpsched.problems.stock import stem
from cpsched.problems.vials import PackingProblem, VialProblem, VialSolution
from cpsched.tables import Table, lateness, stretch_shown, with_clock_columns, worst_lateness
from cpsched.view import GroupView, counted, lateness_lines, left_out_clause

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CUTTING_LIST = "Cutting list"


class VialView(GroupView[VialProblem | PackingProblem, VialSolution]):
    title = "Vial plan"

    def overview(self, problem: VialProblem | PackingProblem, plan: VialSolution) -> Table:
        if isinstance(problem, VialProblem):
            return _labelled(_vials(problem, plan), problem, plan)
        repeats = any("#" in job.id for job in problem.jobs)
        if repeats:
            return _cutting_list(problem, plan)
        return _labelled(_packed(problem, plan), problem, plan)

    def placed(self, problem: VialProblem | PackingProblem, plan: VialSolution) -> Table:
        placed = [(k, problem.job(i)) for k, vial in enumerate(plan.vials, 1) for i in vial]
        if isinstance(problem, PackingProblem):
            sizes = problem.dimensions or [f"size {k + 1}" for k in range(len(problem.capacity))]
            packed = [(k, j.id, *j.sizes) for k, j in placed]
            return _labelled(Table("Jobs", ("vial", "id", *sizes), packed), problem, plan)
        rows = [
            (k, j.id, end - j.duration, end, j.consumption, j.due, lateness(end, j.due))
            for (k, j), end in zip(placed, problem.completions(plan).values())
        ]
        header = ("vial", "id", "start", "end", "consumption", "due", "lateness")
        table = _labelled(Table("Jobs", header, rows), problem, plan)
        return with_clock_columns(table, problem.reading.clock if problem.machines else None)

    def terminal(self, problem: VialProblem | PackingProblem, plan: VialSolution) -> list[Table]:
        tables = super().terminal(problem, plan)
        if isinstance(problem, VialProblem) and problem.machines:
            vials = _by_the_clock(tables[0], problem, plan)
            return [vials, lines.totals(problem, plan), *tables[1:]]
        return tables

    def workbook(self, problem: VialProblem | PackingProblem, plan: VialSolution) -> list[Table]:
        tables = super().workbook(problem, plan)
        if isinstance(problem, VialProblem) and problem.machines:
            return [*tables, lines.totals(problem, plan), *lines.load_lists(problem, plan)]
        return tables

    def page(
        self, problem: VialProblem | PackingProblem, plan: VialSolution
    ) -> tuple[list[Table], list[Table]]:
        summary, sheets = super().page(problem, plan)
        if isinstance(problem, VialProblem) and problem.machines:
            return summary, lines.load_lists(problem, plan)
        return summary, [] if summary[0].title == CUTTING_LIST else sheets

    def chart(
        self, problem: VialProblem | PackingProblem, plan: VialSolution, ax: "Axes | None"
    ) -> "Axes":
        if isinstance(problem, PackingProblem):
            return packing_chart(problem, plan, ax)
        return (lines_chart if problem.machines else vial_chart)(problem, plan, ax)

    def outcome(self, problem: VialProblem | PackingProblem, plan: VialSolution) -> str:
        price = f", costing {shown(problem.cost_of(plan))}" * is_priced(problem)
        jobs = counted(len(problem.jobs) - len(plan.left_out), "job")
        jobs += f" on {counted(problem.machines, 'machine')}" if problem.machines else ""
        return f"{counted(len(plan.vials), 'vial')} for {jobs}{price}{left_out_clause(plan)}"

    def remarks(self, problem: VialProblem | PackingProblem, plan: VialSolution) -> list[str]:
        if isinstance(problem, PackingProblem):
            return []
        late = problem.lateness_of(plan)
        if plan.left_out and late is not None and late <= 0:
            return ["Every job that is planned is on time."]
        return lateness_lines(late, problem.max_lateness, shown)


def _vials(problem: VialProblem, plan: VialSolution) -> Table:
    ends, rows = problem.completions(plan), []
    rooms = problem.capacities(plan, (problem.lifetime, problem.volume))
    for k, (vial, (_, volume)) in enumerate(zip(plan.vials, rooms), 1):
        used, closed = sum(problem.job(i).consumption for i in vial), ends[vial[-1]]
        late = worst_lateness((ends[i], problem.job(i).due) for i in vial)
        opened = ends[vial[0]] - problem.job(vial[0]).duration
        rows.append((k, opened, closed, used, volume - used, late, " ".join(vial)))
    return Table("Vials", ("vial", "from", "to", "used", "waste", "lateness", "jobs"), rows)


def _by_the_clock(vials: Table, problem: VialProblem, plan: VialSolution) -> Table:
    clock, last = problem.reading.clock, max(problem.completions(plan).values(), default=0)
    rows = [(k, *stretch_shown(clock, a, b, last), *rest) for k, a, b, *rest in vials.rows]
    return vials._replace(rows=rows)


def _packed(problem: PackingProblem, plan: VialSolution) -> Table:
    rows = []
    for k, vial in enumerate(plan.vials, 1):
        loads = map(sum, zip(*(problem.job(i).sizes for i in vial)))
        rows.append((k, " ".join(map(shown, loads)), " ".join(vial)))
    of = "" if plan.types else f", of {' '.join(map(shown, problem.capacity))}"
    return Table("Vials", ("vial", f"{' '.join(problem.dimensions) or 'load'}{of}", "jobs"), rows)


def _labelled(table: Table, problem: VialProblem | PackingProblem, plan: VialSolution) -> Table:
    """With the type, family and machine of the vial in the first column, where there are any."""
    more: dict[str, Sequence[object]] = {"type": plan.types} if problem.vial_types else {}
    if any(problem.families):
        more["family"] = [problem.job(vial[0]).family for vial in plan.vials]
    if problem.machines:
        more["machine"] = problem.machines_of(plan, plan.vials)
    rows = [(*row, *(own[int(str(row[0])) - 1] for own in more.values())) for row in table.rows]
    return Table(table.title, (*table.header, *more), rows)


def _cutting_list(problem: PackingProblem, plan: VialSolution) -> Table:
    rows, rooms = [], problem.capacities(plan, problem.capacity)
    named = any(problem.families)
    for own in patterns(problem, plan):
        vial = plan.vials[own[0]]
        loads = map(sum, zip(*(problem.job(job).sizes for job in vial)))
        left = " ".join(shown(room - load) for room, load in zip(rooms[own[0]], loads))
        pieces = ", ".join(f"{n} x {name}" for name, n in sorted(Counter(map(stem, vial)).items()))
        kind = plan.types[own[0]] if plan.types else None
        rows.append((len(own), kind, pieces, left, *[problem.job(vial[0]).family] * named))
    header = ("vials", "type", "each holds", "left in each", *["family"] * named)
    return Table(CUTTING_LIST, header, rows)
