"""The on-time-in-full problem as fragments, in the words that yours can use."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from typing import TYPE_CHECKING

from cpsched.models.otif.variables import OtifVariables
from cpsched.models.variables import Fragment, Reduction

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression


def assignment(v: OtifVariables) -> Iterator[Expression]:
    """A job in full is scheduled, and every job ends within the slot."""
    for job in v.problem.jobs:
        yield v.is_full(job.id).implies(v.is_scheduled(job.id))
        yield v.completion_of(job.id) <= v.problem.slot_start + v.problem.horizon


def windows(v: OtifVariables) -> Iterator[Expression]:
    """A job runs between its release and its due date."""
    for job in v.problem.jobs:
        within = (v.start_of(job.id) >= job.release) & (v.completion_of(job.id) <= job.due)
        yield v.is_scheduled(job.id).implies(within)


def machine(v: OtifVariables) -> Iterator[Expression]:
    """One job at a time."""
    for a, b in combinations([job.id for job in v.problem.jobs], 2):
        in_turn = (v.completion_of(a) <= v.start_of(b)) | (v.completion_of(b) <= v.start_of(a))
        yield (v.is_scheduled(a) & v.is_scheduled(b)).implies(in_turn)


FRAGMENTS: dict[str, Fragment] = {
    **{rule.__name__: rule for rule in (assignment, windows, machine)},
    "energy": Reduction("The jobs whose windows lie in a period fit in it, which shortens proofs."),
}
