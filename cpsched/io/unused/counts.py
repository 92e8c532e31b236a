"""Unused columns of numbers, which may count a row's pieces or limit what it can share."""

import re

from cpsched.io.numerals import without_count_words
from cpsched.io.units import SECONDS
from cpsched.io.unused import topics
from cpsched.io.unused.column import Unused
from cpsched.io.unused.words import as_sort, parts_rows
from cpsched.problems import names

_REPEATED = re.compile(r"\b(x ?[2-9]|[2-9] ?x|q ?\d+ ?h|bid|tid|qid|bd|tds|qds|twice)\b")
_PACK = re.compile(r"pack(?!ed)|box|carton|bo[iî]te|conditionnement|preiseinheit")
_SINGLE_USE = re.compile("single(use|dose)|usageunique|einmal|monouso|unsolouso")
_WHOLE = re.compile(r"(0|[1-9][0-9]{0,8})(?:[.,]0{1,2})?")
_SERIAL = re.compile(r"[0-9]{5,}|0[0-9]+")
LARGEST_PACK = 1_000
# A larger number is hardly a count: of an order's doses or open vials, or of any other row.
MOST_DOSES, MOST_PIECES = 20, 9_999


def _counts(column: Unused) -> list[int]:
    """The values, if most are whole numbers; one such as "tbc" does not make them less so."""
    found = [_WHOLE.fullmatch(str(without_count_words(value))) for value in column.sample]
    counts = [int(whole[1]) for whole in found if whole]
    return counts if 2 * len(counts) >= len(found) else []


def may_count(column: Unused) -> bool:
    """By its values, and by a title that says nothing else."""
    counts, most = _counts(column), MOST_DOSES if "drug" in column.kind.fields else MOST_PIECES
    if not counts or {*counts} == {1} or max(counts) > most:
        return False
    return not (column.unit or column.titled_as_sort or column.numbers_the_rows)


def as_quantity(column: Unused) -> list[str]:
    """What to do if the column counts pieces."""
    if "quantity" in column.taken:
        return ["if it multiplies the quantity, put their product in one column"]
    counts = _counts(column)
    if "quantity" not in column.kind.fields:
        return ["if it is a count, give each a row of its own"]
    if len(counts) < len(column.sample):
        return ["if it is a count, write it in whole numbers under the title Quantity"]
    none = [value for value in column.values if re.fullmatch("0([.,]0+)?", value)]
    options = [column.naming("quantity"), *(column.choosing("drop", value) for value in none)]
    return [f"if it is a count, add {' '.join(options)}"]


def quantity(column: Unused) -> bool:
    """Under a title that can only mean a count or a frequency."""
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
            f"{column.shown} is not used, and a row counts once; {as_quantity(column)[0]}; if it "
            f"changes nothing, add {column.ignoring}"
        )
    return True


def pack(column: Unused) -> bool:
    """Any count beside a drug may be the vials that its price is for, or those in stock."""
    if "price" not in column.kind.fields or column.values == ["1"]:
        return False
    counts, mends = _counts(column), []
    explained = column.meanings or column.titled_as_id or column.unit or "(" in column.title
    counted = counts and max(counts) <= LARGEST_PACK and not (explained or column.numbers_the_rows)
    packed = _PACK.search(" ".join([column.name, *column.sample]).lower()) and not column.unit
    if packed or counted:
        what = "prices are taken as those of one vial"
        what += "" if "stock" in column.taken else ", and stock as unlimited"
        if not packed and column.is_free("stock") and all(map(str.isdecimal, column.values)):
            mends.append(f"if it is the stock, add {column.naming('stock')}")
    elif (_SINGLE_USE.search(column.name) and column.affirmed) or any(
        _SINGLE_USE.search(names.squeezed(value)) for value in column.sample
    ):
        what = "every vial may be shared within its lifetime"
    else:
        return False
    column.warn(f"{column.shown} is not used: {what};", *mends)
    return True


def numbers(column: Unused) -> bool:
    """Under any title that is not plainly harmless."""
    counting, kind = may_count(column), column.kind
    if column.look not in ("number", "span") and not counting:
        return False
    if column.harmless or column.numbers_the_rows or _identifies(column) or "price" in kind.fields:
        return False
    mends = as_quantity(column) if counting else []
    differs = len(column.values) > 1 or column.has_blanks
    if (
        kind.dimensional
        and not column.titled_as_sort
        and column.affirmed
        and column.values != ["1"]
    ):
        mends.append("if it limits a bin, give it a capacity as well")
    if parts_rows(column) and (column.titled_as_sort or not counting or len(mends) < 2):
        mends += as_sort(column)
    if differs and kind.amount != "dose" and not (kind.prefix or column.titled_as_sort):
        mends += _as_time(column)
    if mends:
        column.warn(f"{column.shown} is not used;", *mends)
    return bool(mends)


def _identifies(column: Unused) -> bool:
    """As "Bar no" and long serial numbers do, but not "No. of bars"."""
    if all(map(_SERIAL.fullmatch, column.sample)):
        return True
    return not column.titled_as_sort and not topics.ID_WORDS.isdisjoint(column.words[1:])


def _as_time(column: Unused) -> list[str]:
    """Beside times that are plain numbers, any others may be times too."""
    own = (column.taken[field].position for field in ("due", "release") if field in column.taken)
    if column.unit not in (None, *SECONDS) or any(column.columns.looks[k] != "number" for k in own):
        return []
    free = [field for field in ("due", "release") if column.is_free(field)]
    return [f"if it is the {field} time, add {column.naming(field)}" for field in free[:1]]


def taken_as_id(column: Unused) -> None:
    """Under "No" or "Number" there may be the rows' numbers, or else their counts."""
    table = column.table
    if table.is_told("id") or "quantity" in column.taken or column.kind.prefix:
        return
    if not any(title.firm for title in column.meanings) and may_count(column):
        table.warn(
            f"{column.shown} is taken as the id, and a row counts once; {as_quantity(column)[0]}; "
            f"if it is the id, add {column.naming('id')}"
        )
