"""Results in the terminal. Users' text never passes through markup."""

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from cpsched import tables
from cpsched.errors import printable
from cpsched.family import family_of
from cpsched.problems.base import Problem, S
from cpsched.result import Result
from cpsched.view import View


def say(console: Console, text: str, style: str = "") -> None:
    lines = "\n".join(map(printable, text.split("\n")))
    console.print(Text(lines, style), soft_wrap=True)


def show_table(
    console: Console, table: tables.Table, most: int | None = View.most_rows, rest: str = "-o saves"
) -> None:
    table = tables.without_empty_columns(table)
    drawn = RichTable(
        title=Text(printable(table.caption or table.title)),
        title_justify="left",
        title_style="bold",
        box=box.SIMPLE_HEAD,
        collapse_padding=True,
        pad_edge=False,
    )
    for name, numeric in zip(table.header, tables.numeric_columns(table)):
        drawn.add_column(Text(name), justify="right" if numeric else "left", overflow="fold")
    for row in table.rows[:most]:
        drawn.add_row(*(Text(tables.cell_text(cell)) for cell in row))
    console.print(drawn)
    if most is not None and len(table.rows) > most:
        say(console, f"... and {len(table.rows) - most:,} more rows; {rest} them all.\n", "dim")


def show_reading(console: Console, problem: Problem[S]) -> None:
    for lines, style in ((problem.reading.lines(), ""), (problem.reading.cautions(), "yellow")):
        for line in lines:
            say(console, line, style)


def show_result(console: Console, problem: Problem[S], result: Result, full: bool) -> None:
    plan, view = result.solution, family_of(problem).view
    shown = [] if plan is None else (view.terminal if full else view.brief)(problem, plan)
    for table in (table for table in shown if table.rows):
        show_table(console, table, None if full else view.most_rows, "--full shows")
    show_reading(console, problem)
    say(console, view.headline(problem, result), "bold red" if plan is None else "bold green")
    say(console, "\n".join(view.details(problem, result)))
    if view.caution and plan is not None:
        say(console, view.caution, "dim")
