"""Unused columns of times, dates and days."""

import re
from datetime import date

from cpsched.errors import InputError
from cpsched.io import keeping
from cpsched.io.headers import MOMENT_FIELDS
from cpsched.io.looks import VALUES_SAMPLED, look_of
from cpsched.io.times import Moment, clock_time, date_order_in
from cpsched.io.units import SECONDS
from cpsched.io.unused.column import USUAL, Unused
from cpsched.io.unused.statuses import MOST_DROPS, names_an_approval, status
from cpsched.problems.names import STATUS

_BIRTH = re.compile(r"birth|dob|naissance|ddn|\bnee?\b|\bgeb")
_HISTORY = re.compile(  # dates that are plainly not those of the work
    r"print|export|impr|druck|creat|erstell|enter|modif|updat|order|prescri|verordn|commande|last|"
    r"\blab|sign|expir|review"
)
_LIMIT = re.compile(  # in a cell, under whatever title
    r"(?i)\d[:h]\d\d|\d ?(am|pm|uhr)\b|\b((mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(days?)?|"
    r"only|until|nur|bis|mornings?|afternoons?|matin|uniquement|solo)\b"
)
_CALLED = {"given": "time at which the dose is given", "due": "due time"}
_TIMES = ("date", "moment", "clock")


def release(column: Unused) -> bool:
    """Release times, in a family that has none."""
    named = any(title.field == "release" and title.firm for title in USUAL.meanings(column.title))
    if not named or column.kind.prefix or "release" in column.kind.fields or column.look == "text":
        return False
    if any(value.strip("0:") for value in column.values):
        column.table.refuse(
            f"column {column.label} gives release times, but in a {column.kind.name} problem every "
            f"job is there from the start. If that will do, add {column.ignoring}"
        )
    return True


def go_ahead(column: Unused) -> bool:
    """Times in some rows, and words such as "pending" in the others."""
    named = any(title.field == "release" for title in column.meanings)
    if not (column.is_free("release") and (named or names_an_approval(column))):
        return False
    words = [value for value in column.sample if look_of([value]) not in ("clock", "moment")]
    if len(words) in (0, len(column.sample)):
        return False
    barring = STATUS.fullmatch(column.name)
    if not barring and status(column):  # a word such as "cancelled" comes first
        return True
    drops = " ".join(column.choosing("drop", value) for value in words[:MOST_DROPS])
    say = column.table.refuse if barring else column.table.warn
    say(
        f"{column.shown} is not used, so work may start before its go-ahead. Give each row a "
        f"time, or leave out those that have none with {column.naming('release')} {drops}"
    )
    return True


def stability(column: Unused) -> bool:
    """Any length of time beside a drug may be how long its prepared doses keep."""
    if "stability" not in column.kind.fields or keeping.is_of_a_vial(column.title):
        return False
    titled = keeping.says_how_long(column.title) and column.look not in ("date", "moment")
    if not (titled or column.look == "span" or column.unit in SECONDS):
        return False
    unit = column.kind.unit_in(column.title, "stability")
    case = "if it is how long a prepared dose keeps"
    if column.columns.holds_spans(column.position) and unit in (None, *SECONDS):
        mends = [f"{case}, add {column.naming('stability')}"]
        if not (keeping.is_dose_stability(column.title) or column.table.is_told("lifetime")):
            mends.append(f"if it is how long an open vial does, add {column.naming('lifetime')}")
    else:
        mends = [f'{case}, write it as in "8h" under the title "dose stability"']
    column.warn(f"{column.shown} is not used;", *mends)
    return True


def days(column: Unused) -> bool:
    """Dates or days of the week, beside times that have none."""
    title = " ".join(column.words)
    if _BIRTH.search(title) and column.look in ("date", "moment"):
        return True
    if not column.columns.undated:
        return False
    if column.look == "date" and not _HISTORY.search(title):
        cure = f"If it dates them, add {column.naming('date')}, with a dated start"
    elif (
        re.fullmatch("day|weekday|jour|tag|wochentag", title)
        and column.look == "text"
        and column.values[1:]
    ):
        cure = f"Plan one day with {column.choosing('keep', column.values[0])}"
    else:
        return False
    column.table.refuse(
        f"{column.shown} holds dates or days, and the times have none. {cure}; if not, "
        f"{column.ignoring}"
    )
    return True


def limits_hours(column: Unused) -> bool:
    """Whatever stands beside opening hours may limit them: breaks, days, shifts or staff."""
    if "opens" not in column.kind.fields or column.is_remarks:
        return False
    if column.position in column.table.dropped_by and len(column.values) == 1:
        return True
    timed = column.look in ("clock", "span") or any(map(_LIMIT.search, column.sample))
    telling = not (column.harmless or column.numbers_the_rows)
    if column.kind.resource == "machine" and column.look == "number" and telling:
        mend = "if it limits a load, give the jobs a column of the same title"
        column.warn(f"{column.shown} is not used;", mend)
    elif timed or telling:
        column.warn(
            f"{column.shown} is not used: a {column.kind.resource} works through all the hours in "
            "its rows, on every day unless they have dates or weekdays.",
            "If it limits them, give a row for each period that is left",
        )
    return True


def timeless(column: Unused) -> bool:
    """Times, on a sheet whose problem has none."""
    if not column.kind.dimensional:
        return False
    named = any(
        title.field in ("duration", "due") and title.firm for title in USUAL.meanings(column.title)
    )
    named &= len(column.name) > 1  # "d" is a depth
    timed = column.look in (*_TIMES, "span") or column.unit in SECONDS
    if found := named or (timed and not _HISTORY.search(" ".join(column.words))):
        column.warn(
            f"{column.shown} is not used: capacities by name make a packing problem, which has no "
            "durations or due times.",
            "If the rows are jobs for an oven, add --machines 1",
        )
    return found or timed


def moments(column: Unused) -> bool:
    if column.look not in _TIMES:
        return False
    title, fields = " ".join(column.words), column.kind.fields
    if "date" not in fields and _HISTORY.search(title) and "expir" not in title:
        return True
    if column.look == "date":
        free = ["date"] * bool(column.columns.undated)
    else:
        free = [field for field in MOMENT_FIELDS if _may_be(column, field)]
    column.warn(
        f"column {column.label} holds {'dates' if column.look == 'date' else 'times'}, but is not "
        "used;",
        *(f"if it is the {_CALLED.get(f, f)}, add {column.naming(f)}" for f in free[:1]),
    )
    return True


def _may_be(column: Unused, field: str) -> bool:
    """No release is after its due time, and a dose is given no sooner than it is due."""
    if not column.is_free(field) or field == "known":
        return False
    if "due" not in column.taken:
        return True
    pairs = zip(_clock_times(column, column.position), _clock_times(column, column.taken["due"][0]))
    keys = [
        [(time.day if own.day and due.day else date.min, time.seconds) for time in (own, due)]
        for own, due in pairs
        if own and due
    ]
    return all(own <= due if field == "release" else own >= due for own, due in keys)


def _clock_times(column: Unused, position: int) -> list[Moment | None]:
    cells = column.columns.cells(position)[:VALUES_SAMPLED]
    order = column.table.dialect.dates or date_order_in(cells) or "dmy"
    try:
        return [clock_time(cell, order) for cell in cells]
    except InputError:
        return []
