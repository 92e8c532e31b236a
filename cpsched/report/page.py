"""One self-contained, printable HTML page."""

from importlib import resources

from cpsched import tables
from cpsched.errors import require_kind
from cpsched.family import family_of, plan_and_problem
from cpsched.files import PathLike, require_format, write_atomically
from cpsched.models.base import Model
from cpsched.problems.base import Problem, S
from cpsched.report.charts import plot
from cpsched.report.figures import rendered
from cpsched.result import Result

SUFFIXES = (".html", ".htm")


def write_report(
    problem: Problem[S] | Model[S], result: Result, path: PathLike, *, title: str | None = None
) -> None:
    """Save a page with the result, its chart and its tables. Without a plan, it says why."""
    import jinja2

    require_kind("result", result, Result)
    require_format(path, *SUFFIXES)
    problem = problem.problem if isinstance(problem, Model) else problem
    require_kind("problem", problem, Problem)
    view, reading, chart = family_of(problem).view, problem.reading, ""
    summary: list[tables.Table] = []
    sheets: list[tables.Table] = []
    if result.solution is not None:
        problem, plan = plan_and_problem(problem, result)
        summary, sheets = view.page(problem, plan)
        drawing = rendered(plot(problem, plan), "svg").decode()
        chart = drawing[drawing.index("<svg") :]
    source = resources.files(__package__).joinpath("page.html.j2").read_text("utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    page = environment.from_string(source).render(
        title=title or view.title,
        headline=view.headline(problem, result),
        details=view.details(problem, result),
        caution=view.caution,
        issued=view.issued(problem),
        reading=reading,
        chart=chart,
        summary=[tables.without_empty_columns(table) for table in summary if table.rows],
        sheets=[tables.without_empty_columns(table) for table in sheets if table.rows],
        text=tables.cell_text,
        numeric=tables.numeric_columns,
    )
    write_atomically(path, page.encode())
