"""Reduced-cost fixing: when few vials can be in a plan that meets the bound, a MIP decides.

The vials of any plan are together worth the revenue of the prices, and none is worth more than
the ceiling. So in a plan of K vials, each is worth at least the revenue less K - 1 ceilings.
"""

import numpy as np

from cpsched.deadline import Deadline
from cpsched.search.master import INFINITY, Master
from cpsched.search.vials.patterns import TOLERANCE, PatternLP, Patterns

MOST_VIALS = 12_000
NODES_A_LEADER = 300_000


def possible_vials(lp: PatternLP, count: int) -> Patterns | None:
    """Every vial that a plan with `count` vials can have, or None if there are too many."""
    if lp.proof is None:
        return None
    prices, ceiling = lp.proof
    floor = prices.revenue - (count - 1) * ceiling - 2 * prices.error - 10 * TOLERANCE
    return lp.all_above(prices, floor, MOST_VIALS, NODES_A_LEADER)


def partition(
    lp: PatternLP, vials: Patterns, count: int, nodes: int, deadline: Deadline
) -> tuple[Patterns | None, bool]:
    """A plan of at most `count` of these vials or None, and whether None is a proof."""
    assert lp.proof is not None
    if not len(vials):
        return None, True
    prices, jobs, ends = lp.proof[0], len(lp.open), vials.start + vials.length
    # Beside the LP's own rows, one for each deadline says how much slack is left at it.
    times = np.unique(ends[ends < lp.jobs.duration.sum()]) if lp.jobs.dated else ends[:0]
    binding = prices.times[prices.time > 0]
    sides = np.append(np.ones(jobs), np.diff(times, prepend=0))
    upper = np.concatenate([sides, binding, [count]])
    master = Master(np.append(sides, np.full(len(binding) + 1, -INFINITY)), upper)
    master.add_slacks(jobs, len(times))
    for part in np.array_split(np.arange(len(vials)), 1 + len(vials) // 1_000):
        some = vials[part]
        due = (ends[part, None] == times) * some.length[:, None]
        columns = np.hstack(
            [some.cover(jobs), due, some.work_before(binding), np.ones((len(some), 1))]
        )
        master.add_columns(1.0, columns)
    outcome = master.solve_whole(len(times), nodes, deadline)
    if outcome.chosen is not None:
        return vials[outcome.chosen], False
    return None, outcome.bound > count
