"""The batch family's heuristics and bounds."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial

import numpy as np

from cpsched.errors import InputError
from cpsched.models.batch.model import BatchModel
from cpsched.models.variables import Window
from cpsched.problems.batch import BatchProblem, BatchSolution
from cpsched.search.batch import subsets
from cpsched.search.batch.decomposition import Decomposition
from cpsched.search.batch.incumbent import BestBatches
from cpsched.search.batch.insertion import InsertionTree, best_fit, orders
from cpsched.search.batch.jobs import Instance
from cpsched.search.batch.shop import batch_shop
from cpsched.search.batch.waiting import dispatched, waiting_bound
from cpsched.search.groups import GroupToolkit, first_groups
from cpsched.search.jit.arrays import Ints
from cpsched.search.jit.bits import holds_each
from cpsched.search.local.driver import LocalSearch
from cpsched.search.running.record import Record
from cpsched.search.running.scheduler import Task
from cpsched.search.running.solver import Solver
from cpsched.search.toolkit import Neighbourhood

RELAXED_SHARE = 0.1  # for each engine that does not see the rules
EXCHANGE_SHARE, PATIENCE = 0.5, 150  # the share is larger for so many slices after a gain


class BatchToolkit(GroupToolkit[BatchSolution]):
    model: BatchModel
    problem: BatchProblem
    methods = ("auto", "exact", "edd", "rbs", "lns", "branch-mip", "branch-cp")
    fixed_methods = ("edd", "branch-mip", "branch-cp")
    exact_share = 0.02

    def __init__(self, record: Record[BatchSolution], solver: Solver) -> None:
        super().__init__(record, solver)
        self.instance = Instance(self.model)
        for name, kinds in self.model.structure.taken_as.items():
            record.usage.recognised[name] = kinds & {"conflicts", "dimension"}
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

    @cached_property
    def local_search(self) -> LocalSearch[BatchSolution]:
        in_turn = partial(dispatched, self.instance, self.rng)
        relaxed = in_turn if self.problem.waits else self.incumbent.relaxed
        return LocalSearch(self.model, self.record, batch_shop(self.model, self.instance, relaxed))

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
        if self.problem.waits or self.model.data.apart:
            bound, jobs = waiting_bound(self.model.data)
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
            self.record.offer(self.instance.plan_in_order(dispatched(self.instance)))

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
        return [Task("subsets", subsets.prove(self.instance, self.record), 2.0)] * wanted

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

    def beam_space(self) -> InsertionTree:
        return InsertionTree(self.instance)

    def neighbourhoods(self) -> Mapping[str, Neighbourhood[BatchSolution]]:
        def freeing(plan: BatchSolution, distance: np.ndarray, size: int) -> Window:
            chosen = first_groups(plan.batches, np.argsort(distance), size)
            jobs = [job for k in chosen for job in plan.batches[k]]
            return Window(jobs, minimize=lambda v: v.makespan, spare=2)

        def window(plan: BatchSolution, size: int, rng: np.random.Generator) -> Window:
            count = len(plan.batches)
            return freeing(plan, abs(np.arange(count) - rng.uniform(0, count)), size)

        def random(plan: BatchSolution, size: int, rng: np.random.Generator) -> Window:
            return freeing(plan, rng.random(len(plan.batches)), size)

        def similar(plan: BatchSolution, size: int, rng: np.random.Generator) -> Window:
            lengths = np.diff(np.array([0, *self.problem.ends(plan)], float))
            return freeing(
                plan, abs(lengths - rng.choice(lengths)) * rng.uniform(0.3, 1, len(lengths)), size
            )

        return {"window": window, "random batches": random, "similar lengths": similar}

    def merit(self, plan: BatchSolution) -> float:
        """A shorter day leaves more room for the batches that are latest."""
        return 0.1 * float(max(self.problem.ends(plan), default=0))
