"""The least delays of a day: how late its latest order is, how many are late, and by how much."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from cpsched.deadline import Deadline
from cpsched.models.lazy import cp
from cpsched.models.pharmacy.data import DayData
from cpsched.models.pharmacy.model import PharmacyModel
from cpsched.models.pharmacy.variables import PharmacyVariables
from cpsched.problems.pharmacy import Delays, PharmacySolution
from cpsched.search.jit.arrays import Ints, ints
from cpsched.search.methods.exact import build_seconds, solve_whole
from cpsched.search.pharmacy.hurry import Tardiness, hurry
from cpsched.search.pharmacy.timetable import Timetable
from cpsched.search.running.record import Record
from cpsched.search.running.solver import Solver

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression

STEPS_A_JOB, MOST_STEPS = 300, 150_000  # in one round of annealing
# A round prices a late order at between these many mean durations, so that some rounds favour the
# count and others the sum. It starts at up to this share of that price for its heat.
PRICES, MOST_HEAT = (2, 200), 0.3
SHARE_TO_BUILD = 0.3  # of the time for a model


def lateness_in(day: Timetable) -> Ints:
    return np.asarray(day.starts + day.data.duration - day.data.due)


def delays_in(lateness: Ints) -> Delays:
    """In ticks."""
    return Delays.of(lateness.tolist())


def unavoidable(data: DayData) -> Ints:
    """The lateness of each order if it had the stations to itself."""
    waits = (data.duration > 0) & data.exclusive  # for work that has started
    starts = np.where(waits, data.first_starts(data.ready), data.first_starts())
    return np.asarray(starts + data.duration - data.due)


def least_with(worst: int, data: DayData) -> Delays:
    """No plan whose latest order is this late has less delay."""
    own = unavoidable(data)
    own[own.argmax()] = worst
    return delays_in(own)


def limits_for_bounds(data: DayData, delays: Delays) -> Ints | int:
    """A lateness for each order that no plan passes, unless its delays are worse than these.

    If only the orders that have to be late are, and the worst is no later than it has to be, then
    no other order may be late, and these have only the rest of the total to share.
    """
    own = unavoidable(data)
    least = delays_in(own)
    if delays.worst <= 0 or (delays.worst, delays.late) != (least.worst, least.late):
        return int(delays.worst)
    return np.where(own > 0, np.minimum(delays.worst, own + delays.total - least.total), 0)


def hurried(day: Timetable) -> Iterator[bool]:
    """Lower the delays of valid times, which keep their vials if they have any.

    Yields after each round, whether it gained, with the best times in the day. Ends once no order
    is later than it has to be.
    """
    data, rng = day.data, day.rng
    tardiness = Tardiness(data.due - data.duration, ints(len(data)))
    steps = min(MOST_STEPS, STEPS_A_JOB * len(data))
    best = delays_in(lateness_in(day))
    mean = max(1.0, float(data.duration.mean()))
    while best > least_with(best.worst, data):
        kept, price = day.saved(), mean * math.exp(rng.uniform(*np.log(PRICES)))
        day.set_limit(best.worst)
        day.settle(0)
        hurry(day.timing, tardiness, steps, price, MOST_HEAT * price * rng.random() ** 2)
        hurry(day.timing, tardiness, steps // 2, float(best.worst * len(data)), day.heat)
        before, found = best, delays_in(lateness_in(day))
        if found > before:
            day.restore(kept)
        best = min(before, found)
        yield best < before


def _lateness(v: PharmacyVariables) -> list["Expression"]:
    return [v.completion_of(order) - v.problem.job(order).due for order in v.waiting]


def _worst(v: PharmacyVariables) -> "Expression":
    return cp.max(_lateness(v))


def _late(v: PharmacyVariables) -> "Expression":
    return cp.sum([own > 0 for own in _lateness(v)])


def _total(v: PharmacyVariables) -> "Expression":
    return cp.sum([cp.max([0, own]) for own in _lateness(v)])


def least_by_model(
    model: PharmacyModel,
    plan: PharmacySolution | None,
    solver: Solver,
    deadline: Deadline,
    known: int,
) -> tuple[PharmacySolution | None, bool]:
    """The back end's plan with the least delays, and whether it has proved them least.

    The first `known` figures of the given plan's delays are least already.
    """
    model, budget = model.copy(), solver.budget
    for number, goal in enumerate((_worst, _late, _total)):
        model.minimize(goal)
        record = Record(model, budget, gap=-math.inf)
        if plan is not None:
            record.offer(plan)
        if number >= known or record.best is None:
            if build_seconds(record, solver) < SHARE_TO_BUILD * deadline.remaining:
                effort = 2.0 if budget.repeatable else None
                solve_whole(record, solver, deadline, effort, budget.workers)
            plan = record.best or plan
            if record.status != "optimal":
                return plan, False
        model.add(lambda v, goal=goal, most=record.objective: goal(v) <= most)  # type: ignore[misc]
    return plan, True
