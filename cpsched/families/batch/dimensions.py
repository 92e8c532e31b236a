"""The named dimensions of a batch problem: columns that its jobs and its machines both have."""

import re

from cpsched.families.batch.kinds import JOBS, MACHINES
from cpsched.io.columns import Columns
from cpsched.io.looks import look_of
from cpsched.io.table import Table, same
from cpsched.io.units import is_unit
from cpsched.io.unused import topics
from cpsched.problems.names import squeezed, words_in

_LIMIT = re.compile(r"(?i)\b(max(imum)?|capacity|cap|limit)\b\.?")
# Sizes that plainly add up over a load, as squeezed titles.
_ADDING = re.compile(
    "weight|mass|volume|area|space|trays?|racks?|slots?|pallets?|shelves|baskets?|cpu|ram|"
    "poids|masse|surface|gewicht|volumen|flache"
)


def dimension_in(title: str) -> str:
    """The "weight" of "Max weight (kg)"."""
    words = _LIMIT.sub(" ", re.sub(r"[(\[].*", "", title).replace("_", " ")).lower().split()
    return " ".join(words[:-1] if words[1:] and is_unit(words[-1]) else words)


def shared_dimensions(machines: Table, jobs: Table) -> list[str]:
    """The machines' columns of numbers that the jobs have too, and any that the user names."""
    told = {MACHINES.field_for(key): title for key, title in machines.dialect.columns.items()}
    found = [field for field in told if field not in MACHINES.fields]
    aside = {*map(same, (*told.values(), *machines.dialect.ignore))}
    theirs = {
        squeezed(dimension_in(title))
        for title in jobs.titles
        if not any(own.firm and own.field != "size" for own in JOBS.meanings(title))
    } | {squeezed(JOBS.field_for(key)) for key in jobs.dialect.columns}
    has_capacity = "capacity" in told
    for k, title in enumerate(machines.titles):
        if same(title) in aside:
            continue
        name, meanings = dimension_in(title), MACHINES.meanings(title)
        has_capacity |= any(own.field == "capacity" for own in meanings)
        shared = name and squeezed(name) in theirs and look_of(machines.cells(k)) == "number"
        if shared and not meanings and _may_add_up(name):
            found.append(name)
    return list(dict.fromkeys(["size"] * bool(found and has_capacity) + found))


def _may_add_up(name: str) -> bool:
    """A temperature or a cost does not."""
    words = words_in(name)
    return not (topics.names_a_sort(words, "") or topics.is_harmless(words, topics.EQUIPMENT, 0))


def take_dimensions(columns: Columns) -> None:
    """Give each dimension its column. One called "size" may have the usual titles too."""
    titles, usual = columns.table.titles, MACHINES if columns.kind.prefix else JOBS
    for name in (name for name in columns.kind.dimensions if name not in columns.taken):
        found = [k for k in columns.spare if squeezed(dimension_in(titles[k])) == squeezed(name)]
        if name == "size" and not found:
            meanings = ((k, own) for k in columns.spare for own in usual.meanings(titles[k]))
            found = [k for k, own in meanings if own.firm and own.field == usual.amount]
        if len(found) == 1:
            columns.take(name, found[0])


def doubt_dimensions(columns: Columns) -> None:
    """Warn of the machines' columns that are dimensions only because the jobs have them too."""
    table = columns.table
    for name in (name for name in columns.kind.dimensions if name in columns.taken):
        k = columns.taken[name].position
        plain = _ADDING.fullmatch(squeezed(name)) or "capacity" in words_in(table.titles[k])
        if not (plain or name == "size" or table.is_told(name)):
            table.warn(
                f"column {table.label(k)} is taken as a capacity, which the jobs of a batch may "
                f"not pass in sum; if it is, say so with {table.naming(name, k)}; if not, add "
                f"{table.ignoring(k)}"
            )
