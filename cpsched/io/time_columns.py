"""A sheet's columns of times: their units, dates and zones, and numbers that hide a clock time."""

import re
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from cpsched.errors import InputError, quoted
from cpsched.io.cells import text_of
from cpsched.io.dates import date_of
from cpsched.io.headers import DIGITS, DOTTED, MINUTES_AND_SECONDS
from cpsched.io.looks import NO_TIME, VALUES_SAMPLED, look_of
from cpsched.io.sheet import Sheet
from cpsched.io.timeline import Time
from cpsched.io.times import DAY, Moment, Span, clock_time, moment_of, span_of
from cpsched.io.units import SECONDS, time_unit
from cpsched.problems.names import words_in

_ENDS_IN_M = re.compile(r"(?i)(?<![a-z])m[)\]]?$")
EXCEL_DAYS = range(36_526, 73_051)  # the years 2000 to 2099


def is_bare(value: Time) -> bool:
    return isinstance(value, Span) and value.unit is None


def _require_unit_of_time(sheet: Sheet, field: str, unit: str | None) -> None:
    if unit not in (None, DIGITS, DOTTED, MINUTES_AND_SECONDS, *SECONDS):
        k = sheet.columns[field].position
        sheet.table.refuse(
            f"column {sheet.table.label(k)}: {quoted(unit)} is not a unit of time; write its "
            "values in s, min, h or d, or if they are minutes as they stand, add "
            + sheet.table.naming(f"{field} (min)", k)
        )
        sheet.table.raise_refusals()


def _with_colon(cell: object, header: str | None) -> object:
    """930 or 9.3 as 9:30, where the header says that times are written so."""
    if header == DIGITS and re.fullmatch(r"\d{1,4}", str(cell)):
        return f"{int(str(cell)) // 100}:{int(str(cell)) % 100:02}"
    if header == DOTTED and (parts := re.fullmatch(r"(\d+)(?:[.,](\d\d?))?", str(cell))):
        return f"{parts[1]}:{parts[2] or '':0<2}"
    return cell


def _report_units(sheet: Sheet, field: str, values: Sequence[Time]) -> None:
    units = {v.unit if isinstance(v, Span) else "clock" for v in values if v and (v[0] or v[1])}
    written = "clock time" if any(isinstance(value, Moment) for value in values) else "h:mm"
    if named := sorted(written if unit == "clock" else unit for unit in units if unit):
        sheet.units[field] = " or ".join(named)


def spans(sheet: Sheet, field: str) -> list[Time]:
    """Lengths of time. A bare number has the unit of its header, or of a column of units."""
    header = sheet.unit_of(field)
    _require_unit_of_time(sheet, field, header)

    @lru_cache(maxsize=4_096, typed=True)
    def parse(cell: object) -> Span:
        cell = _with_colon(cell, header)
        parts = re.fullmatch(r"(\d+):([0-5]\d)", cell) if isinstance(cell, str) else None
        if parts and header == MINUTES_AND_SECONDS:
            return Span(60 * int(parts[1]) + int(parts[2]), "s")
        if parts and header in ("min", "s") and int(parts[1]):
            raise InputError(f"{quoted(cell)} could be hours or minutes; write it as a number")
        return span_of(cell, sheet.numerals)

    values: list[Time] = list(sheet.read(field, parse))
    for index, (value, stated) in enumerate(zip(values, sheet.texts("time_unit"))):
        if isinstance(value, Span) and value.unit is None:
            units = {header, time_unit(stated)} - {None}
            if len(units) > 1 or not units <= SECONDS.keys():
                sheet.fault(index, field, f"its unit is {' and '.join(sorted(map(str, units)))}")
            values[index] = Span(value.amount, next((u for u in units if u in SECONDS), None))
    _report_units(sheet, field, values)
    _doubt_minutes(sheet, field, values)
    return values


def _doubt_minutes(sheet: Sheet, field: str, values: Sequence[Time]) -> None:
    """Minutes that may be metres, or hours whose unit was left out."""
    if field not in sheet.columns:
        return
    table, k = sheet.table, sheet.columns[field].position
    units = {value.unit for value in values if isinstance(value, Span)} - {None}
    if units and units <= {"h", "d"}:
        bare = [
            index for index, value in enumerate(values) if value and is_bare(value) and value[0]
        ]
        sheet.warn(field, bare, "has no unit, unlike the other rows, and is taken as minutes")
    texts = (table.titles[k], *map(text_of, sheet.cells(field)[:VALUES_SAMPLED]))
    lengths = words_in(table.titles[k])[:1] == ["length"] and not table.is_told(field)
    if lengths and any(map(_ENDS_IN_M.search, texts)):
        table.warn(
            f'{table.label(k)} is taken as the {field}, and its "m" as minutes, not metres; if it '
            f"is, say so with {table.naming(field, k)}"
        )


def moments(sheet: Sheet, field: str, whole_days: bool = False) -> list[Time]:
    """Clock times, or lengths of time from the start.

    With `whole_days`, a date alone is its end for a due time, and its beginning for a release.
    """
    header, cells, order = sheet.unit_of(field), sheet.cells(field), sheet.date_order
    among_clocks = header != "h" and any(look_of([c]) in ("clock", "moment") for c in cells[:200])
    filled = [sheet.fill.get(field) if cells else None]
    (given,) = sheet.read(field, lambda cell: clock_time(cell, order), filled)
    at = given.seconds if given else (DAY * (field in ("due", "deadline")) if whole_days else None)
    dates_alone = []

    @lru_cache(maxsize=4_096, typed=True)
    def parse(cell: object) -> Moment | Span:
        cell = _with_colon(cell, header)
        if (day := date_of(cell, order)) is None:
            return moment_of(cell, sheet.numerals, order, among_clocks)
        if at is None:
            option = sheet.table.option("fill", f"{field}=12:00")
            raise InputError(f"{quoted(cell)} needs a time of day as well, or {option} for all")
        dates_alone.append(day)
        return Moment(at, day)

    if field == "release":
        cells = [sheet.fill.get(field) if text_of(c).lower() in NO_TIME else c for c in cells]
    values: list[Time] = list(sheet.read(field, parse, cells))
    if any(map(is_bare, values)):
        _require_unit_of_time(sheet, field, header)
        unit = header if header in SECONDS else None
        values = [Span(v[0], unit) if v and is_bare(v) else v for v in values]
    if any(isinstance(value, Moment) for value in values):
        for index, (value, cell) in enumerate(zip(values, cells)):
            if value and is_bare(value) and value[0] != 0:
                sheet.fault(index, field, f"{quoted(cell)} is a bare number among clock times")
    if dates_alone and not given:
        option = sheet.table.option("fill", f"{field}=17:00")
        sheet.table.warn(
            f"a {field} date with no time counts as {'24:00' if at else '00:00'} on that day; "
            f"for another time, add {option}"
        )
    if field == "release":
        sheet.doubt_blanks(field, values, "the work may start at once", fill="0", droppable=True)
    _report_units(sheet, field, values)
    return _in_local_time(sheet, field, _dated(sheet, field, values))


def _dated(sheet: Sheet, field: str, values: list[Time]) -> list[Time]:
    """The times, with the dates that another column gives them."""
    source = next((name for name in (f"{field}_date", "date") if sheet.has(name)), None)
    if source is None:
        return values

    def parse(cell: object) -> date:
        moment = clock_time(cell, sheet.date_order)
        if not (day := moment.day if moment else date_of(cell, sheet.date_order)):
            raise InputError(f"{quoted(cell)} is not a date")
        return day

    for index, (value, day) in enumerate(zip(values, sheet.read(source, parse))):
        if isinstance(value, Moment) and value.day is None:
            values[index] = value._replace(day=day)
            if day is None:
                sheet.fault(index, source, "the date is missing")
        elif isinstance(value, Span) and value.amount and day:
            sheet.fault(index, field, "beside a date, it has to be a clock time such as 09:30")
        elif value is None and day and source != "date":
            sheet.fault(index, field, "it has a date, but no time of day")
    return values


def _in_local_time(sheet: Sheet, field: str, values: list[Time]) -> list[Time]:
    """Times that share a zone are taken as the clock on the wall, unless that zone is UTC."""
    if sheet.unit_of(field) in ("utc", "z"):
        values = [v._replace(zone="+00:00") if isinstance(v, Moment) else v for v in values]
    zones = {value.zone for value in values if isinstance(value, Moment) and value.zone}
    name = sheet.table.dialect.time_zone
    if zones and name:
        return list(sheet.read(field, lambda value: _converted(value, name), values))
    sheet.zones |= zones
    if len(sheet.zones) > 1 or "+00:00" in zones:
        raise InputError(
            f"{sheet.place}: the times are in the zone {' and '.join(sorted(sheet.zones))}; say "
            "which one the clock on the wall keeps, as in --time-zone Europe/London"
        )
    if zones:
        sheet.units[field] += f" at {zones.pop()}"
    return values


def _converted(value: Time, name: str) -> Time:
    if not isinstance(value, Moment) or value.zone is None:
        return value
    offset = "+00:00" if value.zone == "gmt" else value.zone
    if value.day is None or offset[0] not in "+-":
        raise InputError("to change its zone, it needs a date and an offset such as +01:00")
    try:
        midnight = datetime.fromisoformat(f"{value.day}T00:00{offset}")
        moment = midnight + timedelta(seconds=value.seconds)
        local = moment.astimezone(ZoneInfo(name)).replace(tzinfo=None)
    except (ValueError, OverflowError):
        raise InputError(f"{offset} is not the offset of a time zone") from None
    return Moment((local - datetime.combine(local, time())).seconds, local.date())


def doubt_bare_clocks(sheet: Sheet, field: str, start: Time, refuse: bool = True) -> None:
    """0930, 1400, 9.30 and a spreadsheet's count of days would all pass for minutes."""
    cells = enumerate(sheet.cells(field))
    texts = {k: text_of(cell) for k, cell in cells if cell not in (None, 0, "0")}
    if not texts or field not in sheet.columns or sheet.unit_of(field) is not None:
        return

    def all_like(pattern: str) -> bool:
        return all(re.fullmatch(pattern, text) for text in texts.values())

    numeric = all_like(r"\d{1,9}([.,]\d+)?")
    whole = [int(re.split("[.,]", text)[0]) for text in texts.values() if numeric]
    digits = any(re.fullmatch(r"0\d[0-5]\d", text) for text in texts.values())
    digits |= all_like(r"[012]?\d[0-5]\d") and max(whole) >= 700
    alike = all_like(r"[012]?\d[.,][0-5]\d?|0[.,]\d+|[012]?\d") and not all_like(r"\d+")
    if isinstance(start, Moment) and field != "release" and start.seconds:
        alike |= all_like(r"[012]?\d") and min(whole) * 3_600 >= start.seconds
    if not (digits or alike or (whole and all(number in EXCEL_DAYS for number in whole))):
        return
    table, k = sheet.table, sheet.columns[field].position
    clock = f"add {table.naming(f'{field} (hhmm)', k)}" if digits else "write it as 09:30"
    minutes = table.naming(f"{field} (min)", k)
    cause = f"could be a clock time or minutes. For a time, {clock}; for minutes, add {minutes}"
    for index, text in texts.items() if refuse else ():
        sheet.fault(index, field, f"{quoted(text)} {cause}")
    if not refuse:
        sheet.warn(field, list(texts), f"is read as a plain number, but {cause}")
