"""Finds the vials that are worth most at given prices for jobs and for machine time.

A vial earns the prices of its jobs, and pays for the time that it takes when run as late as it
can. Time never gets dearer as the day goes on, so no vial can pay less than that.
"""

from typing import NamedTuple

import numpy as np

from cpsched.search.arrays import Floats, Ints, ints
from cpsched.search.bits import has
from cpsched.search.kernels import inline, inner, kernel, zero
from cpsched.search.vials.jobs import Jobs

CELLS = 200  # the resolution of the knapsack tables that prune the search
CELLS_IN_ONE_DIMENSION = 1_000
SHARE_TICKS = 2**20
NEVER = 2**61


class TimePrice(NamedTuple):
    """A tick costs `rate[i]` up to `times[i]`; `paid[i]` is the cost of all time until then."""

    times: Ints
    rate: Floats
    paid: Floats

    @classmethod
    def of(cls, times: Ints, duals: Floats) -> "TimePrice":
        order = np.argsort(times)[duals[np.argsort(times)] > 0]
        times, rate = times[order], np.cumsum(duals[order][::-1])[::-1]
        paid = np.cumsum(rate * np.diff(times, prepend=0))
        return cls(np.append(times, NEVER), np.append(rate, 0.0), np.append(paid, paid[-1:].sum()))


class Slack(NamedTuple):
    """The time to spare at each deadline, when every job not yet in a vial has one to itself."""

    times: Ints  # ascending, and ending in NEVER
    due: Ints  # the work due before each of them
    least: Ints  # the least slack from one time up to, but not including, another

    @classmethod
    def of(cls, deadlines: Ints, lengths: Ints) -> "Slack":
        times, place = np.unique(deadlines, return_inverse=True)
        due = ints(len(times) + 1)
        np.add.at(due, place + 1, lengths)
        due = np.cumsum(due)
        count = len(times) + 1
        ahead = np.arange(count)[:, None] < np.arange(count)
        least = np.minimum.accumulate(np.where(ahead, np.append(0, times - due[1:]), NEVER), axis=1)
        return cls(np.append(times, NEVER), due, least)


class Knapsacks(NamedTuple):
    """One-dimensional relaxations. `best[q, j, c]` bounds the gain from jobs j.. within c cells."""

    weight: Ints  # by relaxation and job
    room: Ints
    cell: Ints  # ticks in a cell
    best: Floats


class Stack(NamedTuple):
    """The vial being built; entry i describes its first i jobs."""

    job: Ints
    room: Ints
    left: Ints  # by relaxation
    length: Ints
    latest_start: Ints
    earned: Floats
    worth: Floats


class Found(NamedTuple):
    """Vials as rows of jobs ending in -1, and for each first job a ceiling on any vial's worth."""

    jobs: Ints
    worth: Floats
    ceiling: Floats


class Pricing(NamedTuple):
    jobs: Jobs
    price: Floats
    time: TimePrice
    slack: Slack
    place: Ints  # of each job's deadline in `slack.times`
    knapsacks: Knapsacks
    stack: Stack
    found: Found


def most_jobs(jobs: Jobs) -> int:
    """No vial holds more jobs than this."""
    sums = np.cumsum(np.sort(jobs.size, axis=0), axis=0)
    return int((sums <= jobs.capacity).sum(axis=0).min())


def priced(jobs: Jobs, price: Floats, time: TimePrice, slack: Slack, rows: int) -> Pricing:
    """Everything that `search` needs, with room for `rows` vials."""
    count, dimensions = jobs.size.shape
    weight, room = jobs.size.T, jobs.capacity
    if dimensions > 1:
        tightest = np.argsort(-jobs.size.sum(axis=0) / room)[:2]
        # Rounding down, and one tick of grace, keep this sum of shares a relaxation.
        blend = np.floor(jobs.size / room * SHARE_TICKS).astype(np.int64).sum(axis=1)
        weight = np.vstack([blend, weight[tightest]])
        room = np.append(dimensions * (SHARE_TICKS + 1), room[tightest])
    cells = CELLS_IN_ONE_DIMENSION if dimensions == 1 else CELLS
    table = np.zeros((len(room), count + 1, cells + 1))
    knapsacks = Knapsacks(np.ascontiguousarray(weight), room, -(-room // cells), table)
    depth = most_jobs(jobs) + 2
    stack = Stack(
        ints(depth),
        np.tile(jobs.capacity, (depth, 1)),
        np.tile(room, (depth, 1)),
        ints(depth),
        np.full(depth, NEVER),
        np.zeros(depth),
        np.zeros(depth),
    )
    found = Found(np.full((rows, depth), -1), np.zeros(rows), np.zeros(count))
    place = np.searchsorted(slack.times, jobs.deadline)
    return Pricing(jobs, price, time, slack, place, knapsacks, stack, found)


@inline
def _step(time: TimePrice, moment: int) -> int:
    step = 0
    while time.times[step] < moment:
        step += 1
    return step


@inline
def time_cost(time: TimePrice, start: int, length: int) -> float:
    first, last = _step(time, start), _step(time, start + length)
    if first == last:
        return float(time.rate[first] * length)
    cost = time.paid[last - 1] - time.paid[first] + time.rate[first] * (time.times[first] - start)
    return float(cost + time.rate[last] * (start + length - time.times[last - 1]))


@inner
def _fill_tables(p: Pricing, first: int, horizon: int) -> None:
    """Tables for vials that end by `horizon`, in which a job pays the least rate that it might."""
    sacks = p.knapsacks
    for j in range(len(p.price) - 1, first, -1):
        rate = p.time.rate[_step(p.time, min(horizon, p.jobs.deadline[j]))]
        gain = p.price[j] - rate * p.jobs.duration[j]
        for q in range(len(sacks.room)):
            cells = sacks.weight[q, j] // sacks.cell[q]
            row, later = sacks.best[q, j], sacks.best[q, j + 1]
            for c in range(len(row)):
                taken = later[c - cells] + gain if c >= cells else 0.0
                row[c] = taken if taken > later[c] else later[c]


@inline
def _hope(sacks: Knapsacks, stack: Stack, depth: int, job: int) -> float:
    """The most that jobs from `job` on can add to the first `depth`."""
    hope = np.inf
    for q in range(len(sacks.room)):
        gain = sacks.best[q, job, int(stack.left[depth, q] / sacks.cell[q])]
        hope = gain if gain < hope else hope
    return hope


@inline
def _push(p: Pricing, depth: int, job: int) -> bool:
    stack, fits = p.stack, True
    for d in range(len(p.jobs.capacity)):
        stack.room[depth + 1, d] = stack.room[depth, d] - p.jobs.size[job, d]
        fits &= stack.room[depth + 1, d] >= 0
    for i in range(depth if fits and len(p.jobs.clashes) else 0):
        fits &= not has(p.jobs.clashes[p.jobs.name[job]], p.jobs.name[stack.job[i]])
    if not fits:
        return False
    for q in range(len(p.knapsacks.room)):
        stack.left[depth + 1, q] = stack.left[depth, q] - p.knapsacks.weight[q, job]
    stack.job[depth] = job
    stack.earned[depth + 1] = stack.earned[depth] + p.price[job]
    stack.length[depth + 1] = length = stack.length[depth] + p.jobs.duration[job]
    start = p.jobs.deadline[job] - length
    stack.latest_start[depth + 1] = (
        start if start < stack.latest_start[depth] else stack.latest_start[depth]
    )
    return True


@inline
def _leaves_time(p: Pricing, depth: int) -> bool:
    """Whether the other jobs can still be on time, given the work that this vial brings forward.

    If they can, they can for the vial's first few jobs alone, but not for just any of its jobs.
    """
    stack, slack = p.stack, p.slack
    ahead = stack.length[depth]
    deadline = stack.latest_start[depth] + ahead
    at = p.place[stack.job[0]]
    while slack.times[at] <= deadline:
        at += 1
    fits, late_work = True, 0
    for i in range(depth):
        job = stack.job[i]
        fits &= slack.least[at, p.place[job]] >= ahead
        ahead -= p.jobs.duration[job]
        late_work += p.jobs.duration[job] * (p.place[job] >= at)
    return bool(fits and slack.due[at] + late_work <= deadline)


@inner
def _explore(
    p: Pricing, leader: int, floor: float, budget: int, row: int, every: bool
) -> tuple[int, int]:
    """Depth-first over vials that begin with `leader`. Returns the next row and the budget left.

    The best vial worth more than `floor` is written, or with `every`, all of them.
    """
    stack, found, count = p.stack, p.found, len(p.price)
    depth, job, written = 0, leader, row
    while depth > 0 or job == leader:
        spent = job == count
        if depth and job % 4 == 0:
            spent |= stack.worth[depth] + _hope(p.knapsacks, stack, depth, job) <= floor
        if spent:
            depth -= 1
            job = stack.job[depth] + 1
            continue
        budget -= 1
        if budget < 0:
            break
        job += 1
        if not _push(p, depth, job - 1):
            continue
        hope = _hope(p.knapsacks, stack, depth + 1, job)
        worth = stack.earned[depth + 1]
        if stack.worth[depth] + p.price[job - 1] + hope <= floor:
            continue
        if p.jobs.dated:
            if not _leaves_time(p, depth + 1):
                continue
            worth -= time_cost(p.time, stack.latest_start[depth + 1], stack.length[depth + 1])
        stack.worth[depth + 1] = worth
        if depth == 0:
            found.ceiling[leader] = worth + hope
        if worth > floor:
            at = written if every else row
            if at == len(found.worth):
                return at, -1
            for i in range(found.jobs.shape[1]):
                found.jobs[at, i] = stack.job[i] if i <= depth else -1
            found.worth[at], written = worth, at + 1
            floor = floor if every else worth
        if worth + hope > floor and (hope > 0 or every):
            depth += 1
    if budget >= 0:
        found.ceiling[leader] = floor
    return written, budget


@kernel
def search(
    p: Pricing, leaders: tuple[int, int], floor: float, budget: int, every: bool
) -> tuple[int, bool]:
    """Price the vials that begin with each of `leaders`, visiting up to `budget` nodes for each.

    Returns the rows written and whether nothing was cut short. Jobs have to be in deadline order.
    """
    row, complete, step = zero(), True, -1
    for leader in range(leaders[0], leaders[1]):
        horizon = p.jobs.deadline[leader] + p.jobs.capacity[0]
        if _step(p.time, horizon) != step:
            step = _step(p.time, horizon)
            _fill_tables(p, leader, p.time.times[step])
        row, left = _explore(p, leader, floor, budget, row, every)
        complete &= left >= 0
    return row, complete
