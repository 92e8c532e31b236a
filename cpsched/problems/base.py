"""What every family's problem and solution offer."""

import dataclasses
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import count, takewhile
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

from cpsched.errors import InputError, quoted, suggestion
from cpsched.problems.numbers import Number, plain
from cpsched.problems.reading import Reading
from cpsched.problems.records import replaced


class Violation(NamedTuple):
    """A broken rule. `rule` is the name of the model fragment that states it."""

    rule: str
    message: str


class Solution:
    """A plan, in the user's ids and units."""

    def to_dict(self) -> dict[str, Any]:
        return dict(as_json(self))

    def job_ids(self) -> set[str]:
        raise NotImplementedError


S = TypeVar("S", bound=Solution)
T = TypeVar("T")


class Problem(ABC, Generic[S]):
    """Frozen data, with the checker that judges its plans. Each of `jobs` has a text `id`."""

    family: ClassVar[str]
    solution_type: ClassVar[type[Solution]]
    jobs: Any
    # What `read` understood. It is no field, so `dataclasses.replace` starts afresh.
    reading: Reading = Reading()

    @abstractmethod
    def violations(self, solution: S) -> Iterator[Violation]:
        """Every rule that the plan breaks."""

    @abstractmethod
    def objective_of(self, solution: S) -> Number:
        """The plan's objective, recomputed from the data."""

    def cautions(self) -> Iterable[str]:
        """A sentence on each rule that the data gives, and that cannot apply."""
        return ()

    def to_dict(self) -> dict[str, Any]:
        """The instance in its JSON form."""
        return {"problem": self.family, **as_json(self)}

    @cached_property
    def jobs_by_id(self) -> dict[str, Any]:
        return {job.id: job for job in self.jobs}

    def job(self, job_id: str) -> Any:
        """The job with this id."""
        job_id = str(job_id)
        if job_id not in self.jobs_by_id:
            hint = suggestion(job_id, self.jobs_by_id)
            if f"{job_id}#1" in self.jobs_by_id:
                hint = f"; its copies are {quoted(f'{job_id}#1')} and so on"
            raise InputError(f"there is no job {quoted(job_id)}{hint}")
        return self.jobs_by_id[job_id]

    def copies_of(self, name: str) -> list[str]:
        """The ids that a name stands for: its own, or those of the copies of its quantity."""
        name = str(name)
        ids = (f"{name}#{k}" for k in count(1))
        copies = [] if name in self.jobs_by_id else list(takewhile(self.jobs_by_id.get, ids))
        return copies or [self.job(name).id]

    @cached_property
    def optional(self) -> Mapping[str, Number]:
        """By id, the penalties of the jobs that may be left out."""
        return {}

    def numbered(self) -> Self:
        """The problem with row numbers for ids, as a sheet with no known id column gives them."""
        jobs = [dataclasses.replace(job, id=str(k)) for k, job in enumerate(self.jobs, 1)]
        return replaced(self, jobs=jobs)

    def planned_by_row(self, plan: S) -> bool:
        """Whether the plan calls the jobs by their rows, though their sheet has ids."""
        if not self.reading.sheets:
            return False
        ids = plan.job_ids()
        return not ids <= self.jobs_by_id.keys() and counts_rows(ids, len(self.jobs))

    def kept_from(self, plan: S, start: S | None) -> S:
        """The plan, in the terms of an earlier one that people may be working from."""
        return plan

    def coverage_faults(self, placed: Iterable[str]) -> list[Violation]:
        """The ways in which `placed` fails to name each job exactly once."""
        counts = Counter(placed)
        known = self.jobs_by_id
        faults = [f"job {quoted(i)} is not in the plan" for i in known if i not in counts]
        faults += [f"there is no job {quoted(i)}" for i in counts if i not in known]
        faults += [f"job {quoted(i)} runs {n} times" for i, n in counts.items() if n > 1]
        return [Violation("assignment", fault) for fault in faults]


class GroupProblem(Problem[S]):
    """Jobs in vials or batches. One with a `penalty` may be left out, for that much."""

    machines: Any = None  # as they were given, if they were

    @cached_property
    def machine_names(self) -> Sequence[str]:
        return [str(k) for k in range(1, (self.machines or 1) + 1)]

    def machines_of(self, solution: S, groups: Sequence[object]) -> Sequence[str]:
        """Each group's machine. A plan need not name the only one."""
        return getattr(solution, "machines", ()) or [self.machine_names[0]] * len(groups)

    def by_machine(self, solution: S) -> S:
        """The plan with its groups listed machine after machine, which is how rules number them."""
        if len(self.machine_names) == 1:
            return solution
        number = {name: m for m, name in enumerate(self.machine_names)}
        numbers = [number.get(name, 0) for name in getattr(solution, "machines", ())]
        if numbers == sorted(numbers):
            return solution
        order = sorted(range(len(numbers)), key=numbers.__getitem__)
        lists = {k: own for k, own in vars(solution).items() if k != "left_out"}
        whole = {k: own for k, own in lists.items() if len(own) == len(order)}
        return replaced(solution, **{k: [own[i] for i in order] for k, own in whole.items()})

    def machine_faults(self, names: Sequence[str], groups: int, noun: str) -> list[Violation]:
        known = set(self.machine_names) if self.machines else set()
        faults = [f"there is no machine {quoted(name)}" for name in sorted({*names} - known)]
        if len(names) != groups and (names or len(known) > 1):
            faults.append(f"expected a machine for each {noun}: {groups}, not {len(names)}")
        return [Violation("assignment", fault) for fault in faults]

    @cached_property
    def optional(self) -> Mapping[str, Number]:
        return {job.id: job.penalty for job in self.jobs if job.penalty is not None}

    def penalty_of(self, left_out: Iterable[str]) -> Number:
        return sum(self.optional.get(job, 0) for job in left_out)

    def partition_faults(
        self, groups: Sequence[Sequence[str]], left_out: Sequence[str], noun: str
    ) -> list[Violation]:
        faults = [f"{noun} {k} is empty" for k, group in enumerate(groups, 1) if not group]
        needed = (i for i in left_out if i in self.jobs_by_id and i not in self.optional)
        faults += [f"job {quoted(i)} is left out, but has no penalty" for i in needed]
        coverage = self.coverage_faults(i for group in (*groups, left_out) for i in group)
        return coverage + [Violation("assignment", fault) for fault in faults]

    def family_faults(self, groups: Sequence[Sequence[str]], noun: str) -> Iterator[Violation]:
        for k, group in enumerate(groups if len(self.families) > 1 else (), 1):
            if len({self.jobs_by_id[i].family for i in group}) > 1:
                yield Violation("families", f"{noun} {k} holds jobs of several families")

    @cached_property
    def families(self) -> dict[str | None, int]:
        """Each one's number, in order of appearance."""
        return {name: k for k, name in enumerate(dict.fromkeys(job.family for job in self.jobs))}


P = TypeVar("P", bound=Problem[Any])


def counts_rows(ids: Iterable[str], rows: int) -> bool:
    return set(ids) <= {str(k) for k in range(1, rows + 1)}


def id_groups(groups: Iterable[Iterable[object]]) -> tuple[tuple[str, ...], ...]:
    return tuple(tuple(map(str, group)) for group in groups)


def as_json(value: object) -> Any:
    """Dataclasses as JSON values. A field is left out while it is None or marked optional."""
    if dataclasses.is_dataclass(value):
        pairs = ((field, getattr(value, field.name)) for field in dataclasses.fields(value))
        return {
            field.name: as_json(item)
            for field, item in pairs
            if not (item == field.default and (item is None or field.metadata.get("optional")))
        }
    if isinstance(value, Mapping):
        return {key: as_json(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [as_json(item) for item in value]
    return plain(value)


def optional_field(default: T) -> T:
    """A dataclass field that JSON omits while it has its default."""
    return dataclasses.field(default=default, metadata={"optional": True})
