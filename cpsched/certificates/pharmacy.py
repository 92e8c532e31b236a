"""Certificates for a pharmacy day: periods that share no vial, and more work than fits."""

import math
from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from cpsched.certificates.fields import (
    Evidence,
    in_steps,
    listing,
    mapping,
    named,
    need,
    rounded_up,
    whole,
)
from cpsched.certificates.packing import Packing, packing_bound
from cpsched.models.pharmacy.model import PharmacyModel
from cpsched.problems.numbers import Number
from cpsched.problems.pharmacy import Delays, Drug, PharmacyProblem, PharmacySolution

MOST_CELLS = 100_000

Time = Fraction | float  # which may be infinite


class Work(NamedTuple):
    """An order that has not started, with the least and the most that may be prepared."""

    drug: str
    dose: Number
    most: Number
    duration: Fraction
    earliest: Fraction  # start
    deadline: Time
    openings: list[tuple[int, Time, Time]]  # a station that takes it, and one of its periods

    @property
    def window(self) -> tuple[Time, Time]:
        """Its earliest and latest start within those."""
        spans = (
            (max(begin, self.earliest), min(end, self.deadline) - self.duration)
            for _, begin, end in self.openings
        )
        own = [span for span in spans if span[0] <= span[1]]
        own = own or [(self.earliest, self.deadline - self.duration)]
        return min(first for first, _ in own), max(last for _, last in own)


def day_bound(model: PharmacyModel, evidence: Evidence) -> Fraction | float:
    certificate, plan, _ = evidence
    problem, orders = model.problem, _orders(model, plan)
    if certificate.get("kind") == "overload":
        need(not model.waives("stations"))
        need(_overloaded(problem, named(certificate.get("jobs"), orders)))
        return math.inf
    if certificate.get("kind") == "shortage":
        (drug,) = named([certificate.get("drug")], problem.drugs_by_name)
        counts = _supply(model, drug)
        need(None not in counts and not model.waives("volume"))
        held = sum(size.volume * count for size, count in zip(drug.vials, counts))
        held += sum(vial.amount for vial in problem.open_vials if vial.drug == drug.name)
        need(sum(job.dose for job in orders.values() if job.drug == drug.name) > held)
        return math.inf
    need(certificate.get("kind") == "drugs")
    parts, total = mapping(certificate.get("drugs")), Fraction(0)
    need(not (parts and model.waives("volume")))
    for drug in named(list(parts), {drug.name: drug for drug in problem.drugs}):
        own = {job: work for job, work in orders.items() if work.drug == drug.name}
        part = mapping(parts[drug.name])
        if part.get("kind") == "periods":
            total += _periods(model, drug, own, part)
        else:
            total += _whole_doses(problem, drug, own, part)
    return total


def _orders(model: PharmacyModel, plan: object) -> dict[str, Work]:
    problem = model.problem
    limit = None if model.waives("lateness") else problem.lateness_limit
    started = {work.id for work in problem.started}
    orders, openings = {}, {drug.name: _openings(model, drug.name) for drug in problem.drugs}
    for job in (job for job in problem.jobs if job.id not in started):
        earliest = Fraction(job.release if problem.now is None else max(job.release, problem.now))
        deadline = math.inf if limit is None else Fraction(job.due) + Fraction(limit)
        if (fresh := problem.keeps_from(job)) is not None and not model.waives("stability"):
            earliest = max(earliest, Fraction(fresh))
        amounts, duration = sorted(job.amounts), Fraction(job.duration)
        orders[job.id] = Work(
            job.drug, amounts[0], amounts[-1], duration, earliest, deadline, openings[job.drug]
        )
    sought = model.seeks_least_lateness
    if sought and isinstance(plan, PharmacySolution) and not model.violations(plan):
        limits = _no_worse(problem.delays_of(plan), _lateness_alone(model, orders))
        for name, work in orders.items():
            orders[name] = work._replace(deadline=Fraction(problem.job(name).due) + limits[name])
    return orders


def least_delays(model: PharmacyModel) -> Delays:
    """No plan has less: each order is as late as if it had the stations to itself."""
    return Delays.of(_lateness_alone(model, _orders(model, None)).values())


def _lateness_alone(model: PharmacyModel, orders: Mapping[str, Work]) -> dict[str, Time]:
    problem, free = model.problem, defaultdict[int, Time](lambda: -math.inf)
    for run in () if model.waives("stations") else problem.started:
        free[run.station] = max(
            free[run.station], Fraction(run.start + problem.job(run.id).duration)
        )
    found = {}
    for name, job in orders.items():
        starts = (
            (max(begin, job.earliest, free[station] if job.duration else begin), end)
            for station, begin, end in job.openings
        )
        ends = (start + job.duration for start, end in starts if start + job.duration <= end)
        found[name] = min(ends, default=math.inf) - Fraction(problem.job(name).due)
    return found


def _no_worse(delays: Delays, alone: Mapping[str, Time]) -> dict[str, Time]:
    """A limit on each order's lateness in the plans whose delays are at most these."""
    worst, least = Fraction(delays.worst), Delays.of(alone.values())
    if worst <= 0 or (worst, delays.late) != (least.worst, least.late):
        return dict.fromkeys(alone, worst)
    spare = Fraction(delays.total) - least.total
    return {name: min(worst, own + spare) if own > 0 else 0 for name, own in alone.items()}


def _openings(model: PharmacyModel, drug: str) -> list[tuple[int, Time, Time]]:
    def exactly(time: Number) -> Time:
        return time if abs(time) == math.inf else Fraction(time)

    return [
        (station, exactly(begin), exactly(end))
        for station, own in enumerate(model.problem.periods, 1)
        if model.waives("allowed_drugs") or model.problem.takes(station, drug)
        for begin, end in ([(-math.inf, math.inf)] if model.waives("opening_periods") else own)
    ]


def _supply(model: PharmacyModel, drug: Drug) -> list[int | None]:
    stocked = not model.waives("stock")
    return [model.problem.in_stock(drug.name, size) if stocked else None for size in drug.vials]


def _overloaded(problem: PharmacyProblem, jobs: list[Work]) -> bool:
    need(jobs)
    begin, end = min(job.earliest for job in jobs), max(job.deadline for job in jobs)
    work, free = sum(job.duration for job in jobs), dict[int, Fraction]()
    for run in problem.started:
        if work or run.start < begin:  # work of no length can go just before it
            ends = Fraction(run.start) + Fraction(problem.job(run.id).duration)
            free[run.station] = max(free.get(run.station, begin), ends)

    def length(opening: tuple[int, Time, Time]) -> Time:
        return min(opening[2], end) - max(opening[1], free.get(opening[0], begin))

    too_long = any(all(length(own) < job.duration for own in job.openings) for job in jobs)
    offered = {opening for job in jobs for opening in job.openings}
    return too_long or work > sum(max(0, length(opening)) for opening in offered)


def _periods(
    model: PharmacyModel, drug: Drug, orders: Mapping[str, Work], part: Mapping[str, object]
) -> Fraction:
    """A vial for an order opens between its earliest end less the lifetime and its latest start."""
    problem, keeps = model.problem, model.waives("lifetime")
    lifetime = math.inf if keeps else Fraction(drug.lifetime)
    stock = [vial for vial in problem.open_vials if vial.drug == drug.name]
    amounts = [size.volume for size in drug.vials] + [vial.amount for vial in stock]
    amounts += [amount for job in problem.jobs if job.drug == drug.name for amount in job.amounts]
    _, factor = in_steps([*amounts, drug.min_draw or 0])
    cell, total, periods = Fraction(whole(part.get("cell"), 1), factor), Fraction(0), []
    two_draws = 0 if model.waives("min_draw") else 2 * (drug.min_draw or 0)
    in_turn = problem.vials_stay and not (keeps or stock or model.waived & {"sharing", "stations"})
    for group in (named(ids, orders) for ids in listing(part.get("groups"))):
        need(group)
        first_end = min(job.window[0] + job.duration for job in group)
        periods.append((first_end - lifetime, max(job.window[1] for job in group)))
        usable = [Fraction(vial.amount) for vial in stock if keeps or vial.expires >= first_end]
        amount = sum(Fraction(job.dose) for job in group) - sum(usable)
        # No two doses that cannot be split, and are over half the largest vial, share one.
        half, largest = max([Fraction(drug.vials[-1].volume) / 2, *usable]), drug.vials[-1].volume
        unsplit = (job for job in group if not problem.split or job.most < two_draws)
        alone = (_cheapest(drug, job.dose) for job in unsplit if half < job.dose <= largest)
        lives = math.ceil(sum(job.duration for job in group) / lifetime) if in_turn else 0
        cover = _cover(drug, amount, cell, _supply(model, drug))
        total += max(cover, sum(alone, Fraction(0)), lives * _cheapest(drug, 0))
    need(all(earlier[1] < later[0] <= later[1] for earlier, later in pairwise(periods)))
    return total


def _cover(
    drug: Drug, amount: Fraction | int, cell: Fraction, supply: list[int | None]
) -> Fraction:
    """The cheapest vials that hold the amount, when each is rounded up to whole cells."""
    cells = max(0, rounded_up(amount, cell))
    need(cells <= MOST_CELLS)
    prices, factor = in_steps([size.price for size in drug.vials])
    costs: list[float] = [0, *[math.inf] * cells]
    for size, price, stock in zip(drug.vials, prices, supply):
        held, lot = rounded_up(Fraction(size.volume), cell), 1
        left = min(-(-cells // held), cells if stock is None else stock)
        while lot := min(lot, left):  # any count is a sum of lots of 1, 2, 4 ... and the rest
            costs = [
                min(old, costs[max(0, c - lot * held)] + lot * price) for c, old in enumerate(costs)
            ]
            left, lot = left - lot, 2 * lot
    if costs[-1] == math.inf:  # there is no plan, and so any bound holds
        return _cover(drug, amount, cell, [None] * len(supply))
    return Fraction(costs[-1]) / factor


def _cheapest(drug: Drug, dose: Number) -> Fraction:
    return Fraction(min(size.price for size in drug.vials if size.volume >= dose))


def _whole_doses(
    problem: PharmacyProblem, drug: Drug, orders: Mapping[str, Work], part: Mapping[str, object]
) -> Fraction:
    """Doses that may not be split need at least as many vials as they do of the largest size."""
    need(not problem.split and all(vial.drug != drug.name for vial in problem.open_vials))
    own = [job for job in problem.jobs if job.drug == drug.name]
    doses = {job.id: min(job.amounts) for job in own}
    others = [drug.min_draw or 0, *(amount for job in own for amount in job.amounts)]
    steps, _ = in_steps([*doses.values(), *others, *(size.volume for size in drug.vials)])
    sizes = {job: [size] for job, size in zip(doses, steps) if job in orders}
    return packing_bound(Packing(sizes, steps[-1:]), part) * _cheapest(drug, 0)
