"""The globals that a back end gets whole, because solvers do much better on them than on formulas.

Each is handed over only in its plainest form, on distinct whole-number variables, where solvers and
CPMpy's decompositions agree with its meaning. Otherwise its function gives None, and the back end
gets the formula.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

from cpsched.models.lazy import cp
from cpsched.models.rules.workspace import Term, Workspace, bounds, is_fixed

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression

Terms: TypeAlias = Sequence[Term]
Native: TypeAlias = "Expression | None"
FEW_VALUES = 100  # or as many as there are arguments


def _table(space: Workspace, xs: Terms, rows: Sequence[Sequence[int | str]]) -> Native:
    if any(isinstance(cell, str) for row in rows for cell in row):
        return None
    possible = _possible(xs, rows)
    return cp.Table(space.copies(xs), possible) if possible else None


def _negative_table(space: Workspace, xs: Terms, rows: Sequence[Sequence[int]]) -> Native:
    possible = _possible(xs, rows)
    return cp.NegativeTable(space.copies(xs), possible) if possible else None


def _possible(xs: Terms, rows: Sequence[Terms]) -> list[Terms]:
    ranges = list(map(bounds, xs))
    once = dict.fromkeys(map(tuple, rows))
    return [row for row in once if all(a <= cell <= b for cell, (a, b) in zip(row, ranges))]


def _regular(
    space: Workspace,
    xs: Terms,
    arcs: Sequence[tuple[str, int, str]],
    start: str,
    accepting: Sequence[str],
) -> Native:
    arcs = list(dict.fromkeys((source, label, target) for source, label, target in arcs))
    ends = sorted({target for _, _, target in arcs}.intersection(accepting))
    deterministic = len({arc[:2] for arc in arcs}) == len(arcs)
    if not (len(xs) > 1 and deterministic and ends and any(arc[0] == start for arc in arcs)):
        return None
    return cp.Regular(space.copies(xs), arcs, start, ends)


def _circuit(space: Workspace, successors: Terms) -> Native:
    return cp.Circuit(space.copies(successors))


def _inverse(space: Workspace, forward: Terms, backward: Terms) -> Native:
    return cp.Inverse(space.copies(forward), space.copies(backward))


def _resource(kind: str, space: Workspace, rows: Sequence[Terms], capacity: Term) -> Native:
    rows = [row for row in rows if not is_fixed(row[3]) or row[3]]
    if not rows:
        return None
    starts, durations, demands, present, *ends = zip(*rows)
    if any(bounds(term)[0] < 0 for term in (*durations, *demands, capacity)):
        return None
    optional = not all(map(is_fixed, present))
    if optional and ends:
        return None

    def amounts(terms: Terms) -> list[Term]:
        return [int(term) if is_fixed(term) else space.copy(term) for term in terms]

    args: list[object] = [space.copies(starts), amounts(durations)]
    args.append(space.copies(ends[0]) if ends else None)
    if kind == "Cumulative":
        args += [amounts(demands), *amounts([capacity])]
    if optional:
        return getattr(cp, f"{kind}Optional")(*args, [space.flag(term != 0) for term in present])
    return getattr(cp, kind)(*args)


def _reservoir(space: Workspace, events: Sequence[Terms], low: int, high: int) -> Native:
    times, changes, present = zip(*events)
    args = space.copies(times), list(changes), low, high
    if all(is_fixed(term) and term for term in present):
        return cp.Reservoir(*args)
    return cp.ReservoirOptional(*args, [space.flag(term != 0) for term in present])


def _number_of_values(space: Workspace, xs: Terms, exempt: Terms) -> Native:
    """CPMpy's has a term for each value in range, which is tighter than one for each pair."""
    lows, highs = zip(*map(bounds, xs))
    if not 1 < max(highs) - min(lows) <= max(FEW_VALUES, len(xs)):
        return None
    return cp.NValueExcept(space.copies(xs), exempt[0]) if exempt else cp.NValue(space.copies(xs))


def _divided(kind: str, space: Workspace, x: Term, y: Term) -> Native:
    if bounds(x)[0] < 0 or bounds(y)[0] <= 0:
        return None
    return getattr(cp, kind)(space.copy(x), int(y) if is_fixed(y) else space.copy(y))


NATIVES: dict[str, Callable[..., Native]] = {
    "table": _table,
    "negative_table": _negative_table,
    "regular": _regular,
    "circuit": _circuit,
    "inverse": _inverse,
    "cumulative": partial(_resource, "Cumulative"),
    "no_overlap": partial(_resource, "NoOverlap"),
    "reservoir": _reservoir,
    "nvalue": _number_of_values,
    "div": partial(_divided, "Division"),
    "mod": partial(_divided, "Modulo"),
}
