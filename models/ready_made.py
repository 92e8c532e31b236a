"""Ready-made fragments."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import combinations, pairwise, product
from typing import TYPE_CHECKING, TypeGuard

from cpsched.errors import InputError, quoted
from cpsched.models.groups.each import Group, each
from cpsched.models.groups.variables import on_groups
from cpsched.models.lazy import cp
from cpsched.models.variables import Fragment, Variables
from cpsched.problems import records
from cpsched.problems.base import S
from cpsched.problems.numbers import Number, exact

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression

MOST_EDGES_FOR_MAXIMAL = 5_000
MOST_PAIRS_OF_COPIES = (
    2_500  # for two names; beyond it, they are kept apart by a rule on each group
)


@dataclass(frozen=True)
class Apart:
    """No two of the jobs in each set share a group. A set of one name parts its copies."""

    sets: tuple[tuple[str, ...], ...]
    __name__ = "keep apart"

    def __call__(self, v: Variables[S]) -> Iterator[Expression]:
        group_of, copies_of = cache(on_groups(v).group_of), cache(v.problem.copies_of)
        edges: list[tuple[str, str]] = []
        for names in self.sets:
            counts = [len(copies_of(name)) for name in names]
            if len(names) > 1 and sum(counts) ** 2 > MOST_PAIRS_OF_COPIES * len(names) ** 2:
                yield from each(partial(_one_at_most, names))(v)  # type: ignore[misc]
            else:
                edges += _pairs_apart(names, copies_of)
        yield from (cp.AllDifferent(map(group_of, own)) for own in covering_cliques(edges))

    def one_by_one(self, v: Variables[S]) -> Iterator[Expression]:
        group_of = cache(on_groups(v).group_of)
        pairs = (pair for names in self.sets for pair in _pairs_apart(names, v.problem.copies_of))
        return (group_of(a) != group_of(b) for a, b in dict.fromkeys(map(_sorted, pairs)))


def _pairs_apart(
    names: Sequence[str], copies_of: Callable[[str], list[str]]
) -> Iterable[tuple[str, str]]:
    if len(names) > 1:
        pairs = (product(copies_of(a), copies_of(b)) for a, b in combinations(names, 2))
        return (pair for own in pairs for pair in own if pair[0] != pair[1])
    return combinations(_several(names, copies_of), 2)


def _sorted(pair: tuple[str, str]) -> tuple[str, str]:
    return min(pair), max(pair)


def _several(names: Sequence[str], copies_of: Callable[[str], list[str]]) -> list[str]:
    if len(jobs := [job for name in names for job in copies_of(name)]) < 2:
        raise InputError(f"expected two or more different jobs, not {quoted(list(names))}")
    return jobs


def _one_at_most(names: Sequence[str], g: Group) -> Expression:
    return cp.sum([g.has(name) for name in names]) <= 1


@dataclass(frozen=True)
class Together:
    sets: tuple[tuple[str, ...], ...]
    __name__ = "keep together"

    def __call__(self, v: Variables[S]) -> Iterator[Expression]:
        group_of = cache(on_groups(v).group_of)
        for names in self.sets:
            jobs = _several(names, v.problem.copies_of)
            yield from (group_of(a) == group_of(b) for a, b in pairwise(jobs))


@dataclass(frozen=True)
class MostJobs:
    count: int
    __name__ = "at most jobs"

    def __call__(self, v: Variables[S]) -> object:
        return each(lambda g: g.count <= self.count)(v)


@dataclass(frozen=True)
class Pin:
    job: str
    position: int
    __name__ = "pin"

    def __call__(self, v: Variables[S]) -> list[Expression]:
        group_of = on_groups(v).group_of
        return [group_of(job) == self.position for job in v.problem.copies_of(self.job)]


@dataclass(frozen=True)
class FinishBy:
    job: str
    time: Number
    __name__ = "finish by"

    def __call__(self, v: Variables[S]) -> list[Expression]:
        jobs = v.problem.copies_of(self.job)
        return [v.is_scheduled(job) & (v.completion_of(job) <= self.time) for job in jobs]


@dataclass(frozen=True)
class Precedence:
    pairs: tuple[tuple[str, str], ...]
    __name__ = "precedence"

    def __call__(self, v: Variables[S]) -> Iterator[Expression]:
        for names in self.pairs:
            for a, b in product(*map(v.problem.copies_of, names)):
                both = v.is_scheduled(a) & v.is_scheduled(b)
                yield both.implies(v.completion_of(a) <= v.start_of(b))


def _ids(jobs: Iterable[object]) -> tuple[str, ...]:
    return tuple(records.checked("job id", records.name, job) for job in jobs)


def _sets(given: tuple[object, ...], least: int = 2) -> list[tuple[str, ...]]:
    """Sets of ids, from `"a", "b"`, from `["a", "b"]` or from `[("a", "b"), ("c", "d")]`."""
    items = list(given[0]) if len(given) == 1 and _is_collection(given[0]) else list(given)
    nested = [item for item in items if _is_collection(item)]
    sets = list(map(_ids, nested)) if len(nested) == len(items) else [_ids(items)]
    for jobs in sets:
        if len(set(jobs)) < max(least, len(jobs)):
            raise InputError(f"expected two or more different jobs, not {quoted(list(jobs))}")
    return sets


def _is_collection(value: object) -> TypeGuard[Iterable[object]]:
    return isinstance(value, Iterable) and not isinstance(value, str)


def keep_apart(*jobs: object) -> Fragment:
    """No two of these jobs share a vial or batch. Give ids, pairs, or a networkx graph.

    The name of a job with a quantity keeps all its copies from the other jobs. Given alone, it
    keeps them from each other.
    """
    if len(jobs) == 1 and hasattr(jobs[0], "edges"):
        jobs = (list(jobs[0].edges()),)
    return Apart(tuple(_sets(jobs, least=1)))


def keep_together(*jobs: object) -> Fragment:
    """These jobs share one vial or batch. Give ids, or several lists of them."""
    return Together(tuple(_sets(jobs, least=1)))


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
