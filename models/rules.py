"""Ready-made fragments. Compiled search understands most of them without a back end."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Any

from cpsched.errors import InputError, quoted
from cpsched.models.groups import GroupVariables
from cpsched.models.pieces import About
from cpsched.models.variables import Fragment
from cpsched.problems import records
from cpsched.problems.numbers import Number, exact


@dataclass(frozen=True)
class Links:
    """Sets of jobs of which no two share a group, and pairs that do."""

    apart: tuple[tuple[str, ...], ...] = ()
    together: tuple[tuple[str, str], ...] = ()

    @property
    def __name__(self) -> str:
        return "keep together" if self.together else "keep apart"

    def __call__(self, v: Any) -> Iterator[About]:
        _require_groups(v)
        for clique in self.apart:
            # Outside the whole model, pairs tell a repair how much is broken, and where.
            for jobs in [clique] if v._layout.whole else combinations(clique, 2):
                yield About(jobs, v._apart(jobs))
        for pair in self.together:
            yield About(pair, v._together(*pair))


@dataclass(frozen=True)
class MostJobs:
    count: int
    __name__ = "at most jobs"

    def __call__(self, v: Any) -> Iterator[About]:
        _require_groups(v)
        for k, slot in enumerate(v._layout.slots):
            jobs = () if k in v._x else [v._ids[j] for j in slot]
            size = v.count_of(k) if k in v._x else len(slot)
            # One piece for each job too many, so that a repair sees its progress.
            most = len(slot) if not v._layout.whole else 0
            for limit in range(self.count, max(self.count + 1, most)):
                yield About(jobs, size <= limit)


@dataclass(frozen=True)
class FinishBy:
    job: str
    time: Number
    __name__ = "finish by"

    def __call__(self, v: Any) -> About:
        return About([self.job], v._ends_by(self.job, self.time))


def _require_groups(v: Any) -> None:
    if not isinstance(v, GroupVariables):
        raise InputError(f"this rule is for vials and batches, not for {v.problem.family}")


def _ids(jobs: Iterable[object]) -> tuple[str, ...]:
    return tuple(records.checked("job id", records.name, job) for job in jobs)


def _sets(given: tuple[Any, ...]) -> list[tuple[str, ...]]:
    """Sets of ids, from `"a", "b"`, from `["a", "b"]` or from `[("a", "b"), ("c", "d")]`."""
    items = list(given[0]) if len(given) == 1 and _is_collection(given[0]) else list(given)
    sets = [_ids(item) for item in items] if all(map(_is_collection, items)) else [_ids(items)]
    for jobs in sets:
        if len(set(jobs)) < max(2, len(jobs)):
            raise InputError(f"expected two or more different jobs, not {quoted(list(jobs))}")
    return sets


def _is_collection(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def keep_apart(*jobs: Any) -> Fragment:
    """No two of these jobs share a vial or batch. Give ids, pairs, or a networkx graph."""
    if len(jobs) == 1 and hasattr(jobs[0], "edges"):
        jobs = (list(jobs[0].edges()),)
    edges = [pair for group in _sets(jobs) for pair in combinations(group, 2)]
    return Links(apart=covering_cliques(edges))


def keep_together(*jobs: Any) -> Fragment:
    """These jobs share one vial or batch. Give ids, or several lists of them."""
    return Links(together=tuple(pair for group in _sets(jobs) for pair in pairwise(group)))


def at_most_jobs(count: int) -> Fragment:
    """No vial or batch holds more than `count` jobs."""
    return MostJobs(records.checked("count", records.whole(1, records.MOST_JOBS), count))


def finish_by(job: str, time: Number) -> Fragment:
    """The job ends by `time`, whatever the lateness limit."""
    return FinishBy(_ids([job])[0], records.checked("time", exact, time))


def precedence(*jobs: Any) -> Fragment:
    """Each job ends before the next one starts. Give ids, or several lists of them."""
    pairs = [pair for chain in _sets(jobs) for pair in pairwise(chain)]

    def precedence(v: Any) -> Iterator[About]:
        for first, second in pairs:
            yield About((first, second), v._precedes(first, second))

    return precedence


def pin(job: str, position: int) -> Fragment:
    """The job is in the vial or batch at `position`, counted from 0."""
    position = records.checked("position", records.whole(0, records.MOST_JOBS), position)

    def pin(v: Any) -> Any:
        _require_groups(v)
        return v._group_of(job) == position

    return pin


def covering_cliques(edges: Iterable[tuple[str, str]]) -> tuple[tuple[str, ...], ...]:
    """Maximal cliques, grown greedily, that between them cover every edge."""
    import networkx as nx

    graph = nx.Graph(list(edges))
    rank = {node: i for i, (node, _) in enumerate(sorted(graph.degree, key=lambda d: -d[1]))}
    covered: set[frozenset[str]] = set()
    cliques = []
    for first, second in sorted(graph.edges, key=lambda edge: rank[edge[0]] + rank[edge[1]]):
        if frozenset((first, second)) in covered:
            continue
        clique = [first, second]
        for node in sorted(nx.common_neighbors(graph, first, second), key=rank.__getitem__):
            if all(graph.has_edge(node, member) for member in clique[2:]):
                clique.append(node)
        covered.update(map(frozenset, combinations(clique, 2)))
        cliques.append(tuple(clique))
    return tuple(cliques)
