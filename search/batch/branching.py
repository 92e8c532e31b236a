"""Lists the batches that one job can lead, out of the jobs that are left.

A batch costs its length at the price of time, less the prices of its jobs. Only those below a
cutoff are listed.
"""

from typing import NamedTuple

import numpy as np

from cpsched.search.batch.jobs import Jobs
from cpsched.search.jit.arrays import Bits, Floats, Ints, ints
from cpsched.search.jit.bits import ONE, every_job, has
from cpsched.search.jit.kernels import inline, inner, kernel

CELLS = 100  # the resolution of the knapsack table
UNDOMINATED, BEST, EVERY = range(3)  # which of the batches below the cutoff to keep


class Leader(NamedTuple):
    """One job's turn. `best[i, c]` bounds the price of `later[i:]` within c cells."""

    job: int
    rate: float
    price: Floats
    later: Ints  # the jobs after it by due date, longest first
    cell: int
    best: Floats
    left: Ints  # scratch: the places in `later` of a state's jobs
    stack: Ints  # scratch, by depth: the place in `left`, and the room before it
    earned: Floats


class States(NamedTuple):
    """Partial plans: the set of jobs left, the time, the cost so far, and where each came from."""

    left: Bits
    clock: Ints
    cost: Floats
    parent: Ints


class Limits(NamedTuple):
    cutoff: float
    end: int  # by when the batch has to end
    budget: int  # nodes for each state
    keep: int


def leader_of(jobs: Jobs, job: int, rate: float, price: Floats) -> Leader:
    later = job + 1 + np.argsort(-jobs.duration[job + 1 :], kind="stable")
    cell, count = -(-jobs.capacity // CELLS), len(later)
    table = np.zeros((count + 1, jobs.capacity // cell + 1))
    leader = Leader(
        job, rate, price, later, cell, table, ints(count), ints(count + 2, 2), np.zeros(count + 2)
    )
    _fill_table(jobs, leader)
    return leader


@kernel
def _fill_table(jobs: Jobs, lead: Leader) -> None:
    for i in range(len(lead.later) - 1, -1, -1):
        cells, price = jobs.size[lead.later[i]] // lead.cell, lead.price[lead.later[i]]
        for c in range(lead.best.shape[1]):
            taken = lead.best[i + 1, c - cells] + price if c >= cells else 0.0
            lead.best[i, c] = max(taken, lead.best[i + 1, c])


@inline
def _member(lead: Leader, depth: int) -> int:
    return int(lead.later[lead.left[lead.stack[depth, 0]]])


@inline
def _compatible(jobs: Jobs, lead: Leader, depth: int, job: int) -> bool:
    if len(jobs.clashes) == 0:
        return True
    free = not has(jobs.clashes[job], lead.job)
    for i in range(depth):
        free &= not has(jobs.clashes[job], _member(lead, i))
    return free


@inner
def _dominated(jobs: Jobs, lead: Leader, depth: int, count: int, length: int) -> bool:
    """Whether a job left out fits in, or fits in place of a shorter, smaller and later one."""
    room, inside = lead.stack[depth, 1], 0
    for at in range(count):
        job = lead.later[lead.left[at]]
        if inside < depth and lead.stack[inside, 0] == at:
            inside += 1
        elif jobs.duration[job] <= length:
            if jobs.size[job] <= room and _compatible(jobs, lead, depth, job):
                return True
            for i in range(inside, depth if len(jobs.clashes) == 0 else 0):
                member = _member(lead, i)
                if job < member and 0 <= jobs.size[job] - jobs.size[member] <= room:
                    return True
    return False


@inline
def _write(lead: Leader, depth: int, left: Bits, out: Bits) -> None:
    for word in range(len(left)):
        out[word] = left[word]
    for i in range(depth + 1):
        job = _member(lead, i) if i < depth else lead.job
        out[job >> 6] ^= ONE << np.uint64(job & 63)


@inner
def _branch(
    jobs: Jobs, lead: Leader, states: States, state: int, limits: Limits, out: States, row: int
) -> tuple[int, bool]:
    """Depth-first, longest jobs first. Returns the next row, and whether nothing was missed."""
    left, clock, cutoff, count = states.left[state], states.clock[state], limits.cutoff, 0
    for i in range(len(lead.later)):
        lead.left[count] = i
        count += has(left, lead.later[i])
    depth, at, length, written, fresh = 0, 0, jobs.duration[lead.job], row, True
    lead.stack[0, 1] = jobs.capacity - jobs.size[lead.job]
    lead.earned[0] = lead.price[lead.job] - states.cost[state]
    for _ in range(limits.budget):
        room = lead.stack[depth, 1]
        if depth == 0:
            length = jobs.duration[lead.job]
        cost = lead.rate * length - lead.earned[depth]
        good = fresh and cost < cutoff and clock + length <= limits.end
        if good and (
            limits.keep != UNDOMINATED or not _dominated(jobs, lead, depth, count, length)
        ):
            to = row if limits.keep == BEST else written
            if to == len(out.cost):
                return to, False
            _write(lead, depth, left, out.left[to])
            out.clock[to], out.cost[to], out.parent[to] = clock + length, cost, state
            written, cutoff = to + 1, cost if limits.keep == BEST else cutoff
        fresh = False
        while at < count and jobs.size[lead.later[lead.left[at]]] > room:
            at += 1
        if at == count or cost - lead.best[lead.left[at], room // lead.cell] >= cutoff:
            if depth == 0:
                return written, True
            depth -= 1
            at = lead.stack[depth, 0] + 1
            continue
        job = lead.later[lead.left[at]]
        longer = max(length, jobs.duration[job])
        if clock + longer <= limits.end and _compatible(jobs, lead, depth, job):
            lead.stack[depth, 0], lead.stack[depth + 1, 1] = at, room - jobs.size[job]
            lead.earned[depth + 1] = lead.earned[depth] + lead.price[job]
            depth, length, fresh = depth + 1, longer, True
        at += 1
    return written, False


@kernel
def expand(
    jobs: Jobs, lead: Leader, states: States, first: int, limits: Limits, out: States
) -> tuple[int, int, bool]:
    """Branch on states from `first` until `out` is half full or it is time to look at the clock.

    Returns the next state, the rows written, and whether nothing was missed.
    """
    row, complete = 0, True
    effort = limits.budget * (1 + len(lead.later) ** 2 // 20_000)
    last = min(len(states.cost), first + 1 + 25_000_000 // effort)
    for state in range(first, last):
        if 2 * row > len(out.cost):
            return state, row, complete
        row, whole = _branch(jobs, lead, states, state, limits, out, row)
        complete &= whole
    return last, row, complete


def blank_states(rows: int, jobs: int) -> States:
    return States(
        np.zeros((rows, -(-jobs // 64)), np.uint64), ints(rows), np.zeros(rows), ints(rows)
    )


def first_state(jobs: int) -> States:
    """Time 0, with every job left."""
    return blank_states(1, jobs)._replace(left=every_job(jobs))
