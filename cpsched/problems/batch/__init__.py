"""Batch machines, such as ovens: a batch lasts as long as its longest job."""

from cpsched.problems.batch.parts import MAXIMA, OBJECTIVES, BatchJob, BatchSolution, Machine
from cpsched.problems.batch.problem import BatchProblem

__all__ = ["MAXIMA", "OBJECTIVES", "BatchJob", "BatchProblem", "BatchSolution", "Machine"]
