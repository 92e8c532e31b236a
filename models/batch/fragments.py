"""The batch problem as fragments, in the words that yours can use."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from typing import TYPE_CHECKING

from cpsched.models.batch.variables import BatchVariables
from cpsched.models.lazy import cp
from cpsched.models.variables import Reduction

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression


def assignment(v: BatchVariables) -> Iterator[Expression]:
    """Every job is in one batch, unless it is left out."""
    for j in range(len(v.problem.jobs)):
        yield cp.sum(v.assigned[j, :]) == v.is_scheduled(v.problem.jobs[j].id)


def capacity(v: BatchVariables) -> Iterator[Expression]:
    """No batch holds more than the machine does."""
    for k in v.batches:
        yield v.load_of(k) <= v.problem.capacity * v.opened[k]


def compatibility(v: BatchVariables) -> Iterator[Expression]:
    """Only compatible jobs share a batch."""
    compatible = set(v.problem.compatible)
    for a, b in combinations(sorted(job.id for job in v.problem.jobs), 2):
        if (a, b) not in compatible:
            yield v.batch_of(a) != v.batch_of(b)


grouping = Reduction("Empty batches come last.")
due_order = Reduction("Batches run by due date.")
no_postponing = Reduction("The j-th job by due date is in one of the first j batches.")
batch_count = Reduction("There are at least as many batches as the sizes need.")
cumulative = Reduction(
    "Jobs start with their batch, and never take more than the capacity at once."
)
longest_batch = Reduction("At least one batch is as long as the longest job.")
