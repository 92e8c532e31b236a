"""Annealing for fewer late orders and less lateness in all, among times that stay valid."""

import math
from typing import NamedTuple

from cpsched.search.jit.arrays import Ints
from cpsched.search.jit.kernels import below, inline, kernel, uniform
from cpsched.search.pharmacy import timing
from cpsched.search.pharmacy.retime import STEPS_A_SORT, near, propose, sort_by_time
from cpsched.search.pharmacy.timing import STARTS, Timing

TRIES_FOR_A_LATE_JOB = 3


class Tardiness(NamedTuple):
    on_time: Ints  # by job, the last start at which it is
    now: Ints  # by how much it ends late, or 0


@inline
def _recount(t: Timing, tardiness: Tardiness, rows: int, price: float) -> float:
    """Renew the jobs in the first rows of the log of starts. Returns the change in cost."""
    change = 0.0
    for row in range(rows):
        job = t.scratch.starts[row, 0]
        before, after = tardiness.now[job], max(0, t.times.start[job] - tardiness.on_time[job])
        change += after - before + price * (int(after > 0) - int(before > 0))
        tardiness.now[job] = after
    return change


@inline
def _choose(t: Timing, tardiness: Tardiness) -> int:
    """Mostly a late job, or one that may be in its way."""
    random, count = t.scratch.random, t.jobs.total
    job = below(random, count)
    for _ in range(TRIES_FOR_A_LATE_JOB):
        job = job if tardiness.now[job] else below(random, count)
    other = near(t, job)
    return other if other < count and uniform(random) < 0.5 else job


@kernel
def hurry(t: Timing, tardiness: Tardiness, steps: int, price: float, heat: float) -> None:
    """Lower the sum of tardiness plus `price` for each late job, cooling from `heat` to 0.

    The times have to be without warp, and stay so.
    """
    for job in range(t.jobs.total):
        tardiness.now[job] = max(0, t.times.start[job] - tardiness.on_time[job])
    for step in range(steps):
        if step % STEPS_A_SORT == 0:
            sort_by_time(t)
        allowed = -heat * (1 - step / steps) * math.log(1 - uniform(t.scratch.random))
        warp = propose(t, _choose(t, tardiness), 0.0)
        rows = t.scratch.logged[STARTS]
        if warp == 0 and _recount(t, tardiness, rows, price) <= allowed:
            timing.keep(t)
        else:
            timing.undo(t)
            _recount(t, tardiness, rows, price)
