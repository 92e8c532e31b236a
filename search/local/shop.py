"""A problem as the local search takes it from a family."""

from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple

from cpsched.problems.base import Problem, S
from cpsched.search.jit.arrays import Bits, Ints
from cpsched.search.local.waits import Waits


class Draft(NamedTuple):
    """A plan by the jobs' numbers. It may break any rule."""

    groups: Sequence[Sequence[int]]
    kinds: Sequence[int] = ()  # each group's type; without them, the search chooses
    machines: Sequence[int] = ()


class Shop(NamedTuple, Generic[S]):
    """Jobs are numbered by deadline, and everything is in ticks."""

    ids: list[str]
    size: Ints  # by job and dimension; the problem's own dimensions come first
    capacity: Ints  # by type and dimension
    price: Ints  # by type
    stock: Ints
    duration: Ints
    deadline: Ints
    due: Ints
    additive: bool  # a group lasts for the sum of its durations, and not for the longest
    family: Ints  # empty unless families are kept apart
    clashes: Bits  # by job, those that it may not join for other reasons; or no rows
    waits: Waits
    plan_of: Callable[[Draft], S]
    draft_of: Callable[[S], Draft]
    relaxed: Callable[[], Draft]  # the best plan of the engines that do not see every rule
    machines: int = 1


def groups_of(numbers: Ints) -> Draft:
    """From each job's group, in the order of their numbers."""
    groups: dict[int, list[int]] = {}
    for job, k in enumerate(numbers.tolist()):
        groups.setdefault(k, []).append(job)
    return Draft([groups[k] for k in sorted(groups)])


def left_out(problem: Problem[S], groups: Sequence[Sequence[str]]) -> list[str]:
    placed = {job for group in groups for job in group} if problem.optional else ()
    return [job for job in problem.optional if job not in placed]
