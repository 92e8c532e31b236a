"""The checks on an unused column. Each returns whether it has dealt with the column."""

import re

from cpsched.io.columns import Columns
from cpsched.io.headers import MOMENT_FIELDS, SPAN_FIELDS
from cpsched.io.units import SECONDS, distinct, time_unit
from cpsched.io.unused import counts, rules, statuses, times, words
from cpsched.io.unused.column import Unused
from cpsched.io.unused.measures import lacks_a_unit, units
from cpsched.problems.names import words_in

_RELATIVE = re.compile(r"(\w+ )?((per|par|pro) )?(m2|kg)|bsa( based)?|weight based")


def judge_unused(columns: Columns) -> None:
    """What a title says comes first. The last checks go by the values, under any title."""
    checks = (
        rules.types,
        rules.penalty,
        times.go_ahead,
        statuses.status,
        counts.quantity,
        times.stability,
        counts.pack,
        statuses.flag,
        statuses.sign_off,
        _basis,
        units,
        times.release,
        times.days,
        times.limits_hours,
        times.timeless,
        _percent,
        _rival,
        times.moments,
        statuses.remarks,
        words.drugs,
        counts.numbers,
        counts.in_words,
        words.sorts,
        _key,
    )
    for k in (k for k in columns.spare if columns.looks[k] != "empty"):
        column = Unused(columns, k)
        any(check(column) for check in checks)
    if "id" in columns.taken:
        ids = Unused(columns, columns.taken["id"].position)
        counts.taken_as_id(ids)
        counts.in_names(ids)
        words.materials_in_names(ids)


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
        say = column.table.refuse if lacks_a_unit(column, "dose") else column.table.warn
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


def _percent(column: Unused) -> bool:
    found = column.look == "percent" or (column.unit, column.look) == ("%", "number")
    if found := found and column.kind.amount == "dose":
        column.table.warn(f"{column.shown} holds percentages, which are not applied to any dose")
    return found


def _rival(column: Unused) -> bool:
    """A column that could be a field which another has got, by its title or by its unit."""
    fields = (f for f in (*column.kind.required, *column.kind.optional[1:]) if f in column.taken)
    rival = next((field for field in fields if _could_be(column, field)), None)
    if rival is None:
        return False
    if column.table.is_told(rival):  # but an "Amount" that is not the dose may still be a count
        return any(title.firm for title in column.meanings) or not counts.may_count(column)
    table, own = column.table, column.taken[rival].position
    choice = f"choose with {table.naming(rival, own)} or {column.naming(rival)}"
    mends = [choice] if _would_do(column, rival) else []
    mends += counts.as_quantity(column) if counts.may_count(column) else []
    column.warn(f"the {rival} comes from {table.label(own)}, not from {column.label};", *mends)
    return True


def _would_do(column: Unused, field: str) -> bool:
    """Whether its unit would be taken for the field, if the column were chosen."""
    unit, own = column.kind.unit_in(column.title, field), column.taken[field].unit
    if field in (*MOMENT_FIELDS, *SPAN_FIELDS):
        return unit in (None, *SECONDS) or column.look != "number"
    relative = column.look == "number" and any("/" in value for value in column.sample)
    return not (relative or re.search("/|%|per ", unit or "")) and len(distinct([unit, own])) < 2


def _could_be(column: Unused, field: str) -> bool:
    named = any(title.field == field for title in column.meanings)
    if field == "drug" or column.look in ("text", "unit"):
        return named and field == "drug" and column.look == "text"
    if column.look not in ("number", "span") and field not in (*MOMENT_FIELDS, *SPAN_FIELDS):
        return False
    if column.kind.dimensional:
        return named
    if field in SPAN_FIELDS and (time_unit(column.unit) in SECONDS or column.look == "span"):
        return True
    if field == column.kind.amount and column.unit == (column.taken[field].unit or "mg"):
        return True
    firm = (
        n for n, titles in column.kind.names.items() if (field, True) in (t[:2] for t in titles)
    )
    squeezed = "".join(column.words)
    return named or any(n in column.words or (n[4:] and n in squeezed) for n in firm if n[2:])


def _key(column: Unused) -> bool:
    if "id" in column.taken or "id" not in column.kind.fields:
        return False
    if any(title.field == "id" and title.firm for title in column.meanings):
        column.table.warn(f"column {column.label} has blanks or repeats, so ids are row numbers")
    elif column.columns.is_key(column.position) and (column.coded or column.titled_as_id):
        column.table.warn(
            f"the ids are row numbers; if {column.label} holds them, add {column.naming('id')}"
        )
    return True
