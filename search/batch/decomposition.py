"""Branch and bound by batch, in which a MIP or CP model proposes each next batch.

A node's model picks the batch under which the other jobs would be least late if they could start
freely on a cumulative resource. Each proposal is explored, cut off, and followed by the next.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from cpsched.backends.base import Request
from cpsched.backends.trust import Doubted
from cpsched.models.lazy import cp
from cpsched.models.rules.lowering import Term, weighted
from cpsched.problems.batch import BatchSolution
from cpsched.search.batch.jobs import Instance
from cpsched.search.jit.bits import members
from cpsched.search.running.proofs import Proof
from cpsched.search.running.record import Record
from cpsched.search.running.solver import Solver

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression

TIME_SLOTS = 20  # the MIP's grid; durations are rounded down to it, which keeps it a relaxation
NODE_SECONDS, MOST_JOBS_IN_PROCESS = 0.5, 100


class Decomposition:
    def __init__(
        self, record: Record[BatchSolution], solver: Solver, instance: Instance, time_indexed: bool
    ) -> None:
        self.record, self.solver, self.budget = record, solver, record.budget
        self.instance, self.time_indexed = instance, time_indexed
        self.duration, self.size, self.due = (column.tolist() for column in instance.jobs[:3])
        self.capacity = instance.jobs.capacity
        self.clashes = [set(members(row).tolist()) for row in instance.jobs.clashes]
        self.sure = True  # that every node had no other batch

    @property
    def target(self) -> int:
        return self.instance.scale.ticks(self.record.objective) - 1

    def run(self) -> None:
        record, solver, budget = self.record, self.solver, self.budget
        count = len(self.instance)
        batch_of = np.zeros(count, np.int64)
        path = [(list(range(count)), 0, -(2**62), self._proposals(list(range(count)), 0))]
        while path and not record.done:
            left, clock, worst, proposals = path[-1]
            batch = next(proposals, None) if worst <= self.target else None
            budget.iterations += 1
            if batch is None:
                path.pop()
                continue
            batch_of[batch] = left[0]
            clock += max(self.duration[j] for j in batch)
            if rest := [j for j in left if j not in batch]:
                worst = max(worst, clock - self.due[left[0]])
                path.append((rest, clock, worst, self._proposals(rest, clock)))
            else:
                record.offer(self.instance.plan(batch_of))
        if not path and self.sure:
            record.prove(Proof(record.objective, solver.name))
        elif not path:
            record.note_doubt(solver.name)

    def _proposals(self, left: list[int], clock: int) -> Iterator[list[int]]:
        tried: list[list[int]] = []
        effort = NODE_SECONDS
        while True:
            self.budget.deadline.check()
            model, chosen = self._node(left, clock)
            model.constraints += [
                cp.any([~x if j in b else x for j, x in chosen.items()]) for b in tried
            ]
            # Nothing interrupts the loading of a large cumulative constraint but a child process.
            own = effort if len(left) <= MOST_JOBS_IN_PROCESS else None
            solver, budget = self.solver, self.budget
            answer = solver.ask(Request(model, (), budget.deadline, solver.seed, 1, own))
            if answer.values is None and isinstance(answer, Doubted):
                self.sure = False
                return
            if answer.status == "infeasible":
                return
            if answer.values is None:
                effort *= 2
                continue
            tried.append([j for j, x in chosen.items() if answer.values[x.name]])
            yield tried[-1]

    def _node(self, left: list[int], clock: int) -> tuple[cp.Model, dict[int, Expression]]:
        p, first_due = self.duration, self.due[left[0]]
        x = {j: cp.boolvar(name=f"x[{j}]") for j in left}
        length = cp.intvar(0, max(p[j] for j in left), name="length")
        worst = cp.intvar(min(clock - first_due, self.target), self.target, name="worst")
        after = self._on_grid if self.time_indexed else self._cumulative
        model = cp.Model(x[left[0]], worst >= clock + length - first_due, minimize=worst)
        for rule in chain(
            self._batch(x, length, clock), after(x, length, worst - clock, sum(p[j] for j in left))
        ):
            self.budget.deadline.check()
            model.constraints.append(cp.BoolVal(rule) if isinstance(rule, bool) else rule)
        return model, x

    def _batch(self, x: dict[int, Expression], length: Expression, clock: int) -> Iterator[Term]:
        p, s, room, left = self.duration, self.size, self.capacity, list(x)
        load = cp.intvar(0, room, name="load")
        yield load == weighted((s[j] for j in left), x.values())
        yield from (length >= p[j] * x[j] for j in left)
        yield cp.any([x[j] & (length <= p[j]) for j in left])
        areas = [s[j] * p[j] for j in left]
        for count, j in enumerate(left if room * sum(p) < 2**40 else (), 1):
            waiting = sum(areas[:count]) - weighted(areas[:count], x.values())
            yield room * length + waiting <= room * (self.due[j] + self.target - clock)
        if self.clashes:
            yield from (~x[i] | ~x[j] for j in left for i in left if i < j and i in self.clashes[j])
        else:  # a job that fits, and is no longer than the batch, may as well join it
            yield from (x[j] | (length < p[j]) | (load > room - s[j]) for j in left[1:])

    def _cumulative(
        self, x: dict[int, Expression], length: Expression, late: Expression, horizon: int
    ) -> Iterator[Term]:
        starts = {j: cp.intvar(0, horizon, name=f"start[{j}]") for j in x}
        for j, start in starts.items():
            yield x[j].implies(start == 0)
            yield (~x[j]).implies(start >= length)
            yield late >= start + self.duration[j] - self.due[j]
        if jobs := [j for j in x if self.duration[j] and self.size[j]]:
            columns = [
                (starts[j], self.duration[j], starts[j] + self.duration[j], self.size[j])
                for j in jobs
            ]
            yield cp.Cumulative(*map(list, zip(*columns)), self.capacity)

    def _on_grid(
        self, x: dict[int, Expression], length: Expression, late: Expression, horizon: int
    ) -> Iterator[Term]:
        """`u[j, t]`: the first grid point in job j, counted from the batch's end, is the t-th."""
        step = max(1, -(-horizon // TIME_SLOTS))
        slots = range(horizon // step + 2)
        u: dict[tuple[int, int], Term] = {}
        earliest = [max(0, (t - 1) * step + 1) for t in slots]
        for j, batched in x.items():
            own = [u.setdefault((j, t), cp.boolvar(name=f"u[{j},{t}]")) for t in slots]
            yield cp.sum(own) + batched == 1
            yield (
                late
                >= length + weighted((e + self.duration[j] for e in earliest), own) - self.due[j]
            )
        for t in slots:
            running = [
                (j, h) for j in x for h in range(max(0, t + 1 - self.duration[j] // step), t + 1)
            ]
            yield weighted((self.size[j] for j, _ in running), map(u.get, running)) <= self.capacity
