"""One machine, one drug: open as few vials as the lateness limit allows."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from cpsched.errors import InputError, quoted
from cpsched.problems import records as rec
from cpsched.problems.base import Problem, Solution, Violation, as_json, id_groups
from cpsched.problems.numbers import Number, Scale, exact, shown

# Published vector packing files of this many dimensions or more have the odd negative size.
DIMENSIONS_FOR_CREDIT = 3


@dataclass(frozen=True, slots=True)
class Job:
    """Work that takes `duration` on the machine and draws `consumption` from one vial."""

    id: str
    duration: Number
    consumption: Number
    due: Number | None = None


@dataclass(frozen=True, slots=True)
class Item:
    """Something to pack, with one size for each dimension."""

    id: str
    sizes: Sequence[Number]


@dataclass(frozen=True)
class VialSolution(Solution):
    """Lists of job ids, one for each vial, all in processing order."""

    vials: Sequence[Sequence[str]]

    def __post_init__(self) -> None:
        rec.store(self, "vials", [list(vial) for vial in id_groups(self.vials)])

    def job_ids(self) -> set[str]:
        return {job for vial in self.vials for job in vial}


@dataclass(frozen=True)
class VialProblem(Problem[VialSolution]):
    """Jobs run back to back from time 0; a vial limits the time and the volume that they take.

    `max_lateness` is a number, None for no limit, or "min", which is replaced by the least
    limit that any plan can meet.
    """

    family: ClassVar[str] = "vials"
    solution_type: ClassVar[type[Solution]] = VialSolution

    jobs: Sequence[Job]
    lifetime: Number
    volume: Number
    max_lateness: Number | str | None = None

    def __post_init__(self) -> None:
        rec.settle(
            self, lifetime=rec.positive, volume=rec.positive, max_lateness=rec.lateness_limit
        )
        rules = {
            "id": rec.name,
            "duration": rec.at_most(self.lifetime, "a vial's lifetime"),
            "consumption": rec.at_most(self.volume, "a vial's volume"),
            "due": rec.optional(exact),
        }
        rec.store(self, "jobs", rec.records(Job, self.jobs, "jobs", "job", rules))
        if self.max_lateness == "min":
            rec.store(self, "max_lateness", self.least_lateness)
        _ = self.scales

    @cached_property
    def scales(self) -> tuple[Scale, Scale]:
        return (
            Scale.fitting([self.lifetime, *(job.duration for job in self.jobs)], "times"),
            Scale.fitting([self.volume, *(job.consumption for job in self.jobs)], "volumes"),
        )

    @cached_property
    def least_lateness(self) -> Number | None:
        """Lmax*, which due-date order reaches; None when no job has a due date."""
        dated = [job for job in self.jobs if job.due is not None]
        order = [job.id for job in sorted(dated, key=lambda job: job.due or 0)]
        return self.lateness_of(VialSolution([order]))

    def completions(self, solution: VialSolution) -> dict[str, Number]:
        """When each job ends."""
        clock, ends = 0, {}
        for vial in solution.vials:
            for job_id in vial:
                clock += self.job(job_id).duration
                ends[job_id] = clock
        return ends

    def lateness_of(self, solution: VialSolution) -> Number | None:
        """The plan's maximum lateness; None when no job has a due date."""
        ends = ((end, self.job(i).due) for i, end in self.completions(solution).items())
        return max((end - due for end, due in ends if due is not None), default=None)

    def objective_of(self, solution: VialSolution) -> int:
        return len(solution.vials)

    def violations(self, solution: VialSolution) -> Iterator[Violation]:
        if faults := self.partition_faults(solution.vials, "vial"):
            yield from faults
            return
        clock, limit = 0, self.max_lateness
        for k, vial in enumerate(solution.vials, 1):
            opened, drawn = clock, 0
            for job in map(self.jobs_by_id.__getitem__, vial):
                clock += job.duration
                drawn += job.consumption
                if limit is not None and job.due is not None and clock - job.due > limit:
                    late = f"is {shown(clock - job.due)} late, over the limit of {shown(limit)}"
                    yield Violation("lateness", f"job {quoted(job.id)} {late}")
            if clock - opened > self.lifetime:
                over = f"{shown(clock - opened)}, beyond its lifetime of {shown(self.lifetime)}"
                yield Violation("lifetime", f"vial {k} is in use for {over}")
            if drawn > self.volume:
                over = f"{shown(drawn)}, more than its volume of {shown(self.volume)}"
                yield Violation("volume", f"vial {k} gives {over}")


@dataclass(frozen=True)
class PackingProblem(Problem[VialSolution]):
    """Vector packing: vials with any number of dimensions, and no clock."""

    family: ClassVar[str] = "vials"
    solution_type: ClassVar[type[Solution]] = VialSolution

    jobs: Sequence[Item]
    capacity: Sequence[Number]

    def __post_init__(self) -> None:
        rec.settle(self, capacity=lambda values: tuple(map(rec.positive, _vector(values))))
        limits = [rec.at_most(room, "the capacity") for room in self.capacity]

        def sizes(values: object) -> tuple[Number, ...]:
            given = _vector(values)
            if len(given) != len(limits):
                raise InputError(f"{len(given)} sizes for {len(limits)} dimensions")
            credit = len(given) >= DIMENSIONS_FOR_CREDIT and max(map(exact, given)) > 0
            return tuple(
                exact(size) if credit and exact(size) < 0 else limit(size)
                for limit, size in zip(limits, given)
            )

        rules = {"id": rec.name, "sizes": sizes}
        rec.store(self, "jobs", rec.records(Item, self.jobs, "jobs", "job", rules))
        _ = self.scales

    @cached_property
    def scales(self) -> tuple[Scale, ...]:
        return tuple(
            Scale.fitting([room, *(job.sizes[axis] for job in self.jobs)], "sizes")
            for axis, room in enumerate(self.capacity)
        )

    def to_dict(self) -> dict[str, object]:
        return {"problem": "packing", **as_json(self)}

    def objective_of(self, solution: VialSolution) -> int:
        return len(solution.vials)

    def violations(self, solution: VialSolution) -> Iterator[Violation]:
        if faults := self.partition_faults(solution.vials, "vial"):
            yield from faults
            return
        for k, vial in enumerate(solution.vials, 1):
            loads = map(sum, zip(*(self.jobs_by_id[i].sizes for i in vial)))
            for axis, (load, room) in enumerate(zip(loads, self.capacity), 1):
                if load > room:
                    over = f"{shown(load)} in dimension {axis}, more than {shown(room)}"
                    yield Violation("capacity", f"vial {k} holds {over}")


def _vector(values: object) -> list[object]:
    try:
        vector = list(values) if isinstance(values, Iterable) else [values]
    except TypeError:  # an array of no dimensions
        vector = [values]
    if not 1 <= len(vector) <= rec.MOST_DIMENSIONS:
        raise InputError(f"expected 1 to {rec.MOST_DIMENSIONS} dimensions, not {len(vector)}")
    return vector
