"""Data frames as rows of a problem's tables."""

from typing import Any

from cpsched.errors import InputError, quoted
from cpsched.problems import names
from cpsched.problems.reading import warn


def frame_rows(frame: Any, fields: list[str]) -> list[dict[str, object]]:
    """Columns keep their own types, and the index stands in for the key."""
    spare, columns = {str(title): title for title in frame.columns}, {}
    if "penalty" in fields and "penalty" not in spare:
        _take_as_penalty(frame, spare)
    usual = [field for field in fields if field not in names.EXTRAS]
    for field in fields:
        numeric = field in spare and frame[spare[field]].dtype.kind != "b"
        if found := _called(field, list(spare)) if field in usual else [field] * numeric:
            column = frame[spare.pop(found[0])]
            columns[field] = [
                None if blank else cell for cell, blank in zip(column.array, column.isna())
            ]
    for field in columns.keys() & {"types", "machines"}:
        columns[field] = [None if _is_blank(cell) else cell for cell in columns[field]]
    for field in usual[1:]:
        if field not in columns and (near := names.near_miss(field, spare)):
            raise InputError(
                f'the data frame has no column "{field}"; did you mean {quoted(near)}? '
                "Rename or drop it."
            )
    further = {"family", "types", "penalty", "max_duration", "weight", "machines"}
    unmet = set(map(names.squeezed, further.intersection(fields) - columns.keys()))
    keyed = fields[0] in columns
    if doubtful := [t for t in spare if names.squeezed(t) in unmet or _matters(t, usual, keyed)]:
        warn(
            f"the data frame's columns {names.listed(doubtful)} are not used, but may change what "
            f"its rows mean. The fields are {', '.join(fields)}; drop the columns not needed",
            depth=7,
        )
    columns.setdefault(fields[0], list(frame.index))
    return [dict(zip(columns, row)) for row in zip(*columns.values())]


def _is_blank(cell: object) -> bool:
    return isinstance(cell, str) and not cell.strip()


def _take_as_penalty(frame: Any, spare: dict[str, object]) -> None:
    """A title that is not spelt as the field is may be meant as a cost of lateness."""
    for title, column in spare.items():
        if title.strip().lower() == "penalty" and frame[column].dtype.kind != "b":
            spare["penalty"] = spare.pop(title)
            warn(
                f"a job with a value in the data frame's column {quoted(title)} may be left out, "
                'for that much. If that is meant, rename the column to "penalty"; if it is a cost '
                "of lateness, drop it",
                depth=8,
            )
            return


def _called(field: str, titles: list[str]) -> list[str]:
    """The titles that name the field, the best first."""
    known = names.all_names(field)
    found = (
        (known[name], title)
        for title in titles
        for name in names.readings(names.words_in(title))
        if name in known
    )
    return [title for _, title in sorted(found)]


def _matters(title: str, fields: list[str], keyed: bool) -> bool:
    words = names.words_in(title)
    kinds = (names.QUANTITY, names.STATUS, names.UNIT)
    return (
        any(kind.fullmatch("".join(words)) for kind in kinds)
        or any(_called(field, [title]) for field in (*fields[1:], "release", "due"))
        or not {"date", *fields[1:]}.isdisjoint(words)
        or (not keyed and not {"id", "no", "number", "ref"}.isdisjoint(words))
    )
