"""What the terminal, the page, the charts and the spreadsheets need to know about a family."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Generic

from cpsched.errors import InputError, quoted
from cpsched.problems.base import P, S
from cpsched.problems.numbers import Number, shown
from cpsched.result import CERTIFICATE, METHOD, SEARCH, Result
from cpsched.tables import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class View(Generic[P, S]):
    """A family's plans for people. Most need only the first four methods."""

    title = "Plan"
    caution = ""
    most_rows = 150  # of a table in the terminal
    csv_endings: Sequence[str] = ("",)  # added to the file's name, for each table of `csv`

    def overview(self, problem: P, plan: S) -> Table:
        """One row for each vial, batch or the like."""
        raise InputError(f"the family {quoted(problem.family)} has no tables of its plans")

    def worklist(self, problem: P, plan: S) -> Table:
        """One row for each job."""
        return self.overview(problem, plan)

    def chart(self, problem: P, plan: S, ax: "Axes | None") -> "Axes":
        """Draw on `ax`, or on a new figure, and return the main axes."""
        raise InputError(f"the family {quoted(problem.family)} has no chart of its plans")

    def outcome(self, problem: P, plan: S) -> str:
        """How the headline begins."""
        return f"Objective {shown(problem.objective_of(plan))}"

    def remarks(self, problem: P, plan: S) -> list[str]:
        return []

    def issued(self, problem: P) -> str:
        """What tells a printed plan from an earlier one."""
        return ""

    def terminal(self, problem: P, plan: S) -> list[Table]:
        return [self.overview(problem, plan)]

    def brief(self, problem: P, plan: S) -> list[Table]:
        """What the terminal shows unless it is asked for all."""
        return self.terminal(problem, plan)

    def page(self, problem: P, plan: S) -> tuple[list[Table], list[Table]]:
        """The summary, and the tables that are each printed on a sheet of their own."""
        return [self.overview(problem, plan)], [self.worklist(problem, plan)]

    def workbook(self, problem: P, plan: S) -> list[Table]:
        return [self.worklist(problem, plan), self.overview(problem, plan)]

    def csv(self, problem: P, plan: S) -> list[Table]:
        return [self.worklist(problem, plan)]

    def leftovers(self, problem: P) -> Callable[[S], Table]:
        """What makes the table for `--leftovers`. It is asked for before there is a plan."""
        raise InputError("--leftovers is only for a pharmacy day")

    def best(self, plan: S, objective: Number) -> str:
        """For a line of progress."""
        return f"best {shown(objective)}"

    def value(self, plan: S, objective: Number) -> str:
        """For a plan that has been checked."""
        return f"the objective is {shown(objective)}"

    def headline(self, problem: P, result: Result) -> str:
        if result.solution is None:
            proved = result.status == "infeasible"
            return "Infeasible: no plan exists." if proved else "No plan found."
        text = self.outcome(problem, result.solution)
        in_parts = problem.optional or len(result.breakdown) > 1
        if in_parts or problem.objective_of(result.solution) != result.objective:
            text += f", objective {shown(result.objective)}"
        if result.status == "optimal":
            return f"{text}: optimal."
        bound = (
            ""
            if result.bound is None
            else f"; no plan is {'above' if result.maximised else 'below'} {shown(result.bound)}"
        )
        return f"{text}: feasible{bound}."

    def details(self, problem: P, result: Result) -> list[str]:
        lines = [result.explanation] if result.explanation else []
        lines += [] if result.solution is None else self.remarks(problem, result.solution)
        lines += parts_lines(result)
        for number, goal in enumerate(result.objectives[1:] if result.solution else (), 2):
            lines.append(f"Objective {number} is {shown(goal.value)}: {goal.status}.")
        stop = ", interrupted" if result.interrupted else ""
        run = f"Method {result.method}, back end {result.backend}, {result.seconds:.2f} s{stop}."
        return [*lines, *grounds(result), run]


class GroupView(View[P, S]):
    """For vials and batches, whose plans may leave jobs out."""

    def placed(self, problem: P, plan: S) -> Table:
        """One row for each job that is planned: its group, its id, and so on."""
        raise NotImplementedError

    def worklist(self, problem: P, plan: S) -> Table:
        table = self.placed(problem, plan)
        if not problem.optional:
            return table
        blanks = [None] * (len(table.header) - 2)
        rows = [(*row, None, None) for row in table.rows]
        rows += [(None, i, *blanks, "yes", problem.optional[i]) for i in left_out_of(plan)]
        return Table(table.title, (*table.header, "left_out", "penalty"), rows)

    def left_out(self, problem: P, plan: S) -> list[Table]:
        rows = [(job, problem.optional[job]) for job in left_out_of(plan)]
        return [Table("Left out", ("id", "penalty"), rows)] * bool(rows)

    def terminal(self, problem: P, plan: S) -> list[Table]:
        return [self.overview(problem, plan), *self.left_out(problem, plan)]

    def page(self, problem: P, plan: S) -> tuple[list[Table], list[Table]]:
        return self.terminal(problem, plan), [self.placed(problem, plan)]

    def workbook(self, problem: P, plan: S) -> list[Table]:
        return [*super().workbook(problem, plan), *self.left_out(problem, plan)]


def left_out_of(plan: object) -> Sequence[str]:
    return getattr(plan, "left_out", ())


def left_out_clause(plan: object) -> str:
    """For the end of a headline or a chart's title."""
    count = len(left_out_of(plan))
    return f", with {counted(count, 'job')} left out" * bool(count)


def parts_lines(result: Result) -> list[str]:
    """A sentence on the breakdown, if it has several parts."""
    called = {"objective": "before penalties", "left out": "for jobs left out"}
    parts = [
        f"{shown(value)} {called.get(name, f'for breaking {quoted(name)}')}"
        for name, value in result.breakdown.items()
    ]
    return [f"The parts of the objective: {', '.join(parts)}."] * (len(parts) > 1)


def grounds(result: Result) -> list[str]:
    """A sentence on what the result's claim rests on, if it makes one."""
    if result.proved_by is None:
        return []
    claim = "The proof" if result.bound is None else f"The bound of {shown(result.bound)}"
    return [f"{claim} {basis_of(result)}."]


def basis_of(result: Result) -> str:
    return {
        CERTIFICATE: "has a certificate, which cpsched check --bound verifies",
        SEARCH: "rests on cpsched's own search",
        METHOD: f"rests on the word of the method {result.method}",
    }.get(result.proved_by or "", f"rests on the word of the back end {result.proved_by}")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 'es' if noun.endswith('ch') else 's'}"


def lateness_lines(late: Number | None, limit: Number, span: Callable[[Number], str]) -> list[str]:
    if late is None or late <= 0:
        return [] if late is None else ["Every job is on time."]
    within = "; no limit was set" if limit is None else ""
    if limit not in (None, "min"):
        within = f", {'within' if late <= limit else 'beyond'} the limit of {span(limit)}"
    return [f"The maximum lateness is {span(late)}{within}."]
