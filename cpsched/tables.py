"""The tables that the terminal, the report and the spreadsheets all show."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

from cpsched.errors import printable
from cpsched.problems.numbers import Number


class Table(NamedTuple):
    """Cells are text, exact numbers or None."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    caption: str = ""  # a longer title, for where there is room


def lateness(end: Number, due: Number | None) -> Number | None:
    return None if due is None else end - due


def worst_lateness(ends_and_dues: Iterable[tuple[Number, Number | None]]) -> Number | None:
    return max((end - due for end, due in ends_and_dues if due is not None), default=None)


def without_empty_columns(table: Table) -> Table:
    title, header, rows, caption = table
    kept = [k for k in range(len(header)) if not rows or any(row[k] is not None for row in rows)]
    return Table(
        title, [header[k] for k in kept], [[row[k] for k in kept] for row in rows], caption
    )


def numeric_columns(table: Table) -> list[bool]:
    return [
        not any(isinstance(row[k], str) for row in table.rows) for k in range(len(table.header))
    ]


def cell_text(cell: object) -> str:
    if isinstance(cell, Decimal):
        return f"{cell:f}"
    return "" if cell is None else printable(str(cell))
