"""The bucket bound, for any set of jobs left, with bin packing bounds in place of plain sizes.

Take the jobs due by some date, longest first. Each time that they need one more batch, that batch
lasts at least as long as the job just taken.
"""

from typing import NamedTuple

import numpy as np

from cpsched.search.batch.jobs import Jobs
from cpsched.search.jit.arrays import Bits, Floats, Ints
from cpsched.search.jit.bits import has
from cpsched.search.jit.kernels import inline, kernel

FUNCTIONS, DATES = 8, 4
ROUNDING = 1e-7  # against floating point: a sum must pass a whole number by this much


class Buckets(NamedTuple):
    longest_first: Ints
    share: Floats  # by job and dual feasible function: no batch's shares add up to more than 1
    lasts: Ints  # the last job of each bucket that is checked
    sums: Floats  # scratch


def functions_for(capacity: int) -> list[tuple[int, int]]:
    """Steps and threshold: sizes as they are, after Martello and Toth, and Fekete and Schepers."""
    thresholds = [0, *(-(-capacity * tenths // 10) for tenths in (2, 3, 4))]
    functions = [(0, small) for small in thresholds if 2 * small <= capacity]
    return functions + [(k, 0) for k in range(1, 1 + FUNCTIONS - len(functions))]


def _shares(size: Ints, capacity: int) -> Floats:
    plain, columns = size / capacity, []
    for k, small in functions_for(capacity):
        steps, rest = np.divmod(size * (k + 1), capacity)
        rounded = np.where(size > capacity - small, 1, np.where(size < small, 0, plain))
        columns.append(np.where(rest == 0, plain, steps / k) if k else rounded)
    return np.column_stack(columns)


@inline
def lateness_ahead(jobs: Jobs, b: Buckets, left: Bits, last: int) -> int:
    """How long the jobs left up to `last` take, less its due date; very low if there are none."""
    for f in range(FUNCTIONS):
        b.sums[f] = 0.0
    length, batches = 0, 0
    for job in b.longest_first:
        if job <= last and has(left, job):
            over = batches == 0
            for f in range(FUNCTIONS):
                b.sums[f] += b.share[job, f]
                over |= b.sums[f] > batches + ROUNDING
            batches += over
            length += over * jobs.duration[job]
    return int(length - jobs.due[last]) if batches else -(2**62)


@kernel
def worst_ahead(jobs: Jobs, b: Buckets, left: Bits, clock: Ints, enough: int, out: Ints) -> None:
    """For each state, a bound on the lateness of its jobs left, or one above `enough`."""
    for state in range(len(clock)):
        out[state] = -(2**62)
        for last in b.lasts:
            if out[state] > enough:
                break
            out[state] = max(out[state], clock[state] + lateness_ahead(jobs, b, left[state], last))


def buckets_of(jobs: Jobs, everything: Bits) -> tuple[Buckets, int]:
    """The buckets that bind most at the start, tightest first, and their bound."""
    count, zero = len(jobs.due), np.zeros(1, np.int64)
    order = np.argsort(-jobs.duration, kind="stable")
    buckets = Buckets(order, _shares(jobs.size, jobs.capacity), zero, np.zeros(FUNCTIONS))
    lasts = np.flatnonzero(np.diff(jobs.due, append=2**62))
    bounds = np.zeros(count, np.int64)
    for at in range(len(lasts)):
        worst_ahead(
            jobs, buckets._replace(lasts=lasts[at : at + 1]), everything, zero, 2**62, bounds[at:]
        )
    binding = np.argsort(-bounds[: len(lasts)], kind="stable")[:DATES]
    return buckets._replace(lasts=lasts[binding]), int(bounds[binding[0]])
