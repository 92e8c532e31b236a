"""A pharmacy day as fragments, in the words that yours can use."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, permutations, product
from math import inf
from typing import TYPE_CHECKING

from cpsched.models.lazy import cp
from cpsched.models.pharmacy.variables import PharmacyVariables
from cpsched.models.variables import Fragment, Reduction

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression


def assignment(v: PharmacyVariables) -> Iterator[Expression]:
    """Once it is released, every order draws its amount: from one vial, unless it may be split."""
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


def sharing(v: PharmacyVariables) -> Iterator[Expression]:
    """A vial is drawn on at one station only."""
    orders = [v.problem.job(order) for order in v.waiting]
    for a, b in combinations(orders, 2):
        if a.drug == b.drug:
            yield v.share_a_vial(a.id, b.id).implies(v.station_of(a.id) == v.station_of(b.id))
    for order, vial in product(orders, v.problem.open_vials):
        if vial.station is not None and vial.drug == order.drug:
            yield v.draws_on(order.id, vial.id).implies(v.station_of(order.id) == vial.station)


def opening_periods(v: PharmacyVariables) -> Iterator[Expression]:
    """A preparation lies within one period in which its station is open."""
    for order, (station, periods) in product(v.waiting, enumerate(v.problem.periods, 1)):
        start, end = v.start_of(order), v.completion_of(order)
        within = [cp.all([a == -inf or start >= a, b == inf or end <= b]) for a, b in periods]
        yield (v.station_of(order) == station).implies(cp.any(within))


def allowed_drugs(v: PharmacyVariables) -> Iterator[Expression]:
    """A station prepares only the drugs that it takes."""
    for order, station in product(v.waiting, range(1, v.problem.station_count + 1)):
        if not v.problem.takes(station, v.problem.job(order).drug):
            yield v.station_of(order) != station


def stability(v: PharmacyVariables) -> Iterator[Expression]:
    """A prepared dose keeps until it is given, or without that time, until it is due."""
    for order in map(v.problem.job, v.waiting):
        if (keeps := v.problem.drug(order.drug).stability) is not None:
            yield v.start_of(order.id) + keeps >= order.needed_until


def min_draw(v: PharmacyVariables) -> Iterator[Expression]:
    """A dose that is split takes enough from each of its vials."""
    for order in v.waiting:
        if least := v.problem.drug(v.problem.job(order).drug).min_draw:
            yield (v.draws_of(order) > 1).implies(v.least_draw_of(order) >= least)


def stock(v: PharmacyVariables) -> Iterator[Expression]:
    """No more vials of a size are opened than there are."""
    for drug in v.problem.drugs:
        for size in drug.vials:
            if (left := v.problem.in_stock(drug.name, size)) is not None:
                yield v.vials_of(drug.name, size.volume) <= left


def accepted(v: PharmacyVariables) -> Iterator[Expression]:
    """What is prepared is the dose or an accepted amount, and nothing between them."""
    for order in map(v.problem.job, v.waiting):
        if order.accepted:
            yield cp.any([v.amount_of(order.id) == amount for amount in order.amounts])


def setups(v: PharmacyVariables) -> Iterator[Expression]:
    """An order waits for the setup after the one just before it at its station."""
    day, waiting = v.problem, set(v.waiting)
    for a, b in permutations(day.jobs, 2):
        if b.id in waiting and (time := day.setup(a.drug, b.drug)):
            station, end, start = v.station_of(a.id), v.completion_of(a.id), v.start_of(b.id)
            between = [
                (v.station_of(c.id) == station)
                & (end <= v.start_of(c.id))
                & (v.completion_of(c.id) <= start)
                for c in day.jobs
                if day.setup(a.drug, c.drug) * (c.id in waiting)
                + c.duration
                + day.setup(c.drug, b.drug)
                < time
                and c not in (a, b)
            ]
            yield cp.any(
                [station != v.station_of(b.id), start < end, start >= end + time, *between]
            )


# A model has those for which its day has data.
UNIT_RULES: dict[str, Fragment] = {
    rule.__name__: rule
    for rule in (
        sharing,
        opening_periods,
        allowed_drugs,
        stability,
        min_draw,
        stock,
        accepted,
        setups,
    )
}
FRAGMENTS: dict[str, Fragment] = {
    **{rule.__name__: rule for rule in (assignment, volume, lifetime, stations, lateness)},
    "symmetry": Reduction("A drug's new vials are opened in order."),
}
