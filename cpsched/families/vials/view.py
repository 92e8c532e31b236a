"""Vial plans and packings for people."""

from collections import Counter
from typing import TYPE_CHECKING

from cpsched.families.vials.charts import packing_chart, patterns, vial_chart
from cpsched.problems.numbers import shown
from cpsched.problems.stock import stem
from cpsched.problems.vials import PackingProblem, VialProblem, VialSolution
from cpsched.tables import Table, lateness, worst_lateness
from cpsched.view import View, counted, lateness_lines

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CUTTING_LIST = "Cutting list"


class VialView(View[VialProblem | PackingProblem, VialSolution]):
    title = "Vial plan"

    def overview(self, problem: VialProblem | PackingProblem, plan: VialSolution) -> Table:
        if isinstance(problem, VialProblem):
            return _typed(_vials(problem, plan), plan)
        repeats = any("#" in job.id for job in problem.jobs)
        return _cutting_list(problem, plan) if repeats else _typed(_packed(problem, plan), plan)

    def worklist(self, problem: VialProblem | PackingProblem, plan: VialSolution) -> Table:
        placed = [(k, problem.job(i)) for k, vial in enumerate(plan.vials, 1) for i in vial]
        if isinstance(problem, PackingProblem):
            sizes = problem.dimensions or [f"size {k + 1}" for k in range(len(problem.capacity))]
            packed = [(k, j.id, *j.sizes) for k, j in placed]
            return _typed(Table("Jobs", ("vial", "id", *sizes), packed), plan)
        rows = [
            (k, j.id, end - j.duration, end, j.consumption, j.due, lateness(end, j.due))
            for (k, j), end in zip(placed, problem.completions(plan).values())
        ]
        header = ("vial", "id", "start", "end", "consumption", "due", "lateness")
        return _typed(Table("Jobs", header, rows), plan)

    def page(
        self, problem: VialProblem | PackingProblem, plan: VialSolution
    ) -> tuple[list[Table], list[Table]]:
        summary, sheets = super().page(problem, plan)
        return summary, [] if summary[0].title == CUTTING_LIST else sheets

    def chart(
        self, problem: VialProblem | PackingProblem, plan: VialSolution, ax: "Axes | None"
    ) -> "Axes":
        if isinstance(problem, PackingProblem):
            return packing_chart(problem, plan, ax)
        return vial_chart(problem, plan, ax)

    def outcome(self, problem: VialProblem | PackingProblem, plan: VialSolution) -> str:
        price = f", costing {shown(problem.cost_of(plan))}" * bool(problem.vial_types)
        return f"{counted(len(plan.vials), 'vial')} for {counted(len(problem.jobs), 'job')}{price}"

    def remarks(self, problem: VialProblem | PackingProblem, plan: VialSolution) -> list[str]:
        if isinstance(problem, PackingProblem):
            return []
        return lateness_lines(problem.lateness_of(plan), problem.max_lateness, shown)


def _vials(problem: VialProblem, plan: VialSolution) -> Table:
    ends, rows, opened = problem.completions(plan), [], 0
    rooms = problem.capacities(plan, (problem.lifetime, problem.volume))
    for k, (vial, (_, volume)) in enumerate(zip(plan.vials, rooms), 1):
        used, closed = sum(problem.job(i).consumption for i in vial), ends[vial[-1]]
        late = worst_lateness((ends[i], problem.job(i).due) for i in vial)
        rows.append((k, opened, closed, used, volume - used, late, " ".join(vial)))
        opened = closed
    return Table("Vials", ("vial", "from", "to", "used", "waste", "lateness", "jobs"), rows)


def _packed(problem: PackingProblem, plan: VialSolution) -> Table:
    rows = []
    for k, vial in enumerate(plan.vials, 1):
        loads = map(sum, zip(*(problem.job(i).sizes for i in vial)))
        rows.append((k, " ".join(map(shown, loads)), " ".join(vial)))
    of = "" if plan.types else f", of {' '.join(map(shown, problem.capacity))}"
    return Table("Vials", ("vial", f"{' '.join(problem.dimensions) or 'load'}{of}", "jobs"), rows)


def _typed(table: Table, plan: VialSolution) -> Table:
    """With a last column for the type of the vial in the first, if there are types."""
    if not plan.types:
        return table
    rows = [(*row, plan.types[int(str(row[0])) - 1]) for row in table.rows]
    return Table(table.title, (*table.header, "type"), rows)


def _cutting_list(problem: PackingProblem, plan: VialSolution) -> Table:
    rows, rooms = [], problem.capacities(plan, problem.capacity)
    for own in patterns(problem, plan):
        vial = plan.vials[own[0]]
        loads = map(sum, zip(*(problem.job(job).sizes for job in vial)))
        left = " ".join(shown(room - load) for room, load in zip(rooms[own[0]], loads))
        pieces = ", ".join(f"{n} x {name}" for name, n in sorted(Counter(map(stem, vial)).items()))
        rows.append((len(own), plan.types[own[0]] if plan.types else None, pieces, left))
    return Table(CUTTING_LIST, ("vials", "type", "each holds", "left in each"), rows)
