"""What the families with one sheet of jobs share."""

from collections.abc import Mapping, Sequence

from cpsched.errors import InputError
from cpsched.io.headers import MOMENT_FIELDS
from cpsched.io.numerals import without_count_words
from cpsched.io.options import Options, flag
from cpsched.io.sheet import Sheet
from cpsched.io.time_columns import doubt_bare_clocks, is_bare, moments, spans
from cpsched.io.timeline import Time, Timeline
from cpsched.io.times import Moment, Span
from cpsched.io.units import CURRENCIES, distinct
from cpsched.problems.numbers import Number
from cpsched.problems.records import MOST_MACHINES, checked, whole

# Sizes with no unit may be in a larger one than a capacity that holds so many of the largest.
SUSPECT_ROOM = 50
# The titles of the fields that several kinds of job have, as `Kind.own_names`.
FAMILY = {"family": ("family|job family|famille|familie", "")}
QUANTITY = {"quantity": ("quantity|qty|pieces|pcs|copies|demand|anzahl|stückzahl|nombre", "")}
PENALTY = {"penalty": ("penalty", "")}


class Sizes:
    """A column of amounts in one unit, and the capacities that options give for it."""

    def __init__(self, sheet: Sheet, field: str) -> None:
        self.sheet, self.field = sheet, field
        self.values, self.unit = sheet.in_one_unit(field)
        self.source = "the sheet"  # of the unit

    def capacity(self, options: Options, name: str, cell: object) -> Number:
        """From the option `name`. Its unit, if it has one, has to be that of all the others."""
        amount, unit = checked(flag(name), options.dialect.numerals.read, cell)
        if len(distinct([unit, self.unit])) > 1:
            raise InputError(
                f"{flag(name)}: it is in {unit}, but {self.source} is in {self.unit}; "
                f"give it in {self.unit}"
            )
        if unit and not self.unit:
            self.assume(unit, amount, flag(name))
        return amount

    def assume(self, unit: str, amount: Number, whose: str) -> None:
        """Take the sizes, which have no unit, to be in that of a capacity."""
        self.unit, self.source = unit, f"another {self.field}"
        table, column = self.sheet.table, self.sheet.columns.get(self.field)
        if column and 0 < SUSPECT_ROOM * max(filter(None, self.values), default=0) <= amount:
            option = table.naming(f"{self.field} ({self.unit})", column.position)
            table.warn(
                f"column {table.label(column.position)} has no unit, and is taken to be in "
                f"{self.unit} as {whose} is, though its numbers are far smaller; if it is, "
                f"add {option}"
            )


def job_times(
    sheet: Sheet,
    options: Options,
    fields: Sequence[str],
    lengths: Sequence[str] = (),
    origin: str = "start",
    further: Sequence[Time] = (),
) -> tuple[Timeline, list[list[Number]]]:
    """The columns of times on one scale: their own if they have one, or else minutes.

    The options `lengths` have to be exact on it, and the option `origin` may stand in for "start".
    The `further` times of other sheets have to be exact too.
    """
    columns = [
        moments(sheet, field, whole_days=True) if field in MOMENT_FIELDS else spans(sheet, field)
        for field in fields
    ]
    values = [value for column in columns for value in column if value]
    mixed = any(len({is_bare(v) for v in column if v and v[0]}) > 1 for column in columns)
    mixed |= ":" in str(options.given.get("closed", ""))  # a clock counts in minutes
    shifts = any(isinstance(time, Moment) for time in further)
    given = [*(options.span(name) for name in lengths), *further]
    start, slot = (options.moment(name, sheet.date_order) for name in ("start", origin))
    start = start or (slot if isinstance(slot, Moment) else None)
    line = Timeline.fitting(values, start, mixed or shifts, given)
    for field in fields:
        if field in MOMENT_FIELDS and start:
            doubt_bare_clocks(sheet, field, start)
    if further:
        _doubt_bare_columns(sheet, line, dict(zip(fields, columns)))
    if any(not isinstance(v, Span) or v.unit for v in (*values, *filter(None, further))):
        sheet.note_scale(line, dict(zip(fields, columns)))
    return line, [[line(value) for value in column] for column in columns]


def _doubt_bare_columns(
    sheet: Sheet, line: Timeline, columns: Mapping[str, Sequence[Time]]
) -> None:
    """Beside hours, bare numbers are hours too, until another sheet brings in a clock."""
    units = {v.unit for own in columns.values() for v in own if isinstance(v, Span)} - {None}
    if units not in ({"h"}, {"d"}) or line.bare != "min":
        return
    table, (unit,) = sheet.table, units
    for field, values in columns.items():
        if field in sheet.columns and (given := [v for v in values if v and v[0]]):
            k = sheet.columns[field].position
            if all(map(is_bare, given)):
                table.warn(
                    f"column {table.label(k)} has no unit, and is taken as minutes; if it is in "
                    f"{unit}, add {table.naming(f'{field} ({unit})', k)}; if in minutes, add "
                    f"{table.naming(f'{field} (min)', k)}"
                )


def quantities(sheet: Sheet) -> list[Number | None]:
    def count(cell: object) -> Number:
        number, unit = sheet.numerals.read(without_count_words(cell))
        if unit:
            raise InputError(f"it is in {unit}; give the number of pieces")
        return number

    counts = sheet.read("quantity", count)
    sheet.doubt_blanks("quantity", counts, "the row counts once", fill="1", droppable=True)
    return counts


def families(sheet: Sheet) -> list[str | None]:
    found = sheet.names("family")
    meaning = f"it may share {sheet.kind.shared} with any job that has none"
    sheet.doubt_blanks("family", found, meaning)
    return found


def penalties(sheet: Sheet) -> list[Number | None]:
    """What it costs to leave each job out. The title alone may as well mean a cost of lateness."""
    amounts, units = sheet.amounts("penalty")
    money = next((unit for unit in units if unit in CURRENCIES), None)
    for index, unit in enumerate(units):
        if amounts[index] is not None and unit not in (None, money):
            cause = f"it is in {unit}; give the cost of leaving the job out, as a plain number"
            sheet.fault(index, "penalty", cause)
    sheet.note_default("penalty", "the job may not be left out")
    table, column = sheet.table, sheet.columns.get("penalty")
    if column and not table.is_told("penalty"):
        table.warn(
            f"a job with a value in column {table.label(column.position)} may be left out of the "
            "plan, which adds that much to the objective; if that is meant, say so with "
            f"{table.naming('penalty', column.position)}; if it is a cost of lateness, add "
            f"{table.ignoring(column.position)}"
        )
    return amounts


def machine_count(options: Options) -> int | None:
    if "machines" not in options.given:
        return None
    return checked("--machines", whole(1, MOST_MACHINES), options.amount("machines"))


def require_due(sheet: Sheet, otherwise: str) -> None:
    if not sheet.has("due"):
        option = sheet.table.option("column", "due=HEADER")
        sheet.table.refuse(f'there is no column "due"; name it with {option}, or {otherwise}')
        sheet.table.raise_refusals()
