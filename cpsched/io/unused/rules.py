"""Unused columns that may be a job's `types` or its `penalty`."""

from cpsched.io.unused.column import Unused
from cpsched.problems.names import OF_LATENESS, listed, parts_of


def types(column: Unused) -> bool:
    """By its values, which name the vial types; or by its title, though they name none."""
    known = column.kind.vial_types
    if not (known and column.is_free("types")):
        return False
    named = {name for value in column.sample for name in parts_of(value, known)}
    if named <= {*known} and not all(map(str.isdecimal, named)):
        mend = f"if it says which may hold a job, add {column.naming('types')}"
        column.warn(f"{column.shown} names vial types, but is not used;", mend)
    elif any(title.field == "types" for title in column.meanings):
        column.warn(f"{column.shown} is not used, since the vial types are {listed(known, 6)};")
    else:
        return False
    return True


def penalty(column: Unused) -> bool:
    """As "Late penalty" or "Penalty per day", which are no counts, whatever their values."""
    titled = any(word.startswith("penalt") for word in column.words)
    if found := titled and column.is_free("penalty") and column.look == "number":
        mends = [f"if it is the cost of leaving a job out, add {column.naming('penalty')}"]
        mends *= not (OF_LATENESS.search(column.title) or column.unit)
        column.warn(f"{column.shown} is not used, and lateness has no price;", *mends)
    return found
