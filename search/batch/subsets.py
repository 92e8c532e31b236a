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
from cpsched.search.local.shop import Shop
from cpsched.search.local.waits import Waits, between, earliest
from cpsched.search.running.proofs import Proof
from cpsched.search.running.record import Record

MOST_JOBS, MOST_STATES, MOST_BATCHES = 24, 2**24, 100_000
NEVER, TRIES_A_STEP = 2**62, 5_000_000
JOBS, LENGTH, RELEASE, FAMILY, DUE, DEADLINE, LONGEST = range(7)  # the columns of `batches`


class Table(NamedTuple):
    batches: Ints
    end: Ints  # by set and last family
    came_by: Ints  # the batch, times the number of families, plus the family before


def every_batch(shop: Shop[BatchSolution]) -> tuple[Ints, Ints] | None:
    """A row for each that fits the largest machine, and its loads; None if they are too many."""
    waits = shop.waits
    rows, loads = np.array([[0, 0, 0, 0, NEVER, NEVER, NEVER]]), 0 * shop.size[:1]
    for j in range(len(shop.ids)):
        barred = int(shop.clashes[j, 0]) if len(shop.clashes) else 0
        barred |= sum(1 << i for i, own in enumerate(shop.family) if own != shop.family[j])
        family = waits.family[j] * (max(len(waits.setup), len(waits.setup_cost)) > 1)
        more = rows | [1 << j, 0, 0, 0, 0, 0, 0]
        more[:, LENGTH:DUE] = more[:, LENGTH:DUE].clip([shop.duration[j], waits.release[j], family])
        more[:, DUE:] = more[:, DUE:].clip(max=[shop.due[j], shop.deadline[j], shop.longest[j]])
        able = (loads + shop.size[j] <= shop.capacity).all(axis=1) & (rows[:, JOBS] & barred == 0)
        able &= more[:, LENGTH] <= more[:, LONGEST]
        rows, loads = np.vstack([rows, more[able]]), np.vstack([loads, loads[able] + shop.size[j]])
        if len(rows) > MOST_BATCHES:
            return None
    return np.ascontiguousarray(rows[1:]), loads[1:]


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
                setup = between(waits.setup, last, family)
                end = earliest(waits, 0, free, setup, t.batches[b, RELEASE], length) + length
                better = end - t.batches[b, DUE] <= limit and end < t.end[after, family]
                if better and _has_hope(jobs, after, end, limit):
                    t.end[after, family], t.came_by[after, family] = end, b * families + last
    return len(t.end)


def prove(
    instance: Instance, shop: Shop[BatchSolution], record: Record[BatchSolution]
) -> Iterator[None]:
    """Look for a plan better than the best, until there is none."""
    families = max(len(shop.waits.setup), len(shop.waits.setup_cost))
    shape, scale = (2 ** len(instance), families), instance.scale
    found = (
        every_batch(shop._replace(due=instance.jobs.due))
        if shape[0] * families <= MOST_STATES
        else None
    )
    if found is None:
        return
    batches = found[0]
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
