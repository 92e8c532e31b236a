"""A beam over whole vials in time order, steered by the prices of the pattern LP.

Where due dates are tight, only a few vials can come next, and a beam tries nearly all of them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cpsched.search.jit.arrays import Floats, Ints, ints
from cpsched.search.jit.bits import holds_each
from cpsched.search.jit.kernels import inline, kernel
from cpsched.search.vials.jobs import Jobs
from cpsched.search.vials.patterns import PatternLP, Patterns, Prices
from cpsched.search.vials.pricing import TimePrice, time_cost

LEADERS = 4  # a vial may begin with any of this many of the most urgent jobs
CANDIDATES_A_PLACE = 6


class Pool(NamedTuple):
    """Vials by first job (rows `first[j]` up to `first[j + 1]`), and then by loss."""

    jobs: Ints
    first: Ints
    start: Ints
    length: Ints
    loss: Floats  # one, less its worth at its latest
    unearned: Floats  # one, less the prices of its jobs


class Level(NamedTuple):
    """Partial plans with the same number of vials, best first."""

    packed: np.ndarray  # by plan and job, with a last column of zeros for padding
    clock: Ints
    loss: Floats


class Candidates(NamedTuple):
    parent: Ints
    vial: Ints
    loss: Floats
    slack: Ints  # scratch, by job


def _small_vials(lp: PatternLP, width: int) -> Patterns:
    """Every vial of one job or two, with which a plan can always go on."""
    jobs, (first, second) = lp.jobs, np.triu_indices(len(lp.open), 1)
    fits = (jobs.size[first] + jobs.size[second] <= jobs.capacity).all(axis=1)
    if len(jobs.clashes):
        fits &= ~holds_each(jobs.clashes, first, second)
    rows = np.full((len(lp.open) + fits.sum(), width + 1), -1)
    rows[:, 0], rows[len(lp.open) :, 1] = np.append(lp.rows, first[fits]), second[fits]
    small = Patterns.of(jobs, rows[:, :width])
    return small[lp.leave_time(small)]


def pool_of(lp: PatternLP, vials: Patterns, prices: Prices) -> Pool:
    vials = vials[(vials.jobs >= 0).sum(axis=1) > 2] + _small_vials(lp, vials.jobs.shape[1])
    loss = 1 - lp.worth(vials, prices)
    order = np.lexsort((loss, vials.jobs[:, 0]))
    vials = vials[order]
    first = np.searchsorted(vials.jobs[:, 0], np.arange(len(prices.job) + 1))
    unearned = 1 - vials.summed(prices.job)
    return Pool(vials.jobs, first, vials.start, vials.length, loss[order], unearned)


@inline
def _can_be_next(jobs: Jobs, pool: Pool, vial: int, slack: Ints, urgent: int) -> bool:
    """Whether the jobs that this vial overtakes have the slack for it."""
    ahead, job = pool.length[vial], urgent
    for i in range(pool.jobs.shape[1]):
        member = pool.jobs[vial, i]
        if member < 0:
            break
        while job < member:
            if slack[job] < ahead:
                return False
            job += 1
        ahead, job = ahead - jobs.duration[member], job + 1
    return True


@kernel
def _expand(
    jobs: Jobs,
    pool: Pool,
    time: TimePrice,
    level: Level,
    out: Candidates,
    first: int,
    cutoff: float,
) -> tuple[int, int]:
    """List the children of plans from `first` on. Returns the next plan and the number listed."""
    count, jobs_count = 0, len(jobs.duration)
    for parent in range(first, len(level.clock)):
        if 2 * count > len(out.loss):
            return parent, count
        packed, clock, urgent = level.packed[parent], level.clock[parent], jobs_count
        end = clock
        for job in range(jobs_count):
            end += 0 if packed[job] else jobs.duration[job]
            out.slack[job] = 2**62 if packed[job] else jobs.deadline[job] - end
            urgent = job if urgent == jobs_count and not packed[job] else urgent
        leaders = 0
        for leader in range(urgent, jobs_count):
            if packed[leader]:
                continue
            leaders += 1
            if (
                leaders > LEADERS
                or jobs.deadline[leader] > jobs.deadline[urgent] + jobs.capacity[0]
            ):
                break
            for vial in range(pool.first[leader], pool.first[leader + 1]):
                if level.loss[parent] + pool.loss[vial] >= cutoff or count == len(out.loss):
                    break
                taken = pool.start[vial] < clock
                for i in range(1, pool.jobs.shape[1]):
                    taken = taken or packed[pool.jobs[vial, i]]
                if taken:
                    continue
                loss = (
                    level.loss[parent]
                    + pool.unearned[vial]
                    + time_cost(time, clock, pool.length[vial])
                )
                if loss < cutoff and _can_be_next(jobs, pool, vial, out.slack, urgent):
                    out.parent[count], out.vial[count], out.loss[count] = parent, vial, loss
                    count += 1
    return len(level.clock), count


def beam(
    jobs: Jobs, pool: Pool, prices: Prices, width: int, rng: np.random.Generator
) -> Iterator[list[list[int]] | None]:
    """Yields None after each level, and then the vials of the best plan."""
    count, time = len(jobs.duration), TimePrice.of(prices.times, prices.time)
    # Sums of random keys tell sets of jobs apart; a collision only costs the beam one plan.
    keys = np.append(rng.integers(0, 2**50, count), 0)[pool.jobs].sum(axis=1)
    room = CANDIDATES_A_PLACE * width + 4 * int(np.diff(pool.first).max())
    out = Candidates(ints(room), ints(room), np.zeros(room), ints(count))
    level, key = Level(np.zeros((1, count + 1), bool), ints(1), np.zeros(1)), ints(1)
    trail = []
    while not (finished := level.packed[:, :-1].all(axis=1)).any():
        parent, vial, loss = ints(0), ints(0), np.zeros(0)
        first, cutoff = 0, np.inf
        while first < len(level.clock):
            first, listed = _expand(jobs, pool, time, level, out, first, cutoff)
            parent, vial = (
                np.append(parent, out.parent[:listed]),
                np.append(vial, out.vial[:listed]),
            )
            loss = np.append(loss, out.loss[:listed])
            distinct = np.unique(key[parent] + keys[vial], return_index=True)[1]
            best = distinct[np.argsort(loss[distinct])[:width]]
            parent, vial, loss = parent[best], vial[best], loss[best]
            cutoff = float(loss[-1]) if len(best) == width else np.inf
        if not len(parent):
            return
        packed = level.packed[parent]
        np.put_along_axis(packed, pool.jobs[vial], True, axis=1)
        packed[:, -1] = False
        level, key = (
            Level(packed, level.clock[parent] + pool.length[vial], loss),
            key[parent] + keys[vial],
        )
        trail.append((parent, vial))
        yield None
    at, vials = int(np.argmax(finished)), []
    for parent, vial in reversed(trail):
        vials.append([job for job in pool.jobs[vial[at]].tolist() if job >= 0])
        at = parent[at]
    yield vials
