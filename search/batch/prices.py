"""Prices for jobs and for time, under which no batch is worth more than it takes.

The k-th job by due date gives a row: the batches led by the first k end by its due date plus
Lmax. Any weights on these rows price time, and column generation finds the best.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cpsched.deadline import Deadline
from cpsched.search.batch.branching import (
    BEST,
    Limits,
    blank_states,
    expand,
    first_state,
    leader_of,
)
from cpsched.search.batch.jobs import Jobs
from cpsched.search.jit.arrays import Floats, Ints
from cpsched.search.jit.bits import members
from cpsched.search.proofs.master import Master

PRICING_BUDGET = 200_000
# Time after the last binding due date would be free, and so give the beam no guidance.
LAST_WEIGHT = 1e-4


@dataclass(frozen=True)
class Prices:
    """`rate[k]` is the price of time in a batch led by job k; it starts at 1 and never rises."""

    job: Floats
    rate: Floats

    def weights(self) -> Floats:
        return -np.diff(self.rate, append=0.0)

    def bound(self, jobs: Jobs) -> float:
        """No plan's maximum lateness is below this."""
        return float(self.job.sum() - self.weights() @ jobs.due) - self.error(jobs)

    def error(self, jobs: Jobs) -> float:
        """Far more than floating point can have lost."""
        return 1e-6 + 1e-11 * float(jobs.duration.sum() + abs(jobs.due).max())


def area_prices(jobs: Jobs) -> Prices:
    """Each job pays for its share of the machine, until the due date that this makes latest."""
    area = jobs.duration * (jobs.size / jobs.capacity)
    rate = np.where(np.arange(len(area)) <= np.argmax(np.cumsum(area) - jobs.due), 1, LAST_WEIGHT)
    return Prices(rate * area, rate)


def master_for(jobs: Jobs, unit: float) -> Master:
    """The rows, and columns for their slack and then for Lmax plus the last due date.

    Time row k is the k-th due-date row less the one before it, which keeps columns short.
    """
    count = len(jobs.due)
    sides = np.append(np.ones(count), np.diff(jobs.due, prepend=jobs.due[-1]) / unit)
    master = Master(sides, sides)
    master.add_slacks(count, count)
    master.add_columns(1.0, -np.eye(1, 2 * count, count))
    return master


def columns_of(jobs: Jobs, batches: list[Ints], unit: float) -> Floats:
    count = len(jobs.due)
    columns = np.zeros((len(batches), 2 * count))
    for column, batch in zip(columns, batches):
        column[batch] = 1
        column[count + batch[0]] = jobs.duration[batch].max() / unit
    return columns


def generate(jobs: Jobs, deadline: Deadline) -> Iterator[Prices]:
    """Valid prices after each round, until no batch is worth adding."""
    count, unit = len(jobs.due), float(max(1, jobs.duration.max()))
    master, new = master_for(jobs, unit), list(np.arange(count)[:, None])
    while new:
        columns = columns_of(jobs, new, unit)
        master.add_columns(LAST_WEIGHT * columns[:, count:].sum(axis=1), columns)
        if not master.solve(deadline):
            return
        rate = np.minimum.accumulate(np.clip(-master.dual[count:], 0, 1)) + LAST_WEIGHT
        price = master.dual[:count] * unit
        new, excess = _best_batches(jobs, Prices(price, rate), unit, deadline)
        yield Prices((price - excess) / rate[0], rate / rate[0])


def _best_batches(
    jobs: Jobs, prices: Prices, unit: float, deadline: Deadline
) -> tuple[list[Ints], Floats]:
    """For each leader, its best batch, and by how much that is worth too much."""
    count = len(jobs.due)
    everything, out = first_state(count), blank_states(1, count)
    batches, excess = [], np.zeros(count)
    for job in range(count):
        deadline.check()
        lead = leader_of(jobs, job, float(prices.rate[job]), prices.job)
        limits = Limits(0.0, 2**62, PRICING_BUDGET, BEST)
        _, found, complete = expand(jobs, lead, everything, 0, limits, out)
        excess[job] = -out.cost[0] * found
        if not complete:
            most = prices.job[job] + lead.best[0, (jobs.capacity - jobs.size[job]) // lead.cell]
            excess[job] = max(0, most - lead.rate * jobs.duration[job])
        if found and out.cost[0] < -1e-6 * unit:
            batches.append(members(everything.left[0] ^ out.left[0]))
    return batches, excess
