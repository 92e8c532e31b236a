"""Unused columns of a few repeated words, which may sort rows into those that cannot mix."""

import re

from cpsched.io.table import same
from cpsched.io.unused import topics
from cpsched.io.unused.column import USUAL, Unused
from cpsched.problems.names import listed, words_in

# In a sheet of so few rows, even sorts need not repeat.
FEW_ROWS = 8
# In a longer one, a column that has more different values than this share of its rows names them.
MOST_SORTS_A_ROW = 0.75
_STATION = re.compile(rf"(?!station)({topics.STATIONS})( ?\w{{1,2}})?")  # a German ward is one too


def parts_rows(column: Unused) -> bool:
    """Whether a few values part rows that could otherwise share a batch, a bin or a vial."""
    cells = list(map(same, column.columns.cells(column.position)))
    if not column.kind.shared or len(set(cells)) < 2:
        return False
    if family := column.taken.get("family"):
        families = list(map(same, column.columns.cells(family.position)))
        if len(set(zip(families, cells))) == len(set(families)):
            return False
    return column.titled_as_sort or len(cells) <= FEW_ROWS or _repeats(cells)


def _repeats(cells: list[str]) -> bool:
    return 1 < len(set(cells)) <= MOST_SORTS_A_ROW * len(cells)


def as_sort(column: Unused) -> list[str]:
    """What to do if rows that differ in the column cannot mix."""
    case = f"if rows that differ in it cannot share {column.kind.shared}"
    if "family" in column.taken:
        return [f"{case}, make it a part of the family"]
    if "family" in column.kind.fields:
        return [f"{case}, add {column.naming('family')}"]
    return [f"{case}, plan each apart, as with {column.choosing('keep', column.values[0])}"]


def drugs(column: Unused) -> bool:
    named = any(title.field == "drug" and title.firm for title in USUAL.meanings(column.title))
    if found := named and column.kind.amount == "consumption" and len(column.values) > 1:
        column.table.warn(
            f"column {column.label} names the drugs {listed(column.values, 4)}, but all jobs share "
            f"the same vials; plan one with {column.choosing('keep', column.values[0])}"
        )
    return found


def sorts(column: Unused) -> bool:
    """Under any title that is not plainly harmless."""
    if column.look not in ("text", "unit", "percent"):
        return False
    placed = all(_STATION.fullmatch(" ".join(words_in(value))) for value in column.sample)
    if not placed and (column.harmless or _labels_rows(column)):
        return False
    cells = list(map(same, column.columns.cells(column.position)))
    if parts_rows(column):
        column.warn(f"{column.shown} is not used;", *as_sort(column))
    elif not column.kind.shared and (placed or column.has_blanks or _repeats(cells)):
        column.warn(
            f"{column.shown} is not used, and all rows are treated alike;",
            *[f"to plan only some, add {column.choosing('keep', column.values[0])}"]
            * (not column.kind.prefix),
        )
    else:
        return False
    return True


def _labels_rows(column: Unused) -> bool:
    """Whether it tells every row apart, and is either the first to do so or titled as an id."""
    columns = column.columns
    if column.titled_as_sort or not columns.is_key(column.position):
        return False
    keys = (k for k, look in enumerate(columns.looks) if look == "text" and columns.is_key(k))
    return column.titled_as_id or next(keys, None) == column.position
