"""Unused columns of numbers, which may count a row's pieces or limit what it can share."""

import re

from cpsched.io.units import SECONDS
from cpsched.io.unused import topics
from cpsched.io.unused.column import Unused
from cpsched.io.unused.words import as_sort, materials_in_names, parts_rows, places
from cpsched.problems import names

_REPEATED = re.compile(r"\b(x ?[2-9]|[2-9] ?x|q ?\d+ ?h|bid|tid|qid|bd|tds|qds|twice)\b")
_PACK = re.compile(r"pack(?!ed)|box|carton|bo[iî]te|conditionnement|preiseinheit")
_SINGLE_USE = re.compile("single(use|dose)|usageunique|einmal|monouso|unsolouso")
_SERIAL = re.compile(r"(?![0-9]*00$)[0-9]{5,}|0[0-9]+")
# As in "4 off", "leg x4" or "qty: 4", but not a section such as "40 x 40" or "2x4".
_COUNT_IN_WORDS = re.compile(
    r"(?i)(?<![\w.,])(\d+) ?(?:off|nos|pcs?|pieces?|pièces?|ea|stk|stück|stuks|pz|uds|szt)\b|"
    r"\b(?:qty|quantity|qté|anzahl)\W{0,2}(\d+)|^(\d+) ?[x×](?: [^\W\d]|$)|"
    r"(?:^|[^\W\d],? \(?)[x×] ?(\d{1,3})\)?$"
)
LARGEST_PACK = 1_000
# A larger number is hardly a count: of an order's doses or open vials, or of any other row.
MOST_DOSES, MOST_PIECES = 20, 99_999


def may_count(column: Unused) -> bool:
    """By its values, and by a title that says nothing else."""
    counts, most = column.counts, MOST_DOSES if "drug" in column.kind.fields else MOST_PIECES
    if not counts or {*counts} == {1} or max(counts) > most:
        return False
    return not (column.unit or column.titled_as_sort or column.numbers_the_rows)


def as_quantity(column: Unused) -> list[str]:
    """What to do if the column counts pieces."""
    if "quantity" in column.taken:
        return ["if it multiplies the quantity, put their product in one column"]
    counts = column.counts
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
    counts, mends = column.counts, []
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
    if (column.look not in ("number", "span") and not counting) or "price" in kind.fields:
        return False
    if column.harmless or column.numbers_the_rows or _identifies(column) or places(column):
        return False
    if column.titled_as_sort:
        mends = as_sort(column) if parts_rows(column) else []
    else:
        mends = as_quantity(column) if counting else []
        mends += [] if "drug" in kind.fields else _as_figure(column, counting)
    if mends:
        column.warn(f"{column.shown} is not used;", *mends)
    return bool(mends)


def _counts_in_words(column: Unused) -> list[str]:
    """The values that say that their row is several pieces."""
    if not column.is_free("quantity"):
        return []
    found = filter(None, map(_COUNT_IN_WORDS.search, column.values))
    return [match.string for match in found if match[match.lastindex or 0].lstrip("0") != "1"]


def in_words(column: Unused) -> bool:
    """A count that says so itself is one under any title, even "Description"."""
    if found := _counts_in_words(column):
        mend = as_quantity(column)[0]
        column.warn(
            f"column {column.label} says {names.listed(found, 4)}, but a row counts once;", mend
        )
        materials_in_names(column)
    return bool(found)


def in_names(ids: Unused) -> None:
    """As "Leg x4" has. "X4" alone is only a name."""
    if found := [value for value in _counts_in_words(ids) if " " in value]:
        ids.table.warn(
            f"column {ids.label} says {names.listed(found, 4)}, but a row counts once; if it is a "
            "count, write it in whole numbers under the title Quantity"
        )


def _identifies(column: Unused) -> bool:
    """As "Bar no" and long serial numbers do, but not "No. of bars" or "Pieces no"."""
    plural = any(word.endswith("s") for word in column.words[:1])
    if plural or topics.may_count(column.words) or column.titled_as_sort:
        return False
    serial = all(map(_SERIAL.fullmatch, column.sample))
    return serial or not topics.ID_WORDS.isdisjoint(column.words[1:])


def _as_figure(column: Unused, counting: bool) -> list[str]:
    """What to do if the numbers are a further size, a sort or a time."""
    kind, small = column.kind, counting and max(column.counts) <= MOST_DOSES
    differs, mends = len(column.values) > 1 or column.has_blanks, []
    if kind.dimensional and column.affirmed and column.values != ["1"]:
        mends.append("if it limits a bin, give it a capacity as well")
    elif kind.shared and differs and not small:
        merged = f"make it one figure with the {kind.amount}"
        by_name = "max_duration" in kind.fields  # ovens may have several dimensions
        cure = "give each size a capacity by its name" if by_name else merged
        mends.append(f"if it limits {kind.shared} too, {cure}")
    if parts_rows(column) and not (kind.dimensional and small):
        mends += as_sort(column)
    timed = (column.taken[field].position for field in ("due", "release") if field in column.taken)
    plain = all(column.columns.looks[k] == "number" for k in timed)  # no clock times
    if differs and plain and (column.unit in SECONDS or not (column.unit or "(" in column.title)):
        free = list(
            filter(column.is_free, ["due"] if small and all(column.counts) else ["due", "release"])
        )
        mends += [f"if it is the {field} time, add {column.naming(field)}" for field in free[:1]]
    return mends


def taken_as_id(column: Unused) -> None:
    """Under "No" or "Number" there may be the rows' numbers, or else their counts."""
    table = column.table
    if table.is_told("id") or "quantity" in column.taken or column.kind.prefix:
        return
    numbered = not topics.NUMBER_WORDS.isdisjoint(column.words)
    if numbered and may_count(column) and not any(title.firm for title in column.meanings):
        table.warn(
            f"{column.shown} is taken as the id, and a row counts once; {as_quantity(column)[0]}; "
            f"if it is the id, add {column.naming('id')}"
        )
