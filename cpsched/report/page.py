"""One self-contained, printable HTML page."""

from importlib import resources
from typing import Any

from cpsched import tables
from cpsched.files import PathLike, write_atomically
from cpsched.problems.pharmacy import PharmacyProblem
from cpsched.report import facts
from cpsched.report.charts import plot
from cpsched.report.figures import rendered
from cpsched.result import Result

TITLES = {
    "vials": "Vial plan",
    "pharmacy": "Pharmacy day",
    "batch": "Batch plan",
    "otif": "On time in full",
}


def write_report(problem: Any, result: Result, path: PathLike, *, title: str | None = None) -> None:
    """Save a page with the result, its chart and its tables. Without a plan, it says why."""
    import jinja2

    reading = getattr(problem, "reading", None) or problem.problem.reading
    summary, sheets, chart, plan = [], [], "", result.solution
    if plan is not None:
        problem, plan = tables.plan_and_problem(problem, result)
        summary, sheets = [tables.overview(problem, plan)], [tables.worklist(problem, plan)]
        if isinstance(problem, PharmacyProblem):
            summary = [
                facts.savings_table(problem, result),
                *summary,
                tables.leftover_table(problem, plan),
            ]
            sheets = [*tables.by_station(problem, plan), tables.vial_log(problem, plan)]
        drawing = rendered(plot(problem, plan), "svg").decode()
        chart = drawing[drawing.index("<svg") :]
    source = resources.files(__package__).joinpath("page.html.j2").read_text("utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    page = environment.from_string(source).render(
        title=title or TITLES[result.problem],
        headline=facts.headline(problem, result),
        details=facts.details(problem, result),
        caution=facts.PLANNING_AID if result.problem == "pharmacy" else "",
        issued=tables.issued(problem) if isinstance(problem, PharmacyProblem) else "",
        reading=reading,
        chart=chart,
        summary=[tables.without_empty_columns(table) for table in summary if table.rows],
        sheets=[tables.without_empty_columns(table) for table in sheets if table.rows],
        text=tables.cell_text,
        numeric=tables.numeric_columns,
    )
    write_atomically(path, page.encode())
