"""The LP that partitions the jobs among a pool's groups, at one node of a tree.

Only a few groups are in the simplex at a time. The bound is worked out from its prices over all
that are left, so it holds whatever the simplex did.
"""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cpsched.deadline import Deadline
from cpsched.search.jit.arrays import Floats, Ints, ints
from cpsched.search.proofs.partition import pool as pools
from cpsched.search.proofs.partition.pool import COUNT, TIME, TRIPLE, Ids, Pool, Support
from cpsched.search.proofs.partition.simplex import AT_MOST, EQUAL, Simplex

GROUPS_A_JOB = 4  # in the simplex
PAYS, WHOLE = 1e-6, 1e-5
LEAST_EXCESS, CUTS_A_JOB, CUTS_A_ROUND = 0.1, 2, 40
TIMES_A_ROUND = 8


@dataclass(frozen=True)
class Partitioning:
    """Choose groups that hold each job once. The work that lies before a group's `end` has to fit
    in its `room`.

    Either each group costs 1, or with an `overrun`, all rooms may grow by up to that many ticks,
    and the cost is that growth, in the pool's unit.
    """

    pool: Pool
    jobs: int
    end: Ints
    room: Ints
    overrun: int | None = None
    dated: bool = True

    @cached_property
    def ranks(self) -> int:
        return int(self.pool.rank.max(initial=0)) + 1

    @property
    def cost(self) -> float:
        return float(self.overrun is None)


class Pair(NamedTuple):
    """Two jobs share a group, or do not."""

    first: int
    second: int
    together: bool


class Count(NamedTuple):
    """At most, or at least, `side` groups have a leader up to `leader` and at least this rank."""

    leader: int
    rank: int
    sense: int
    side: int


Decision = Pair | Count


class Saved(NamedTuple):
    """All that it takes to set up a relaxation."""

    live: Ids  # the groups that are not ruled out, in ascending order
    active: Ids  # those in the simplex
    rows: Ints
    sense: Ints
    side: Floats
    basis: Ints | None = None


class Relaxation:
    """The simplex has a row for each job and then `rows`; and the overrun and then `active`."""

    def __init__(self, task: Partitioning, saved: Saved, deadline: Deadline) -> None:
        self.task, self.deadline, self.rows = task, deadline, saved.rows
        self.live, self.active, self.bound = saved.live, saved.active[:0], -math.inf
        self.simplex = simplex = Simplex()
        simplex.start_from(simplex.basis)
        simplex.add_rows(EQUAL, 1.0, np.zeros((task.jobs, 0)))
        simplex.add_rows(saved.sense, saved.side, np.zeros((len(saved.rows), 0)))
        simplex.add_columns(1.0, np.append(np.zeros(task.jobs), self._overrun(self.rows))[None])
        self._activate(saved.active)
        if saved.basis is not None:
            simplex.start_from(saved.basis)
        self._bar(self._places() < 0)

    def saved(self) -> Saved:
        simplex, jobs = self.simplex, self.task.jobs
        rows = self.rows, simplex.sense[jobs:], simplex.side[jobs:]
        return Saved(self.live, self.active, *rows, simplex.basis)

    def _overrun(self, rows: Ints) -> Floats:
        return np.where((rows[:, 0] == TIME) & (self.task.overrun is not None), -1.0, 0.0)

    def _activate(self, groups: Ids) -> None:
        pool, jobs = self.task.pool, self.task.jobs
        matrix = np.zeros((len(groups), jobs + len(self.rows) + 1))
        np.put_along_axis(matrix, pool.jobs[groups], 1.0, axis=1)
        matrix[:, jobs:] = 0
        matrix[:, jobs:-1] = pools.entries(pool, groups, self.rows, jobs)
        self.simplex.add_columns(self.task.cost, matrix)
        self.active = np.append(self.active, groups)

    def _add_rows(self, rows: Ints, sense: int, side: Floats | float) -> None:
        matrix = pools.entries(self.task.pool, self.active, rows, self.task.jobs).T
        self.simplex.add_rows(sense, side, np.column_stack([self._overrun(rows), matrix]))
        self.rows = np.vstack([self.rows, rows])

    def _bar(self, active: np.ndarray) -> None:
        self.simplex.barred = self.simplex.barred | np.append(False, active)

    def _places(self) -> Ints:
        """Where each active group is in `live`, or -1."""
        at = np.searchsorted(self.live, self.active)
        return np.where(np.append(self.live, -1)[at] == self.active, at, -1)

    def decide(self, decision: Decision) -> None:
        if isinstance(decision, Count):
            row = np.array([[COUNT, decision.leader, decision.rank, 0]])
            self._add_rows(row, decision.sense, decision.side)
            return
        self._bar(self._against(decision, self.active))
        self.live = self.live[~self._against(decision, self.live)]

    def _against(self, decision: Pair, groups: Ids) -> np.ndarray:
        pool, marks = self.task.pool, np.zeros(self.task.jobs + 1, np.int32)
        marks[[decision.first, decision.second]] = 1
        return pools.holding(pool, groups, marks) == (1 if decision.together else 2)

    def gains(self, pairs: Ints, counts: Ints, amounts: Floats, steps: int) -> Floats:
        """About how far the LP rises with each pair, and then each count, rounded down and up."""
        twin, jobs = copy.copy(self), self.task.jobs
        twin.simplex, rows = self.simplex.copy(), ints(len(counts), 4)
        rows[:, 0], rows[:, 1:3] = COUNT, counts
        twin._add_rows(rows, AT_MOST, 2.0 * jobs)  # noqa: SLF001
        member = np.zeros((jobs + 1, 1 + len(self.active)), np.int8)
        member[self.task.pool.jobs[self.active].T, np.arange(1, member.shape[1])] = 1
        held = member[pairs].sum(axis=1)
        bars = np.stack([held == 2, held == 1], axis=1).reshape(-1, member.shape[1])
        sides = (np.floor(amounts)[:, None] + [0, 1]).ravel()
        places = len(self.simplex.side) + np.arange(len(counts)).repeat(2)
        return twin.simplex.probe(bars, places, sides - 2 * jobs, steps).reshape(-1, 2)

    def solve(self, cutoff: Callable[[], float]) -> bool:
        """Solve, and rule out the groups that no plan within the cutoff has.

        Returns whether the LP is solved, and its bound is within the cutoff.
        """
        while True:
            solved = self.simplex.solve(self.deadline)
            if solved and self.simplex.value <= cutoff() and self._add_broken_times():
                continue
            reduced, bound = self._priced()
            self.bound, limit = max(self.bound, bound), cutoff()
            if self.bound > limit or not solved:
                return False
            if (kept := reduced <= limit - bound).sum() < len(kept):
                self.live, reduced = self.live[kept], reduced[kept]
            places = self._places()
            self._bar(places < 0)
            reduced[places[places >= 0]] = np.inf
            if reduced.min(initial=0) > -PAYS:
                if not self._add_broken_times():
                    return True
                continue
            self.tidy()
            count = min(self.task.jobs, len(reduced) - 1)
            best = np.argpartition(reduced, count)[: count + 1]
            self._activate(self.live[best[np.isfinite(reduced[best])]])

    def _priced(self) -> tuple[Floats, float]:
        """The reduced costs of the live groups, and a bound on every plan of them.

        A plan costs at least the rows' sides at their prices, plus its groups' reduced costs. No
        two of its groups have the same leader.
        """
        task, simplex, jobs = self.task, self.simplex, self.task.jobs
        dual = np.nan_to_num(np.where(simplex.sense * simplex.dual < 0, 0, simplex.dual))
        prices = pools.prices_of(
            task.pool, task.cost, dual[:jobs], self.rows, dual[jobs:], task.ranks
        )
        reduced, least = np.empty(len(self.live)), np.zeros(jobs)
        pools.reduced_costs(task.pool, prices, self.live, reduced, least)
        most = (task.overrun or 0) / task.pool.unit
        overrun = most * min(0.0, 1 - float((self._overrun(self.rows) * dual[jobs:]).sum()))
        # Far more than floating point can have lost, in the sides and in a plan's reduced costs.
        error = 1e-12 * float((abs(dual) * (abs(simplex.side) + jobs + most)).sum() + jobs)
        return reduced, float((dual * simplex.side).sum() + least.sum()) + overrun - error

    def tidy(self) -> None:
        """Drop the rows that do not bind, other than decisions, and the poorest columns."""
        simplex, jobs = self.simplex, self.task.jobs
        spare = (
            simplex.loose[jobs:] & (abs(simplex.dual[jobs:]) < PAYS) & (self.rows[:, 0] != COUNT)
        )
        if spare.sum() > 10 + len(self.rows) // 4:
            simplex.keep_rows(np.append(np.ones(jobs, bool), ~spare))
            self.rows = self.rows[~spare]
        reduced, most = np.where(simplex.barred, np.inf, simplex.reduced), GROUPS_A_JOB * jobs
        kept = np.isfinite(reduced)
        if kept.sum() > 1.3 * most:
            kept[np.argpartition(reduced, most)[most:]] = False
        kept |= simplex.basic
        kept[0] = True
        if kept.sum() < 0.9 * len(kept):
            simplex.keep_columns(kept)
            self.active = self.active[kept[1:]]

    def used(self) -> tuple[Ids, Floats]:
        """The groups of the LP's solution, and how much of each it takes."""
        amount = self.simplex.primal[1:]
        return self.active[amount > WHOLE], amount[amount > WHOLE]

    def support(self) -> Support:
        return pools.support_of(self.task.pool, *self.used(), self.task.jobs)

    def _add_broken_times(self) -> bool:
        task, (groups, amount) = self.task, self.used()
        if not task.dated:
            return False
        ends, first = np.unique(task.end[groups], return_index=True)
        rows, room = ints(len(ends), 4), task.room[groups[first]] / task.pool.unit
        rows[:, 0], rows[:, 1] = TIME, ends
        excess = np.einsum("g,gr->r", amount, pools.entries(task.pool, groups, rows, task.jobs))
        excess -= room + self.simplex.primal[0]
        excess[np.isin(ends, self.rows[self.rows[:, 0] == TIME, 1])] = 0
        around = np.concatenate([[0], excess, [0]])
        peaks = np.flatnonzero((excess > WHOLE) & (excess >= around[:-2]) & (excess >= around[2:]))
        chosen = peaks[np.argsort(-excess[peaks], kind="stable")[:TIMES_A_ROUND]]
        if len(chosen):
            self._add_rows(rows[chosen], AT_MOST, room[chosen])
        return bool(len(chosen))

    def cut(self) -> bool:
        """Add the subset-row cuts (Jepsen et al., 2008) that are broken most, if there are any."""
        jobs = self.task.jobs
        triples, excess = ints(50 * jobs, 3), np.zeros(50 * jobs)
        count = pools.broken_triples(self.support(), LEAST_EXCESS, ints(jobs), triples, excess)
        uses = [0] * jobs
        chosen: list[tuple[int, int, int, int]] = []
        for a, b, c in triples[np.argsort(-excess[:count], kind="stable")[: 5 * jobs]].tolist():
            if max(uses[a], uses[b], uses[c]) < CUTS_A_JOB and len(chosen) < CUTS_A_ROUND:
                chosen.append((TRIPLE, a, b, c))
                uses[a], uses[b], uses[c] = uses[a] + 1, uses[b] + 1, uses[c] + 1
        if chosen:
            self.tidy()
            self._add_rows(np.array(chosen), AT_MOST, 1.0)
        return bool(chosen)
