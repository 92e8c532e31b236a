"""A pharmacy day as fragments."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from cpsched.models.lazy import cp
from cpsched.models.pharmacy.variables import PharmacyVariables
from cpsched.models.pieces import About
from cpsched.models.variables import weighted


def assignment(v: PharmacyVariables) -> Iterator[Any]:
    """Every order gets its dose, from vials that are opened in one size and put to use."""
    sources = defaultdict(list)
    for slot in v._slots:
        for j, uses in slot.uses.items():
            sources[j].append(slot.amounts[j])
            if v.problem.split:
                yield slot.amounts[j] >= uses
                yield slot.amounts[j] <= slot.amounts[j].ub * uses
            if slot.kinds:
                yield uses <= cp.sum(slot.kinds)
        if slot.kinds:
            yield cp.sum(slot.kinds) == 1 if slot.fixed else cp.sum(slot.kinds) <= 1
            yield bool(slot.fixed) or cp.sum(slot.kinds) <= cp.sum(slot.uses.values())
    for j in v._scope.free:
        yield cp.sum(sources[j]) == v._data.dose[j]


def volume(v: PharmacyVariables) -> Iterator[Any]:
    """No vial gives more than it holds."""
    for slot in (slot for slot in v._slots if slot.uses):
        drug = v._data.drugs[slot.was.drug]
        left = sum(stock.amount for stock in drug.stock if stock.id == slot.was.kind)
        drawn = cp.sum(slot.amounts.values()) + sum(slot.fixed.values())
        yield drawn <= left + weighted(drug.volumes, slot.kinds)


def lifetime(v: PharmacyVariables) -> Iterator[Any]:
    """A vial is opened before its first draw begins, and keeps until its last one ends."""
    for slot in (slot for slot in v._slots if slot.uses):
        drug = v._data.drugs[slot.was.drug]
        expires = sum(stock.expires for stock in drug.stock if stock.id == slot.was.kind)
        if slot.kinds:
            expires = slot.opens + drug.lifetime
            yield from (uses.implies(slot.opens <= v._start[j]) for j, uses in slot.uses.items())
            for j in slot.fixed:
                yield [slot.opens <= v._starts[j], expires >= v._starts[j] + v._durations[j]]
        for j, uses in slot.uses.items():
            yield uses.implies(v._start[j] + v._durations[j] <= expires)


def stations(v: PharmacyVariables) -> list[Any]:
    """No more preparations run at once than there are stations."""
    if not v._start or not all(v._durations):
        _ = v._at
        return []
    runs = [(start, v._durations[j]) for j, start in v._start.items()] + [
        run[:2] for run in v._busy
    ]
    starts, lengths = map(list, zip(*runs))
    return [cp.Cumulative(starts, lengths, demand=[1] * len(runs), capacity=v.problem.stations)]


def lateness(v: PharmacyVariables) -> Iterator[About]:
    """No order ends later than the limit allows."""
    latest = v._data.latest_starts(v._data.limit).tolist()
    for j, start in v._start.items():
        if start.ub > latest[j]:
            yield About([v._data.ids[j]], start <= latest[j])


def symmetry(v: PharmacyVariables) -> Iterator[Any]:
    """A drug's new vials are opened in order. Fragments cannot name a vial, so this is safe."""
    for g in v._scope.slots:
        new = [slot for slot in v._slots if slot.was.drug == g and slot.kinds and not slot.fixed]
        for earlier, later in pairwise(new):
            yield cp.sum(later.kinds) <= cp.sum(earlier.kinds)
            yield earlier.opens <= later.opens
