"""Proofs for a few jobs on any machines, by dynamic programming over sets of jobs.

For one machine, each set keeps labels: the end, last family and cost of a way to run just those
jobs. A label is dropped if another of its family ends no later and costs no more. The jobs are then
shared out among the machines, and the rest are left out.
"""

import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from cpsched.models.batch.model import BatchModel
from cpsched.problems.batch import BatchSolution
from cpsched.problems.numbers import Number, Scale
from cpsched.search.batch.bounds import Floors
from cpsched.search.batch.subsets import DEADLINE, DUE, FAMILY, JOBS, LENGTH, RELEASE, every_batch
from cpsched.search.jit.arrays import Ints, Records, ints, record_type, records
from cpsched.search.jit.bits import members
from cpsched.search.jit.kernels import inline, kernel
from cpsched.search.local.plan import NEVER, NONE
from cpsched.search.local.shop import Draft, Shop
from cpsched.search.local.waits import CLOSES, FIRST_FAMILY, Waits, between, earliest
from cpsched.search.running.record import Record

MOST_JOBS, MOST_SHARINGS, MOST_PAIRS = 20, 2e8, 3e8  # the last, of a set and a batch
MOST_LABELS, LABELS_A_SET, TRIES_A_STEP = 3_000_000, 300, 2_000_000
LABEL = record_type("end cost family parent batch following")
DUES, RATE, FEE, PACE = range(4)  # the rows of `Table.tariff`
RUNNING, CHANGE, LATENESS, MAKESPAN = range(4)  # of `Table.weights`


class Table(NamedTuple):
    batches: Ints
    tariff: Ints
    weights: Ints
    rest: Ints  # by set, the least that the other jobs add
    first: Ints  # by set, its first label
    cheapest: Ints  # and its cheapest
    labels: Records
    used: Ints  # one number: how many of those


def suits(shop: Shop[BatchSolution]) -> bool:
    count = len(shop.ids)
    few = count <= MOST_JOBS and 3**count * (shop.machines - 1) <= MOST_SHARINGS
    return few and (shop.tariff.is_sum or shop.tariff.is_maximum)


@inline
def _cost(t: Table, before: int, batch: int, end: int, change: int) -> int:
    row, weights = t.batches[batch], t.weights
    if weights[LATENESS] or weights[MAKESPAN]:
        return int(max(before, weights[LATENESS] * (end - row[DUE]) + weights[MAKESPAN] * end))
    cost = before + weights[RUNNING] * row[LENGTH] + weights[CHANGE] * change
    for j in range(t.tariff.shape[1]):
        if row[JOBS] >> j & 1:
            late = max(0, end - t.tariff[DUES, j])
            cost += (
                t.tariff[PACE, j] * end + t.tariff[RATE, j] * late + t.tariff[FEE, j] * (late > 0)
            )
    return int(cost)


@inline
def _place_for(t: Table, done: int, end: int, cost: int, family: int) -> int:
    """A label of this set to write over, or a new one; `NONE` if another is no worse."""
    label, beaten = t.first[done], NONE
    while label != NONE:
        own = t.labels[label]
        if own.family == family and own.end <= end and own.cost <= cost:
            return NONE
        if own.family == family and own.end >= end and own.cost >= cost:
            beaten, own.end, own.cost = label, NEVER, NEVER
        label = own.following
    if beaten == NONE:
        beaten, t.labels[t.used[0]].following = t.used[0], t.first[done]
        t.first[done], t.used[0] = beaten, beaten + 1
    return int(beaten)


@kernel
def _extend(waits: Waits, t: Table, machine: int, first: int, cutoff: int) -> int:
    """Add every batch to the sets from `first` on, for a while.

    Returns the next set, or `NONE` if the labels have run out.
    """
    tries = 0
    for done in range(first, len(t.first)):
        if tries > TRIES_A_STEP:
            return done
        label = t.first[done]
        while label != NONE:
            own, best = t.labels[label], t.cheapest[done]
            if own.end != NEVER and (best == NONE or own.cost < t.labels[best].cost):
                t.cheapest[done] = label
            if t.used[0] + len(t.batches) > len(t.labels):
                return NONE
            tries += len(t.batches)
            for batch in range(len(t.batches) if own.end != NEVER else 0):
                row = t.batches[batch]
                if row[JOBS] & done:
                    continue
                setup, after = between(waits.setup, own.family, row[FAMILY]), done | row[JOBS]
                end = (
                    earliest(waits, machine, own.end, setup, row[RELEASE], row[LENGTH])
                    + row[LENGTH]
                )
                if end > min(row[DEADLINE], waits.machines[machine, CLOSES]):
                    continue
                change = between(waits.setup_cost, own.family, row[FAMILY])
                cost, tries = _cost(t, own.cost, batch, end, change), tries + 20
                at = (
                    _place_for(t, after, end, cost, row[FAMILY])
                    if cost + t.rest[after] < cutoff
                    else NONE
                )
                if at != NONE:
                    new = t.labels[at]
                    new.end, new.cost, new.family = end, cost, row[FAMILY]
                    new.parent, new.batch = label, batch
            label = own.following
    return len(t.first)


@kernel
def _share(others: Ints, own: Ints, both: Ints, taken: Ints, greatest: bool) -> None:
    """For each set, the least cost of sharing it between some machines and one more."""
    for jobs in range(len(both)):
        both[jobs], part = NEVER, jobs
        while True:
            a, b = others[jobs ^ part], own[part]
            cost = max(a, b) if greatest or max(a, b) == NEVER else a + b
            if cost < both[jobs]:
                both[jobs], taken[jobs] = cost, part
            if part == 0:
                break
            part = (part - 1) & jobs


def _by_set(values: Ints) -> Ints:
    """For each set, the sum of the values of the jobs outside it; `NEVER` if any is."""
    sums = ints(1)
    for value in values.tolist():
        sums = np.append(sums, np.minimum(sums + value, NEVER))
    return sums[::-1].copy()


class Labels:
    def __init__(
        self,
        model: BatchModel,
        shop: Shop[BatchSolution],
        floors: Floors,
        record: Record[BatchSolution],
    ) -> None:
        self._shop, self._record, tariff = shop, record, shop.tariff
        penalties = [model.problem.optional.get(job) for job in shop.ids]
        self._scale = Scale(math.lcm(tariff.factor, Scale.fitting(penalties, "penalties").factor))
        finer = self._scale.factor // tariff.factor
        steps = [NEVER if own is None else self._scale.ticks(own) for own in penalties]
        self._exact = finer * floors.most + sum(own for own in steps if own != NEVER) < NEVER // 2
        self._penalties = np.array([min(own, NEVER) for own in steps])
        self._tariff = np.array([tariff.due, *(finer * own for own in tariff[1:4])])
        weights = tariff.running, tariff.change, tariff.lateness, tariff.makespan
        self._weights = np.array([min(NEVER, finer * own) for own in weights])
        paid = tariff.paid(floors.ends[model.data.order].clip(max=model.data.total))
        self._floors = np.minimum(finer * paid, self._penalties) * tariff.is_sum

    def steps(self) -> Iterator[Number | None]:
        """Offers the best plan, and at last yields a bound: infinite if there is no plan."""
        shop, objective = self._shop, self._record.objective
        cutoff = NEVER if objective is None else min(NEVER, self._scale.ticks(objective))
        found = every_batch(shop) if self._exact else None
        if found is None or len(found[0]) * 2 ** len(shop.ids) > MOST_PAIRS:
            return
        tables, takings, costs = list[Table](), list[Ints](), ints(0)
        for machine in range(shop.machines):
            if (table := (yield from self._labelled(machine, *found, cutoff))) is None:
                return
            own = np.where(table.cheapest != NONE, table.labels["cost"][table.cheapest], NEVER)
            both, taken = own.copy(), np.arange(len(own))
            if machine:
                _share(costs, own, both, taken, not shop.tariff.is_sum)
            tables, takings, costs = [*tables, table], [*takings, taken], both
            yield None
        costs[0] = 0
        penalties = _by_set(self._penalties)
        costs = np.where(np.maximum(costs, penalties) < NEVER, costs + penalties, NEVER)
        if (best := int(costs.min())) < cutoff:
            self._record.offer(shop.plan_of(self._draft(int(costs.argmin()), tables, takings)))
        yield math.inf if best == cutoff == NEVER else self._scale.units(min(best, cutoff))

    def _labelled(
        self, machine: int, batches: Ints, loads: Ints, cutoff: int
    ) -> Generator[None, None, Table | None]:
        shop, sets = self._shop, 2 ** len(self._shop.ids)
        barred = (
            sum(1 << j for j in members(shop.barred[machine]).tolist()) if len(shop.barred) else 0
        )
        fits = (loads[:, : shop.rooms.shape[1]] <= shop.rooms[machine]).all(axis=1)
        batches = batches[fits & (batches[:, JOBS] & barred == 0)]
        labels = records(LABEL, min(MOST_LABELS, LABELS_A_SET * sets) + len(batches))
        family = shop.waits.machines[machine, FIRST_FAMILY]
        labels[0] = 0, 0 if shop.tariff.is_sum else -NEVER, family, NONE, NONE, NONE
        first, cheapest = np.full((2, sets), NONE)
        rest = _by_set(self._floors)
        table = Table(
            batches,
            self._tariff,
            self._weights,
            rest,
            first,
            cheapest,
            labels,
            np.ones(1, np.int64),
        )
        table.first[0] = done = 0
        while NONE < done < sets:
            done = _extend(shop.waits, table, machine, done, cutoff)
            yield None
        return None if done == NONE else table._replace(labels=labels[: table.used[0]].copy())

    def _draft(self, jobs: int, tables: list[Table], takings: list[Ints]) -> Draft:
        groups, machines = [], list[int]()
        for machine in reversed(range(len(tables))):
            table, part = tables[machine], int(takings[machine][jobs])
            label, jobs = table.labels[table.cheapest[part]], jobs ^ part
            while label["parent"] != NONE:
                held = int(table.batches[label["batch"], JOBS])
                groups.append([j for j in range(held.bit_length()) if held >> j & 1])
                machines, label = [*machines, machine], table.labels[label["parent"]]
        return Draft(groups[::-1], (), machines[::-1])
