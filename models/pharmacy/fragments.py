"""A pharmacy day as fragments, in the words that yours can use."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from typing import TYPE_CHECKING

from cpsched.models.pharmacy.variables import PharmacyVariables
from cpsched.models.variables import Fragment, Reduction

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression


def assignment(v: PharmacyVariables) -> Iterator[Expression]:
    """Once it is released, every order draws its dose: from one vial, unless it may be split."""
    for order in v.waiting:
        yield v.start_of(order) >= v.problem.job(order).release
        if not v.problem.split:
            yield v.draws_of(order) <= 1


def volume(v: PharmacyVariables) -> Iterator[Expression]:
    """No vial gives more than it holds."""
    for order in v.waiting:
        yield v.left_of(order) >= 0


def lifetime(v: PharmacyVariables) -> Iterator[Expression]:
    """A vial keeps until its last draw ends."""
    for order in v.waiting:
        yield v.completion_of(order) <= v.expiry_of(order)


def stations(v: PharmacyVariables) -> Iterator[Expression]:
    """A station prepares one order at a time."""
    for a, b in combinations([job.id for job in v.problem.jobs], 2):
        in_turn = (v.completion_of(a) <= v.start_of(b)) | (v.completion_of(b) <= v.start_of(a))
        yield (v.station_of(a) == v.station_of(b)).implies(in_turn)


def lateness(v: PharmacyVariables) -> Iterator[Expression]:
    """No order ends later than the limit allows."""
    for order in v.waiting if v.problem.max_lateness not in (None, "min") else ():
        yield v.completion_of(order) - v.problem.job(order).due <= v.problem.max_lateness


FRAGMENTS: dict[str, Fragment] = {
    **{rule.__name__: rule for rule in (assignment, volume, lifetime, stations, lateness)},
    "symmetry": Reduction("A drug's new vials are opened in order."),
}
