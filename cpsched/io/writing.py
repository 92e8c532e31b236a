"""`write` and `write_plan`: JSON for programs, and spreadsheets for people."""

import io
import json
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

from cpsched import tables
from cpsched.errors import InputError, printable
from cpsched.files import PathLike, suffix_of, write_atomically, write_csv
from cpsched.problems.base import Problem, Solution
from cpsched.problems.numbers import LongDecimal
from cpsched.problems.pharmacy import PharmacyProblem
from cpsched.result import Result
from cpsched.tables import Table

SHEET_SUFFIXES = (".csv", ".xlsx")
WIDEST_COLUMN = 60


def _dumped(value: Any) -> str:
    """As `json.dumps`, with every digit of a long decimal."""
    if isinstance(value, dict):
        pairs = (f"{json.dumps(str(key))}: {_dumped(item)}" for key, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_dumped, value)) + "]"
    return value.digits if isinstance(value, LongDecimal) else json.dumps(value)


def as_json_text(item: Problem[Any] | Result) -> str:
    """JSON with a line for each field, and for each job."""
    lines = []
    for name, value in item.to_dict().items():
        table = isinstance(value, list) and value and isinstance(value[0], dict)
        text = "[\n  " + ",\n  ".join(map(_dumped, value)) + "\n ]" if table else _dumped(value)
        lines.append(f" {json.dumps(name)}: {text}")
    return "{\n" + ",\n".join(lines) + "\n}\n"


def write(item: Problem[Any] | Result, path: PathLike) -> None:
    """Save a problem or a result as JSON, for `read` or `read_result`."""
    if not isinstance(item, Problem | Result):
        raise InputError(f"expected a problem or a result, not a {type(item).__name__}")
    if Path(path).suffix.lower() in SHEET_SUFFIXES:
        raise InputError(f"{path}: this would be JSON; only plans are written as spreadsheets")
    write_atomically(path, as_json_text(item).encode())


def plan_paths(problem: Problem[Any], path: PathLike) -> list[Path]:
    """The files that `write_plan` makes: as CSV, a pharmacy's vial log needs one of its own."""
    path = Path(path)
    two = isinstance(problem, PharmacyProblem) and path.suffix.lower() == ".csv"
    return [path, *[path.with_stem(f"{path.stem}-vials")] * two]


def write_plan(problem: Any, plan: Result | Solution, path: PathLike) -> list[Path]:
    """Save a plan as CSV or Excel, by the path's ending, and return the files written."""
    problem, plan = tables.plan_and_problem(problem, plan)
    sheets = [tables.worklist(problem, plan), tables.overview(problem, plan)]
    caption = ""
    if isinstance(problem, PharmacyProblem):
        caption = tables.issued(problem)
        sheets.insert(1, tables.vial_log(problem, plan))
        if suffix_of(path, SHEET_SUFFIXES) == ".xlsx":
            sheets[:1] = tables.by_station(problem, plan)
            sheets.append(tables.leftover_table(problem, plan, date.today()))
    paths = plan_paths(problem, path)
    for k, own in enumerate(paths):
        write_tables(sheets[k:], own, caption)
    return paths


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
            sheet.append([printable(cell) if isinstance(cell, str) else cell for cell in row])
        for column in sheet.columns:
            column[0].font = Font(bold=True)
            widest = max(len(str(cell.value or "")) for cell in column)
            sheet.column_dimensions[column[0].column_letter].width = min(WIDEST_COLUMN, widest + 3)
            for cell in column:
                cell.alignment = Alignment(vertical="top", wrap_text=widest + 3 > WIDEST_COLUMN)
                if isinstance(cell.value, str):
                    cell.data_type, cell.quotePrefix = (
                        "s",
                        cell.value.startswith(("=", "+", "-", "@")),
                    )
        sheet.oddHeader.left.text, sheet.oddHeader.right.text = table.title, caption
        sheet.oddFooter.center.text = "Page &P of &N"
        sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
        sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
    book.save(content := io.BytesIO())
    write_atomically(path, content.getvalue())
