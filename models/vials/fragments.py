"""The vial problem as fragments, in the words that yours can use."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from typing import TYPE_CHECKING

from cpsched.models.lazy import cp
from cpsched.models.variables import Reduction
from cpsched.models.vials.variables import VialVariables
from cpsched.problems.vials import Item, Job, PackingProblem, VialProblem

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression


def assignment(v: VialVariables) -> Iterator[Expression]:
    """Every job is in one vial, unless it is left out."""
    for j in range(len(v.problem.jobs)):
        yield cp.sum(v.assigned[j, :]) == v.is_scheduled(v.problem.jobs[j].id)


def lifetime(v: VialVariables) -> Iterator[Expression]:
    """No vial is in use for longer than it keeps."""
    for k in v.vials:
        yield v.duration_of(k) <= v.capacity_of(k, "lifetime")


def volume(v: VialVariables) -> Iterator[Expression]:
    """No vial gives more than it holds."""
    for k in v.vials:
        yield v.load_of(k) <= v.capacity_of(k)


def lateness(v: VialVariables) -> Iterator[Expression]:
    """Lmax <= Q."""
    assert isinstance(v.problem, VialProblem)
    for job in v.problem.jobs:
        if job.due is not None and v.problem.limit is not None:
            on_time = v.completion_of(job.id) - job.due <= v.problem.limit
            yield on_time if job.penalty is None else v.is_scheduled(job.id).implies(on_time)


def capacity(v: VialVariables) -> Iterator[Expression]:
    """No vial of a packing problem overflows, in any dimension."""
    assert isinstance(v.problem, PackingProblem)
    for dimension in range(len(v.problem.capacity)):
        for k in v.vials:
            yield v.load_of(k, dimension) <= v.capacity_of(k, dimension)


def stock(v: VialVariables) -> Iterator[Expression]:
    """No more vials of a type are opened than there are."""
    for kind in v.problem.vial_types:
        if kind.stock is not None:
            yield v.vials_of(kind.name) <= kind.stock


def types(v: VialVariables) -> Iterator[Expression]:
    """A job is only in a vial of one of its types."""
    jobs: Sequence[Job | Item] = v.problem.jobs
    for job, kind in product(jobs, v.problem.vial_types):
        if job.types is not None and kind.name not in job.types:
            yield ~v.in_type(job.id, kind.name)


symmetry = Reduction("Closed vials come last; if nothing tells vials apart, large jobs come first.")
