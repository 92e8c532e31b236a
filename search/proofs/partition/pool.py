"""A list of groups of jobs, the rows that can be put on them, and what each group costs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.search.jit.arrays import Bits, Floats, Ints, ints
from cpsched.search.jit.kernels import inline, kernel

Ids = NDArray[np.int32]

# A row is a kind and three numbers a, b and c. A group's entry in it is:
TIME = 0  # the part of its length that lies before time a
COUNT = 1  # 1 if its leader is at most job a and its rank at least b
TRIPLE = 2  # 1 if it has two or three of the jobs a, b and c, as only one group of a plan can


class Pool(NamedTuple):
    """By group. Its first job is its leader, and rows of jobs are padded with their number."""

    jobs: Ids
    start: Ints
    length: Ints
    rank: Ids
    unit: float  # the ticks in a time row's 1


class Prices(NamedTuple):
    job: Floats
    lead: Floats  # by leader and rank: a group's own cost, less the prices of the count rows
    times: Ints  # ascending, and ending in one that is never reached
    rate: Floats  # what a tick before each of them costs
    later: Floats  # the sum of the rates from each on
    triples: Bits  # by job, the priced triples that it is in
    charge: Floats  # by byte of such a set and its value


def prices_of(pool: Pool, cost: float, job: Floats, rows: Ints, dual: Floats, ranks: int) -> Prices:
    """`dual` is by row, and no time or triple's is positive."""
    kind = np.where(dual == 0, -1, rows[:, 0])
    lead, counts = np.zeros((len(job), ranks)), kind == COUNT
    if counts.any():
        np.add.at(lead, (rows[counts, 1], rows[counts, 2]), dual[counts])
        lead = lead[::-1].cumsum(axis=0)[::-1].cumsum(axis=1)
    timed = np.flatnonzero(kind == TIME)
    timed = timed[np.argsort(rows[timed, 1])]
    rate = np.append(-dual[timed] / pool.unit, 0.0)
    cuts = np.flatnonzero(kind == TRIPLE)
    member = np.zeros((len(job) + 1, -(-len(cuts) // 64) * 64), bool)
    member[rows[cuts, 1:], np.arange(len(cuts))[:, None]] = True
    charge = np.zeros(member.shape[1])
    charge[: len(cuts)] = -dual[cuts]
    return Prices(
        np.append(job, 0.0),
        cost - lead,
        np.append(rows[timed, 1], 2**62),
        rate,
        rate[::-1].cumsum()[::-1].copy(),
        np.packbits(member, axis=1, bitorder="little").view("<u8").astype(np.uint64),
        np.einsum("kb,vb->kv", charge.reshape(-1, 8), _BITS),
    )


_BITS = (np.arange(256)[:, None] >> np.arange(8) & 1).astype(float)


@inline
def _charged(pool: Pool, prices: Prices, group: np.uint64) -> float:
    total = 0.0
    for word in range(prices.triples.shape[1]):
        once = twice = np.uint64(0)
        for i in range(pool.jobs.shape[1]):
            bits = prices.triples[np.uint64(pool.jobs[group, i]), word]
            once, twice = once | bits, twice | once & bits
        for byte in range(8 if twice else 0):
            total += prices.charge[8 * word + byte, twice >> np.uint64(8 * byte) & np.uint64(255)]
    return total


@kernel
def reduced_costs(pool: Pool, prices: Prices, groups: Ids, out: Floats, least: Floats) -> None:
    """Each group's cost less its prices, and by leader the least of those and `least`."""
    step = 0
    for at in range(len(groups)):
        group = np.uint64(groups[at])
        leader, start, length = (
            np.uint64(pool.jobs[group, 0]),
            pool.start[group],
            pool.length[group],
        )
        cost = prices.lead[leader, np.uint64(pool.rank[group])] + _charged(pool, prices, group)
        for i in range(pool.jobs.shape[1]):
            cost -= prices.job[np.uint64(pool.jobs[group, i])]
        while step > 0 and prices.times[step - 1] > start:
            step -= 1
        while prices.times[step] <= start:
            step += 1
        last = step
        while prices.times[last] < start + length:
            cost += prices.rate[last] * (prices.times[last] - start)
            last += 1
        out[at] = cost = cost + prices.later[last] * length
        least[leader] = cost if cost < least[leader] else least[leader]


@kernel
def _entries(pool: Pool, groups: Ids, rows: Ints, member: Ints, out: Floats) -> None:
    for at in range(len(groups)):
        group = groups[at]
        for job in pool.jobs[group]:
            member[job] = 1
        for r in range(len(rows)):
            a, b = rows[r, 1], rows[r, 2]
            if rows[r, 0] == TIME:
                out[at, r] = max(0, min(a - pool.start[group], pool.length[group])) / pool.unit
            elif rows[r, 0] == COUNT:
                out[at, r] = pool.jobs[group, 0] <= a and pool.rank[group] >= b
            else:
                out[at, r] = member[a] + member[b] + member[rows[r, 3]] >= 2
        for job in pool.jobs[group]:
            member[job] = 0


def entries(pool: Pool, groups: Ids, rows: Ints, jobs: int) -> Floats:
    """By group and row."""
    out = np.empty((len(groups), len(rows)))
    _entries(pool, groups, rows, ints(jobs + 1), out)
    return out


@kernel
def _holding(pool: Pool, groups: Ids, marks: Ids, out: Ids) -> None:
    for at in range(len(groups)):
        out[at] = 0
        for job in pool.jobs[groups[at]]:
            out[at] += marks[job]


def holding(pool: Pool, groups: Ids, marks: Ids) -> Ids:
    """By group, the sum of its jobs' marks."""
    out = np.empty(len(groups), np.int32)
    _holding(pool, groups, marks, out)
    return out


class Support(NamedTuple):
    """A fractional plan. Job j is in the groups `group[first[j]:first[j + 1]]`."""

    amount: Floats
    member: NDArray[np.bool_]  # by group and job
    first: Ints
    group: Ints
    together: Floats  # by two jobs


def support_of(pool: Pool, groups: Ids, amount: Floats, jobs: int) -> Support:
    rows = pool.jobs[groups].astype(np.int64)
    member = np.zeros((len(groups), jobs + 1), bool)
    np.put_along_axis(member, rows, True, axis=1)
    job, group = np.nonzero(member[:, :-1].T)
    pairs = (rows[:, :, None] * (jobs + 1) + rows[:, None]).ravel()
    together = np.bincount(pairs, amount.repeat(rows.shape[1] ** 2), (jobs + 1) ** 2)
    first = np.searchsorted(job, np.arange(jobs + 1))
    return Support(
        amount, member, first, group.copy(), together.reshape(jobs + 1, -1).astype(float)
    )


@kernel
def broken_triples(s: Support, least: float, near: Ints, triples: Ints, excess: Floats) -> int:
    """List triples whose rows are passed by more than `least`, and return their number."""
    count = 0
    for a in range(len(near)):
        degree = 0
        for b in range(len(near)):
            near[degree] = b
            degree += b != a and 1e-6 < s.together[a, b] < 1 - 1e-6
        for i in range(degree):
            for k in range(i):
                b, c = near[i], near[k]
                total = s.together[a, b] + s.together[a, c] + s.together[b, c] - 1
                if total <= least or (a > c and s.together[b, c] > 1e-6):
                    continue
                for group in s.group[s.first[a] : s.first[a + 1]]:
                    total -= 2 * s.amount[group] if s.member[group, b] & s.member[group, c] else 0.0
                if total > least and count < len(excess):
                    triples[count, 0], triples[count, 1], triples[count, 2] = a, b, c
                    excess[count] = total
                    count += 1
    return count
