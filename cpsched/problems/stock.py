"""Types of vial, quantities of a job, and dimensions with names."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from cpsched.errors import InputError, quoted, suggestion
from cpsched.problems import records as rec
from cpsched.problems.base import Violation
from cpsched.problems.names import parts_of
from cpsched.problems.numbers import Number


@dataclass(frozen=True, slots=True)
class VialType:
    """A vial with one `capacity` for each dimension. At most `stock` may be opened.

    If no type has a `price`, the fewest vials are opened. Otherwise one without it is free.
    """

    name: str
    capacity: Sequence[Number]
    price: Number | None = None
    stock: int | None = None


def vector(values: object, names: Sequence[str] = ()) -> list[object]:
    """One number, a list of them, or a mapping from the dimensions' names."""
    if isinstance(values, Mapping):
        if {*values} != {*names}:
            raise InputError(
                f"expected the dimensions {', '.join(map(quoted, names)) or 'in a list'}"
            )
        return [values[name] for name in names]
    try:
        found = list(values) if isinstance(values, Iterable) else [values]
    except TypeError:  # an array of no dimensions
        found = [values]
    if not 1 <= len(found) <= rec.MOST_DIMENSIONS:
        raise InputError(f"expected 1 to {rec.MOST_DIMENSIONS} dimensions, not {len(found)}")
    return found


def vial_types(given: object, names: Sequence[str]) -> tuple[VialType, ...]:
    rules: dict[str, rec.Rule] = {
        "name": rec.name,
        "capacity": lambda values: tuple(map(rec.not_negative, vector(values, names))),
        "price": rec.optional(rec.not_negative),
        "stock": rec.optional(rec.whole(0, 10**9)),
    }
    types = rec.records(VialType, given, "vial_types", "vial type", rules)
    if len({len(each.capacity) for each in types} | {len(names)} - {0}) > 1:
        raise InputError(f"vial_types: each needs {'both ' * (len(names) == 2)}the same dimensions")
    return types


def prices(types: Sequence[VialType]) -> dict[str, Number]:
    priced = any(each.price is not None for each in types)
    return {each.name: (each.price or 0) if priced else 1 for each in types}


def chosen_from(names: Iterable[str], noun: str) -> rec.Rule:
    """The rule for a job's `types` or `machines`. A text may have several: "small; large"."""
    known = dict.fromkeys(names)

    def rule(given: object) -> tuple[str, ...] | None:
        if given is None:
            return None
        given = parts_of(given, known) if isinstance(given, str) else given
        listed = given if isinstance(given, Iterable) else [given]
        names = tuple(dict.fromkeys(map(rec.name, rec.items(listed, '["small", "large"]'))))
        if names and not known:
            raise InputError(f"it names {noun}s, but the problem has none")
        for name in (name for name in names if name not in known):
            raise InputError(f"there is no {noun} {quoted(name)}{suggestion(name, known)}")
        if not names:
            raise InputError(f"it lists no {noun.split()[-1]}; leave it out to allow all")
        return names

    return rule


def largest(types: Sequence[VialType], given: Sequence[Number] | None) -> tuple[Number, ...]:
    """The most that any type holds in each dimension. A problem may state just that beside them."""
    most = tuple(map(max, zip(*(each.capacity for each in types))))
    if given is not None and tuple(given) != most:
        raise InputError("vial_types: they take the place of the one vial's size; leave that out")
    return most


def misfit(types: Sequence[VialType], sizes: Sequence[Number], names: Sequence[str] | None) -> bool:
    """Whether there are types, and none of those that are named, or of all, holds the sizes."""
    able = (each for each in types if names is None or each.name in names)
    return bool(types) and not any(all(s <= c for s, c in zip(sizes, t.capacity)) for t in able)


def stem(job: str) -> str:
    """The id of the job of whose quantity this is one."""
    return re.sub(r"#\d+$", "", job)


def quantity(value: object) -> int:
    return 1 if value is None else rec.whole(0, rec.MOST_JOBS)(value)


def repeated(jobs: Sequence[Any]) -> tuple[Any, ...]:
    """A job of quantity q > 1 as the jobs ID#1 to ID#q."""
    if all(job.quantity == 1 for job in jobs):
        return tuple(jobs)
    if sum(job.quantity for job in jobs) > rec.MOST_JOBS:
        raise InputError(f"jobs: their quantities come to more than the limit of {rec.MOST_JOBS:,}")
    found: list[object] = []
    for job in jobs:
        fields = [1 if name == "quantity" else getattr(job, name) for name in job.__slots__[1:]]
        copies = (type(job)(f"{job.id}#{k}", *fields) for k in range(1, job.quantity + 1))
        found += [job] if job.quantity == 1 else copies
    for name in (
        name for name, count in Counter(map(attrgetter("id"), found)).items() if count > 1
    ):
        raise InputError(f"jobs: {quoted(name)} is both an id, and one of another job's quantity")
    return tuple(found)


def with_sizes(jobs: object, names: Sequence[str], field: str = "sizes") -> object:
    """Rows or a data frame with a column for each dimension, as rows with all in one field."""
    if names and hasattr(jobs, "columns") and (field not in jobs.columns or field in names):
        frame: Any = jobs
        for name in (name for name in names if name not in frame.columns):
            raise InputError(f"jobs: the data frame has no column {quoted(name)}")
        sizes = list(zip(*(frame[name].array for name in names)))
        return frame.drop(columns=list(names)).assign(**{field: sizes})
    if not names or not isinstance(jobs, list | tuple):
        return jobs
    return [
        {k: v for k, v in row.items() if k not in names} | {field: [row.get(n) for n in names]}
        if isinstance(row, Mapping) and field not in row
        else row
        for row in jobs
    ]


def dimension_names(given: object, capacity: object, holders: object) -> tuple[str, ...]:
    """As given, or else the keys of the first mapping among the capacity and the holders' own."""
    rooms = (
        row.get("capacity") if isinstance(row, Mapping) else getattr(row, "capacity", row)
        for row in (holders if isinstance(holders, list | tuple) else ())
    )
    rooms = (room[1] if isinstance(room, list | tuple) and room[1:] else room for room in rooms)
    mapped = next((own for own in (capacity, *rooms) if isinstance(own, Mapping)), ())
    return tuple(map(rec.name, rec.items(given or list(mapped), '["cpu"]')))


def type_faults(
    types: Sequence[VialType], chosen: Sequence[str], vials: int
) -> Iterator[Violation]:
    known = {each.name: each for each in types}
    if len(chosen) != vials * bool(types):
        yield Violation("assignment", f"there are {len(chosen)} types for {vials} vials")
    for name, count in Counter(chosen).items():
        if name not in known:
            yield Violation("assignment", f"there is no vial type {quoted(name)}")
        elif (stock := known[name].stock) is not None and count > stock:
            yield Violation(
                "stock", f"{count} vials of {quoted(name)} are opened, but the stock is {stock}"
            )
