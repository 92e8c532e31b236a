"""Lower bounds that cost next to nothing. None of them sees due dates."""

from collections.abc import Iterable

import numpy as np

from cpsched.search.arrays import Ints

FEKETE_SCHEPERS_STEPS = range(1, 11)
MOST_CLIQUE_JOBS = 1_000


def cheap_bound(size: Ints, capacity: Ints, apart: Iterable[tuple[int, int]] = ()) -> int:
    """The best of this module's bounds, for sizes by job and dimension."""
    if len(size) == 0:
        return 0
    best = clique_bound(size, capacity, apart)
    for column, room in zip(size.T, capacity.tolist()):
        ascending = np.sort(column)
        best = max(best, dual_feasible_bound(ascending, room), cardinality_bound(ascending, room))
    return best


def volume_bound(size: Ints, capacity: Ints) -> int:
    return int((-(-size.sum(axis=0) // capacity)).max(initial=0))


def martello_toth_bound(ascending: Ints, room: int) -> int:
    """L2: for each threshold, ignore smaller jobs, and round up those it cannot join."""
    small = ascending[2 * ascending <= room]
    thresholds = np.unique(np.append(small, [0, room // 2]))
    sums = np.append(0, np.cumsum(ascending))
    first = np.searchsorted(ascending, thresholds, "left")
    last = np.searchsorted(ascending, room - thresholds, "right")
    bounds = len(ascending) - last - (sums[first] - sums[last]) // room
    return max(int(bounds.max()), len(ascending) - len(small))


def dual_feasible_bound(ascending: Ints, room: int) -> int:
    """L2 on the sizes, and on their images under the functions of Fekete and Schepers."""
    best = martello_toth_bound(ascending, room)
    for k in FEKETE_SCHEPERS_STEPS if room * len(ascending) < 2**55 else ():
        steps, rest = np.divmod(ascending * (k + 1), room)
        image = np.where(rest == 0, steps * k, steps * (k + 1))
        best = max(best, martello_toth_bound(np.sort(image), k * (k + 1)))
    return best


def cardinality_bound(ascending: Ints, room: int) -> int:
    """After Jarboui and Rebai: few vials can hold as many jobs as the fullest one might.

    The bound is taken over every set of the largest jobs, with one vial holding at most `most`.
    """
    count = len(ascending)
    sums = np.append(0, np.cumsum(ascending))
    first = np.arange(count)
    most = np.searchsorted(sums, sums[:-1] + room, "right") - 1 - first
    # A vial with `most` jobs weighs at least as much as the run of that many from its smallest,
    # so its smallest lies before `last`, from where no such run fits.
    last = np.searchsorted(-most, -most, "right")
    jobs = count - first
    full = np.minimum(jobs // most, last - first)
    rest = -((most * full - jobs) // np.maximum(1, most - 1))
    return int(np.where(most == 1, jobs, full + rest).max())


def clique_bound(size: Ints, capacity: Ints, apart: Iterable[tuple[int, int]]) -> int:
    """The size of a greedy set of jobs, no two of which can share a vial."""
    pairs = np.array(list(apart), np.int64).reshape(-1, 2)
    weight = (size / capacity).max(axis=1) + np.bincount(pairs.ravel(), minlength=len(size))
    chosen = np.argsort(-weight, kind="stable")[:MOST_CLIQUE_JOBS]
    clash = np.zeros((len(chosen), len(chosen)), bool)
    for column, room in zip(size[chosen].T, capacity):
        clash |= column[:, None] > room - column
    place = np.full(len(size), -1)
    place[chosen] = np.arange(len(chosen))
    a, b = place[pairs[(place[pairs] >= 0).all(axis=1)]].T
    clash[a, b] = clash[b, a] = True
    np.fill_diagonal(clash, False)
    open_, degree, count = np.ones(len(chosen), bool), clash.sum(axis=1), 0
    while open_.any():
        job = np.flatnonzero(open_)[np.argmax(degree[open_])]
        dropped = open_ & ~clash[job]
        degree -= clash[dropped].sum(axis=0)
        open_ &= clash[job]
        count += 1
    return count
