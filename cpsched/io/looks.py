"""What a column holds, judged by its values alone."""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import islice
from typing import Literal

from cpsched.errors import InputError
from cpsched.io.cells import Unreadable, text_of
from cpsched.io.dates import date_of, numeric_date
from cpsched.io.numerals import Numerals
from cpsched.io.times import clock_time, span_of
from cpsched.io.units import SECONDS, is_unit

Look = Literal["empty", "date", "moment", "clock", "span", "number", "percent", "unit", "text"]
VALUES_SAMPLED = 200
NO_TIME = ("-", "–", "—", "n/a", "none", "null")
_RATIO = re.compile(r"([^\W\d]+) ?(?:/|per ) ?[^\W\d]+[2²]?")


def look_of(cells: Iterable[object]) -> Look:
    """What most of the values are: a "moment" has a date and a "clock" time, a "span" a unit."""
    values = islice((cell for cell in cells if cell is not None), VALUES_SAMPLED)
    counts = Counter(map(_look, values))
    return counts.most_common(1)[0][0] if counts else "empty"


def looks_like_unit(cell: object) -> bool:
    ratio = _RATIO.fullmatch(text := text_of(cell).lower())
    return is_unit(ratio[1] if ratio else text)


def _look(cell: object) -> Look:
    if isinstance(cell, Unreadable):
        return "number"
    if looks_like_unit(cell):
        return "unit"
    if re.fullmatch(r"[\d.,+-]+ ?%", text_of(cell)):
        return "percent"
    figures = numeric_date(cell) if isinstance(cell, str) else None
    order = "mdy" if figures and figures[1] > 12 else "dmy"
    try:
        if moment := clock_time(cell, order):
            return "clock" if not moment.day else "moment" if moment.seconds else "date"
        if date_of(cell, order):
            return "date"
    except InputError:
        return "text"
    numerals = Numerals(".")
    try:
        return "span" if numerals.read(cell)[1] in SECONDS else "number"
    except InputError:
        try:
            return "span" if span_of(cell, numerals) else "text"
        except InputError:
            return "text"
