"""The open periods in the rows of a sheet of machines or stations."""

import re
from collections.abc import Sequence

from cpsched.errors import InputError, quoted
from cpsched.io.cells import text_of
from cpsched.io.periods import OVERNIGHT, Period, periods_in, whole_days
from cpsched.io.sheet import Sheet
from cpsched.io.time_columns import doubt_bare_clocks, moments
from cpsched.io.timeline import Time, Timeline
from cpsched.io.times import Moment, Span, moment_of
from cpsched.io.units import SECONDS
from cpsched.io.weekdays import weekdays_of

_ALWAYS = re.compile(r"always|any ?time|24 ?[/x] ?7|24 ?h")


def row_periods(sheet: Sheet, start: Time) -> list[list[Period]]:
    """By row, from the fields `opens` and `closes` or from `open`, and from `weekdays`."""
    for field in ("opens", "closes") if start else ():
        doubt_bare_clocks(sheet, field, start)
    ends = zip(moments(sheet, "opens"), moments(sheet, "closes"))
    rows = zip(ends, _listed(sheet, start), sheet.read("weekdays", weekdays_of))
    found: list[list[Period]] = []
    for index, ((opens, closes), listed, days) in enumerate(rows):
        if (opens is None) != (closes is None):
            sheet.fault(index, "closes" if opens else "opens", "the value is missing")
        own = [*(listed or ()), *([Period(opens, closes)] if opens and closes else ())]
        try:
            if days and any(period.weekdays for period in own):
                raise InputError("the row's periods name days too; give them in one place")
            own = [period.on(days) for period in own] or [whole_days(days)] if days else own
        except InputError as error:
            sheet.fault(index, "weekdays", str(error))
        found.append(own)
    named = [None if any(p.can_repeat and not p.weekdays for p in own) else own for own in found]
    sheet.doubt_blanks("weekdays", named, "its hours hold on every day", fill="daily")
    return found


def _listed(sheet: Sheet, start: Time) -> list[list[Period] | None]:
    if not sheet.has("open"):
        return [None] * len(sheet.rows)
    title = sheet.table.titles[sheet.columns["open"].position] if "open" in sheet.columns else ""
    unit = sheet.unit_of("open") or sheet.kind.unit_in(title, "opens")

    def time(cell: object) -> Moment | Span:
        found = moment_of(cell, sheet.numerals, sheet.date_order)
        bare = isinstance(found, Span) and found.unit is None
        return Span(found[0], unit) if bare and unit in SECONDS else found

    def parse(cell: object) -> list[Period]:
        text = text_of(cell)
        found = [] if _ALWAYS.fullmatch(text.lower()) else periods_in(text, time)
        if start and any(period.is_bare for period in found):
            raise InputError(
                f'{quoted(text)} could be by the clock or in minutes; write it as in "06:00-14:00" '
                'or "0min-480min"'
            )
        return found

    return sheet.read("open", parse)


def check_periods(sheet: Sheet, rows: Sequence[Sequence[Period]], line: Timeline) -> None:
    """Note a fault for each row whose periods cannot be put on the line."""
    for index, own in enumerate(rows):
        try:
            if any(begin > end for period in own for begin, end in period.repeated(line, 0)):
                raise InputError("the period ends before it starts")
        except InputError as error:
            sheet.fault(index, "open" if sheet.has("open") else "opens", str(error))


def doubt_nights(sheet: Sheet, rows: Sequence[Sequence[Period]], longer_than: int = 0) -> None:
    """Warn of periods that run through the night, and for more than so many seconds."""

    def doubtful(period: Period) -> bool:
        return period.overnight and SECONDS["d"] - period.opens[0] + period.closes[0] > longer_than

    sheet.warn("period", [k for k, own in enumerate(rows) if any(map(doubtful, own))], OVERNIGHT)
