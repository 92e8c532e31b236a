"""The least lateness of the compiled engines."""

from collections.abc import Sequence

import numpy as np

from cpsched.problems.batch import BatchSolution
from cpsched.search.batch.jobs import Instance
from cpsched.search.jit.arrays import Ints
from cpsched.search.running.incumbent import Incumbent
from cpsched.search.running.proofs import Proof
from cpsched.search.running.record import Record


class BestBatches(Incumbent[BatchSolution]):
    def __init__(self, record: Record[BatchSolution], instance: Instance) -> None:
        super().__init__(record, 2**62, -(2**62), instance.scale)
        self.instance, self._best = instance, np.arange(len(instance))

    def put(self, batch_of: Ints) -> None:
        if self._improves(self.instance.lateness(batch_of)):
            self._best = batch_of.copy()
            if self.offering:
                self.record.offer(self.instance.plan(batch_of))

    def relaxed(self) -> Ints:
        """Each job's batch in the best plan, named by its leader and so in order."""
        _, leaders, batch = np.unique(self._best, return_index=True, return_inverse=True)
        return leaders[batch]

    def prove_bucket(
        self, ticks: int, jobs: list[str], functions: Sequence[tuple[int, int]] = ((0, 0),)
    ) -> None:
        named = [{"steps": steps, "threshold": threshold} for steps, threshold in functions]
        self.prove(Proof.certified(ticks, {"kind": "buckets", "jobs": jobs, "functions": named}))
