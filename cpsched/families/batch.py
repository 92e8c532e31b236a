from cpsched.family import Family
from cpsched.models.batch.model import BatchModel
from cpsched.problems.batch import BatchProblem, BatchSolution
from cpsched.search.toolkit import Toolkit


class Batch(Family[BatchSolution]):
    name = "batch"

    def model(self, problem: BatchProblem) -> BatchModel:
        return BatchModel(problem)

    def toolkit(self) -> type[Toolkit]:
        from cpsched.search.batch.toolkit import BatchToolkit

        return BatchToolkit
