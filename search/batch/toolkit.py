"""The heuristics and bounds for one oven, and its maximum lateness or makespan."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from cpsched.errors import InputError
from cpsched.problems.batch import BatchSolution
from cpsched.search.batch import subsets
from cpsched.search.batch.bounds import waiting_bound
from cpsched.search.batch.common import OvenToolkit
from cpsched.search.batch.decomposition import Decomposition
from cpsched.search.batch.incumbent import BestBatches
from cpsched.search.batch.insertion import InsertionTree, best_fit, orders
from cpsched.search.beam_space import BeamSpace
from cpsched.search.jit.arrays import Ints
from cpsched.search.jit.bits import holds_each
from cpsched.search.local.shop import Draft, groups_of
from cpsched.search.running.record import Record
from cpsched.search.running.scheduler import Task
from cpsched.search.running.solver import Solver

RELAXED_SHARE = 0.1  # for each engine that does not see the rules
EXCHANGE_SHARE, PATIENCE = 0.5, 150  # the share is larger for so many slices after a gain


class BatchToolkit(OvenToolkit):
    methods = ("auto", "exact", "edd", "rbs", "lns", "branch-mip", "branch-cp")
    fixed_methods = ("edd", "branch-mip", "branch-cp")
    exact_share = 0.02

    def __init__(self, record: Record[BatchSolution], solver: Solver) -> None:
        super().__init__(record, solver)
        self.incumbent = BestBatches(record, self.instance)

    @property
    def opaque(self) -> bool:
        found = self.model.structure
        return bool(
            found.opaque
            or found.together
            or found.deadlines
            or found.dimensions
            or self.problem.waits
        )

    def _relaxed(self) -> Draft:
        return super()._relaxed() if self.problem.waits else groups_of(self.incumbent.relaxed())

    def begin(self, start: BatchSolution | None) -> None:
        if not len(self.instance):
            self.record.settle_empty(BatchSolution([]))
            return
        if start is not None and not self.record.offer(start):
            self.incumbent.put(self._next_fit(self._numbered(start)))
        self.incumbent.put(self._next_fit([range(len(self.instance))]))
        self.incumbent.offering = self.model.structure.quick_to_judge
        bound, jobs = self.model.data.bucket
        self.incumbent.prove_bucket(bound, [self.problem.jobs[j].id for j in jobs])
        if (data := self.model.data).waits or data.apart:
            bound, jobs = waiting_bound(data, np.arange(len(data.due)), data.due)
            self.incumbent.prove_bucket(bound, [self.problem.jobs[j].id for j in jobs])

    def accept(self, method: str) -> None:
        super().accept(method)
        if method.startswith("branch-") and self.problem.optional:
            raise InputError(f'method "{method}" cannot leave jobs out; use "auto" or "exact"')
        if method.startswith("branch-") and method in self.methods and self.problem.waits:
            raise InputError(
                f'method "{method}" runs batches back to back, and cannot honour releases, closed '
                'periods or setups; use "auto" or "exact"'
            )

    def _next_fit(self, runs: Sequence[Sequence[int]]) -> Ints:
        """Each run of jobs in as many batches as it takes; jobs left out run alone."""
        jobs, batch_of = self.instance.jobs, np.arange(len(self.instance))
        sizes = jobs.size.tolist()
        for run in runs:
            batch: list[int] = []
            room = -1
            for job in run:
                if sizes[job] > room or (
                    len(jobs.clashes) and holds_each(jobs.clashes, job, np.array(batch)).any()
                ):
                    batch, room = [], jobs.capacity
                batch.append(job)
                batch_of[job], room = batch[0], room - sizes[job]
        return batch_of

    def prepare(self) -> None:
        for order in orders(self.instance.jobs):
            self.budget.deadline.check()
            self.incumbent.put(best_fit(self.instance.jobs, order))
        if self.problem.waits:
            self.offer_dispatched()

    def tasks(self) -> Sequence[Task]:
        from cpsched.search.batch.engines import Engines

        if not self.relaxation_helps:
            return []
        tasks = Engines(self.incumbent, self.solver.seed).tasks()
        if self.opaque:
            return [*(task._replace(share=RELAXED_SHARE) for task in tasks), *self._for_waiting()]
        return [*tasks, Task("exchanges", self._exchanges(), EXCHANGE_SHARE, late=True)]

    def _for_waiting(self) -> list[Task]:
        small = self.problem.waits and len(self.instance) <= subsets.MOST_JOBS
        wanted = small and self.model.goal is None
        return [Task("subsets", subsets.prove(self.instance, self.shop, self.record), 2.0)] * wanted

    def _exchanges(self) -> Iterator[float | None]:
        """The search for rules lets batches overflow, which pays where they have to be full."""
        incumbent, record, idle = self.incumbent, self.record, 0
        for _ in self.rule_steps(self.rng.spawn(1)[0], 0):
            idle += 1
            if record.best and self.instance.scale.ticks(record.objective) < incumbent.value:
                incumbent.put(self._next_fit(self._numbered(record.best)))
                idle = 0
            yield EXCHANGE_SHARE * (4 if idle < PATIENCE else 1)

    def _numbered(self, plan: BatchSolution) -> list[list[int]]:
        unseen = dict(self.instance.number)
        return [[unseen.pop(job) for job in batch if job in unseen] for batch in plan.batches]

    def recipes(self) -> Mapping[str, Callable[[], None]]:
        def branch(time_indexed: bool) -> None:
            self.prepare()
            Decomposition(self.record, self.solver, self.instance, time_indexed).run()

        branching = {"branch-mip": lambda: branch(True), "branch-cp": lambda: branch(False)}
        return {**super().recipes(), **branching}

    def beam_space(self) -> BeamSpace[Any, BatchSolution]:
        return self.dispatch_tree() if self.problem.waits else InsertionTree(self.instance)
