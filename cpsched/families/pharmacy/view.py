"""Which of a day's tables go where, and its plan in words."""

from collections import Counter
from collections.abc import Callable
from datetime import date, datetime
from typing import TYPE_CHECKING

from cpsched.families.pharmacy import tables
from cpsched.families.pharmacy.changes import KINDS, change_table, changes
from cpsched.families.pharmacy.chart import day_chart
from cpsched.families.pharmacy.savings import saving_lines, savings_table
from cpsched.families.pharmacy.worklists import prepared, worklists
from cpsched.problems.pharmacy import PharmacyProblem, PharmacySolution
from cpsched.tables import Table, without_empty_columns
from cpsched.view import View, counted, lateness_lines

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class PharmacyView(View[PharmacyProblem, PharmacySolution]):
    title = "Pharmacy day"
    caution = (
        "A planning aid. Doses, prices and lifetimes are as given in the input, "
        "and have to come from your own validated sources."
    )
    csv_endings = ("", "-vials")
    most_rows = 6

    def chart(self, problem: PharmacyProblem, plan: PharmacySolution, ax: "Axes | None") -> "Axes":
        return day_chart(problem, plan, ax)

    def outcome(self, problem: PharmacyProblem, plan: PharmacySolution) -> str:
        vials, orders = counted(len(plan.vials), "vial"), counted(len(plan.jobs), "order")
        if problem.started:
            orders = f"the {counted(len(plan.jobs) - len(problem.started), 'order')} yet to start"
        return f"{vials} for {orders}, costing {tables.money(problem, problem.objective_of(plan))}"

    def remarks(self, problem: PharmacyProblem, plan: PharmacySolution) -> list[str]:
        lines = lateness_lines(problem.lateness_of(plan), problem.max_lateness, problem.show_span)
        if problem.max_lateness != "min" and (late := problem.show_late(plan)):
            lines.append(late)  # under "min" the explanation has it
        if rounded := sum(prepared(problem, work) is not None for work in plan.jobs):
            lines.append(f"{counted(rounded, 'order')} will get an accepted amount, not the dose.")
        if problem.previous is not None:
            kinds = Counter(change.kind for change in changes(problem.previous, plan))
            found = ", ".join(
                f"{kinds[kind]} {words}" for kind, words in KINDS.items() if kinds[kind]
            )
            lines.append(f"Changed orders: {found or 'none'}.")
        return [*lines, *saving_lines(problem, plan)]

    def issued(self, problem: PharmacyProblem) -> str:
        clock, written = problem.clock, f"written {datetime.now():%Y-%m-%d %H:%M}"
        if clock is None:
            return f"Plan {written}"
        return f"Plan from {clock.show(problem.now or 0, with_date=True)}, {written}"

    def terminal(self, problem: PharmacyProblem, plan: PharmacySolution) -> list[Table]:
        rest = (tables.leftover_table, tables.drug_table, savings_table, change_table)
        return [*tables.by_station(problem, plan), *(make(problem, plan) for make in rest)]

    def brief(self, problem: PharmacyProblem, plan: PharmacySolution) -> list[Table]:
        return [change_table(problem, plan)]

    def page(
        self, problem: PharmacyProblem, plan: PharmacySolution
    ) -> tuple[list[Table], list[Table]]:
        summary = (change_table, savings_table, tables.drug_table, tables.leftover_table)
        sheets = [*worklists(problem, plan), tables.vial_log(problem, plan)]
        return [make(problem, plan) for make in summary], sheets

    def workbook(self, problem: PharmacyProblem, plan: PharmacySolution) -> list[Table]:
        rest = [tables.vial_log(problem, plan), tables.drug_table(problem, plan)]
        rest += [self.leftovers(problem)(plan)] + [change_table(problem, plan)] * bool(
            problem.previous
        )
        return [*map(without_empty_columns, worklists(problem, plan)), *rest]

    def csv(self, problem: PharmacyProblem, plan: PharmacySolution) -> list[Table]:
        return [tables.preparations(problem, plan), tables.vial_log(problem, plan)]

    def leftovers(self, problem: PharmacyProblem) -> Callable[[PharmacySolution], Table]:
        return lambda plan: tables.leftover_table(problem, plan, date.today())
