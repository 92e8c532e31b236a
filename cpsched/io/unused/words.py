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
TOO_FEW_TO_REPEAT = 3  # rows, where words are less likely to matter since nothing is shared
# A "Station" is also a German ward.
_PLACE = re.compile(rf"(?!station)({topics.STATIONS}|{topics.MACHINES})( ?\d+| \w{{1,2}})?")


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
    if "family" in column.kind.extra:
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


def places(column: Unused) -> bool:
    """Whether it assigns rows to stations or machines, by its title or by its values."""
    texts = (" ".join(words_in(value)) for value in column.sample)
    return bool(_PLACE.fullmatch(" ".join(column.topic_words))) or all(map(_PLACE.fullmatch, texts))


def sorts(column: Unused) -> bool:
    """Under any title that is not plainly harmless."""
    placed, keyed = places(column), column.columns.is_key(column.position)
    if not placed and column.look not in ("text", "unit", "percent"):
        return False
    labels = column.harmless or (keyed and column.titled_as_id and not column.titled_as_sort)
    goods = (
        topics.names_goods(column.topic_words) and not keyed and "drug" not in column.kind.fields
    )
    if labels and not placed and not (goods and parts_rows(column)):
        return materials_in_names(column)
    if parts_rows(column):
        naming = keyed and column.is_free("id") and not column.titled_as_sort
        mends = [f"if it holds the ids, add {column.naming('id')}"] * naming
        column.warn(f"{column.shown} is not used;", *as_sort(column), *mends)
    elif not column.kind.shared and (placed or _marks_some(column)):
        mends = [f"to plan only some, add {column.choosing('keep', column.values[0])}"]
        mends *= not column.kind.prefix and (len(column.values) > 1 or column.has_blanks)
        column.warn(f"{column.shown} is not used, and all rows are treated alike;", *mends)
    else:
        return False
    return True


def _marks_some(column: Unused) -> bool:
    """Whether it has words for some rows only, or a few that repeat, or would in more rows."""
    cells = list(map(same, column.columns.cells(column.position)))
    short = len(cells) <= TOO_FEW_TO_REPEAT and all(map(str.isalpha, cells))
    return column.has_blanks or _repeats(cells) or (short and len(set(cells)) > 1)


def materials_in_names(column: Unused) -> bool:
    """As in "Oak leg" and "Pine rail", unless another column may tell them apart."""
    others = (Unused(column.columns, k) for k in range(len(column.table.titles)))
    if not column.kind.shared or "family" in column.taken or any(c.titled_as_sort for c in others):
        return False
    matches = (topics.MATERIALS.search(" ".join(words_in(value))) for value in column.sample)
    named = list(dict.fromkeys(match[0] for match in matches if match))
    if found := len(named) > 1:
        column.table.warn(
            f"column {column.label} mentions {listed(named, 4)}, but any rows may share "
            f"{column.kind.shared}; if they cannot, put that in a column of its own, "
            "titled Family"
        )
    return found
