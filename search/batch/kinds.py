"""Makespan where jobs come in numbers: an LP over kinds of job, a dive in it, and a proof.

A kind is a size and a duration. A column is a length and a number of places of each size, and a
place takes any job of its size that is no longer. docs/proofs.md has the argument for the bound.
"""

import math
from collections.abc import Iterator

import numpy as np

from cpsched.result import SEARCH
from cpsched.search.batch.incumbent import BestBatches
from cpsched.search.batch.jobs import Jobs
from cpsched.search.jit.arrays import Floats, Ints, ints
from cpsched.search.proofs.master import INFINITY, SOLVER, Master
from cpsched.search.running.proofs import Proof

MOST_KINDS, MOST_LOADS, MOST_CELLS, JOBS_A_KIND = 3_000, 2_000, 20_000_000, 2
MOST_FILLS, MOST_COLUMNS, FIRST_NODES = 3_000, 30_000, 200
COLUMNS_A_ROUND, ROUNDS_IN_A_DIVE, SURE = 600, 2, 0.7
SHARE_FOR_HIGHS = 0.7  # of the time left; it is slow to stop
PAYS, WHOLE = 1e-6, 1e-6


def _loads(sizes: Ints, capacity: int) -> Ints:
    """The sums of these sizes that fit, in ascending order, or more than `MOST_LOADS` of them."""
    loads, count = ints(1), 0
    while count < len(loads) <= MOST_LOADS:
        count, loads = len(loads), np.union1d(loads, loads[:, None] + sizes)
        loads = loads[loads <= capacity]
    return loads


def suits(jobs: Jobs) -> bool:
    real = (jobs.size > 0) & (jobs.duration > 0)
    if len(jobs.clashes) or jobs.due[0] != jobs.due[-1] or not real.any():
        return False
    kinds = np.unique(np.column_stack([jobs.size, jobs.duration])[real], axis=0)
    if len(kinds) > min(MOST_KINDS, real.sum() / JOBS_A_KIND):
        return False
    sizes, lengths = np.unique(kinds[:, 0]), np.unique(kinds[:, 1])
    loads = len(_loads(sizes, jobs.capacity))
    return loads <= MOST_LOADS and loads * len(sizes) * len(lengths) <= MOST_CELLS


class Kinds:
    """Columns are rows of a level, which numbers the lengths, and then the places by size."""

    def __init__(self, incumbent: BestBatches) -> None:
        self.incumbent, self.deadline = incumbent, incumbent.record.budget.deadline
        self.jobs = jobs = incumbent.instance.jobs
        self.real = np.flatnonzero((jobs.size > 0) & (jobs.duration > 0))
        self.sizes, self.size_of = np.unique(jobs.size[self.real], return_inverse=True)
        self.lengths, level_of = np.unique(jobs.duration[self.real], return_inverse=True)
        self.demand = ints(len(self.lengths), len(self.sizes))
        np.add.at(self.demand, (level_of, self.size_of), 1)
        self.kinds = np.nonzero(self.demand.T)[::-1]  # a row for each, by size and then level
        self.row = np.full(self.demand.shape, -1)  # of the longest kind that a place takes
        self.row[self.kinds] = np.arange(len(self.kinds[0]))
        self.row = np.maximum.accumulate(self.row)
        loads = _loads(self.sizes, jobs.capacity)
        self.before = np.searchsorted(loads, loads[:, None] - self.sizes, "right") - 1
        self.unit = float(self.lengths[-1])
        self.columns = self._alone(np.column_stack(self.kinds))
        self.prices, self.least = np.zeros(self.demand.shape), 0.0  # and the makespan they prove

    def _alone(self, kinds: Ints) -> Ints:
        columns = np.pad(kinds[:, :1], ((0, 0), (0, len(self.sizes))))
        columns[np.arange(len(kinds)), 1 + kinds[:, 1]] = (
            self.jobs.capacity // self.sizes[kinds[:, 1]]
        )
        return columns

    def _master(self, columns: Ints, unit: float) -> Master:
        """It has a column for each row, which passes spare places on to the next shorter kind."""
        count = len(self.kinds[0])
        master = Master(self.demand[self.kinds], np.full(count, INFINITY))
        giving = np.flatnonzero(np.diff(self.kinds[1], prepend=-1) == 0).repeat(2)
        taking = np.resize([1, 0], len(giving))
        master.add_entries(np.zeros(count), giving, giving - taking, 2.0 * taking - 1)
        self._add(master, columns, unit)
        return master

    def _add(self, master: Master, columns: Ints, unit: float) -> None:
        rows = self.row[columns[:, 0]]
        column, size = np.nonzero((columns[:, 1:] > 0) & (rows >= 0))
        entries = columns[column, 1 + size].astype(float)
        master.add_entries(self.lengths[columns[:, 0]] / unit, column, rows[column, size], entries)

    def _priced(self, master: Master, left: Ints) -> tuple[Floats, Floats, Ints]:
        """The prices of places, the most that each level's batch is worth, and columns that pay."""
        prices = np.zeros(self.demand.shape)
        prices[self.kinds] = np.maximum(0, master.dual) * self.unit
        prices = np.maximum.accumulate(prices * (left > 0))
        levels = np.arange(len(prices))
        best, last = np.zeros((len(self.before), len(prices))), ints(len(self.before), len(prices))
        for node, before in enumerate(self.before[1:], 1):
            worth = best[before[before >= 0]] + prices.T[: (before >= 0).sum()]
            last[node] = worth.argmax(axis=0)
            best[node] = worth[last[node], levels]
        gain = (best[self.before[-1]].T + prices - self.lengths[:, None]) / self.unit
        level, size = np.nonzero((gain > PAYS) & (left > 0))
        chosen = np.argsort(-gain[level, size] / self.lengths[level], kind="stable")
        level, size = level[chosen[:COLUMNS_A_ROUND]], size[chosen[:COLUMNS_A_ROUND]]
        columns, load = ints(len(level), 1 + len(self.sizes)), np.full(len(level), len(best) - 1)
        columns[:, 0] = level
        while len(filling := np.flatnonzero(load > 0)):
            columns[filling, 1 + size[filling]] += 1
            load[filling] = self.before[load[filling], size[filling]]
            size = last[load, level]
        return prices, best[-1], np.unique(columns, axis=0)

    def _prove(self, makespan: float, by: str = SEARCH) -> None:
        self.incumbent.prove(Proof(math.ceil(makespan) - int(self.jobs.due[0]), by))

    def _generate(self, master: Master, left: Ints, rounds: float) -> Iterator[None]:
        while master.solve(self.deadline) and rounds:
            prices, worth, new = self._priced(master, left)
            prices /= max(1.0, (worth / self.lengths).max()) * (1 + 1e-10)
            if (least := float((prices * self.demand).sum())) > self.least:
                self.prices, self.least = prices, least
                self._prove(least)
            yield
            if not len(new):
                return
            self._add(master, new, self.unit)
            self.columns, rounds = np.vstack([self.columns, new]), rounds - 1

    def steps(self) -> Iterator[None]:
        master = self._master(self.columns, self.unit)
        yield from self._generate(master, self.demand, math.inf)
        yield from self._dive(master)
        yield from self._settle()

    def _dive(self, master: Master) -> Iterator[None]:
        """Fix the batches that the LP is sure of, and round up those of the longest jobs left."""
        left, fixed, rows = self.demand.copy(), [], len(self.kinds[0])
        while left.any():
            amounts, level = master.primal[rows:], np.flatnonzero(left.any(axis=1))[-1]
            if len(amounts) != len(self.columns):
                return
            useful = (self.columns[:, 0] >= level) & self.columns[:, 1:][:, left[level] > 0].any(
                axis=1
            )
            copies = np.floor(amounts * useful + WHOLE).astype(np.int64)
            if not copies.any():
                copies[amounts * useful > SURE] = 1
                copies[np.argmax((1 + amounts) * useful)] = 1
            for column in self.columns.repeat(copies, axis=0):
                if (column[1:] * left[level]).any():
                    fixed.append(column)
                    ahead = np.maximum(0, left[::-1].cumsum(axis=0) - column[1:])
                    left = np.diff(ahead, axis=0, prepend=0)[::-1]
            master.change_rows(left[self.kinds].astype(float), np.full(rows, INFINITY))
            yield from self._generate(master, left, ROUNDS_IN_A_DIVE)
        self._put(np.array(fixed))

    def _put(self, batches: Ints) -> None:
        """For each size, give the longest jobs the places in the longest batches."""
        jobs, batches = self.jobs, batches[np.argsort(-batches[:, 0], kind="stable")]
        batch_of = np.where(jobs.size > 0, len(batches) + np.arange(len(jobs.size)), 0)
        for size, places in enumerate(batches[:, 1:].T):
            own = self.real[self.size_of == size]
            own = own[np.argsort(-jobs.duration[own], kind="stable")][: places.sum()]
            batch_of[own] = np.arange(len(batches)).repeat(places)[: len(own)]
        self.incumbent.put(batch_of)

    def _fills(self) -> Ints | None:
        """Every way to fill a batch that leaves no room for the smallest size, unless too many."""
        fills, room = ints(1, 0), np.array([self.jobs.capacity])
        for size in self.sizes[:0:-1].tolist():
            ways = room // size + 1
            if ways.sum() > MOST_FILLS:
                return None
            taken = np.arange(ways.sum()) - (ways.cumsum() - ways).repeat(ways)
            fills = np.column_stack([taken, fills.repeat(ways, axis=0)])
            room = room.repeat(ways) - taken * size
        return np.column_stack([room // self.sizes[0], fills])

    def _settle(self) -> Iterator[None]:
        """Whole numbers of the columns that are cheap enough to be in a better plan."""
        incumbent, fills, nodes = self.incumbent, self._fills(), FIRST_NODES
        while not incumbent.closed:
            makespan, columns = incumbent.value + int(self.jobs.due[0]), self.columns
            if fills is not None:
                cost = self.lengths[:, None] - np.einsum("ls,fs->lf", self.prices, fills)
                level, fill = np.nonzero(cost <= makespan - 1 - self.least * (1 - 1e-9) + 1e-6)
                columns = np.column_stack([level, fills[fill]])
            if len(columns) > MOST_COLUMNS:
                return
            master = self._master(columns, 1.0)
            soon = incumbent.record.budget.slice(SHARE_FOR_HIGHS * self.deadline.remaining)
            amounts, bound = master.solve_whole(len(self.kinds[0]), nodes, soon)
            if amounts is not None:
                self._put(columns.repeat(amounts, axis=0))
            if fills is not None and bound > 0:
                self._prove(min(bound, makespan), SOLVER)
            yield
            found = makespan if amounts is None else amounts @ self.lengths[columns[:, 0]]
            if not 0 < bound < min(found, makespan):
                return
            nodes = min(2**30, 10 * nodes)
