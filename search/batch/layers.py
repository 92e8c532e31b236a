"""Batch by batch in time order, over sets of jobs left: a beam, and a proof if it drops nothing.

At step k, each partial plan that still has job k gives it a batch to lead. Of plans with the same
jobs left, only the earliest is kept. Prices and buckets bound what the rest must take, which
prunes plans that cannot meet the target; the prices also rank the others.
"""

from collections.abc import Generator

import numpy as np

from cpsched.search.batch.branching import (
    UNDOMINATED,
    Limits,
    States,
    blank_states,
    expand,
    first_state,
    leader_of,
)
from cpsched.search.batch.buckets import Buckets, worst_ahead
from cpsched.search.batch.jobs import Jobs
from cpsched.search.batch.prices import Prices
from cpsched.search.jit.arrays import Ints, ints
from cpsched.search.jit.bits import ONE, members

ROWS_A_PASS = 40_000
NODES_A_PLACE = 20_000


def _take(states: States, which: np.ndarray) -> States:
    return States(*(column[which] for column in states))


def _merged(parts: list[States]) -> States:
    """The earliest state for each set of jobs, cheapest first."""
    states = States(*map(np.concatenate, zip(*parts)))
    states = _take(states, np.lexsort((states.clock, *states.left.T)))
    first = np.ones(len(states.cost), bool)
    first[1:] = (states.left[1:] != states.left[:-1]).any(axis=1)
    distinct = np.flatnonzero(first)
    return _take(states, distinct[np.argsort(states.cost[distinct], kind="stable")])


def within(
    jobs: Jobs, prices: Prices, buckets: Buckets, target: int, width: int
) -> Generator[None, None, tuple[Ints | None, bool]]:
    """A plan with lateness at most `target` or None, and whether None is a proof."""
    count, weights, complete = len(jobs.due), prices.weights(), True
    states = first_state(count)
    # A state's cost is the price of its time and of its jobs left, less what the target allows.
    states.cost[0] = prices.job.sum() - weights @ (jobs.due + target)
    out, trail, work = blank_states(max(ROWS_A_PASS, width), count), [], 0
    for job in range(count):
        waiting = (states.left[:, job >> 6] >> np.uint64(job & 63) & ONE).astype(bool)
        places, end = np.flatnonzero(waiting), int(jobs.due[job]) + target
        active, parts = (
            _take(states, places),
            [_take(states._replace(parent=np.arange(len(waiting))), ~waiting)],
        )
        lead = leader_of(jobs, job, float(prices.rate[job]), prices.job)
        first, cutoff = 0, prices.error(jobs)
        while first < len(places):
            limits = Limits(cutoff, end, NODES_A_PLACE * (1 + width // 1_000), UNDOMINATED)
            reached, rows, whole = expand(jobs, lead, active, first, limits, out)
            ahead = ints(rows)
            worst_ahead(jobs, buckets, out.left[:rows], out.clock[:rows], target, ahead)
            kept = np.flatnonzero(ahead <= target)
            parts.append(_take(out._replace(parent=places[out.parent[:rows]]), kept))
            work += rows + (reached - first) * (1 + count**2 // 4_000)
            first, complete = reached, complete and whole
            if first == len(places) or sum(len(part.cost) for part in parts) > 2 * width:
                parts = [_merged(parts)]
                if len(parts[0].cost) > width:
                    cutoff, complete = float(parts[0].cost[width]), False
                    parts = [_take(parts[0], np.arange(width))]
            if work > ROWS_A_PASS // 4:
                work = 0
                yield
        work += 300
        states = parts[0]
        states.cost[:] += weights[job] * (end - states.clock)
        if not len(states.cost):
            return None, complete
        trail.append((states.left, states.parent))
    return _traced(trail), False


def _traced(trail: list[tuple[np.ndarray, Ints]]) -> Ints:
    batch_of, at = ints(len(trail)), 0
    for job in range(len(trail) - 1, 0, -1):
        left, parent = trail[job]
        batch_of[members(left[at] ^ trail[job - 1][0][parent[at]])] = job
        at = parent[at]
    return batch_of
