"""Lengths of time, clock times and dates, as people type them and as workbooks hold them."""

import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from cpsched.errors import InputError, quoted
from cpsched.io.numerals import LONGEST, Numerals
from cpsched.io.units import SECONDS, unit_name
from cpsched.problems.numbers import Number

DAY = SECONDS["d"]
_EXCEL_EPOCH = datetime(1899, 12, 31)
_CLOCK = (
    r"(\d{1,2})(?:(?:[:h]|\.(?=\d\d ?[ap]))(\d\d)(?::(\d\d)(?:\.0+)?)?)?"
    r"\s*(?:([ap])\.? ?m\.?)?(?:\s+([+-]\d{1,4})d)?"
)
_DATE = r"(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})"
_MOMENT = re.compile(rf"(?:{_DATE}(?:,?\s+|t))?{_CLOCK}")
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_NAMED_DATE = re.compile(rf"^(\d\d?)[- ]({'|'.join(_MONTHS)})[a-z]*[- ](\d{{4}}|\d\d)")
_HOURS = re.compile(r"(\d+)(?::|\s*h\s*)([0-5]\d)(?::([0-5]\d))?")
_TERMS = re.compile(r"(?:\d+\s*[a-z]+\s*){2,3}")


class Span(NamedTuple):
    amount: Number
    unit: str | None


class Moment(NamedTuple):
    """Seconds from midnight of `day`. `counted` says that the day was given as in "+1d"."""

    seconds: Number
    day: date | None = None
    counted: bool = False


def _seconds(value: time | timedelta) -> int:
    if isinstance(value, time):
        value = datetime.combine(date.min, value.replace(tzinfo=None)) - datetime.min
    return round(value.total_seconds())  # a workbook holds times as fractions of a day


def span_of(cell: Any, numerals: Numerals) -> Span:
    """90, "90 min", "1.5h", "1h30", "1:30" or a workbook's time."""
    if isinstance(cell, datetime) and cell.year == 1900:
        cell = cell - _EXCEL_EPOCH
    if isinstance(cell, time | timedelta):
        return Span(_seconds(cell), "clock")
    if isinstance(cell, str) and len(cell) < LONGEST and not cell.isdigit():
        text = cell.lower()
        if found := _HOURS.fullmatch(text):
            return Span(3_600 * int(found[1]) + 60 * int(found[2]) + int(found[3] or 0), "clock")
        if _TERMS.fullmatch(text):
            terms = [
                (int(n), unit_name(unit) or "") for n, unit in re.findall(r"(\d+)\s*([a-z]+)", text)
            ]
            if all(unit in SECONDS for _, unit in terms):
                return Span(sum(n * SECONDS[unit] for n, unit in terms), "clock")
    amount, unit = numerals.read(cell)
    if unit is not None and unit not in SECONDS:
        raise InputError(f"{quoted(cell)} is not a time")
    return Span(amount, unit)


def _as_iso(found: re.Match[str]) -> str:
    year = int(found[3]) + 2_000 * (len(found[3]) == 2)
    return f"{year}-{_MONTHS.index(found[2]) + 1}-{found[1]}"


def _found(cell: Any) -> re.Match[str] | None:
    if not isinstance(cell, str) or len(cell) > LONGEST or cell.isdigit():
        return None
    found = _MOMENT.fullmatch(_NAMED_DATE.sub(_as_iso, cell.lower()))
    return found if found and (found[6] or found[8]) else None


def date_order_in(cells: Iterable[Any]) -> str | None:
    """ "dmy" or "mdy", if some date can be read one way only and all such agree."""
    orders = set()
    for found in filter(None, map(_found, cells)):
        if found[1] and len(found[1]) < 3 and max(int(found[1]), int(found[3])) > 12:
            orders.add("dmy" if int(found[1]) > 12 else "mdy")
    return orders.pop() if len(orders) == 1 else None


def _date(found: re.Match[str], order: str | None) -> date:
    a, b, c = int(found[1]), int(found[3]), int(found[4])
    if len(found[1]) > 2:
        return date(a, b, c)
    if order is None and a != b and max(a, b) <= 12 and found[2] != ".":
        raise InputError(
            f"{quoted(found[0])} could have the day or the month first; "
            "say which with --dates dmy or --dates mdy"
        )
    year = c + 2_000 * (c < 100)
    month_first = order == "mdy" or (order is None and b > 12)
    return date(year, a, b) if month_first else date(year, b, a)


def moment_of(cell: Any, numerals: Numerals, order: str | None) -> Moment | Span:
    """A clock time, with or without a date, or else a length of time from the start."""
    if isinstance(cell, datetime) and cell.year > 1900:
        return Moment(_seconds(cell.time()), cell.date())
    if isinstance(cell, datetime | time | timedelta):
        seconds = span_of(cell, numerals).amount
        return Moment(seconds, None, seconds >= DAY)
    if found := _found(cell):
        hour, minute, second = (int(part or 0) for part in found.group(5, 6, 7))
        if hour > (12 if found[8] else 47) or max(minute, second) > 59:
            raise InputError(f"{quoted(cell)} is not a time of day")
        hour = hour % 12 + 12 * (found[8] == "p") if found[8] else hour
        try:
            day = _date(found, order) if found[1] else None
        except ValueError as error:
            raise (
                error
                if isinstance(error, InputError)
                else InputError(f"{quoted(cell)} is not a date")
            ) from None
        seconds = 3_600 * hour + 60 * minute + second + DAY * int(found[9] or 0)
        return Moment(seconds, day, bool(found[9]) or hour >= 24)
    if isinstance(cell, str) and re.fullmatch(_DATE, cell):
        raise InputError(f"{quoted(cell)} needs a time of day as well")
    try:
        span = span_of(cell, numerals)
    except InputError as error:
        raise InputError(
            str(error).replace("is not a number", "is not a number or a time")
        ) from None
    if span.unit == "h" and isinstance(span.amount, int) and span.amount <= 24:
        raise InputError(
            f"{quoted(cell)} could be a time of day or a number of hours; "
            f"write {span.amount}:00, or minutes"
        )
    return span


def is_exact_in(seconds: Number, unit: str) -> bool:
    return bool(Decimal(seconds) * 10**6 % SECONDS[unit] == 0)
