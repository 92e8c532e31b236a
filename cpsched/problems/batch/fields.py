"""Validation of a batch problem's fields."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

from cpsched.errors import InputError, quoted, unknown
from cpsched.problems import records as rec
from cpsched.problems import stock
from cpsched.problems.batch.parts import NEEDS, OBJECTIVES, Machine
from cpsched.problems.numbers import Number, shown
from cpsched.problems.records import MOST_MACHINES


def as_vector(amount: Number) -> tuple[Number, ...]:
    return amount if isinstance(amount, tuple) else (amount,)


def amounts(rule: Callable[[object], Number], names: Sequence[str]) -> Callable[[object], Number]:
    """The rule for a capacity or a size: a number, or a tuple if there are several dimensions."""

    def checked(given: object) -> Number:
        if isinstance(given, str) or not isinstance(given, Iterable):
            return rule(given)
        found = tuple(map(rule, stock.vector(given, names)))
        return found if len(found) > 1 else found[0]

    return checked


def machines_in(given: object, capacity: Number, names: Sequence[str]) -> object:
    """None, a number of like machines, or a tuple of them."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        return rec.checked("machines", rec.optional(rec.whole(1, MOST_MACHINES)), given)
    room = amounts(rec.positive, names)
    rules: dict[str, rec.Rule] = {
        "name": rec.name,
        "capacity": room if capacity is None else rec.optional(room),
        "open": rec.optional(rec.periods),
        "set_up_for": rec.optional(rec.name),
    }
    if isinstance(given, list | tuple):
        given = [[row] if isinstance(row, str) else row for row in given]
    found = rec.records(Machine, given, "machines", "machine", rules)
    if not 1 <= len(found) <= MOST_MACHINES:
        raise InputError(f"machines: expected 1 to {MOST_MACHINES:,}, not {len(found):,}")
    return found


def objective_in(given: object) -> str | dict[str, Number]:
    """A name, or weights by name."""
    weights = given if isinstance(given, Mapping) else {}
    for name in weights or [given]:
        if name not in OBJECTIVES:
            raise unknown("objective", name, OBJECTIVES)
    found = {k: rec.checked(f"objective, {k}", rec.not_negative, w) for k, w in weights.items()}
    return next(iter(found)) if list(found.values()) == [1] else found or str(given)


def needs_in(given: object) -> tuple[str, ...]:
    names = [given] if isinstance(given, str) else rec.items(given or (), '["open"]')
    for name in (name for name in names if name not in NEEDS):
        raise unknown("need", name, NEEDS)
    return tuple(need for need in NEEDS if need in names)


def job_faults(job: Mapping[str, Any], rooms: Mapping[str, Sequence[Number]]) -> dict[str, str]:
    """What is wrong with a job's good values together. `rooms` are by machine."""
    faults = {}
    most, least = job.get("max_duration"), job.get("duration")
    if most is not None and least is not None and most < least:
        faults["max_duration"] = f"{shown(most)} is less than its duration, {shown(least)}"
    if "size" in job and (cause := _misfit(as_vector(job["size"]), rooms, job.get("machines"))):
        faults["size"] = cause
    return faults


def _misfit(
    size: Sequence[Number], rooms: Mapping[str, Sequence[Number]], names: Collection[str] | None
) -> str | None:
    first = next(iter(rooms.values()))
    if len(size) != len(first):
        return f"{len(size)} {'size' if len(size) == 1 else 'sizes'} for {len(first)} dimensions"
    if any(all(s <= c for s, c in zip(size, rooms[name])) for name in names or rooms):
        return None
    if len(size) > 1:
        return f"none of {'its' if names else 'the'} machines holds it"
    whose = " of its machines" if names else " of any machine" * (len(rooms) > 1)
    most = max(rooms[name][0] for name in names or rooms)
    return f"{shown(size[0])} is more than the capacity{whose}, {shown(most)}"


def compatible_pairs(
    graph: object, copies_of: Callable[[str], list[str]]
) -> tuple[tuple[str, str], ...]:
    edges = graph.edges() if hasattr(graph, "edges") else graph
    if not isinstance(edges, Iterable):
        raise InputError("expected a graph, or pairs of ids")
    pairs: set[tuple[str, str]] = set()
    for edge in edges:
        if isinstance(edge, str) or not isinstance(edge, Iterable) or len(list(edge)) != 2:
            raise InputError(f"{quoted(edge)} is not a pair of ids")
        firsts, seconds = (copies_of(rec.name(end)) for end in edge)
        pairs.update((min(a, b), max(a, b)) for a in firsts for b in seconds)
    return tuple(sorted(pairs))


def idle_families(
    tables: Iterable[object], used: Collection[str | None], first: Collection[str | None]
) -> set[str]:
    """Families that have no job, and are still no slip.

    A machine is set up for one, and a row of the `tables` says what follows it; or the tables
    cover every family in use, and have it both before and after.
    """
    rows = [row for table in tables if isinstance(table, tuple) for row in table]
    befores, afters = {row[0] for row in rows}, {row[1] for row in rows}
    whole = {*used} - {None} <= befores | afters
    return {name for name in befores - {*used} if name in first or (whole and name in afters)}
