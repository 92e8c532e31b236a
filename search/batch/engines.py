"""The batch family's part in `auto`: prices and annealing, then wider beams and larger pools."""

from collections.abc import Iterator

import numpy as np

from cpsched.search.batch.anneal import anneal
from cpsched.search.batch.buckets import buckets_of, functions_for
from cpsched.search.batch.incumbent import BestBatches
from cpsched.search.batch.kinds import Kinds, suits
from cpsched.search.batch.layers import within
from cpsched.search.batch.partition import Partition, cheapest
from cpsched.search.batch.prices import area_prices, generate
from cpsched.search.jit.bits import every_job
from cpsched.search.proofs.partition.tree import Crew
from cpsched.search.running.proofs import Proof
from cpsched.search.running.scheduler import Task

MOST_JOBS_FOR_LP, MOST_JOBS_FOR_LAYERS = 400, 5_000
MOST_JOBS_TO_PROVE = 60  # as a rule; beyond it, good plans matter more
FIRST_WIDTH, MOST_WORDS = 20, 60_000_000  # words in a beam's trail
BATCHES_A_JOB, MOST_BATCHES, FIRST_NODES = 800, 400_000, 1_000
POOL_SHARE, CREW_SHARE, KINDS_SHARE = 6.0, 3.0, 20.0


class Engines:
    def __init__(self, incumbent: BestBatches, seed: int) -> None:
        self.seed, self.deadline = seed, incumbent.record.budget.deadline
        self.incumbent, self.jobs = incumbent, incumbent.instance.jobs
        self.count = len(incumbent.instance)
        self.prices, self.ready, self.crew = area_prices(self.jobs), False, Crew()

    def tasks(self) -> list[Task]:
        share = 0.15 if self.count <= MOST_JOBS_TO_PROVE else 2.0
        tasks = [Task("annealing", anneal(self.incumbent, self.seed), share)]
        if suits(self.jobs):
            tasks.append(Task("kinds", Kinds(self.incumbent).steps(), KINDS_SHARE))
        if self.count <= MOST_JOBS_FOR_LAYERS:
            tasks.append(Task("layers", self._layers()))
        if self.count <= MOST_JOBS_FOR_LP:
            tasks.append(Task("pools", self._pools(), POOL_SHARE, ready=lambda: self.ready))
            workers = self.incumbent.record.budget.workers
            tasks += self.crew.tasks(np.random.default_rng(self.seed), workers, CREW_SHARE)
        return tasks

    def _find_prices(self) -> Iterator[None]:
        jobs = self.jobs
        for found in generate(jobs, self.deadline) if self.count <= MOST_JOBS_FOR_LP else ():
            self.prices = max(found, self.prices, key=lambda prices: prices.bound(jobs))
            self.incumbent.prove(Proof(self.prices.bound(jobs)))
            yield
        factor = self.incumbent.instance.scale.factor
        self.incumbent.record.statistics["lp_bound"] = round(self.prices.bound(jobs) / factor, 3)

    def _layers(self) -> Iterator[None]:
        """Bisect on the lateness with a narrow beam, then gallop down from the best plan."""
        incumbent, width = self.incumbent, FIRST_WIDTH
        buckets, bound = buckets_of(self.jobs, every_job(self.count))
        due = incumbent.instance.ids[: buckets.lasts[0] + 1]
        incumbent.prove_bucket(bound, due, functions_for(self.jobs.capacity))
        yield from self._find_prices()
        while not incumbent.closed and width * self.count * (2 + self.count // 64) < MOST_WORDS:
            step, floor = 1, incumbent.bound
            while floor < incumbent.value:
                target = (
                    incumbent.value - step if self.ready else (floor + incumbent.value - 1) // 2
                )
                target = max(floor, target)
                plan, proved = yield from within(self.jobs, self.prices, buckets, target, width)
                if plan is not None:
                    incumbent.put(plan)
                elif proved:
                    incumbent.prove(Proof(target + 1))
                floor, step = (target + 1, 1) if plan is None else (floor, 2 * step)
                yield
            width, self.ready = 4 * width, True
        self.ready = True

    def _pools(self) -> Iterator[None]:
        """Branch among the cheapest batches, and then among more of them."""
        incumbent, jobs, rng = self.incumbent, self.jobs, np.random.default_rng(self.seed)
        most, nodes, base = BATCHES_A_JOB * self.count, FIRST_NODES, self.prices.bound(jobs)

        def target() -> int:
            return incumbent.value - 1

        while not incumbent.closed:
            batches, reach = cheapest(
                jobs, self.prices, target() - base + 1e-3, most, self.deadline
            )
            # A plan with a batch from outside the pool is at least that much later.
            beyond = base + reach
            yield
            if beyond >= incumbent.bound:
                search = Partition(
                    jobs, batches, incumbent.bound, target, incumbent.put, self.deadline
                )
                for _ in self.crew.lead(search.tree, rng):
                    incumbent.record.statistics["nodes"] = search.tree.nodes
                    if (bound := min(search.bound, beyond)) > incumbent.bound:
                        incumbent.prove(Proof(bound))
                    yield
                    if incumbent.closed or (beyond <= target() and search.tree.nodes > nodes):
                        break
            if beyond > target() or (most == MOST_BATCHES and beyond < incumbent.bound):
                return
            most, nodes = min(MOST_BATCHES, 4 * most), 3 * nodes
