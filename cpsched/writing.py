"""`write` and `write_plan`: JSON for programs, and spreadsheets for people."""

import io
import json
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

from cpsched.errors import InputError, printable
from cpsched.family import family_of, plan_and_problem
from cpsched.files import PathLike, require_format, suffix_of, write_atomically, write_csv
from cpsched.io.escapes import escaped
from cpsched.models.base import Model
from cpsched.problems.base import Problem, S
from cpsched.problems.numbers import LongDecimal
from cpsched.result import Result
from cpsched.tables import Table, numeric_columns

if TYPE_CHECKING:
    import pandas

SHEET_SUFFIXES = (".csv", ".xlsx")
WIDEST_COLUMN = 60


def dumped(value: object) -> str:
    """As `json.dumps`, with every digit of a long decimal."""
    if isinstance(value, dict):
        pairs = (f"{json.dumps(str(key))}: {dumped(item)}" for key, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(dumped, value)) + "]"
    return value.digits if isinstance(value, LongDecimal) else json.dumps(value)


def as_json_text(item: Problem[S] | Result) -> str:
    """JSON with a line for each field, and for each job."""
    lines = []
    for name, value in item.to_dict().items():
        table = isinstance(value, list) and value and isinstance(value[0], dict)
        text = "[\n  " + ",\n  ".join(map(dumped, value)) + "\n ]" if table else dumped(value)
        lines.append(f" {json.dumps(name)}: {text}")
    return "{\n" + ",\n".join(lines) + "\n}\n"


def write(item: Problem[S] | Result, path: PathLike) -> None:
    """Save a problem or a result as JSON, for `read` or `read_result`."""
    if not isinstance(item, Problem | Result):
        raise InputError(f"expected a problem or a result, not a {type(item).__name__}")
    if Path(path).suffix.lower() in SHEET_SUFFIXES:
        raise InputError(f"{path}: this would be JSON; only plans are written as spreadsheets")
    require_format(path, ".json")
    try:
        text = as_json_text(item)
    except TypeError as error:
        cure = "give the problem or plan a to_dict() of plain values"
        raise InputError(f"{path}: cannot be written as JSON ({error}); {cure}") from None
    write_atomically(path, text.encode())


def plan_paths(problem: Problem[S], path: PathLike) -> list[Path]:
    """The files that `write_plan` makes: as CSV, each table needs one of its own."""
    path = Path(path)
    if path.suffix.lower() != ".csv":
        return [path]
    return [path.with_stem(path.stem + ending) for ending in family_of(problem).view.csv_endings]


def write_plan(problem: Problem[S] | Model[S], plan: Result | S, path: PathLike) -> list[Path]:
    """Save a plan as CSV or Excel, by the path's ending, and return the files written."""
    parts = list(plan.breakdown.items()) if isinstance(plan, Result) else []
    problem, plan = plan_and_problem(problem, plan)
    view, paths = family_of(problem).view, plan_paths(problem, path)
    if suffix_of(path, SHEET_SUFFIXES) == ".xlsx":
        costs = [Table("Costs", ("part", "value"), parts)] * (len(parts) > 1)
        write_tables([*view.workbook(problem, plan), *costs], path, view.issued(problem))
    else:
        for table, own in zip(view.csv(problem, plan), paths):
            write_tables([table], own)
    return paths


def to_frame(problem: Problem[S] | Model[S], plan: Result | S) -> "pandas.DataFrame":
    """A plan as a pandas data frame, with a row for each job. Decimals become floats."""
    import pandas

    problem, plan = plan_and_problem(problem, plan)
    table = family_of(problem).view.csv(problem, plan)[0]
    rows = ([float(c) if isinstance(c, Decimal) else c for c in row] for row in table.rows)
    return pandas.DataFrame(rows, columns=table.header)


def write_tables(sheets: Sequence[Table], path: PathLike, caption: str = "") -> None:
    """A workbook of all the tables, with `caption` on each printed page, or CSV of the first."""
    if suffix_of(path, SHEET_SUFFIXES) == ".csv":
        write_csv(path, [sheets[0].header, *sheets[0].rows])
        return
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Font

    book = Workbook()
    book.remove(book.active)
    for table in sheets:
        sheet = book.create_sheet(table.title)
        for row in (table.header, *table.rows):
            sheet.append([escaped(printable(c)) if isinstance(c, str) else c for c in row])
        for column, numeric in zip(sheet.columns, numeric_columns(table)):
            widest = 4 + max(len(str(cell.value or "")) for cell in column)
            sheet.column_dimensions[column[0].column_letter].width = min(WIDEST_COLUMN, widest)
            column[0].font, side = Font("Calibri", 11, bold=True), "right" if numeric else "left"
            alignment = Alignment(side, "top", wrap_text=widest > WIDEST_COLUMN, indent=1)
            for cell in column:
                cell.alignment = alignment
                if isinstance(cell.value, str):
                    cell.data_type = "s"
                    cell.quotePrefix = cell.value.startswith(("=", "+", "-", "@"))
        sheet.oddHeader.left.text = printable(table.caption or table.title)[:90].replace("&", "&&")
        sheet.oddHeader.right.text = caption
        sheet.oddFooter.center.text = "Page &P of &N"
        sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
        sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
        sheet.print_options.gridLines = True
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
    book.save(content := io.BytesIO())
    write_atomically(path, content.getvalue())
