"""Finds the vials that are worth most at given prices for jobs and for machine time.

A vial earns the prices of its jobs, and pays for the time that it takes when run as late as it
can. Time never gets dearer as the day goes on, so no vial can pay less than that.
"""

from typing import NamedTuple

import numpy as np

from cpsched.search.jit.arrays import Floats, Ints, ints
from cpsched.search.jit.bits import has
from cpsched.search.jit.kernels import inline, inner, kernel
from cpsched.search.vials.jobs import Jobs

CELLS = 200  # the resolution of the knapsack tables that prune the search
CELLS_IN_ONE_DIMENSION = 1_000
PLANE_CELLS, PLANES = 160, 32  # the same for two dimensions at once, and how many are kept
SHARE_TICKS = 2**20
HALVINGS, NODES_A_CALL = 16, 300_000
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

    def cost(self, start: Ints, length: Ints) -> Floats:
        times, paid = np.append(0, self.times[:-1]), np.append(0, self.paid[:-1])
        return np.asarray(np.interp(start + length, times, paid) - np.interp(start, times, paid))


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


class Planes(NamedTuple):
    """The same in the two tightest dimensions together, kept for every `2**stride`-th job."""

    axes: tuple[int, int]
    shift: tuple[int, int]  # a cell has 2**shift ticks
    stride: int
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
    """Vials as rows of jobs ending in -1, and for each first job the most that another is worth."""

    jobs: Ints
    worth: Floats
    missed: Floats


class Aim(NamedTuple):
    """For each first job: vials worth more than `floor`, and of many, the best `keep` or more."""

    floor: float
    keep: int
    budget: int  # of nodes
    every: bool  # even those whose last jobs add nothing


class Pricing(NamedTuple):
    jobs: Jobs
    price: Floats
    time: TimePrice
    slack: Slack
    place: Ints  # of each job's deadline in `slack.times`
    gain: Floats  # by job, its price less the least that its time can cost
    knapsacks: Knapsacks
    planes: Planes
    stack: Stack
    found: Found
    filled: Ints  # the step of time that the tables are for


def most_jobs(jobs: Jobs) -> int:
    """No vial holds more jobs than this."""
    sums = np.cumsum(np.sort(jobs.size, axis=0), axis=0)
    return int((sums <= jobs.capacity).sum(axis=0).min())


def _planes(jobs: Jobs, fine: bool) -> Planes:
    tightest = np.argsort(-jobs.size.sum(axis=0) / jobs.capacity).tolist()
    axes = tightest[0], tightest[min(1, len(tightest) - 1)]
    rooms, cells = jobs.capacity[list(axes)].tolist(), PLANE_CELLS
    if not fine or len(tightest) == 1:
        return Planes(axes, (62, 62), 62, np.full((1, 1, 1), np.inf))
    first, second = ((room // cells).bit_length() for room in rooms)
    stride = (len(jobs.size) // PLANES).bit_length()
    shape = (len(jobs.size) >> stride) + 1, (rooms[0] >> first) + 1, (rooms[1] >> second) + 1
    return Planes(axes, (first, second), stride, np.empty(shape))


def priced(
    jobs: Jobs, price: Floats, time: TimePrice, slack: Slack, rows: int, fine: bool
) -> Pricing:
    """Everything that `search` needs, with room for `rows` vials. `fine` pays in a long search."""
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
    planes = _planes(jobs, fine)
    return Pricing(
        jobs,
        price,
        time,
        slack,
        place,
        price.copy(),
        knapsacks,
        planes,
        stack,
        found,
        np.full(1, -1),
    )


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
    for j in range(len(p.price) - 1, first - 1, -1):
        rate = p.time.rate[_step(p.time, min(horizon, p.jobs.deadline[j]))]
        p.gain[j] = gain = p.price[j] - rate * p.jobs.duration[j]
        for q in range(len(sacks.room)):
            cells = sacks.weight[q, j] // sacks.cell[q]
            row, later = sacks.best[q, j], sacks.best[q, j + 1]
            for c in range(len(row)):
                taken = later[c - cells] + gain if c >= cells else 0.0
                row[c] = taken if taken > later[c] else later[c]


@inner
def _fill_planes(p: Pricing, first: int) -> None:
    planes, count = p.planes, len(p.price)
    for block in range(count >> planes.stride, (first + 1 >> planes.stride) - 1, -1):
        plane, last = planes.best[block], block == len(planes.best) - 1
        for a in range(len(plane)):
            row, later = plane[a], planes.best[block + (not last), a]
            for b in range(len(row)):
                row[b] = 0.0 if last else later[b]
        for j in range(
            max(first + 1, block << planes.stride), min(count, block + 1 << planes.stride)
        ):
            tall, wide = p.jobs.size[j, planes.axes[0]], p.jobs.size[j, planes.axes[1]]
            tall, wide, gain = tall >> planes.shift[0], wide >> planes.shift[1], p.gain[j]
            for a in range(len(plane) - 1, tall - 1 if gain > 0 else len(plane), -1):
                # With no height a job may be taken again and again, which is still a relaxation.
                row, without = plane[a, wide:], plane[a - tall]
                for b in range(len(row)):
                    taken = without[b] + gain
                    row[b] = taken if taken > row[b] else row[b]


@inline
def _next_job(p: Pricing, depth: int, job: int, need: float) -> int:
    """The first job from this one on with which the vial may gain more than `need`."""
    planes, size = p.planes, p.jobs.size
    tall, wide = p.stack.room[depth, planes.axes[0]], p.stack.room[depth, planes.axes[1]]
    for j in range(np.uint64(job), np.uint64(len(size))):
        a, b = tall - size[j, np.uint64(planes.axes[0])], wide - size[j, np.uint64(planes.axes[1])]
        if a | b >= 0:
            block = np.uint64(np.int64(j) + 1 >> planes.stride)
            hope = planes.best[
                block, np.uint64(a >> planes.shift[0]), np.uint64(b >> planes.shift[1])
            ]
            if p.gain[j] + hope > need:
                return np.int64(j)  # type: ignore[return-value]
    return len(size)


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
def _thin(found: Found, first: int, stop: int, keep: int, floor: float) -> tuple[int, float]:
    """Raise the floor until at most `keep` of these rows are above it, and close those up."""
    high = floor
    for row in range(first, stop):
        high = max(high, found.worth[row])
    for _ in range(HALVINGS):
        middle = (floor + high) / 2
        floor, high = (
            (middle, high) if _above(found, first, stop, middle) > keep else (floor, middle)
        )
    at, ties = first, keep - _above(found, first, stop, high)
    for row in range(first, stop):
        ties -= floor < found.worth[row] <= high
        if found.worth[row] > (floor if ties >= 0 else high):
            found.worth[at] = found.worth[row]
            for i in range(found.jobs.shape[1]):
                found.jobs[at, i] = found.jobs[row, i]
            at += 1
    return at, high


@inline
def _above(found: Found, first: int, stop: int, floor: float) -> int:
    count = 0
    for row in range(first, stop):
        count += found.worth[row] > floor
    return count


@inner
def _explore(p: Pricing, leader: int, aim: Aim, first: int) -> tuple[int, int]:
    """Depth-first over vials that begin with `leader`. Returns the next row and the budget left."""
    stack, found, count = p.stack, p.found, len(p.price)
    depth, job, row, floor, budget = 0, leader, first, aim.floor, aim.budget
    while depth > 0 or job == leader:
        if depth:
            job = _next_job(p, depth, job, floor - stack.worth[depth])
            if job == count or stack.worth[depth] + _hope(p.knapsacks, stack, depth, job) <= floor:
                depth -= 1
                job = stack.job[depth] + 1
                continue
        budget -= 1
        if budget < 0:
            return row, budget
        job += 1
        if not _push(p, depth, job - 1):
            continue
        hope, worth = _hope(p.knapsacks, stack, depth + 1, job), stack.earned[depth + 1]
        if stack.worth[depth] + p.gain[job - 1] + hope <= floor:
            continue
        if p.jobs.dated:
            worth -= time_cost(p.time, stack.latest_start[depth + 1], stack.length[depth + 1])
            if worth + hope <= floor or not _leaves_time(p, depth + 1):
                continue
        stack.worth[depth + 1] = worth
        if depth == 0:
            found.missed[leader] = worth + hope
        if worth > floor:
            for i in range(found.jobs.shape[1]):
                found.jobs[row, i] = stack.job[i] if i <= depth else -1
            found.worth[row], row = worth, row + 1
            if row == first + 2 * aim.keep:
                row, floor = _thin(found, first, row, aim.keep, floor)
        if worth + hope > floor and (hope > 0 or aim.every):
            depth += 1
    found.missed[leader] = floor
    return row, budget


@kernel
def search(p: Pricing, first: int, aim: Aim) -> tuple[int, int, bool]:
    """List the vials that begin with one job after another from `first`, for a few milliseconds.

    Returns the next job, the rows written, and whether the budget sufficed. Jobs have to be in
    deadline order, and no call may go back to an earlier one.
    """
    row, complete, nodes = 0, True, 0
    for leader in range(first, len(p.price)):
        if nodes > NODES_A_CALL or row + 2 * aim.keep > len(p.found.worth):
            return leader, row, complete
        step = _step(p.time, p.jobs.deadline[leader] + p.jobs.capacity[0] - p.jobs.duration[leader])
        if step > p.filled[0]:
            _fill_tables(p, leader, p.time.times[step])
            if p.planes.best.size > 1:
                _fill_planes(p, leader)
            p.filled[0] = step
        row, left = _explore(p, leader, aim, row)
        complete, nodes = complete and left >= 0, nodes + aim.budget - left
    return len(p.price), row, complete
