"""Lengths of time, clock times and dates, as people type them and as workbooks hold them."""

import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import NamedTuple

from cpsched.errors import InputError, quoted
from cpsched.io.dates import date_of, numeric_date
from cpsched.io.numerals import LONGEST, Numerals
from cpsched.io.units import SECONDS, time_unit
from cpsched.problems.numbers import Number

DAY = SECONDS["d"]
_EXCEL_EPOCH = datetime(1899, 12, 31)
_MOMENT = re.compile(
    r"(?:(?P<date>.{6,}?)(?:,?\s+(?:(?:at|à|um|-)\s+)?|t|:))?"
    r"(?P<hour>\d\d?)(?:(?P<mark>:|\.|\s?h\s?)(?P<minute>\d\d)"
    r"(?:[:.](?P<second>\d\d)(?:[.,]\d+)?)?)?"
    r"\s*(?:(?P<half>[ap])\.? ?m\.?|(?P<word>uhr|o.clock)|(?P<h>h|hrs?|heures?))?"
    r"\s*(?P<zone>z|utc|gmt|bst|[cew]es?t|[ecmp][sd]t|(?:utc|gmt)?[+-]\d\d(?::?\d\d)?(?!\d*d))?"
    r"(?:\s*(?P<days>[+-]\d{1,4})d)?"
)
_NOON = re.compile(r"\b(12 ?)?(noon|midday|midi|mittags?)$")
_STAMP = re.compile(r"^(20\d\d)([01]\d)([0-3]\d)t?([0-2]\d)([0-5]\d)([0-5]\d)?(?!\d)")
_MILITARY = re.compile(r"\b([0-2]\d)([0-5]\d) ?(?:h|hrs?|uhr)$")
_HOURS = re.compile(r"(\d+)(?::|\s*h\s*)([0-5]\d)(?::([0-5]\d))?(?: ?(?:h|std\.?))?")
_TERMS = re.compile(r"(?:\d+\s*[a-z]+\.?\s*){2,3}")


class Span(NamedTuple):
    amount: Number
    unit: str | None


class Moment(NamedTuple):
    """Seconds from midnight of `day`. `counted` says that the day was given as in "+1d"."""

    seconds: Number
    day: date | None = None
    counted: bool = False
    zone: str | None = None  # "+01:00", or a name such as "cet"


def _seconds(value: time | timedelta) -> int:
    if isinstance(value, time):
        value = datetime.combine(date.min, value.replace(tzinfo=None)) - datetime.min
    return round(value.total_seconds())  # a workbook holds times as fractions of a day


def span_of(cell: object, numerals: Numerals) -> Span:
    """90, "90 min", "1.5h", "1h30", "1:30" or a workbook's time."""
    if isinstance(cell, datetime) and cell.year == 1900:
        cell = cell - _EXCEL_EPOCH
    if isinstance(cell, time | timedelta):
        return Span(_seconds(cell), "clock")
    if isinstance(cell, str) and len(cell) < LONGEST and not cell.isdigit():
        cell = re.sub(r"^PT(?=\d+[HMS])", "", cell)  # as in ISO 8601
        text = cell.lower()
        if found := _HOURS.fullmatch(text):
            return Span(3_600 * int(found[1]) + 60 * int(found[2]) + int(found[3] or 0), "clock")
        if _TERMS.fullmatch(text):
            terms = [
                (int(n), time_unit(unit) or "") for n, unit in re.findall(r"(\d+)\s*([a-z]+)", text)
            ]
            if all(unit in SECONDS for _, unit in terms):
                return Span(sum(n * SECONDS[unit] for n, unit in terms), "clock")
    amount, unit = numerals.read(cell)
    if (unit := time_unit(unit)) not in (None, *SECONDS):
        raise InputError(f"{quoted(cell)} is not a time")
    return Span(amount, unit)


def _found(cell: object) -> re.Match[str] | None:
    """The parts of a text that can only be a clock time."""
    text = " ".join(str(cell).lower().split()) if isinstance(cell, str | int) else ""
    if len(text) > LONGEST or (text.isdigit() and len(text) < 12):
        return None
    text = _STAMP.sub(lambda m: "{}-{}-{} {}:{}:{}".format(*m.groups("00")), text)
    found = _MOMENT.fullmatch(_MILITARY.sub(r"\1:\2", _NOON.sub("12:00", text)))
    if found is None or found["half"] or found["word"]:
        return found
    if found["date"]:
        return found if found["minute"] or found["h"] else None
    return found if found["minute"] and found["mark"] != "." else None


def date_order_in(cells: Iterable[object]) -> str | None:
    """ "dmy" or "mdy", if some date can be read one way only and all such agree."""
    orders = set()
    for parts in filter(None, (numeric_date(cell) for cell in cells if isinstance(cell, str))):
        if parts[0] < 100 and max(parts[:2]) > 12:
            orders.add("dmy" if parts[0] > 12 else "mdy")
    return orders.pop() if len(orders) == 1 else None


def _zone(text: str | None) -> str | None:
    if text in ("z", "utc"):
        return "+00:00"
    offset = re.search(r"([+-]\d\d):?(\d\d)?", text or "")
    return f"{offset[1]}:{offset[2] or '00'}" if offset else text


def clock_time(cell: object, order: str | None) -> Moment | None:
    """A time of day, with or without a date, if the cell can be nothing else."""
    if isinstance(cell, datetime) and cell.year > 1900:
        return Moment(_seconds(cell.time()), cell.date())
    if isinstance(cell, datetime | time | timedelta):
        seconds = span_of(cell, Numerals()).amount
        return Moment(seconds, None, seconds >= DAY)
    if not (found := _found(cell)):
        return None
    day = date_of(found["date"], order) if found["date"] else None
    if found["date"] and day is None:
        return None
    hour, minute, second = (int(part or 0) for part in found.group("hour", "minute", "second"))
    if hour > (12 if found["half"] else 47) or max(minute, second) > 59:
        raise InputError(f"{quoted(cell)} is not a time of day")
    hour = hour % 12 + 12 * (found["half"] == "p") if found["half"] else hour
    seconds = 3_600 * hour + 60 * minute + second + DAY * int(found["days"] or 0)
    return Moment(seconds, day, bool(found["days"]) or hour >= 24, _zone(found["zone"]))


def moment_of(
    cell: object, numerals: Numerals, order: str | None, among_clocks: bool = False
) -> Moment | Span:
    """A clock time, or else a length of time from the start. Among clock times, 11h is one."""
    if (moment := clock_time(cell, order)) is not None:
        return moment
    if date_of(cell, order):
        raise InputError(f"{quoted(cell)} needs a time of day as well")
    try:
        span = span_of(cell, numerals)
    except InputError as error:
        raise InputError(
            str(error).replace("is not a number", "is not a number or a time")
        ) from None
    if span.unit == "h" and isinstance(span.amount, int) and span.amount <= 24:
        if among_clocks:
            return Moment(3_600 * span.amount)
        raise InputError(
            f"{quoted(cell)} could be a time of day or a number of hours; "
            f"write {span.amount}:00, or minutes"
        )
    return span


def is_exact_in(seconds: Number, unit: str) -> bool:
    return bool(Decimal(seconds) * 10**6 % SECONDS[unit] == 0)
