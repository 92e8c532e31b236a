"""The shared reader: a header found in a grid, its columns, and every fault with its place."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from cpsched.errors import InputError, quoted, suggestion, unknown
from cpsched.files import PathLike
from cpsched.io.grids import ROWS_BEFORE_HEADER, grids_in
from cpsched.io.headers import Kind
from cpsched.io.numerals import Numerals, mark_in
from cpsched.io.text import Grid, read_bytes
from cpsched.io.times import Moment, Span, date_order_in, moment_of, span_of
from cpsched.io.units import SECONDS, unit_name
from cpsched.problems.names import near_miss
from cpsched.problems.numbers import Number

T = TypeVar("T")
TOTALS = ("total", "totals", "grand total", "sum")
TEXT_FIELDS = ("id", "drug", "unit")


@dataclass(frozen=True)
class Dialect:
    """What settles the things that a file leaves open."""

    decimal: str | None = None
    dates: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    @property
    def numerals(self) -> Numerals:
        """For options, which may have a point whatever the sheet has."""
        return Numerals(self.decimal)

    def __post_init__(self) -> None:
        marks = {"comma": ",", "point": ".", "dot": "."}
        object.__setattr__(self, "decimal", marks.get(self.decimal or "", self.decimal))
        if self.decimal not in (None, ".", ","):
            raise unknown("decimal mark", self.decimal, ["point", "comma"])
        if self.dates not in (None, "dmy", "mdy"):
            raise unknown("order of dates", self.dates, ["dmy", "mdy"])


class Column(NamedTuple):
    position: int
    title: str
    unit: str | None


def _fields(kind: Kind, cells: Sequence[Any]) -> set[str]:
    return {found[1] for cell in cells[:500] if (found := kind.field_of(cell))}


def _fit(kind: Kind, cells: Sequence[Any]) -> tuple[bool, int]:
    fields = _fields(kind, cells)
    return fields >= kind.required.keys(), len(fields)


def open_sheet(
    path: PathLike, kinds: Sequence[Kind], dialect: Dialect, content: bytes | None = None
) -> "Sheet":
    """The sheet of the file, and the kind, whose header fits best."""
    content = read_bytes(path) if content is None else content
    grids = grids_in(
        path, content, dialect.encoding, lambda row: max(_fit(k, row)[1] for k in kinds)
    )
    if dialect.sheet is not None:
        if dialect.sheet not in (titles := [grid.title for grid in grids]):
            raise InputError(
                f"{path}: no sheet {quoted(dialect.sheet)}{suggestion(dialect.sheet, titles, 0)}"
            )
        grids = [grids[titles.index(dialect.sheet)]]
    options = [
        (_fit(kind, cells), kind, at, grid)
        for kind in kinds
        for grid in grids
        for at, (_, cells) in enumerate(grid.rows[:ROWS_BEFORE_HEADER])
    ]
    fit, kind, at, grid = max(
        options, key=lambda option: option[0], default=((False, 0), kinds[-1], 0, None)
    )
    if grid is None or fit[1] < 2:
        wanted = ", ".join({**kinds[-1].optional, **kinds[-1].required})
        raise InputError(f"{path}: found no header row with columns such as {wanted}")
    rivals = {other.title for own, same, _, other in options if own[0] and same is kind}
    if len(rivals) > 1:
        raise InputError(
            f"{path}: sheets {', '.join(map(quoted, sorted(rivals)))} all fit; choose with --sheet"
        )
    return Sheet(kind, grid, at, dialect)


class Sheet:
    """Reading a column gives None for each bad cell, and notes the fault for `build` to report."""

    def __init__(self, kind: Kind, grid: Grid, header: int, dialect: Dialect) -> None:
        self.kind, self.place = kind, grid.place
        self.header_row, titles = grid.rows[header]
        self.rows = [row for row in grid.rows[header + 1 :] if row[1] != titles]
        self.columns = self._columns(titles)
        self.faults: dict[tuple[int, str], str] = {}
        values = [
            cell for field in self.columns if field not in TEXT_FIELDS for cell in self.cells(field)
        ]
        mark = dialect.decimal or mark_in(values)
        self.numerals = Numerals(mark, grid.delimiter == ",", strict=bool(dialect.decimal))
        self.date_order = dialect.dates or date_order_in(values)
        if self.rows and str(self.rows[-1][1][0]).lower().rstrip(":") in TOTALS:
            self.faults[len(self.rows) - 1, ""] = "this looks like a row of totals; remove it"
        for index, (_, cells) in enumerate(self.rows if grid.delimiter else ()):
            if any(cells[len(titles) :]):
                self.faults[index, ""] = (
                    f"more cells than the header has; is a {quoted(grid.delimiter)} inside a value?"
                )

    def _columns(self, titles: Sequence[Any]) -> dict[str, Column]:
        found = [(*own, k) for k, title in enumerate(titles) if (own := self.kind.field_of(title))]
        columns: dict[str, Column] = {}
        ranks: dict[str, int] = {}
        where = f"{self.place}, row {self.header_row}"
        for rank, field, unit, k in sorted(found, key=lambda each: each[0]):
            if field not in columns:
                columns[field], ranks[field] = Column(k, titles[k], unit_name(unit)), rank
            elif rank == ranks[field] or (ranks[field] and field != "id"):
                both = f"{quoted(columns[field].title)} and {quoted(titles[k])}"
                raise InputError(f'{where}: columns {both} could both be "{field}"; rename one')
        spare = [
            str(t)
            for k, t in enumerate(titles)
            if t and all(c.position != k for c in columns.values())
        ]
        missing = []
        for field in {**self.kind.required, **self.kind.optional}.keys() - columns.keys():
            near = near_miss(field, spare)
            if field in self.kind.required or (near and field in ("due", "release")):
                missing.append(f'{where}: there is no column "{field}"{near}')
        if missing:
            raise InputError.listing(sorted(missing))
        return columns

    def cells(self, field: str) -> list[Any]:
        k = self.columns[field].position if field in self.columns else 2**30
        return [cells[k] if k < len(cells) else None for _, cells in self.rows]

    def read(
        self, field: str, parse: Callable[[Any], T], cells: Iterable[Any] | None = None
    ) -> list[T | None]:
        values: list[T | None] = []
        for index, cell in enumerate(self.cells(field) if cells is None else cells):
            try:
                values.append(None if cell is None else parse(cell))
            except InputError as error:
                values.append(None)
                self.fault(index, field, str(error))
        return values

    def fault(self, index: int, field: str, cause: str) -> None:
        self.faults.setdefault((index, field), cause)

    def texts(self, field: str) -> list[str | None]:
        return self.read(field, lambda cell: unicodedata.normalize("NFC", str(cell)))

    def ids(self, prefix: str = "") -> Sequence[str | None]:
        if "id" in self.columns:
            return self.texts("id")
        return [f"{prefix}{k}" for k in range(1, len(self.rows) + 1)]

    def amounts(self, field: str) -> tuple[list[Number | None], list[str | None]]:
        """Numbers, and the unit that each has from its cell, its header or a unit column."""
        pairs = self.read(field, self.numerals.read)
        stated = self.texts("unit") if field != "price" else [None] * len(pairs)
        units = []
        for index, (pair, own) in enumerate(zip(pairs, stated)):
            named = {pair and pair[1], unit_name(own), self.columns[field].unit} - {None}
            if len(named) > 1:
                self.fault(
                    index, field, f"the units {' and '.join(sorted(map(str, named)))} disagree"
                )
            units.append(min(map(str, named), default=None))
        return [pair and pair[0] for pair in pairs], units

    def in_one_unit(self, field: str) -> tuple[list[Number | None], str | None]:
        amounts, units = self.amounts(field)
        first = next(filter(None, units), None)
        for index, unit in enumerate(units):
            if first and unit is None and amounts[index] and field != "price":
                self.fault(index, field, f"it has no unit, but other rows are in {first}")
            elif unit not in (None, first):
                self.fault(index, field, f"it is in {unit}, but earlier rows are in {first}")
        return amounts, first

    def times(self, field: str, moments: bool = False) -> list[Moment | Span | None]:
        """Lengths of time, or with `moments`, also clock times."""
        unit = self.columns[field].unit if field in self.columns else None
        if unit is not None and unit not in SECONDS:
            raise InputError(
                f"{self.place}, column {quoted(self.columns[field].title)}: "
                f"{quoted(unit)} is not a unit of time; use s, min, h or d"
            )

        def parse(cell: Any) -> Moment | Span:
            value = (
                moment_of(cell, self.numerals, self.date_order)
                if moments
                else span_of(cell, self.numerals)
            )
            return (
                Span(value.amount, unit)
                if isinstance(value, Span) and value.unit is None
                else value
            )

        values = self.read(field, parse)
        if any(isinstance(value, Moment) for value in values):
            for index, (value, cell) in enumerate(zip(values, self.cells(field))):
                if isinstance(value, Span) and value.unit is None and value.amount != 0:
                    self.fault(index, field, f"{quoted(cell)} is a bare number among clock times")
        return values

    def refuse_bare_clocks(self, field: str) -> None:
        """0930, 9.30 and a fraction of a day are clock times that would pass for minutes."""
        cells = {
            k: str(cell) for k, cell in enumerate(self.cells(field)) if cell not in (None, 0, "0")
        }
        texts = cells.values()
        alike = any(re.fullmatch(r"0\d[0-5]\d", text) for text in texts)
        alike |= all(
            re.fullmatch(r"[012]?\d[.,][0-5]\d?|0[.,]\d+|[012]?\d", text) for text in texts
        ) and not all(map(str.isdigit, texts))
        for index, text in cells.items() if alike and self.columns[field].unit is None else ():
            cause = 'could be a clock time or minutes; write 09:30, or put "(min)" in the header'
            self.fault(index, field, f"{quoted(text)} {cause}")

    def complaints(self) -> list[str]:
        names = self.cells("id" if "id" in self.columns else "drug") if self.faults else []
        lines = []
        for (index, field), cause in sorted(self.faults.items(), key=lambda item: item[0][0]):
            column = (
                f", column {quoted(self.columns[field].title)}" if field in self.columns else ""
            )
            name = (
                f" (in {quoted(names[index])})"
                if names[index] is not None and field != "id"
                else ""
            )
            lines.append(f"{self.place}, row {self.rows[index][0]}{column}: {cause}{name}")
        return lines


def build(make: Callable[[], T], sheets: Mapping[str, Sheet]) -> T:
    """The problem, or one error for all bad cells and all that it finds wrong in its tables."""
    others: list[str] = []
    try:
        made = make()
    except InputError as error:
        for fault in error.faults:
            if fault.table in sheets:
                sheets[fault.table].fault(fault.index, fault.field, fault.cause)
        if not error.faults or any(fault.table not in sheets for fault in error.faults):
            others = [str(error)]
    if lines := [line for sheet in sheets.values() for line in sheet.complaints()] or others:
        raise InputError.listing(lines)
    return made
