"""Dates, in figures or with the month's name in English, French or German."""

import re
from collections.abc import Callable
from datetime import date, datetime
from functools import cache

from cpsched.errors import InputError, quoted

_FIGURES = re.compile(r"(?<![\d:])(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})(?!\d)")
_MONTHS = (
    "jan january janv janvier januar jän",
    "feb february fév févr février fevrier februar",
    "mar march mars mär mrz märz",
    "apr april avr avril",
    "may mai",
    "jun june juin juni",
    "jul july juil juillet juli",
    "aug august août aout",
    "sep sept september septembre",
    "oct october octobre okt oktober",
    "nov november novembre",
    "dec december déc décembre dez dezember",
)
_WEEKDAY = re.compile(
    r"^((mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|(lun|mer(cre)?|jeu|ven(dre)?)(di)?|"
    r"mardi|sam(edi)?|dim(anche)?|(mon|diens|donners|frei|sams|sonn)tag|mittwoch|"
    r"mo|di|mi|do|fr|sa|so)\b[.,]*\s*"
)


def numeric_date(text: str) -> tuple[int, int, int] | None:
    """The three numbers of a date in figures that the text holds, in their order."""
    found = _FIGURES.search(text[:60]) if len(text) > 5 else None
    return (int(found[1]), int(found[3]), int(found[4])) if found else None


@cache
def _parser() -> Callable[[str, datetime], datetime]:
    from dateutil import parser

    class Names(parser.parserinfo):
        MONTHS = [tuple(names.split()) for names in _MONTHS]
        JUMP = [*parser.parserinfo.JUMP, "er"]

    return parser.parser(Names(dayfirst=True)).parse


def date_of(cell: object, order: str | None) -> date | None:
    """The date, if the cell is one and no more. A day and month that could swap are an error."""
    if not isinstance(cell, str) or not 5 < len(cell) < 40 or cell.isdigit():
        return None
    text = _WEEKDAY.sub("", cell.lower())
    if found := _FIGURES.fullmatch(text):
        return _in_figures(found, order)
    if ":" in text or not re.search(r"[^\W\d]{3}", text) or len(re.findall(r"\d+", text)) != 2:
        return None
    try:  # whatever the text leaves out would come from the default, and so differ
        days = {_parser()(text, datetime(*d)) for d in ((2000, 1, 1), (2004, 3, 2))}
    except (ValueError, OverflowError):
        return None
    return days.pop().date() if len(days) == 1 else None


def _in_figures(found: re.Match[str], order: str | None) -> date:
    a, b, c = int(found[1]), int(found[3]), int(found[4])
    if len(found[1]) < 3 and order is None and a != b and max(a, b) <= 12 and found[2] != ".":
        raise InputError(
            f"{quoted(found[0])} could have the day or the month first; "
            "say which with --dates dmy or --dates mdy"
        )
    year, month_first = c + 2_000 * (c < 100), order == "mdy" or (order is None and b > 12)
    try:
        return (
            date(a, b, c) if len(found[1]) > 2 else date(year, *((a, b) if month_first else (b, a)))
        )
    except ValueError:
        raise InputError(f"{quoted(found[0])} is not a date") from None
