"""The tables that the terminal, the report and the spreadsheets all show."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

from cpsched.errors import printable
from cpsched.problems.clock import Clock
from cpsched.problems.numbers import Number, shown

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
Rows = Sequence[Sequence[object]]


class Table(NamedTuple):
    """Cells are text, exact numbers or None."""

    title: str
    header: Sequence[str]
    rows: Rows
    caption: str = ""  # a longer title, for where there is room


def lateness(end: Number, due: Number | None) -> Number | None:
    return None if due is None else end - due


def worst_lateness(ends_and_dues: Iterable[tuple[Number, Number | None]]) -> Number | None:
    return max((end - due for end, due in ends_and_dues if due is not None), default=None)


def times_shown(clock: Clock | None, first: Number, *others: Number) -> list[object]:
    """By the clock, if there is one: the first with its date, and others with any that differs."""
    if clock is None:
        return [first, *others]
    day = clock.day_of(first) * clock.dated
    later = (None if time is None else clock.show(time, on_day=day) for time in others)
    return [clock.show(first, with_date=True), *later]


def stretch_shown(clock: Clock | None, start: Number, end: Number, last: Number) -> list[object]:
    """As `times_shown`, but short: in a plan whose `last` end is within a week, by weekdays."""
    if clock is None or not clock.dated or clock.day_of(last) >= len(WEEKDAYS):
        return times_shown(clock, start, end)
    days = [clock.day_of(time) for time in (start, end)]
    names = [WEEKDAYS[(clock.origin.weekday() + day) % len(WEEKDAYS)] for day in days]
    first, second = (clock.show(time, on_day=day) for time, day in zip((start, end), days))
    return [f"{names[0]} {first}", second if days[0] == days[1] else f"{names[1]} {second}"]


def span_shown(clock: Clock | None, length: Number) -> str:
    return f"{shown(length)} {clock.unit}" if clock else shown(length)


def late_note(clock: Clock | None, end: Number, due: Number | None) -> str | None:
    return None if due is None or end <= due else f"{span_shown(clock, end - due)} late"


def with_clock_columns(table: Table, clock: Clock | None) -> Table:
    """The numbers stay, for programs, and each column of times comes again by the clock."""
    if clock is None:
        return table
    timed = [
        k for k, name in enumerate(table.header) if name in ("start", "end", "due", "deadline")
    ]
    rows = [
        (*row, *(None if row[k] is None else clock.show(row[k], with_date=True) for k in timed))
        for row in table.rows
    ]
    header = (*table.header, *(f"{table.header[k]}_clock" for k in timed))
    return table._replace(header=header, rows=rows)


def machine_table(number: int, name: str, header: Sequence[str], rows: Rows) -> Table:
    """One machine's own list, with a title that a workbook's sheet can have."""
    plain = re.fullmatch(r"[\w .-]{0,19}\w", name)
    title = f"{number} {name}" if plain and name != str(number) else f"Machine {number}"
    caption = f"Load list of {'machine ' * name.isdecimal()}{name}"
    return without_empty_columns(Table(title, header, rows, caption))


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
