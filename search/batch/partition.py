"""Set partitioning over the few batches that are cheap enough to be in a better plan.

A plan's lateness is at least the price bound plus the costs of its batches. So a plan that meets a
target has no batch that costs more than the target less that bound, and a MIP over just those
either finds such a plan or proves that there is none.
"""

import math
from typing import NamedTuple

import highspy
import numpy as np

from cpsched.backends.highs import run_until
from cpsched.deadline import Deadline
from cpsched.search.batch.branching import EVERY, Limits, blank_states, expand, leader_of
from cpsched.search.batch.jobs import Jobs, as_bits, members
from cpsched.search.batch.prices import PRICING_BUDGET, Prices, columns_of, master_for
from cpsched.search.kernels import Floats, Ints

LARGEST_TRUSTED = 10**5  # in ticks: beyond it, the MIP's tolerances could hide a tick


class Pool(NamedTuple):
    batches: list[Ints]
    reach: float  # every batch that costs less than this is here


def cheapest(jobs: Jobs, prices: Prices, gap: float, most: int, deadline: Deadline) -> Pool:
    """About `most` of the cheapest batches that cost less than `gap`."""
    count = len(jobs.due)
    everything, out = blank_states(1, count), blank_states(most, count)
    everything.left[:] = as_bits(np.ones((1, count), bool))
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
    count, unit = len(jobs.due), 1.0
    master = master_for(jobs, unit)
    first = master.highs.getNumCol()
    master.add_columns(0.0, columns_of(jobs, batches, unit))
    highs, offset = master.highs, int(jobs.due[-1])
    highs.changeColBounds(first - 1, 0, target + offset)
    whole = np.arange(first - 1, first + len(batches), dtype=np.int32)
    highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
    for option, value in (("presolve", "on"), ("mip_rel_gap", 0.0), ("mip_max_nodes", nodes)):
        highs.setOptionValue(option, value)
    run_until(highs, deadline)
    info, plan = highs.getInfo(), None
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        values: Floats = np.array(highs.getSolution().col_value[first:])
        plan = np.arange(count)
        for batch in (batches[i] for i in np.flatnonzero(values > 0.5)):
            plan[batch] = batch[0]
    if jobs.duration.max() > LARGEST_TRUSTED:
        return plan, -math.inf
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None, target + 1
    proved = info.mip_dual_bound - offset - 1e-3 if info.valid else -math.inf
    return plan, min(target + 1, proved) if math.isfinite(proved) else -math.inf
