"""Set partitioning over the few batches that are cheap enough to be in a better plan.

A plan's lateness is at least the price bound plus the costs of its batches. So a plan that meets a
target has no batch that costs more than the target less that bound, and a tree over just those
either finds such a plan or proves that there is none.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cpsched.deadline import Deadline
from cpsched.search.batch.branching import (
    EVERY,
    Limits,
    blank_states,
    expand,
    first_state,
    leader_of,
)
from cpsched.search.batch.jobs import Jobs
from cpsched.search.batch.prices import PRICING_BUDGET, Prices
from cpsched.search.jit.arrays import Ints
from cpsched.search.proofs.partition.pool import Ids, Pool
from cpsched.search.proofs.partition.relaxation import Partitioning
from cpsched.search.proofs.partition.tree import Tree

FIRST_BATCHES_A_JOB = 5


class Batches(NamedTuple):
    jobs: Ids  # a row for each, cheapest first, padded with the number of jobs
    reach: float  # every batch that costs less than this is here


def cheapest(jobs: Jobs, prices: Prices, gap: float, most: int, deadline: Deadline) -> Batches:
    """About `most` of the cheapest batches that cost less than `gap`."""
    count = len(jobs.due)
    everything, out = first_state(count), blank_states(most, count)
    sets, costs = out.left[:0], np.zeros(0)
    for job in range(count - 1, -1, -1):
        lead, complete = leader_of(jobs, job, float(prices.rate[job]), prices.job), False
        while not complete:
            deadline.check()
            limits = Limits(gap, 2**62, 10 * PRICING_BUDGET, EVERY)
            _, rows, complete = expand(jobs, lead, everything, 0, limits, out)
            gap = gap if complete else (gap / 2 if gap > 1e-3 else -math.inf)
        sets = np.vstack([sets, out.left[:rows] ^ everything.left])
        costs = np.append(costs, out.cost[:rows])
        if len(costs) > most:
            gap = min(gap, float(np.partition(costs, most)[most]))
            sets, costs = sets[costs < gap], costs[costs < gap]
    sets = sets[np.argsort(costs, kind="stable")[: (costs < gap).sum()]]
    batch, member = np.nonzero(np.unpackbits(sets.view(np.uint8), axis=1, bitorder="little"))
    place = np.arange(len(batch)) - np.searchsorted(batch, batch)
    table = np.full((len(sets), place.max(initial=0) + 1), count, np.int32)
    table[batch, place] = member
    return Batches(table, gap)


class Partition:
    """A tree over these batches, for plans with a lateness from `least` to `target()`."""

    def __init__(
        self,
        jobs: Jobs,
        batches: Ids,
        least: int,
        target: Callable[[], int],
        take: Callable[[Ints], object],
        deadline: Deadline,
    ) -> None:
        count, order = len(jobs.due), np.argsort(batches[:, 0], kind="stable")
        batches, leader = batches[order], batches[order, 0].astype(np.int64)
        length = np.append(jobs.duration, 0)[batches].max(axis=1)
        rank = np.unique(length, return_inverse=True)[1].astype(np.int32)
        # Each leader gets a stretch of its own, so that the work before its end is that led so far.
        stretch, unit = int(jobs.duration.max()) + 1, max(1.0, float(jobs.duration.mean()))
        pool = Pool(batches, leader * stretch, length, rank, unit)
        room, overrun = jobs.due[leader] + least, target() - least
        task = Partitioning(pool, count, (leader + 1) * stretch, room, overrun)

        def taken(chosen: Ids) -> None:
            batch_of = np.arange(count + 1)
            batch_of[batches[chosen]] = leader[chosen, None]
            take(batch_of[:-1])

        first = np.flatnonzero(order < FIRST_BATCHES_A_JOB * count).astype(np.int32)
        self.tree = Tree(task, first, lambda: (target() - least + 1e-3) / unit, taken, deadline)
        self._least, self._target, self._unit = least, target, unit

    @property
    def bound(self) -> int:
        """No plan of the batches is less late, unless it is one that has been taken."""
        most, overrun = self._target() + 1, self.tree.bound * self._unit
        return self._least + math.ceil(
            min(most - self._least, max(0, overrun * (1 - 1e-12) - 1e-6))
        )
