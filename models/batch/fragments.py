"""The batch problem as fragments, in the words that yours can use."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, product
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
    """No batch holds more than its machine does, in any dimension."""
    for dimension in range(len(v.problem.scales) - 1):
        for k in v.batches:
            yield v.load_of(k, dimension) <= v.capacity_of(k, dimension)


def eligibility(v: BatchVariables) -> Iterator[Expression]:
    """A job runs only on one of its machines."""
    for job, name in product(v.problem.jobs, v.problem.machine_names):
        if job.machines is not None and name not in job.machines:
            yield ~v.is_on(job.id, name)


def durations(v: BatchVariables) -> Iterator[Expression]:
    """No job is in a batch that lasts longer than it may."""
    for job in v.problem.jobs:
        if job.max_duration is not None:
            yield v.completion_of(job.id) - v.start_of(job.id) <= job.max_duration


def deadlines(v: BatchVariables) -> Iterator[Expression]:
    """Every job that runs ends by its deadline."""
    for job in v.problem.jobs:
        if job.deadline is not None:
            in_time = v.completion_of(job.id) <= job.deadline
            yield in_time if job.deadline >= 0 else v.is_scheduled(job.id).implies(in_time)


def shifts(v: BatchVariables) -> Iterator[Expression]:
    """A batch lies within one open period of its machine, and so does its setup if it needs to."""
    for job, machine in product(v.problem.jobs, v.problem.machine_list):
        if machine.open is not None:
            lead = v.setup_of(job.id) if "open" in v.problem.setups_need else 0
            begin, end = v.start_of(job.id) - lead, v.completion_of(job.id)
            inside = [(opens <= begin) & (end <= closes) for opens, closes in machine.open]
            yield v.is_on(job.id, machine.name).implies(cp.any(inside))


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
