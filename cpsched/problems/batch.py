"""A batch machine, such as an oven: a batch lasts as long as its longest job."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any, ClassVar, Self

from cpsched.errors import InputError, quoted, unknown
from cpsched.problems import records as rec
from cpsched.problems.base import GroupProblem, Solution, Violation, id_groups, optional_field
from cpsched.problems.numbers import Number, Scale, exact, shown
from cpsched.problems.setups import Setups, SetupTimes, settled

OBJECTIVES = ("lateness", "makespan")


@dataclass(frozen=True, slots=True)
class BatchJob:
    """Work that takes `size` of the machine for at least `duration`, from its `release` on.

    Only jobs of one `family` share a batch. Those with none are a family too. A job with a
    `penalty` may be left out, which adds that much to the objective.
    """

    id: str
    duration: Number
    size: Number
    due: Number | None = None
    release: Number = optional_field(0)
    family: str | None = None
    penalty: Number | None = None


@dataclass(frozen=True)
class BatchSolution(Solution):
    """Lists of job ids, one for each batch, in processing order; and the ids `left_out`."""

    batches: Sequence[Sequence[str]]
    left_out: Sequence[str] = optional_field(())

    def __post_init__(self) -> None:
        rec.store(self, "batches", [list(batch) for batch in id_groups(self.batches)])
        rec.store(self, "left_out", list(map(str, self.left_out)) or ())

    def job_ids(self) -> set[str]:
        return {job for batch in (*self.batches, self.left_out) for job in batch}


@dataclass(frozen=True)
class BatchProblem(GroupProblem[BatchSolution]):
    """Each batch starts as early as it can. Minimise the maximum lateness, or the makespan.

    `compatible`, a networkx graph or pairs of ids, says which jobs may share a batch.
    Without it, all may. No batch runs in a `closed` period. `setups` are the least times between
    batches of two families, and may pass while the machine waits or is closed.
    """

    family: ClassVar[str] = "batch"
    solution_type: ClassVar[type[Solution]] = BatchSolution

    jobs: Sequence[BatchJob]
    capacity: Number
    compatible: Any = None
    objective: str = optional_field("lateness")
    closed: Sequence[tuple[Number, Number]] = optional_field(())
    setups: Setups = None

    def __post_init__(self) -> None:
        rec.settle(self, capacity=rec.positive)
        if self.objective not in OBJECTIVES:
            raise unknown("objective", self.objective, OBJECTIVES)
        rules = {
            "id": rec.name,
            "duration": rec.not_negative,
            "size": rec.at_most(self.capacity, "the capacity"),
            "due": exact if self.objective == "lateness" else rec.optional(exact),
            "release": lambda value: 0 if value is None else exact(value),
            "family": rec.optional(rec.name),
            "penalty": rec.optional(rec.not_negative),
        }
        rec.store(self, "jobs", rec.records(BatchJob, self.jobs, "jobs", "job", rules))
        rec.settle(self, compatible=rec.optional(self._pairs))
        rec.settle(self, closed=rec.periods)
        rec.settle(self, setups=lambda given: settled(given, self.families, "family"))
        if self.setups and list(self.families) == [None]:
            raise InputError("setups: they are between families, and no job has one")
        _ = self.scales

    @cached_property
    def setup(self) -> SetupTimes:
        return SetupTimes(self.setups)

    @cached_property
    def waits(self) -> bool:
        """Whether the machine may have to stand idle."""
        return bool(self.closed or self.setups or any(job.release > 0 for job in self.jobs))

    def _pairs(self, graph: object) -> tuple[tuple[str, str], ...]:
        edges = graph.edges() if hasattr(graph, "edges") else graph
        if not isinstance(edges, Iterable):
            raise InputError("expected a graph, or pairs of ids")
        pairs = set()
        for edge in edges:
            if isinstance(edge, str) or not isinstance(edge, Iterable) or len(list(edge)) != 2:
                raise InputError(f"{quoted(edge)} is not a pair of ids")
            first, second = sorted(self.job(rec.name(end)).id for end in edge)
            pairs.add((first, second))
        return tuple(sorted(pairs))

    @cached_property
    def scales(self) -> tuple[Scale, Scale]:
        times = [time for job in self.jobs for time in (job.duration, job.due, job.release)]
        times += [*self.setup.all, *(time for period in self.closed for time in period)]
        sizes = [self.capacity, *(job.size for job in self.jobs)]
        return Scale.fitting(times, "times"), Scale.fitting(sizes, "sizes")

    @cached_property
    def compatible_pairs(self) -> frozenset[tuple[str, str]]:
        return frozenset(self.compatible)

    def numbered(self) -> Self:
        number = {job.id: str(k) for k, job in enumerate(self.jobs, 1)}
        pairs = self.compatible and [(number[a], number[b]) for a, b in self.compatible]
        jobs = [replace(job, id=number[job.id]) for job in self.jobs]
        return replace(self, jobs=jobs, compatible=pairs)

    def spans(self, solution: BatchSolution) -> list[tuple[Number, Number]]:
        """When each batch starts and ends."""
        found: list[tuple[Number, Number]] = []
        clock, last, ahead = 0, None, deque(self.closed)
        for jobs in ([self.job(i) for i in batch] for batch in solution.batches):
            length = max(job.duration for job in jobs)
            if self.waits:
                family = max((job.family for job in jobs), key=self.families.__getitem__)
                clock += self.setup(last, family) if found else 0
                clock, last = max(clock, *(job.release for job in jobs)), family
                while ahead and ahead[0][1] <= clock:
                    ahead.popleft()
                for begin, end in ahead:
                    if begin >= clock + length:
                        break
                    clock = max(clock, end) if begin < end else clock
            found.append((clock, clock := clock + length))
        return found

    def ends(self, solution: BatchSolution) -> list[Number]:
        """When each batch ends."""
        return [end for _, end in self.spans(solution)]

    def objective_of(self, solution: BatchSolution) -> Number:
        return self.measure_of(solution) + self.penalty_of(solution.left_out)

    def measure_of(self, solution: BatchSolution) -> Number:
        """The maximum lateness or the makespan, of the jobs that run; 0 if none does."""
        ends = self.ends(solution)
        if self.objective == "makespan":
            return max(ends, default=0)
        lateness = (e - self.job(i).due for e, batch in zip(ends, solution.batches) for i in batch)
        return max(lateness, default=0)

    def violations(self, solution: BatchSolution) -> Iterator[Violation]:
        if faults := self.partition_faults(solution.batches, solution.left_out, "batch"):
            yield from faults
            return
        yield from self.family_faults(solution.batches, "batch")
        for k, batch in enumerate(solution.batches, 1):
            load = sum(self.job(i).size for i in batch)
            if load > self.capacity:
                over = f"{shown(load)}, more than the capacity of {shown(self.capacity)}"
                yield Violation("capacity", f"batch {k} holds {over}")
            if self.compatible is None:
                continue
            for pair in combinations(sorted(batch), 2):
                if pair not in self.compatible_pairs:
                    names = " and ".join(map(quoted, pair))
                    yield Violation("compatibility", f"jobs {names} may not share batch {k}")
