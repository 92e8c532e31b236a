"""Shifts and deadlines that leave no plan, as far as that shows without a solver."""

from collections.abc import Iterator

import numpy as np

from cpsched.models.batch.model import BatchModel
from cpsched.models.groups.tariff import FAR
from cpsched.result import Conflict
from cpsched.search.batch.bounds import Floors
from cpsched.search.jit.arrays import Ints

MOST_SETS = 30  # of machines, to which some jobs are confined
MARGIN = 1e-9  # for rounding, as a share of the work


def conflict_in(model: BatchModel, floors: Floors) -> list[Conflict]:
    """A job that cannot run even alone, or jobs that need more time than their machines have."""
    data, needed = model.data, floors.needed
    hopeless = needed[floors.ends[needed] > np.minimum(data.deadline[needed], FAR - 1)]
    jobs = hopeless[:1] if len(hopeless) else next(_overloads(model, floors), needed[:0])
    if not len(jobs):
        return []
    machines = np.flatnonzero(floors.able[:, jobs].any(axis=1))
    rules = {
        "deadlines": (data.deadline[jobs] < FAR).any() and floors.ends[jobs].max() < FAR,
        "shifts": any(data.shifts[m] is not None for m in machines),
        "eligibility": data.barred[:, jobs].any(),
    }
    ids = tuple(model.problem.jobs[j].id for j in sorted(jobs))
    return [Conflict(name, ids) for name, binds in rules.items() if binds]


def _overloads(model: BatchModel, floors: Floors) -> Iterator[Ints]:
    data, able = model.data, floors.able[:, floors.needed]
    sets, counts = np.unique(np.packbits(able, axis=0), axis=1, return_counts=True)
    common = np.unpackbits(sets[:, np.argsort(-counts)[:MOST_SETS]], axis=0)[: len(able)] > 0
    for machines in [*common.T, np.ones(len(able), bool)]:
        jobs = floors.needed[~able[~machines].any(axis=0)]
        periods = np.array([own for m in np.flatnonzero(machines) for own in data.periods[m]])
        until = np.minimum(data.deadline[jobs], periods[:, 1].max())
        jobs, until = jobs[until < FAR], until[until < FAR]
        jobs, until = jobs[np.argsort(until, kind="stable")], np.sort(until)
        for share in _shares(data.sizes[jobs], data.rooms[machines].max(axis=0)) * bool(len(jobs)):
            work = share * data.duration[jobs] * (1 - MARGIN)
            excess = np.cumsum(work) - _open_time(periods, data.release[jobs].min(), until)
            if excess.max() > 0:
                last = int(np.argmax(excess > 0))
                least_first = np.argsort(work[: last + 1], kind="stable")
                spared = int((np.cumsum(work[least_first]) < excess[last] * (1 - MARGIN)).sum())
                yield jobs[least_first[min(last, spared) :]]


def _shares(sizes: Ints, rooms: Ints) -> list[np.ndarray]:
    """Ways to weigh the jobs, such that no batch weighs more than 1."""
    return [*(sizes / rooms).T, *(2 * sizes > rooms).T]


def _open_time(periods: Ints, begin: int, ends: Ints) -> np.ndarray:
    """From `begin` until each of the ends, summed over the periods."""
    total = np.zeros(len(ends))
    for sign, column in zip((1, -1), periods[periods[:, 0] <= periods[:, 1]].T):
        times = np.sort(column.clip(begin, max(begin, ends.max()))).astype(float)
        passed = np.searchsorted(times, ends)
        total += sign * (passed * ends.astype(float) - np.append(0, np.cumsum(times))[passed])
    return total
