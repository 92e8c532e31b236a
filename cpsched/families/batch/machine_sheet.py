"""The sheet of machines: a row for each, or for each of its shifts."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import TypeVar

from cpsched.errors import InputError, quoted, suggestion
from cpsched.families.batch.dimensions import doubt_dimensions, take_dimensions
from cpsched.families.batch.kinds import machines_with
from cpsched.io.columns import Columns
from cpsched.io.job_sheets import Sizes
from cpsched.io.options import Options, speller
from cpsched.io.period_columns import check_periods, doubt_nights, row_periods
from cpsched.io.periods import Period
from cpsched.io.sheet import Sheet
from cpsched.io.table import Table
from cpsched.io.timeline import Timeline
from cpsched.io.units import distinct
from cpsched.io.weekdays import WEEK, leading_days
from cpsched.problems import records
from cpsched.problems.batch import Machine
from cpsched.problems.names import ranks
from cpsched.problems.numbers import Number

T = TypeVar("T")

LONGEST_NIGHT = 12 * 3_600  # seconds; a longer shift through midnight may have its ends swapped
_OPEN = ranks(
    "open|hours|shifts|shift|opening hours|open hours|open periods|periods|working hours|"
    "availability|available|calendar|horaires|schichten|schicht|öffnungszeiten|arbeitszeiten"
)
_PERIODS = re.compile(r"\d.*([-–—]| to | bis ).*\d|24/7|always")


class MachineSheet:
    """`dimensions` are the columns of capacities, if those have names. `sure` needs no warning."""

    def __init__(self, table: Table, dimensions: Sequence[str], sure: bool) -> None:
        def claim(columns: Columns) -> None:
            take_dimensions(columns)
            _take_open(columns)
            if not sure:
                doubt_dimensions(columns)

        table.kind = machines_with(dimensions)
        self.sheet = sheet = Sheet(table, claim=claim)
        self.fields = list(dimensions) or ["capacity"]
        self._names = sheet.names("name")
        self._periods: list[list[Period]] = []
        self.names = list(filter(None, dict.fromkeys(self._names)))
        if not 1 <= len(self.names) <= records.MOST_MACHINES:
            most = records.MOST_MACHINES
            raise InputError(f"{sheet.place}: expected 1 to {most} machines, not {len(self.names)}")
        for index in (index for index, name in enumerate(self._names) if name is None):
            sheet.fault(index, "name", "the value is missing")
        sheet.read("name", records.name, self._names)

    @property
    def capacities(self) -> set[str]:
        """As they are written."""
        return {str(c) for field in self.fields for c in self.sheet.cells(field) if c is not None}

    def read_periods(self, options: Options) -> list[Period]:
        sheet = self.sheet
        sheet.date_order = sheet.date_order or options.sheets[0].date_order
        self._periods = row_periods(sheet, options.moment("start", sheet.date_order))
        doubt_nights(sheet, self._periods, LONGEST_NIGHT)
        return [period for own in self._periods for period in own]

    def periods(self, line: Timeline) -> dict[str, list[Period]]:
        """By name, for the machines that are not always open."""
        sheet, found = self.sheet, dict[str, list[Period]]()
        check_periods(sheet, self._periods, line)
        for name, own in zip(self._names, self._periods):
            daily = (p.on(WEEK) if p.can_repeat and not p.weekdays else p for p in own)
            found.setdefault(name or "", []).extend(daily)
        field = "open" if sheet.has("open") else "opens"
        said = [found[name or ""] or cell for name, cell in zip(self._names, sheet.cells(field))]
        sheet.doubt_blanks(field, said, "the machine is always open")
        self._refuse_repeats()
        return {name: list(dict.fromkeys(own)) for name, own in found.items() if own}

    def _refuse_repeats(self) -> None:
        """A name comes again only for a further shift."""
        seen = set[tuple[str | None, Period | None]]()
        for index, (name, own) in enumerate(zip(self._names, self._periods)):
            keys = {(name, period) for period in own or (None,)}
            if name and keys <= seen:
                cause = "an earlier row has this machine and these hours; give each its own name"
                self.sheet.fault(index, "name", cause)
            seen |= keys

    def machines(
        self, sizes: Sequence[Sizes], default: Number, families: Collection[str | None]
    ) -> list[Machine]:
        """Without their periods. `sizes` are the jobs', and `default` the problem's capacity."""
        defaults = default if isinstance(default, tuple) else [default] * len(self.fields)
        rooms = [
            self._rooms(field, sizes[axis] if sizes else None, defaults[axis])
            for axis, field in enumerate(self.fields)
        ]
        first = self._by_machine("set_up_for", self._families(families))
        found = []
        for name in self.names:
            own: Number = tuple(room.get(name, other) for room, other in zip(rooms, defaults))
            given = any(name in room for room in rooms)
            capacity = (own if own[1:] else own[0]) if given else None
            found.append(Machine(name, capacity, None, first.get(name)))
        return found

    def _rooms(self, field: str, sizes: Sizes | None, default: Number) -> Mapping[str, Number]:
        sheet = self.sheet
        amounts, unit = sheet.in_one_unit(field)
        found = self._by_machine(field, sheet.read(field, records.positive, amounts))
        if sizes and len(distinct([unit, sizes.unit])) > 1:
            cause = f"it is in {unit}, but the jobs are in {sizes.unit}; give it in {sizes.unit}"
            for index in (index for index, amount in enumerate(amounts) if amount):
                sheet.fault(index, field, cause)
        elif sizes and unit and found and not sizes.unit:
            sizes.assume(unit, min(found.values()), "the machines' capacity")
        for name in (name for name in self.names if name not in found and default is None):
            cause = "the value is missing; fill it in, or give --capacity"
            sheet.fault(self._names.index(name), field, cause)
        sheet.note_default(field, "that of another row, or --capacity")
        return found

    def _families(self, known: Collection[str | None]) -> list[str | None]:
        spelt = speller(known)

        def family(cell: object) -> str:
            if (name := spelt(str(cell))) not in known and known:
                hint = suggestion(name, filter(None, known))
                where = "in the jobs or in a row of the setups"
                raise InputError(f"there is no family {quoted(name)}, {where}{hint}")
            return name

        return self.sheet.read("set_up_for", family, self.sheet.texts("set_up_for"))

    def _by_machine(self, field: str, values: Sequence[T | None]) -> dict[str, T]:
        """One of a machine's rows is enough to give the value."""
        found: dict[str, T] = {}
        for index, (name, value) in enumerate(zip(self._names, values)):
            if name and value is not None and found.setdefault(name, value) != value:
                cause = f"it differs from {quoted(found[name])} in an earlier row of this machine"
                self.sheet.fault(index, field, cause)
        return found


def _take_open(columns: Columns) -> None:
    """Under "Shift" there may be periods or only a label, and "Open" may go with "Close"."""
    closes = "closes" in columns.taken or any(
        title.field == "closes" for k in columns.spare for title in columns.meanings[k]
    )
    for k in (k for k in columns.spare if columns.name(k) in _OPEN):
        listed = any(_PERIODS.search(v.lower()) or leading_days(v)[0] for v in columns.values(k))
        if columns.name(k) == "open" and closes and not listed and "opens" not in columns.taken:
            columns.take("opens", k)
        elif (listed or columns.name(k) == "open") and "open" not in columns.taken:
            columns.take("open", k)
