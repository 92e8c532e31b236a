"""Ready-made fragments."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations, pairwise
from typing import TYPE_CHECKING, TypeGuard

from cpsched.errors import InputError, quoted
from cpsched.models.groups.variables import GroupVariables
from cpsched.models.lazy import cp
from cpsched.models.variables import Fragment, Variables
from cpsched.problems import records
from cpsched.problems.base import S
from cpsched.problems.numbers import Number, exact

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression

MOST_EDGES_FOR_MAXIMAL = 5_000


@dataclass(frozen=True)
class Links:
    """Sets of jobs of which no two share a group, and pairs that do."""

    apart: tuple[tuple[str, ...], ...] = ()
    together: tuple[tuple[str, str], ...] = ()

    @property
    def __name__(self) -> str:
        return "keep together" if self.together else "keep apart"

    def __call__(self, v: Variables[S]) -> Iterator[Expression]:
        group_of = cache(_on_groups(v).group_of)
        yield from (cp.AllDifferent(map(group_of, clique)) for clique in self.apart)
        yield from (group_of(a) == group_of(b) for a, b in self.together)


@dataclass(frozen=True)
class MostJobs:
    count: int
    __name__ = "at most jobs"

    def __call__(self, v: Variables[S]) -> list[Expression]:
        v = _on_groups(v)
        return [v.count_of(k) <= self.count for k in v.groups]


@dataclass(frozen=True)
class Pin:
    job: str
    position: int
    __name__ = "pin"

    def __call__(self, v: Variables[S]) -> Expression:
        return _on_groups(v).group_of(self.job) == self.position


@dataclass(frozen=True)
class FinishBy:
    job: str
    time: Number
    __name__ = "finish by"

    def __call__(self, v: Variables[S]) -> Expression:
        return v.is_scheduled(self.job) & (v.completion_of(self.job) <= self.time)


@dataclass(frozen=True)
class Precedence:
    pairs: tuple[tuple[str, str], ...]
    __name__ = "precedence"

    def __call__(self, v: Variables[S]) -> Iterator[Expression]:
        for a, b in self.pairs:
            both = v.is_scheduled(a) & v.is_scheduled(b)
            yield both.implies(v.completion_of(a) <= v.start_of(b))


def _on_groups(v: Variables[S]) -> GroupVariables[S]:
    if not isinstance(v, GroupVariables):
        raise InputError(f"this rule is for vials and batches, not for {v.problem.family}")
    return v


def _ids(jobs: Iterable[object]) -> tuple[str, ...]:
    return tuple(records.checked("job id", records.name, job) for job in jobs)


def _sets(given: tuple[object, ...]) -> list[tuple[str, ...]]:
    """Sets of ids, from `"a", "b"`, from `["a", "b"]` or from `[("a", "b"), ("c", "d")]`."""
    items = list(given[0]) if len(given) == 1 and _is_collection(given[0]) else list(given)
    nested = [item for item in items if _is_collection(item)]
    sets = list(map(_ids, nested)) if len(nested) == len(items) else [_ids(items)]
    for jobs in sets:
        if len(set(jobs)) < max(2, len(jobs)):
            raise InputError(f"expected two or more different jobs, not {quoted(list(jobs))}")
    return sets


def _is_collection(value: object) -> TypeGuard[Iterable[object]]:
    return isinstance(value, Iterable) and not isinstance(value, str)


def keep_apart(*jobs: object) -> Fragment:
    """No two of these jobs share a vial or batch. Give ids, pairs, or a networkx graph."""
    if len(jobs) == 1 and hasattr(jobs[0], "edges"):
        jobs = (list(jobs[0].edges()),)
    edges = [pair for group in _sets(jobs) for pair in combinations(group, 2)]
    return Links(apart=covering_cliques(edges))


def keep_together(*jobs: object) -> Fragment:
    """These jobs share one vial or batch. Give ids, or several lists of them."""
    return Links(together=tuple(pair for group in _sets(jobs) for pair in pairwise(group)))


def at_most_jobs(count: int) -> Fragment:
    """No vial or batch holds more than `count` jobs."""
    return MostJobs(records.checked("count", records.whole(1, records.MOST_JOBS), count))


def finish_by(job: str, time: Number) -> Fragment:
    """The job ends by `time`, whatever the lateness limit."""
    return FinishBy(_ids([job])[0], records.checked("time", exact, time))


def precedence(*jobs: object) -> Fragment:
    """Each job ends before the next one starts. Give ids, or several lists of them."""
    return Precedence(tuple(pair for chain in _sets(jobs) for pair in pairwise(chain)))


def pin(job: str, position: int) -> Fragment:
    """The job is in the vial or batch at `position`, counted from 0."""
    position = records.checked("position", records.whole(0, records.MOST_JOBS), position)
    return Pin(job, position)


def covering_cliques(edges: Iterable[tuple[str, str]]) -> tuple[tuple[str, ...], ...]:
    """Cliques, grown greedily, that between them cover every edge. Sets of jobs are bits here."""
    listed = list(edges)
    degree = Counter(job for edge in listed for job in edge)
    jobs = [job for job, _ in degree.most_common()]
    number, near = {job: k for k, job in enumerate(jobs)}, [0] * len(jobs)
    for a, b in listed:
        near[number[a]] |= 1 << number[b]
        near[number[b]] |= 1 << number[a]
    uncovered, cliques = near.copy(), []
    for first in reversed(range(len(jobs))):
        while uncovered[first]:
            clique, inside, common, useful = [first], 1 << first, near[first], uncovered[first]
            # A job that adds no edge makes the clique stronger, but a large graph's cover huge.
            while choice := common & useful or common * (len(listed) <= MOST_EDGES_FOR_MAXIMAL):
                clique.append(new := (choice & -choice).bit_length() - 1)
                inside, common, useful = (
                    inside | 1 << new,
                    common & near[new],
                    useful | uncovered[new],
                )
            for member in clique:
                uncovered[member] &= ~inside
            cliques.append(tuple(jobs[member] for member in clique))
    return tuple(cliques)
