"""The checks on an unused column. Each returns whether it has dealt with the column."""

import re

from cpsched.io.columns import Columns
from cpsched.io.headers import MOMENT_FIELDS, SPAN_FIELDS, Kind
from cpsched.io.units import AMOUNTS, CURRENCIES, SECONDS, unit_name
from cpsched.io.unused.column import Unused
from cpsched.io.unused.statuses import flag, remarks, status
from cpsched.problems import names
from cpsched.problems.names import listed, words_in

_REPEATED = re.compile(r"\b(x ?[2-9]|[2-9] ?x|q ?\d+ ?h|bid|tid|qid|bd|tds|qds|twice)\b")
_PACK = re.compile(r"pack(?!ed)|box|carton|bo[iî]te|conditionnement|preiseinheit")
_RELATIVE = re.compile(r"(\w+ )?((per|par|pro) )?(m2|kg)|bsa( based)?|weight based")
_BIRTH = re.compile(r"birth|dob|naissance|ddn|\bnee?\b|\bgeb")
_HISTORY = re.compile(  # dates that are plainly not those of the work
    r"print|export|impr|druck|creat|erstell|enter|modif|updat|order|prescri|verordn|commande|last|"
    r"\blab|sign|expir|review"
)
LARGEST_PACK = 1_000
# For what a title would mean on a sheet that had a field for it.
_USUAL = Kind("usual", ("drug", "dose", "duration", "due"), ("id", "release"), "dose")


def judge_unused(columns: Columns) -> None:
    checks = (
        status,
        _quantity,
        _pack,
        flag,
        _basis,
        _unit,
        _release,
        _days,
        _percent,
        _rival,
        _times,
        _drugs,
        remarks,
        _key,
    )
    for k in (k for k in columns.spare if columns.looks[k] != "empty"):
        column = Unused(columns, k)
        any(check(column) for check in checks)


def _quantity(column: Unused) -> bool:
    if "price" in column.kind.fields:
        return False
    if names.QUANTITY.fullmatch(column.name):
        several = any(not re.fullmatch(r"1([.,]0+)?", value) for value in column.values)
    elif re.match("freq|haufig|schedule|sig$", column.name) and column.look == "text":
        several = any(_REPEATED.search(value.lower()) for value in column.values)
    else:
        return False
    if several:
        column.table.refuse(
            f"{column.shown} is not used, and a row counts once. Give each its own row, or if "
            f"that is right as it is, add {column.ignoring}"
        )
    return True


def _pack(column: Unused) -> bool:
    """Any count beside a drug may be the vials that its price is for, or those in stock."""
    if "price" not in column.kind.fields or column.values == ["1"]:
        return False
    counts = all(re.fullmatch("[0-9]{1,4}", v) and int(v) <= LARGEST_PACK for v in column.values)
    explained = column.meanings or column.titled_as_id or column.unit or "(" in column.title
    packed = _PACK.search(" ".join([column.name, *column.values[:200]]).lower()) and not column.unit
    if packed or (counts and not explained):
        what = "prices are taken as those of one vial"
        what += "" if "stock" in column.taken else ", and stock as unlimited"
    elif re.search("single(use|dose)|usageunique|einmal", column.name) and column.affirmed:
        what = "every vial may be shared within its lifetime"
    else:
        return False
    column.table.warn(f"{column.shown} is not used: {what}")
    return True


def _basis(column: Unused) -> bool:
    """Words that change what a number beside them means."""
    values = {" ".join(words_in(value)) for value in column.values[:200]}
    if values <= {"am", "pm"} and re.fullmatch("|ampm|meridi[ae][mn]", column.name):
        column.table.refuse(
            f"{column.shown} is not used; write it in the time's own cell, or if the times are by "
            f"the 24-hour clock, add {column.ignoring}"
        )
    elif column.kind.amount != "dose":
        return False
    elif column.look == "text" and any(map(_RELATIVE.fullmatch, values)):
        say = column.table.refuse if _amount_lacks_a_unit(column) else column.table.warn
        say(
            f"{column.shown} says that doses may be per kg or m², but each is taken as the whole "
            f"amount; if that is right, add {column.ignoring}"
        )
    elif re.search("factor|faktor|facteur|coeff|multipl", column.name):
        column.table.warn(f"{column.shown} is not applied to any dose")
    elif re.match("(infusion)?rate|debit|laufrate", column.name) and _says_only_duration(column):
        column.table.warn(f"beside {column.label}, the duration may be that of the infusion")
    else:
        return False
    return True


def _says_only_duration(column: Unused) -> bool:
    own = column.taken.get("duration")
    return bool(own and re.match("duration|duree|dauer|time", column.columns.name(own.position)))


def _unit(column: Unused) -> bool:
    titled = names.UNIT.fullmatch(column.name) and column.look == "text"
    if not (titled or column.look == "unit"):
        return False
    units = {str(unit_name(value)) for value in column.values}
    letters = not titled and max(map(len, column.values)) < 2 and not units <= AMOUNTS  # sex, M
    if letters or units & CURRENCIES:
        if len(units) > 1 and not letters:
            column.table.warn(f"{column.shown} is not used: all prices are taken in one currency")
        return True
    text = "does not hold units that are known" if titled else "holds units, but is not used"
    field = "unit" if titled or any(u in AMOUNTS or "/" in u for u in units) else "time_unit"
    if field == "unit" and _amount_lacks_a_unit(column):
        column.table.refuse(
            f"{column.shown} {text}, and the {column.kind.amount} has no unit. If that is its "
            f"unit, add {column.naming('unit')}; if not, {column.ignoring}"
        )
    else:
        column.table.warn(
            f"{column.shown} {text}; if it is the unit of a field, add {column.naming(field)}"
        )
    return True


def _amount_lacks_a_unit(column: Unused) -> bool:
    amount = column.taken.get(column.kind.amount or "")
    if amount is None or amount.unit or "unit" in column.taken:
        return False
    return not all(re.search(r"[^\W\d]", v) for v in column.columns.values(amount.position))


def _release(column: Unused) -> bool:
    """Release times, in a family that has none."""
    named = any(title.field == "release" and title.firm for title in _USUAL.meanings(column.title))
    if not named or column.kind.prefix or "release" in column.kind.fields or column.look == "text":
        return False
    if any(value.strip("0:") for value in column.values):
        column.table.refuse(
            f"column {column.label} gives release times, but in a {column.kind.name} problem every "
            f"job is there from the start. If that will do, add {column.ignoring}"
        )
    return True


def _days(column: Unused) -> bool:
    """Dates or days of the week, beside times that have none."""
    title = " ".join(column.words)
    if _BIRTH.search(title) and column.look in ("date", "moment"):
        return True
    if not column.columns.undated:
        return False
    if column.look == "date" and not _HISTORY.search(title):
        cure = f"If it dates them, add {column.naming('date')}"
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


def _percent(column: Unused) -> bool:
    found = column.look == "percent" or (column.unit, column.look) == ("%", "number")
    if found := found and column.kind.amount == "dose":
        column.table.warn(f"{column.shown} holds percentages, which are not applied to any dose")
    return found


def _rival(column: Unused) -> bool:
    """A column that could be a field which another has got, by its title or by its unit."""
    fields = (f for f in (*column.kind.required, *column.kind.optional[1:]) if f in column.taken)
    rival = next((field for field in fields if _could_be(column, field)), None)
    if rival:
        column.warn_as_rival(rival)
    return bool(rival)


def _could_be(column: Unused, field: str) -> bool:
    named = any(title.field == field for title in column.meanings)
    if field == "drug" or column.look in ("text", "unit"):
        return named and field == "drug" and column.look == "text"
    if column.look not in ("number", "span") and field not in (*MOMENT_FIELDS, *SPAN_FIELDS):
        return False
    if field in SPAN_FIELDS and (column.unit in SECONDS or column.look == "span"):
        return True
    if field == column.kind.amount and column.unit == (column.taken[field].unit or "mg"):
        return True
    firm = (
        n for n, titles in column.kind.names.items() if (field, True) in (t[:2] for t in titles)
    )
    squeezed = "".join(column.words)
    return named or any(n in column.words or (n[4:] and n in squeezed) for n in firm if n[2:])


def _times(column: Unused) -> bool:
    if column.look not in ("date", "moment", "clock") or "date" not in column.kind.fields:
        return False
    free = [
        f
        for f in MOMENT_FIELDS
        if f in column.kind.fields and f not in (*column.taken, *column.kind.extra)
    ]
    free = ["date"] * bool(column.columns.undated) if column.look == "date" else free
    cure = f"if it is the {free[0]}, add {column.naming(free[0])}; " if free else ""
    column.table.warn(
        f"column {column.label} holds {'dates' if column.look == 'date' else 'times'}, but is not "
        f"used; {cure}if that is right, add {column.ignoring}"
    )
    return True


def _drugs(column: Unused) -> bool:
    named = any(title.field == "drug" and title.firm for title in _USUAL.meanings(column.title))
    if found := named and column.kind.amount == "consumption" and len(column.values) > 1:
        column.table.warn(
            f"column {column.label} names the drugs {listed(column.values, 4)}, but all jobs share "
            f"the same vials; plan one with {column.choosing('keep', column.values[0])}"
        )
    return found


def _key(column: Unused) -> bool:
    if "id" in column.taken or "id" not in column.kind.fields:
        return False
    coded = all(re.fullmatch(r"[^\W\d]{1,6}[-/ ]?\d[\w/-]*", value) for value in column.values)
    if any(title.field == "id" and title.firm for title in column.meanings):
        column.table.warn(f"column {column.label} has blanks or repeats, so ids are row numbers")
    elif column.columns.is_key(column.position) and (coded or column.titled_as_id):
        column.table.warn(
            f"the ids are row numbers; if {column.label} holds them, add {column.naming('id')}"
        )
    return True
