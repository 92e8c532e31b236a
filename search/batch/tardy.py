"""Weighted tardy jobs with deadlines on one machine, after Baptiste et al. (2007).

A plan is a choice of the jobs that are early, x = 1. It runs those by their due dates, and the
others by their deadlines. For every such date t:

    sum of p x where due <= t < deadline   <=   t - sum of p where deadline <= t

The linear relaxation is a flow, and gives each job a reduced cost. A job whose reduced cost is more
than the gap is fixed and taken out, which leaves a small core for the back end.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from cpsched.backends.base import Request, Values
from cpsched.deadline import Deadline
from cpsched.models.batch.model import BatchModel
from cpsched.models.lazy import cp
from cpsched.models.rules.lowering import Workspace, weighted
from cpsched.problems.batch import BatchSolution
from cpsched.problems.numbers import Scale
from cpsched.result import SEARCH
from cpsched.search.jit.arrays import Floats, Ints
from cpsched.search.local.shop import Draft, Shop
from cpsched.search.proofs.master import Master
from cpsched.search.running.proofs import Proof
from cpsched.search.running.record import Record
from cpsched.search.running.solver import Solver

FIRST_CORE, GROWTH, FIRST_SECONDS = 60, 2.5, 1.0
MARGIN = 1e-10  # for rounding in a bound, as a share of the terms in it


def suits(model: BatchModel, shop: Shop[BatchSolution]) -> bool:
    tariff, problem = shop.tariff, model.problem
    others = tariff.rate.any() or tariff.pace.any() or tariff.running or tariff.change
    alone = shop.machines == 1 and shop.is_single and not (problem.waits or problem.optional)
    return bool(alone and tariff.is_sum and tariff.fee.any() and not others)


class Rows(NamedTuple):
    """An early job takes its duration from the room of each row from `first` up to `stop`."""

    first: Ints
    stop: Ints
    duration: Ints
    room: Ints

    def load(self, early: np.ndarray) -> Ints:
        steps = np.zeros(len(self.room) + 1, np.int64)
        np.add.at(steps, self.first, self.duration * early)
        np.add.at(steps, self.stop, -self.duration * early)
        return np.cumsum(steps)[:-1]

    def reduced(self, free: Ints, early: np.ndarray) -> Self:
        """For the `free` jobs, once the others are `early` or not. Only rows that can bind stay."""
        chosen = np.zeros(len(early), bool)
        chosen[free] = True
        room = self.room - self.load(early & ~chosen)
        binding = np.flatnonzero(self.load(chosen) > room)
        first, stop = (np.searchsorted(binding, ends[free]) for ends in (self.first, self.stop))
        cuts = np.unique(np.concatenate([[0], first, stop]))
        cuts = cuts[cuts < len(binding)]
        least = np.minimum.reduceat(room[binding], cuts) if len(cuts) else room[:0]
        ends = np.searchsorted(cuts, first), np.searchsorted(cuts, stop)
        return type(self)(*ends, self.duration[free], least)

    def relaxed(self, weight: Ints, deadline: Deadline) -> tuple[np.ndarray, Floats]:
        """The jobs that are wholly early in the linear relaxation, and the rows' prices."""
        count, jobs = len(self.room), np.flatnonzero((self.first < self.stop) & (self.duration > 0))
        early, sides = np.ones(len(weight), bool), np.diff(self.room, prepend=0)
        if not len(jobs):
            return early, np.zeros(count)
        master = Master(sides, sides)
        rows = np.column_stack([self.first[jobs], self.stop[jobs]]).ravel()
        columns, signs = np.arange(len(jobs)).repeat(2), np.resize([1.0, -1.0], len(rows))
        kept, worth = rows < count, weight[jobs] / self.duration[jobs]
        master.add_entries(-worth / worth.mean().clip(1e-9), columns[kept], rows[kept], signs[kept])
        master.limit_columns(self.duration[jobs])
        master.add_slacks(0, count)
        master.tightened = True
        if not master.solve(deadline):
            return ~early, np.zeros(count)
        early[jobs] = master.primal[: len(jobs)] > self.duration[jobs] - 0.5
        return early, np.diff(master.dual, append=0).clip(0) * worth.mean()


class Program:
    def __init__(
        self, shop: Shop[BatchSolution], record: Record[BatchSolution], solver: Solver, workers: int
    ) -> None:
        self._shop, self._record, self._solver, self._workers = shop, record, solver, workers
        duration, total = shop.duration, int(shop.duration.sum())
        self._deadline = shop.deadline.clip(max=total)
        possible = shop.tariff.due >= duration
        self._due = np.where(possible, shop.tariff.due.clip(max=self._deadline), self._deadline)
        self._weight, self._whole = shop.tariff.fee * possible, int(shop.tariff.fee.sum())
        times = np.unique([self._due, self._deadline])
        first, stop = np.searchsorted(times, self._due), np.searchsorted(times, self._deadline)
        forced = Rows(stop, 0 * stop + len(times), duration, times).load(np.ones(len(stop), bool))
        self._rows = Rows(first, stop, duration, times - forced)
        self._best, self._value = np.zeros(len(stop), bool), -1  # and the early jobs' weight

    def steps(self, first_core: int = FIRST_CORE) -> Iterator[None]:
        record, count = self._record, len(self._weight)
        if self._rows.room.min() < 0:
            record.prove_infeasible()
            return
        self._rows = rows = self._rows.reduced(np.arange(count), self._best)
        early, prices = rows.relaxed(self._weight, record.budget.deadline)
        early &= bool((rows.load(early) <= rows.room).all())
        sums = np.append(0, np.cumsum(prices))
        gain = self._weight - rows.duration * (sums[rows.stop] - sums[rows.first])
        doubt = MARGIN * (self._whole + prices @ rows.room + sums[-1] * rows.duration.sum())
        most = prices @ rows.room + gain.clip(0).sum() + doubt
        # What a plan loses at least, if a job is not as in the relaxation.
        loss = np.where(early, gain, -gain).clip(0) + np.where(rows.first < rows.stop, 0, np.inf)
        order, size, seconds = np.argsort(loss, kind="stable"), first_core, FIRST_SECONDS
        self._take(early)
        self._prove(most, SEARCH)
        while not record.done:
            yield
            needed = int((loss <= most - self._value - 1).sum())
            size, last = min(size, needed), size >= needed
            beyond = most - loss[order[size]] if size < count else -math.inf
            patience = record.budget.deadline if last else record.budget.slice(seconds + 1)
            bound = self._solve_core(order[:size], early, patience, None if last else seconds)
            self._prove(max(bound, beyond, self._value), self._solver.name)
            if last:
                return
            size, seconds = math.ceil(GROWTH * size), GROWTH * seconds

    def _take(self, early: np.ndarray) -> None:
        if (value := int(self._weight @ early)) > self._value:
            self._best, self._value = early, value
            order = np.argsort(np.where(early, self._due, self._deadline), kind="stable")
            draft = Draft(order[:, None].tolist(), (), [0] * len(order))
            self._record.offer(self._shop.plan_of(draft))

    def _prove(self, most: float, by: str) -> None:
        """No plan's early jobs weigh more than this."""
        if most < math.inf:
            least = Scale(self._shop.tariff.factor).units(self._whole - math.floor(most))
            self._record.prove_relaxed(Proof(least, by))

    def _solve_core(
        self, free: Ints, early: np.ndarray, deadline: Deadline, effort: float | None
    ) -> float:
        """A bound on the early jobs' weight, if all but these jobs are as in the relaxation."""
        rows, weight = self._rows.reduced(free, early), self._weight[free]
        fixed, space = int(self._weight @ early - weight @ early[free]), Workspace(hinted=True)
        x = [space.boolean(f"early[{j}]", bool(self._best[j])) for j in free]
        if not weight.any():
            return fixed
        model = cp.Model(minimize=weighted((-weight).tolist(), x))
        for row, room in enumerate(rows.room.tolist()):
            jobs = np.flatnonzero((rows.first <= row) & (row < rows.stop))
            model += weighted(rows.duration[jobs].tolist(), (x[j] for j in jobs)) <= room
            self._record.budget.deadline.check()

        def take(values: Values | None, bound: int | None) -> None:
            if values is not None:
                chosen = early.copy()
                chosen[free] = [bool(values.get(var.name)) for var in x]
                if (self._rows.load(chosen) <= self._rows.room).all():
                    self._take(chosen)

        seed = self._solver.seed
        answer = self._solver.ask(
            Request(model, space.hint, deadline, seed, self._workers, effort, take)
        )
        take(answer.values, None)
        if answer.status == "optimal" and answer.values is not None:
            return fixed + sum(
                w for w, var in zip(weight.tolist(), x) if answer.values.get(var.name)
            )
        return math.inf if answer.bound is None else fixed - answer.bound
