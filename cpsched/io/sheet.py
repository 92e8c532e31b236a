"""The shared reader: a sheet's values by field, and every fault with its place."""

import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

from cpsched.errors import InputError, quoted
from cpsched.io.cells import Unreadable, text_of
from cpsched.io.columns import Claim, Columns
from cpsched.io.dates import numeric_date
from cpsched.io.filters import filter_rows
from cpsched.io.headers import MOMENT_FIELDS, TEXT_FIELDS
from cpsched.io.numerals import Numerals, mark_in
from cpsched.io.rows import clear_records, sort_rows
from cpsched.io.table import Table, same
from cpsched.io.timeline import Time, Timeline
from cpsched.io.times import Span, date_order_in
from cpsched.io.units import distinct, unit_name
from cpsched.io.unused.judge import judge_unused
from cpsched.problems.clock import Clock
from cpsched.problems.numbers import Number
from cpsched.problems.reading import SheetReading

T = TypeVar("T")


class Sheet:
    """Reading a column gives None for each bad cell, and notes the fault for `build` to report."""

    def __init__(
        self, table: Table, amount_unit: str | None = None, claim: Claim | None = None
    ) -> None:
        self.table, self.kind, self.place = table, table.kind, table.grid.place
        filter_rows(table)
        chosen = Columns(table, clear_records(table), amount_unit, claim)
        if not table.refusals:
            doubtful = sort_rows(table, chosen.taken)
            chosen.rows = table.rows
            judge_unused(chosen)
        table.raise_refusals()
        self.rows, self.columns, dialect = table.rows, chosen.taken, table.dialect
        self.fill = {self.kind.field_for(key): value for key, value in dialect.fill.items()}
        self.units: dict[str, str] = {}  # as they turn out, for the report
        self.zones: set[str] = set()
        self.scale = ""
        self.clock: Clock | None = None
        self.faults: dict[tuple[int, str], str] = {}
        self.defaults: dict[str, str] = {}  # what empty cells stand for, for the report
        values = [
            cell for field in self.columns if field not in TEXT_FIELDS for cell in self.cells(field)
        ]
        mark, delimiter = dialect.decimal or mark_in(values), table.grid.delimiter
        self.numerals = Numerals(mark, delimiter == ",", strict=bool(dialect.decimal))
        self.date_order = dialect.dates or date_order_in(values)
        for index, (number, cells) in enumerate(self.rows):
            if delimiter and any(cells[len(table.titles) :]):
                cause = f"more cells than the header has; is a {quoted(delimiter)} inside a value?"
                self.fault(index, "", cause)
            elif number in doubtful:
                self.fault(index, "", doubtful[number])

    def dates_in_figures(self) -> list[tuple[int, int, int]]:
        fields = [field for field in self.columns if "date" in field or field in MOMENT_FIELDS]
        texts = {cell for field in fields for cell in self.cells(field) if isinstance(cell, str)}
        return [parts for parts in map(numeric_date, texts) if parts and parts[0] < 100]

    def has(self, field: str) -> bool:
        return field in self.columns or field in self.fill

    def unit_of(self, field: str) -> str | None:
        return self.columns[field].unit if field in self.columns else None

    def cells(self, field: str) -> list[object]:
        cells = self.table.cells(self.columns[field].position if field in self.columns else 2**30)
        if field in self.fill:
            return [self.fill[field] if cell is None else cell for cell in cells]
        return cells

    def read(
        self, field: str, parse: Callable[..., T], cells: Iterable[object] | None = None
    ) -> list[T | None]:
        values: list[T | None] = []
        for index, cell in enumerate(self.cells(field) if cells is None else cells):
            try:
                if isinstance(cell, Unreadable):
                    raise InputError(cell.cause)
                values.append(None if cell is None else parse(cell))
            except InputError as error:
                values.append(None)
                self.fault(index, field, str(error))
        return values

    def fault(self, index: int, field: str, cause: str) -> None:
        self.faults.setdefault((index, field), cause)

    def warn(self, field: str, indices: Sequence[int], text: str) -> None:
        """A warning about the field in these rows, if there are any."""
        if indices:
            rows = self.table.named([self.rows[index] for index in indices])
            self.table.warn(f"the {field} in {rows} {text}")

    def doubt_blanks(
        self,
        field: str,
        values: Sequence[object],
        meaning: str,
        fill: str = "",
        droppable: bool = False,
    ) -> None:
        """Warn of missing values among given ones, which may be oversights.

        `meaning` says what follows, and `fill` is a value that says the same. `droppable` rows
        may not be meant for the plan yet.
        """
        rows = [row for row, value in zip(self.rows, values) if value is None]
        if field not in self.columns or len(rows) in (0, len(values)):
            return
        table, position = self.table, self.columns[field].position
        cures = ["Fill it in"]
        if droppable:
            texts = dict.fromkeys(map(text_of, table.cells(position, rows)))
            drop = " ".join(table.choosing("drop", position, text) for text in texts)
            cures.append(f"or leave such rows out with {drop}")
        if fill:
            cures.append(f"or if that is right, add {table.option('fill', f'{field}={fill}')}")
        table.warn(
            f"column {table.label(position)} is empty in {table.named(rows)} but not in others, "
            f"so {meaning}. {', '.join(cures)}"
        )

    def note_default(self, field: str, meaning: str) -> None:
        """For the report, where an empty cell is the usual way to say `meaning`."""
        if field in self.columns and None in self.cells(field):
            self.defaults[field] = meaning

    def texts(self, field: str) -> list[str | None]:
        return self.read(field, lambda cell: unicodedata.normalize("NFC", str(cell)))

    def names(self, field: str) -> list[str | None]:
        """The texts, each in its first spelling, whatever its case or spacing."""
        spelt: dict[str, str] = {}
        return [name and spelt.setdefault(same(name), name) for name in self.texts(field)]

    def ids(self, prefix: str = "") -> Sequence[str | None]:
        if "id" in self.columns:
            return self.texts("id")
        return [f"{prefix}{k}" for k in range(1, len(self.rows) + 1)]

    @property
    def by_row(self) -> bool:
        """Whether the ids only count the rows, as those under "No" or "#" may."""
        if "id" not in self.columns:
            return True
        meanings = self.kind.meanings(self.table.titles[self.columns["id"].position])
        counting = self.ids() == [str(k) for k in range(1, len(self.rows) + 1)]
        return counting and not any(title.firm for title in meanings)

    def amounts(
        self, field: str, cells: Iterable[object] | None = None
    ) -> tuple[list[Number | None], list[str | None]]:
        """Numbers, and the unit that each has from its cell, its header or a unit column."""
        pairs = self.read(field, self.numerals.read, cells)
        stated = self.texts(self.kind.unit_fields.get(field, ""))
        units = []
        for index, (pair, own) in enumerate(zip(pairs, stated)):
            named = distinct([pair[1] if pair else None, unit_name(own), self.unit_of(field)])
            if len(named) > 1:
                self.fault(index, field, f"the units {' and '.join(sorted(named))} disagree")
            units.append(min(named, default=None))
        if found := distinct(units):
            self.units[field] = " or ".join(found)
        return [pair and pair[0] for pair in pairs], units

    def in_one_unit(self, field: str) -> tuple[list[Number | None], str | None]:
        amounts, units = self.amounts(field)
        first = next(filter(None, units), None)
        for index, unit in enumerate(units):
            if first and unit is None and amounts[index] and field != "price":
                self.fault(index, field, f"it has no unit, but other rows are in {first}")
            elif len(distinct([unit, first])) > 1:
                cause = f"it is in {unit}, but earlier rows are in {first}; write all in one unit"
                self.fault(index, field, cause)
        return amounts, first

    def note_scale(self, line: Timeline, columns: Mapping[str, Sequence[Time]]) -> None:
        """For the report: what bare numbers were taken to be, and what the problem's times mean."""
        for field, values in columns.items():
            if any(isinstance(v, Span) and v.unit is None and v.amount for v in values):
                units = [*filter(None, [self.units.get(field)]), f"{line.bare} (assumed)"]
                self.units[field] = " or ".join(units)
        self.clock = line.clock
        self.scale = f"{line.unit} from {line.clock.start}" if line.clock else line.unit

    def reading(self) -> SheetReading:
        table, sources = self.table, {}
        for field in self.kind.fields:
            parts = [table.label(self.columns[field].position)] if field in self.columns else []
            parts += [self.fill[field]] if field in self.fill else []
            parts += [self.defaults[field]] if field in self.defaults else []
            if parts or field == "id":
                sources[field] = " or else ".join(parts) or "row number"
        used = {column.position for column in self.columns.values()}
        spare = [
            table.label(k)
            for k, title in enumerate(table.titles)
            if k not in used and (title or any(cell is not None for cell in table.cells(k)))
        ]
        columns = [f"column{'s' * (len(spare) > 1)} {', '.join(spare)}"] if spare else []
        left_out = (*columns, *table.left_out, *table.other_sheets)
        return SheetReading(
            self.place, len(self.rows), sources, dict(self.units), left_out, self.scale
        )

    def complaints(self) -> list[str]:
        key = next((own for own in ("id", "name") if own in self.columns), "drug")
        names = self.cells(key) if self.faults else []
        lines = []
        for (index, field), cause in sorted(self.faults.items(), key=lambda item: item[0][0]):
            own = self.columns.get(field)
            bare = f", {field}" * bool(field)
            column = f", column {self.table.label(own.position)}" if own else bare
            name = "" if names[index] is None or field == "id" else f" (in {quoted(names[index])})"
            lines.append(f"{self.place}, row {self.rows[index][0]}{column}: {cause}{name}")
        return lines


def build(sheets: Mapping[str, Sheet], make: Callable[..., T], *raw: object, **named: object) -> T:
    """The problem, or one error for all bad cells and all that it finds wrong in its tables."""
    others: list[str] = []
    try:
        made = make(*raw, **named)
    except InputError as error:
        for fault in error.faults:
            if fault.table in sheets:
                sheets[fault.table].fault(fault.index, fault.field, fault.cause)
        if not error.faults or any(fault.table not in sheets for fault in error.faults):
            others = [str(error)]
    if lines := [line for sheet in sheets.values() for line in sheet.complaints()] or others:
        raise InputError.listing(lines)
    return made
