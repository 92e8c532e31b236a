"""Unused columns of units."""

import re

from cpsched.io.headers import SPAN_FIELDS
from cpsched.io.numerals import without_count_words
from cpsched.io.units import AMOUNTS, CURRENCIES, EXTENTS, SECONDS, distinct, time_unit, unit_name
from cpsched.io.unused.column import Unused
from cpsched.problems import names


def units(column: Unused) -> bool:
    titled = bool(names.UNIT.fullmatch(column.name)) and column.look in ("text", "unit")
    if not (titled or column.look == "unit"):
        return False
    pieces = all(without_count_words(f"1 {value}") == "1" for value in column.sample)
    if pieces and column.kind.dimensional:  # "pcs", beside a count
        return True
    found = distinct(map(unit_name, column.values))
    if not titled and "drug" in column.kind.fields and {*found} <= EXTENTS:  # initials, or a sex
        return False
    if not titled and max(map(len, column.values)) < 2 and not {*found} <= AMOUNTS | {"m"}:
        return False
    if CURRENCIES.intersection(found):
        if len(found) > 1:
            column.table.warn(f"{column.shown} is not used: all prices are taken in one currency")
    elif column.look == "unit" and all(time_unit(unit) in SECONDS for unit in found):
        _of_times(column, found)
    else:
        _of_amounts(column, found)
    return True


def lacks_a_unit(column: Unused, field: str) -> bool:
    """Whether this field's amounts have none in their title, their cells or a column."""
    amount = column.taken.get(field)
    if amount is None or amount.unit or column.kind.unit_fields[field] in column.taken:
        return False
    return not all(re.search(r"[^\W\d]", v) for v in column.columns.values(amount.position))


def _of_times(column: Unused, found: list[str]) -> None:
    if not column.is_free("time_unit"):
        _of_amounts(column, found)
        return
    spans = [own for field, own in column.taken.items() if field in SPAN_FIELDS]
    mends = [f"if it is that of the times, add {column.naming('time_unit')}"]
    mends *= not any(own.unit for own in spans)
    column.warn(f"{column.shown} holds units, but is not used;", *mends)


def _of_amounts(column: Unused, found: list[str]) -> None:
    """It can only be the unit of an amount that has none, and only drugs may differ in theirs."""
    known = column.look == "unit"
    text = "holds units, but is not used" if known else "does not hold units that are known"
    bare = {own: f for own, f in column.kind.unit_fields.items() if lacks_a_unit(column, own)}
    if len(found) > 1 and "drug" not in column.kind.fields:
        mends = [f"if they are those of the {own}, write all its rows in one unit" for own in bare]
    else:
        mends = [f"if it is that of the {own}, add {column.naming(f)}" for own, f in bare.items()]
    if bare and (not column.kind.dimensional or (known and len(found) > 1)):
        column.table.refuse(
            f"{column.shown} {text}, and the {' or '.join(bare)} has no unit; {'; '.join(mends)}; "
            f"if not, add {column.ignoring}"
        )
    else:
        column.warn(f"{column.shown} {text};", *mends)
