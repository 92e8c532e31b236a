"""Set partitioning over the few batches that are cheap enough to be in a better plan.

A plan's lateness is at least the price bound plus the costs of its batches. So a plan that meets a
target has no batch that costs more than the target less that bound, and a MIP over just those
either finds such a plan or proves that there is none.
"""

import math
from typing import NamedTuple

import numpy as np

from cpsched.deadline import Deadline
from cpsched.search.arrays import Ints
from cpsched.search.batch.branching import (
    EVERY,
    Limits,
    blank_states,
    expand,
    first_state,
    leader_of,
)
from cpsched.search.batch.jobs import Jobs
from cpsched.search.batch.prices import PRICING_BUDGET, Prices, columns_of, master_for
from cpsched.search.bits import members


class Pool(NamedTuple):
    batches: list[Ints]
    reach: float  # every batch that costs less than this is here


def cheapest(jobs: Jobs, prices: Prices, gap: float, most: int, deadline: Deadline) -> Pool:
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
            gap = min(gap, float(np.sort(costs)[most]))
        sets, costs = sets[costs < gap], costs[costs < gap]
    return Pool([members(bits) for bits in sets], gap)


def best_partition(
    jobs: Jobs, batches: list[Ints], target: int, nodes: int, deadline: Deadline
) -> tuple[Ints | None, float]:
    """The best plan found of these batches, and a bound for those that meet the target."""
    master, offset = master_for(jobs, 1.0), int(jobs.due[-1])
    lateness = len(jobs.due)  # the column after the slacks
    master.add_columns(0.0, columns_of(jobs, batches, 1.0))
    master.highs.changeColBounds(lateness, 0, target + offset)
    outcome, plan = master.solve_whole(lateness, nodes, deadline), None
    if outcome.chosen is not None:
        plan = np.arange(len(jobs.due))
        for batch in (batches[i - 1] for i in outcome.chosen if i):
            plan[batch] = batch[0]
    return plan, min(target + 1, outcome.bound - offset)
