"""Vial plans and packings for people."""

from typing import TYPE_CHECKING

from cpsched.families.vials.charts import packing_chart, vial_chart
from cpsched.problems.numbers import shown
from cpsched.problems.vials import PackingProblem, VialProblem, VialSolution
from cpsched.tables import Table, lateness, worst_lateness
from cpsched.view import View, counted, lateness_lines

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class VialView(View[VialProblem | PackingProblem, VialSolution]):
    title = "Vial plan"

    def overview(self, problem: VialProblem | PackingProblem, plan: VialSolution) -> Table:
        return _vials(problem, plan) if isinstance(problem, VialProblem) else _packed(problem, plan)

    def worklist(self, problem: VialProblem | PackingProblem, plan: VialSolution) -> Table:
        placed = [(k, problem.job(i)) for k, vial in enumerate(plan.vials, 1) for i in vial]
        if isinstance(problem, PackingProblem):
            sizes = [f"size {axis + 1}" for axis in range(len(problem.capacity))]
            return Table("Jobs", ("vial", "id", *sizes), [(k, j.id, *j.sizes) for k, j in placed])
        rows = [
            (k, j.id, end - j.duration, end, j.consumption, j.due, lateness(end, j.due))
            for (k, j), end in zip(placed, problem.completions(plan).values())
        ]
        return Table("Jobs", ("vial", "id", "start", "end", "consumption", "due", "lateness"), rows)

    def chart(
        self, problem: VialProblem | PackingProblem, plan: VialSolution, ax: "Axes | None"
    ) -> "Axes":
        if isinstance(problem, PackingProblem):
            return packing_chart(problem, plan, ax)
        return vial_chart(problem, plan, ax)

    def outcome(self, problem: VialProblem | PackingProblem, plan: VialSolution) -> str:
        return f"{counted(len(plan.vials), 'vial')} for {counted(len(problem.jobs), 'job')}"

    def remarks(self, problem: VialProblem | PackingProblem, plan: VialSolution) -> list[str]:
        if isinstance(problem, PackingProblem):
            return []
        return lateness_lines(problem.lateness_of(plan), problem.max_lateness, shown)


def _vials(problem: VialProblem, plan: VialSolution) -> Table:
    ends, rows, opened = problem.completions(plan), [], 0
    for k, vial in enumerate(plan.vials, 1):
        used, closed = sum(problem.job(i).consumption for i in vial), ends[vial[-1]]
        late = worst_lateness((ends[i], problem.job(i).due) for i in vial)
        rows.append((k, opened, closed, used, problem.volume - used, late, " ".join(vial)))
        opened = closed
    return Table("Vials", ("vial", "from", "to", "used", "waste", "lateness", "jobs"), rows)


def _packed(problem: PackingProblem, plan: VialSolution) -> Table:
    rows = []
    for k, vial in enumerate(plan.vials, 1):
        loads = map(sum, zip(*(problem.job(i).sizes for i in vial)))
        rows.append((k, " ".join(map(shown, loads)), " ".join(vial)))
    return Table(
        "Vials", ("vial", f"load, of {' '.join(map(shown, problem.capacity))}", "jobs"), rows
    )
