"""Reduced-cost fixing: list the vials that can be in a plan of a given size, and branch on them.

The vials of any plan are together worth the revenue of the prices, and none is worth more than
the ceiling. So in a plan of K vials, each is worth at least the revenue less K - 1 ceilings.
"""

from collections.abc import Callable, Generator

import numpy as np

from cpsched.search.proofs.partition.pool import Pool
from cpsched.search.proofs.partition.relaxation import Partitioning
from cpsched.search.proofs.partition.tree import Tree
from cpsched.search.vials.patterns import TOLERANCE, PatternLP, Patterns
from cpsched.search.vials.pricing import Aim

NODES_A_LEADER = 2_000_000
FIRST_VIALS_A_JOB = 5


def tree_for(
    lp: PatternLP, count: int, each: int, take: Callable[[Patterns], object]
) -> Generator[None, None, tuple[Tree, bool]]:
    """A tree that looks for a plan of `count` vials among about `each` for every first job.

    Also returns whether those are all that such a plan can have.
    """
    assert lp.proof is not None
    (prices, ceiling), jobs = lp.proof, len(lp.open)
    floor = prices.revenue - (count - 1) * ceiling - 2 * prices.error - 10 * TOLERANCE
    vials, missed, _ = yield from lp.listed(prices, Aim(floor, each, NODES_A_LEADER, True))
    sizes = (vials.jobs >= 0).sum(axis=1, dtype=np.int32)
    members = (vials.jobs[:, : sizes.max(initial=1)] % (jobs + 1)).astype(np.int32)
    pool, ends = (
        Pool(members, vials.start, vials.length, sizes, lp.unit),
        vials.start + vials.length,
    )
    first = np.argsort(-lp.worth(vials, prices))[: FIRST_VIALS_A_JOB * jobs].astype(np.int32)
    task = Partitioning(pool, jobs, ends, ends, dated=lp.jobs.dated)
    tree = Tree(task, first, lambda: count + TOLERANCE, lambda ids: take(vials[ids]), lp.deadline)
    return tree, missed <= floor + prices.error
