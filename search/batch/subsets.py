"""Proofs for a few jobs on a machine that waits, by dynamic programming over the sets done.

For each set, and each family that ran last, it keeps the earliest end that meets a lateness limit.
An earlier end is never worse, and that is the only dominance that it uses.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cpsched.problems.batch import BatchSolution
from cpsched.problems.numbers import Number
from cpsched.search.batch.jobs import Instance, Jobs
from cpsched.search.jit.arrays import Ints, ints
from cpsched.search.jit.kernels import inline, kernel
from cpsched.search.local.waits import Waits, earliest
from cpsched.search.running.proofs import Proof
from cpsched.search.running.record import Record

MOST_JOBS, MOST_STATES, MOST_BATCHES = 24, 2**24, 100_000
NEVER, TRIES_A_STEP = 2**62, 5_000_000
JOBS, LENGTH, RELEASE, DUE, FAMILY = range(5)  # the columns of `batches`


class Table(NamedTuple):
    batches: Ints
    end: Ints  # by set and last family
    came_by: Ints  # the batch, times the number of families, plus the family before


def _batches(instance: Instance) -> Ints | None:
    jobs, waits = instance.jobs, instance.waits
    rows, loads = np.array([[0, 0, 0, NEVER, 0]]), ints(1)
    for j in range(len(instance)):
        barred = int(jobs.clashes[j, 0]) if len(jobs.clashes) else 0
        able = (loads + jobs.size[j] <= jobs.capacity) & (rows[:, JOBS] & barred == 0)
        own = [
            0,
            jobs.duration[j],
            waits.release[j],
            -NEVER,
            waits.family[j] * (len(waits.setup) > 1),
        ]
        more = np.maximum(rows[able], own)
        more[:, JOBS], more[:, DUE] = more[:, JOBS] | 1 << j, np.minimum(more[:, DUE], jobs.due[j])
        rows, loads = np.vstack([rows, more]), np.append(loads, loads[able] + jobs.size[j])
        if len(rows) > MOST_BATCHES:
            return None
    return np.ascontiguousarray(rows[1:])


@inline
def _has_hope(jobs: Jobs, done: int, end: int, limit: int) -> bool:
    """Whether each job left could be on time, and the area of those due by then too."""
    area = 0.0
    for j in range(len(jobs.due)):
        if not done >> j & 1:
            area += jobs.size[j] / jobs.capacity * jobs.duration[j] * (1 - 1e-9)
            if max(area, jobs.duration[j]) > jobs.due[j] + limit - end:
                return False
    return True


@kernel
def _extend(jobs: Jobs, waits: Waits, t: Table, first: int, limit: int) -> int:
    """Add every batch to the sets from `first` on, for a while. Returns the next set."""
    tries, families = 0, t.end.shape[1]
    for done in range(first, len(t.end)):
        if tries > TRIES_A_STEP:
            return done
        for last in range(families):
            free = t.end[done, last]
            tries += 1 if free == NEVER else len(t.batches)
            for b in range(0 if free == NEVER else len(t.batches)):
                if t.batches[b, JOBS] & done:
                    continue
                length, family, after = (
                    t.batches[b, LENGTH],
                    t.batches[b, FAMILY],
                    done | t.batches[b, JOBS],
                )
                end = earliest(waits, free, last, family, t.batches[b, RELEASE], length) + length
                better = end - t.batches[b, DUE] <= limit and end < t.end[after, family]
                if better and _has_hope(jobs, after, end, limit):
                    t.end[after, family], t.came_by[after, family] = end, b * families + last
    return len(t.end)


def prove(instance: Instance, record: Record[BatchSolution]) -> Iterator[None]:
    """Look for a plan better than the best, until there is none."""
    shape, scale = (2 ** len(instance), len(instance.waits.setup)), instance.scale
    if shape[0] * shape[1] > MOST_STATES or (batches := _batches(instance)) is None:
        return
    table, limit = Table(batches, ints(*shape), np.zeros(shape, np.int32)), NEVER // 2

    def below(value: Number | None) -> int:
        return limit if value is None else min(limit, scale.ticks(value) - 1)

    while True:
        yield
        limit = below(record.objective)
        table.end[:], table.end[0, 0], done = NEVER, 0, 0
        while done < shape[0]:
            done = _extend(instance.jobs, instance.waits, table, done, limit)
            limit = below(record.objective)
            yield
        done, last, batch_of = shape[0] - 1, int(table.end[-1].argmin()), ints(len(instance))
        if table.end[done, last] == NEVER:
            record.prove_relaxed(Proof(scale.units(limit + 1)))
            return
        for number in range(len(instance), 0, -1):
            if done:
                batch, last = divmod(int(table.came_by[done, last]), shape[1])
                batch_of[batches[batch, JOBS] >> np.arange(len(instance)) & 1 == 1] = number
                done ^= int(batches[batch, JOBS])
        record.offer(plan := instance.plan_in_order(batch_of))
        limit = below(record.model.problem.objective_of(plan))
