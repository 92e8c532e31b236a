"""The batch problem as fragments.

Those after `compatibility` only cut off plans that are no better than others, and stand down
once a user's fragment depends on the order or the times of batches.
"""

from collections.abc import Iterator
from itertools import combinations, pairwise
from typing import Any

from cpsched.models.batch.variables import BatchVariables
from cpsched.models.lazy import cp
from cpsched.models.pieces import About
from cpsched.models.rules import covering_cliques


def assignment(v: BatchVariables) -> Iterator[Any]:
    """Every job is in one batch; a batch that has a leader exists only with it."""
    yield from v._each_job_once(exact_use=not v._led)
    for k, column in v._x.items() if v._led else ():
        leader = int(v._data.order[k])
        yield v._used[k] == column[leader]
        yield from (x.implies(v._used[k]) for j, x in column.items() if j != leader)


def capacity(v: BatchVariables) -> Iterator[Any]:
    """No batch holds more than the machine does."""
    for k, used in v._used.items():
        yield v._total(v.size, k) <= v.capacity * used


def compatibility(v: BatchVariables) -> Iterator[About]:
    """Only compatible jobs share a batch."""
    pairs = combinations(sorted(v._ids[j] for j in v._layout.free_jobs), 2)
    for clique in covering_cliques(
        pair for pair in pairs if pair not in v.problem.compatible_pairs
    ):
        yield About(clique, v._apart(clique))


def _by_position(v: BatchVariables) -> bool:
    return v._reduced and not v._led


def due_order(v: BatchVariables) -> list[Any]:
    """Batches run by due date."""
    return [a <= b for a, b in pairwise(v._batch_dues.values())] if _by_position(v) else []


def grouping(v: BatchVariables) -> list[Any]:
    """Empty batches come last."""
    return v._no_gaps() if v._layout.whole else []


def no_postponing(v: BatchVariables) -> Iterator[Any]:
    """The j-th job by due date is in one of the first j batches."""
    for k, column in v._x.items() if _by_position(v) else ():
        yield from (~x for j, x in column.items() if k > v._data.rank[j])


def batch_count(v: BatchVariables) -> list[Any]:
    """There are at least as many batches as the sizes need."""
    return [v._groups_used >= v._data.fewest_batches] if _by_position(v) else []


def cumulative(v: BatchVariables) -> list[Any]:
    """Jobs start with their batch, and their sizes never add up to more than the capacity."""
    jobs = [j for j in v._layout.free_jobs if v.duration[j] and v.size[j]]
    if not (_by_position(v) and jobs):
        return []
    starts = [getattr(start, "ticks", start) for start in (v.start_of(v._ids[j]) for j in jobs)]
    lengths = v.duration[jobs].tolist()
    ends = [start + length for start, length in zip(starts, lengths)]
    return [cp.Cumulative(starts, lengths, ends, v.size[jobs].tolist(), v._data.capacity)]


def longest_batch(v: BatchVariables) -> list[Any]:
    """At least one batch is as long as the longest job."""
    return [cp.max(v._lengths) == max(v._durations)] if _by_position(v) else []
