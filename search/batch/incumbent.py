"""The least lateness of the compiled engines."""

from collections.abc import Sequence

from cpsched.problems.batch import BatchSolution
from cpsched.search.arrays import Ints
from cpsched.search.batch.jobs import Instance
from cpsched.search.incumbent import Incumbent
from cpsched.search.proofs import Proof
from cpsched.search.record import Record


class BestBatches(Incumbent[BatchSolution]):
    def __init__(self, record: Record[BatchSolution], instance: Instance) -> None:
        super().__init__(record, 2**62, -(2**62), instance.scale)
        self.instance = instance

    def put(self, batch_of: Ints) -> None:
        if self._improves(self.instance.lateness(batch_of)):
            self.record.offer(self.instance.plan(batch_of))

    def prove_bucket(
        self, ticks: int, jobs: list[str], functions: Sequence[tuple[int, int]] = ((0, 0),)
    ) -> None:
        named = [{"steps": steps, "threshold": threshold} for steps, threshold in functions]
        self.prove(Proof.certified(ticks, {"kind": "buckets", "jobs": jobs, "functions": named}))
