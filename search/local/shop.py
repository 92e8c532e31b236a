"""A problem as the local search takes it from a family."""

from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple

import numpy as np

from cpsched.models.groups.tariff import FAR, Tariff
from cpsched.problems.base import Problem, S
from cpsched.search.jit.arrays import Bits, Ints
from cpsched.search.local.waits import Waits


class Draft(NamedTuple):
    """A plan by the jobs' numbers. It may break any rule."""

    groups: Sequence[Sequence[int]]
    kinds: Sequence[int] = ()  # each group's type; without them, the search chooses
    machines: Sequence[int] = ()
    starts: Sequence[int] = ()  # without them, each is as early as it can be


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
    rooms: Ints  # by machine and dimension, as far as that limits a group beside its type
    barred: Bits  # by machine, the jobs that it may not take; or no rows
    longest: Ints  # by job, for how long its group may last
    may_wait: bool  # a plan says when its groups start, so a rule can hold one back
    tariff: Tariff  # the family's own objective, beside the prices

    @property
    def machines(self) -> int:
        return len(self.waits.machines)

    @property
    def is_single(self) -> bool:
        """Whether no two jobs fit in one group."""
        smallest = np.sort(self.size, axis=0)[:2]
        return bool(((smallest.sum(axis=0) > self.capacity.max(axis=0)) & (smallest[0] >= 0)).any())


def groups_of(numbers: Ints) -> Draft:
    """From each job's group, in the order of their numbers."""
    groups: dict[int, list[int]] = {}
    for job, k in enumerate(numbers.tolist()):
        groups.setdefault(k, []).append(job)
    return Draft([groups[k] for k in sorted(groups)])


def left_out(problem: Problem[S], groups: Sequence[Sequence[str]]) -> list[str]:
    placed = {job for group in groups for job in group} if problem.optional else ()
    return [job for job in problem.optional if job not in placed]


def urgency(shop: Shop[S], due: Ints) -> Ints:
    """By job, a time by which to sort them: its release plus its first date, if it has any."""
    dates = np.minimum(np.minimum(due if due.any() else FAR, shop.deadline), shop.tariff.due)
    latest = dates[dates < FAR].max(initial=0) + shop.duration.max(initial=0)
    return dates.clip(max=latest) + (shop.waits.release if shop.waits.some else 0)
