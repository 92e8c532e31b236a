"""Certificates for a pharmacy day: periods that share no vial, and more work than fits."""

import math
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
from cpsched.problems.pharmacy import Drug, PharmacyProblem, PharmacySolution

MOST_CELLS = 100_000


class Work(NamedTuple):
    """An order that has not started."""

    drug: str
    dose: Number
    duration: Fraction
    earliest: Fraction  # start
    deadline: Fraction | float


def day_bound(model: PharmacyModel, evidence: Evidence) -> Fraction | float:
    certificate, plan, _ = evidence
    problem, orders = model.problem, _orders(model, plan)
    if certificate.get("kind") == "overload":
        need(not model.waives("stations"))
        need(_overloaded(problem, named(certificate.get("jobs"), orders)))
        return math.inf
    need(certificate.get("kind") == "drugs")
    parts, total = mapping(certificate.get("drugs")), Fraction(0)
    need(not (parts and model.waives("volume")))
    for drug in named(list(parts), {drug.name: drug for drug in problem.drugs}):
        own = {job: work for job, work in orders.items() if work.drug == drug.name}
        part = mapping(parts[drug.name])
        if part.get("kind") == "periods":
            total += _periods(problem, drug, own, part, model.waives("lifetime"))
        else:
            total += _whole_doses(problem, drug, own, part)
    return total


def _orders(model: PharmacyModel, plan: object) -> dict[str, Work]:
    problem = model.problem
    limit = None if model.waives("lateness") else problem.max_lateness
    if limit == "min":  # the least lateness is at most that of any valid plan
        limit = None
        if isinstance(plan, PharmacySolution) and not model.violations(plan):
            limit = problem.lateness_of(plan)
    started = {work.id for work in problem.started}
    orders = {}
    for job in (job for job in problem.jobs if job.id not in started):
        earliest = Fraction(job.release if problem.now is None else max(job.release, problem.now))
        deadline = math.inf if limit is None else Fraction(job.due) + Fraction(limit)
        orders[job.id] = Work(job.drug, job.dose, Fraction(job.duration), earliest, deadline)
    return orders


def _overloaded(problem: PharmacyProblem, jobs: list[Work]) -> bool:
    need(jobs)
    begin, end = min(job.earliest for job in jobs), max(job.deadline for job in jobs)
    work, free = sum(job.duration for job in jobs), [begin] * problem.stations
    for run in (run for run in problem.started if run.station <= problem.stations):
        if work or run.start < begin:  # work of no length can go just before it
            ends = Fraction(run.start) + Fraction(problem.job(run.id).duration)
            free[run.station - 1] = max(free[run.station - 1], ends)
    too_long = min(free) + max(job.duration for job in jobs) > end
    return too_long or work > sum(max(0, end - time) for time in free)


def _periods(
    problem: PharmacyProblem,
    drug: Drug,
    orders: Mapping[str, Work],
    part: Mapping[str, object],
    keeps: bool,
) -> Fraction:
    """A vial for an order opens between its earliest end less the lifetime and its latest start."""
    lifetime = math.inf if keeps else Fraction(drug.lifetime)
    stock = [vial for vial in problem.open_vials if vial.drug == drug.name]
    amounts = [size.volume for size in drug.vials] + [vial.amount for vial in stock]
    _, factor = in_steps(amounts + [job.dose for job in problem.jobs if job.drug == drug.name])
    cell, total, periods = Fraction(whole(part.get("cell"), 1), factor), Fraction(0), []
    for group in (named(ids, orders) for ids in listing(part.get("groups"))):
        need(group)
        first_end = min(job.earliest + job.duration for job in group)
        periods.append((first_end - lifetime, max(job.deadline - job.duration for job in group)))
        usable = [Fraction(vial.amount) for vial in stock if keeps or vial.expires >= first_end]
        cost = _cover(drug, sum(Fraction(job.dose) for job in group) - sum(usable), cell)
        if not problem.split:  # no two doses of over half the largest vial share one
            half = max([Fraction(drug.vials[-1].volume) / 2, *usable])
            alone = (_cheapest(drug, job.dose) for job in group if job.dose > half)
            cost = max(cost, sum(alone, Fraction(0)))
        total += cost
    need(all(earlier[1] < later[0] <= later[1] for earlier, later in pairwise(periods)))
    return total


def _cover(drug: Drug, amount: Fraction | int, cell: Fraction) -> Fraction:
    """The cheapest vials that hold the amount, when each is rounded up to whole cells."""
    cells = rounded_up(amount, cell)
    need(cells <= MOST_CELLS)
    prices, factor = in_steps([size.price for size in drug.vials])
    holds = [rounded_up(Fraction(size.volume), cell) for size in drug.vials]
    costs = [0]
    for c in range(1, cells + 1):
        costs.append(min(costs[max(0, c - held)] + price for held, price in zip(holds, prices)))
    return Fraction(costs[-1], factor)


def _cheapest(drug: Drug, dose: Number) -> Fraction:
    return Fraction(min(size.price for size in drug.vials if size.volume >= dose))


def _whole_doses(
    problem: PharmacyProblem, drug: Drug, orders: Mapping[str, Work], part: Mapping[str, object]
) -> Fraction:
    """Doses that may not be split need at least as many vials as they do of the largest size."""
    need(not problem.split and all(vial.drug != drug.name for vial in problem.open_vials))
    doses = {job.id: job.dose for job in problem.jobs if job.drug == drug.name}
    steps, _ = in_steps([*doses.values(), *(size.volume for size in drug.vials)])
    sizes = {job: [size] for job, size in zip(doses, steps) if job in orders}
    return packing_bound(Packing(sizes, steps[-1:]), part) * _cheapest(drug, 0)
