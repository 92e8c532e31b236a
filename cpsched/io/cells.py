"""A workbook's cells as they are shown, and the grid that a sheet of any format becomes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time
from decimal import Decimal
from typing import NamedTuple

from cpsched.problems.numbers import shown

MOST_COLUMNS = 500
Row = tuple[int, Sequence[object]]
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|([€$£])|\[[^\]]*\]|[_*].')


@dataclass
class Grid:
    """The rows that are not empty, with their numbers. Text is stripped; an empty cell is None."""

    place: str
    rows: list[Row] = field(default_factory=list)
    delimiter: str = ""
    title: str = ""
    visible: bool = True
    commented: bool = False
    hidden: set[int] = field(default_factory=set)  # rows
    # By row number: the cells that are struck through, and those merged with the one above.
    struck: dict[int, set[int]] = field(default_factory=dict)
    merged: dict[int, set[int]] = field(default_factory=dict)

    def add(self, number: int, cells: list[object], above: dict[int, tuple[int, object]]) -> None:
        """`above` has, by column, the last row and the value of a cell that is merged downwards."""
        if all(cell is None for cell in cells):
            return
        for k, (last, value) in above.items():
            if number <= last and value is not None and (k >= len(cells) or cells[k] is None):
                cells += [None] * (k + 1 - len(cells))
                cells[k] = value
                self.merged.setdefault(number, set()).add(k)
        self.rows.append((number, cells))


class Unreadable(NamedTuple):
    """A cell whose value cannot be known. It is an error only if its column is used."""

    cause: str

    def __str__(self) -> str:
        return "?"


NO_SAVED_VALUE = Unreadable(
    "this formula has no saved value, or only a 0 in its place; recalculate and save the workbook"
)
PARTLY_STRUCK = Unreadable("a part of this cell is struck through; delete that part")


class Measure(NamedTuple):
    """A number that its format shows with a unit."""

    amount: object
    unit: str

    def __str__(self) -> str:
        return str(self.amount)


class Padded(int):
    """A whole number that its cell shows with leading zeros, as ids often are."""

    width = 0

    def __str__(self) -> str:
        return f"{int(self):0{self.width}}"


def text_of(cell: object) -> str:
    """The cell as a person would quote it."""
    if isinstance(cell, Measure):
        return f"{cell.amount} {cell.unit}"
    if isinstance(cell, datetime | time):
        return str(cell).removesuffix(":00")
    return "" if cell is None else str(cell)


def rounded(value: float) -> int | float:
    """To a spreadsheet's own 15 digits; formulas leave noise beyond them."""
    value = float(f"{value:.15g}")
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def as_shown(value: object, pattern: str) -> object:
    """A cell's value, with whatever its Excel number format adds to its meaning."""
    if isinstance(value, str):
        return value.strip() or None
    if isinstance(value, datetime) and value.time() == time() and "h" not in pattern.lower():
        return value.date().isoformat()
    if type(value) is date:
        return value.isoformat()
    value = rounded(value) if isinstance(value, float) else value
    if type(value) not in (int, float) or pattern in ("General", "@"):
        return value
    first = re.split(r';(?=(?:[^"]*"[^"]*")*[^"]*$)', pattern)[0]
    digits = _LITERAL.sub("", first).replace("General", "")
    words = "".join("".join(filter(None, part)) for part in _LITERAL.findall(first))
    words = (words + "".join(re.findall(r"[^\W\d_eE]|:", digits))).strip(" -()\u00a0")
    if "%" in digits:
        return f"{shown(Decimal(str(value)) * 100)}%"
    if re.search(r"[0#],(?![0#])", digits) or (words and re.search(r"\[[<>=]", pattern)):
        return Unreadable(f"its number format, {pattern}, may show another amount than it holds")
    if type(value) is int and words in (":", "h") and re.match(r"[0#]+\W*[:h]\W*00", first):
        return f"{value // 100}:{value % 100:02}"
    if type(value) is int and re.fullmatch("00+", pattern):
        value = Padded(value)
        value.width = len(pattern)
    return Measure(value, words) if re.search(r"[^\W\d_]|[€$£%]", words) else value
