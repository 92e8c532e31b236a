"""The batch family's part in `auto`: prices and annealing, then wider beams and larger pools."""

import math
import time
from collections.abc import Iterator

from cpsched.search.batch.anneal import anneal
from cpsched.search.batch.buckets import buckets_of, functions_for
from cpsched.search.batch.incumbent import BestBatches
from cpsched.search.batch.layers import within
from cpsched.search.batch.partition import best_partition, cheapest
from cpsched.search.batch.prices import area_prices, generate
from cpsched.search.bits import every_job
from cpsched.search.master import SOLVER
from cpsched.search.proofs import Proof
from cpsched.search.toolkit import Task

MOST_JOBS_FOR_LP, MOST_JOBS_FOR_LAYERS = 400, 5_000
MOST_JOBS_TO_PROVE = 60  # as a rule; beyond it, good plans matter more
FIRST_WIDTH, MOST_WORDS = 20, 60_000_000  # words in a beam's trail
BATCHES_A_JOB, MOST_BATCHES, FIRST_NODES = 12, 60_000, 300


class Engines:
    def __init__(self, incumbent: BestBatches, seed: int) -> None:
        self.seed, self.deadline = seed, incumbent.record.budget.deadline
        self.incumbent, self.jobs = incumbent, incumbent.instance.jobs
        self.count = len(incumbent.instance)
        self.prices, self.ready = area_prices(self.jobs), False

    def tasks(self) -> list[Task]:
        limits = {"layers": MOST_JOBS_FOR_LAYERS, "pools": MOST_JOBS_FOR_LP}
        tasks = [Task("layers", self._layers()), Task("pools", self._pools())]
        share = 0.15 if self.count <= MOST_JOBS_TO_PROVE else 2.0
        annealing = Task("annealing", anneal(self.incumbent, self.seed), share)
        return [annealing, *(task for task in tasks if self.count <= limits[task.name])]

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
        while not self.ready:
            time.sleep(0.002)
            yield
        incumbent, jobs, deadline = self.incumbent, self.jobs, self.deadline
        most, nodes, base = BATCHES_A_JOB * self.count, FIRST_NODES, self.prices.bound(jobs)
        while not incumbent.closed:
            target = incumbent.value - 1
            pool = cheapest(jobs, self.prices, target - base + 1e-3, most, deadline)
            plan, bound = best_partition(jobs, pool.batches, target, nodes, deadline)
            if plan is not None:
                incumbent.put(plan)
            # A plan with a batch from outside the pool is at least that much later.
            if math.isfinite(bound := min(bound, base + pool.reach)):
                incumbent.prove(Proof(bound, SOLVER))
            most, nodes = min(MOST_BATCHES, 3 * most), min(2**30, 3 * nodes)
            yield
