"""Batch machines."""

from collections.abc import Iterable

from cpsched.certificates.batch import batch_bound
from cpsched.families.batch.generate import generate_batch
from cpsched.families.batch.reader import BatchReader
from cpsched.families.batch.samples import samples
from cpsched.families.batch.view import BatchView
from cpsched.family import Family, Sample
from cpsched.models.batch.model import BatchModel
from cpsched.problems.batch import BatchProblem, BatchSolution
from cpsched.search.toolkit import Toolkit


class Batch(Family[BatchProblem, BatchSolution]):
    name = "batch"
    reader, view, generate = BatchReader(), BatchView(), staticmethod(generate_batch)
    verify = staticmethod(batch_bound)

    def model(self, problem: BatchProblem) -> BatchModel:
        return BatchModel(problem)

    def samples(self) -> Iterable[Sample]:
        return samples()

    def toolkit(self) -> type[Toolkit[BatchSolution]]:
        from cpsched.search.batch.toolkit import BatchToolkit

        return BatchToolkit

    def toolkit_for(self, problem: BatchProblem) -> type[Toolkit[BatchSolution]]:
        if problem.is_simple:
            return self.toolkit()
        from cpsched.search.batch.machines import MachineToolkit

        return MachineToolkit

    def formulated(self, problem: BatchProblem, formulation: str) -> BatchModel:
        return BatchModel(problem, formulation)
