"""One machine, one drug: open as few vials as the lateness limit allows."""

import heapq
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

from cpsched.errors import InputError, named, quoted
from cpsched.problems import records as rec
from cpsched.problems import stock
from cpsched.problems.base import GroupProblem, Solution, Violation, id_groups, optional_field
from cpsched.problems.numbers import Number, Scale, exact, shown
from cpsched.problems.stock import VialType

# Published vector packing files of this many dimensions or more have the odd negative size.
DIMENSIONS_FOR_CREDIT = 3
NAMES, NO_TYPE = ("lifetime", "volume"), "no type of vial holds it"


@dataclass(frozen=True, slots=True)
class Job:
    """Work that takes `duration` on the machine and draws `consumption` from one vial.

    With a `quantity` q > 1, it stands for the jobs ID#1 to ID#q. Only jobs of one `family`
    share a vial, and only vials of its `types` may hold it. A job with a `penalty` may be left
    out, which adds that much to the objective.
    """

    id: str
    duration: Number
    consumption: Number
    due: Number | None = None
    quantity: int = optional_field(1)
    family: str | None = None
    types: Sequence[str] | None = None
    penalty: Number | None = None


@dataclass(frozen=True, slots=True)
class Item:
    """Something to pack, with one size for each dimension, and further fields as a `Job` has."""

    id: str
    sizes: Sequence[Number]
    quantity: int = optional_field(1)
    family: str | None = None
    types: Sequence[str] | None = None
    penalty: Number | None = None


@dataclass(frozen=True)
class VialSolution(Solution):
    """Lists of job ids, one for each vial, all in processing order; their `types`; the ids
    `left_out`; and if the problem has `machines`, the name of each vial's."""

    vials: Sequence[Sequence[str]]
    types: Sequence[str] = optional_field(())
    left_out: Sequence[str] = optional_field(())
    machines: Sequence[str] = optional_field(())

    def __post_init__(self) -> None:
        rec.store(self, "vials", [list(vial) for vial in id_groups(self.vials)])
        rec.store(self, "types", list(map(str, self.types)) or ())
        rec.store(self, "left_out", list(map(str, self.left_out)) or ())
        rec.store(self, "machines", list(map(str, self.machines)) or ())

    def job_ids(self) -> set[str]:
        return {job for vial in (*self.vials, self.left_out) for job in vial}


class _Stocked(GroupProblem[VialSolution]):
    """With `vial_types`, the objective is the price of the vials, and not their number."""

    family: ClassVar[str] = "vials"
    solution_type: ClassVar[type[Solution]] = VialSolution

    vial_types: Sequence[VialType]

    @cached_property
    def price_scale(self) -> Scale:
        return Scale.fitting(self.prices.values(), "prices")

    @cached_property
    def prices(self) -> dict[str, Number]:
        """By type."""
        return stock.prices(self.vial_types)

    @cached_property
    def type_limits(self) -> list[list[int]]:
        """The jobs' `types` as further dimensions: in each, the jobs' sizes and the types' rooms.

        There is one for each list of types, or if those are more, one for each type.
        """
        names, count = [each.name for each in self.vial_types], len(self.jobs)
        lists = dict.fromkeys(frozenset(job.types) for job in self.jobs if job.types is not None)
        if len(lists) <= len(names):
            sizes = [[int(own == set(job.types or ())) for job in self.jobs] for own in lists]
            return [s + [count * (n in own) for n in names] for s, own in zip(sizes, lists)]
        sizes = [[int(n not in (job.types or names)) for job in self.jobs] for n in names]
        return [s + [count * (n != own) for n in names] for s, own in zip(sizes, names)]

    def _job_rules(self) -> dict[str, rec.Rule]:
        """For the fields that jobs and items both have."""
        return {
            "quantity": stock.quantity,
            "family": rec.optional(rec.name),
            "types": stock.chosen_from((each.name for each in self.vial_types), "vial type"),
            "penalty": rec.optional(rec.not_negative),
        }

    def cautions(self) -> Iterator[str]:
        free = [each.name for each in self.vial_types if each.price is None]
        if 0 < len(free) < len(self.vial_types):
            yield f"there is no price for {named('type', free)}, which counts as free."

    def _rooms(self, axis: int) -> list[Number]:
        return [each.capacity[axis] for each in self.vial_types]

    def capacities(
        self, solution: VialSolution, otherwise: Sequence[Number]
    ) -> list[Sequence[Number]]:
        """Each vial's, which is `otherwise` if there are no types."""
        known = {each.name: each.capacity for each in self.vial_types}
        return [known[name] for name in solution.types] or [otherwise] * len(solution.vials)

    def objective_of(self, solution: VialSolution) -> Number:
        return self.cost_of(solution) + self.penalty_of(solution.left_out)

    def cost_of(self, solution: VialSolution) -> Number:
        """The price of the vials, or without types their number."""
        paid = (self.prices.get(name, 0) for name in solution.types)
        return sum(paid) if self.vial_types else len(solution.vials)

    def _stock_faults(self, solution: VialSolution) -> list[Violation]:
        faults = self.partition_faults(solution.vials, solution.left_out, "vial")
        faults += self.machine_faults(solution.machines, len(solution.vials), "vial")
        faults += stock.type_faults(self.vial_types, solution.types, len(solution.vials))
        if any(fault.rule == "assignment" for fault in faults):
            return faults
        for k, (vial, name) in enumerate(zip(solution.vials, solution.types), 1):
            barred = (i for i in vial if name not in (self.jobs_by_id[i].types or [name]))
            where = f"vial {k}, which is of type {quoted(name)}"
            faults += [Violation("types", f"job {quoted(i)} may not be in {where}") for i in barred]
        return [*faults, *self.family_faults(solution.vials, "vial")]

    def to_dict(self) -> dict[str, object]:
        implied = ("lifetime", "volume", "capacity") if self.vial_types else ()
        return {name: value for name, value in super().to_dict().items() if name not in implied}


@dataclass(frozen=True)
class VialProblem(_Stocked):
    """Jobs run back to back from time 0; a vial limits the time and the volume that they take.

    `max_lateness` is a number, None for no limit, or "min", which is replaced by the least
    limit that any plan can meet. `vial_types`, each with a capacity of lifetime and volume, take
    the place of those two, which are then the largest of any type. Their price is minimised.

    With a number of `machines`, a vial stays on one, and each runs its own back to back. The least
    limit is then for a solve to find, so "min" stays as it is.
    """

    jobs: Sequence[Job]
    lifetime: Number = None
    volume: Number = None
    max_lateness: Number | str | None = None
    vial_types: Sequence[VialType] = optional_field(())
    machines: int | None = None

    _limited: ClassVar[bool]  # whether a limit was given, which "min" may no longer show
    asks_least: ClassVar[bool]  # whether the limit was given as "min"

    def __post_init__(self) -> None:
        rec.store(self, "vial_types", types := stock.vial_types(self.vial_types, NAMES))
        given = (
            None if self.lifetime is None and self.volume is None else (self.lifetime, self.volume)
        )
        for name, most in zip(NAMES, stock.largest(types, given)) if types else ():
            rec.store(self, name, most)
        room = rec.not_negative if types else rec.positive
        rec.settle(self, lifetime=room, volume=room, max_lateness=rec.lateness_limit)
        rec.settle(self, machines=rec.optional(rec.whole(1, rec.MOST_MACHINES)))
        rules = {
            "id": rec.name,
            "duration": rec.at_most(self.lifetime, "a vial's lifetime"),
            "consumption": rec.at_most(self.volume, "a vial's volume"),
            "due": rec.optional(exact),
            **self._job_rules(),
        }

        def judge(job: Mapping[str, Number]) -> dict[str, str]:
            sizes = [job.get("duration", 0), job.get("consumption", 0)]
            return {"consumption": NO_TYPE} if stock.misfit(types, sizes, job.get("types")) else {}

        jobs = rec.records(Job, self.jobs, "jobs", "job", rules, judge)
        rec.store(self, "jobs", stock.repeated(jobs))
        rec.store(self, "_limited", self.max_lateness is not None)
        rec.store(self, "asks_least", self.max_lateness == "min")
        if self.asks_least and not self.seeks_least_lateness:
            rec.store(self, "max_lateness", self.least_lateness)
        _ = self.scales

    @cached_property
    def scales(self) -> tuple[Scale, Scale]:
        return (
            Scale.fitting(
                [self.lifetime, *self._rooms(0), *(job.duration for job in self.jobs)], "times"
            ),
            Scale.fitting(
                [self.volume, *self._rooms(1), *(job.consumption for job in self.jobs)], "volumes"
            ),
        )

    @cached_property
    def least_lateness(self) -> Number | None:
        """Lmax*, which due-date order reaches; None when no job has a due date.

        On several machines, each job goes to the first that is free, and a plan may do better.
        """
        dated, free, late = [job for job in self.jobs if job.due is not None], [0], []
        free *= self.machines or 1
        for job in sorted(dated, key=lambda job: job.due or 0):
            late.append(heapq.heapreplace(free, free[0] + job.duration) + job.duration - job.due)
        return max(late, default=None)

    @cached_property
    def seeks_least_lateness(self) -> bool:
        """Whether the limit is "min", and takes a search to find."""
        several = (self.machines or 1) > 1
        return self.max_lateness == "min" and several and self.least_lateness is not None

    @property
    def limit(self) -> Number | None:
        """The lateness that a valid plan keeps to."""
        return None if self.seeks_least_lateness else self.max_lateness

    def cautions(self) -> Iterator[str]:
        yield from super().cautions()
        if self._limited and self.jobs and all(job.due is None for job in self.jobs):
            yield "no job has a due date, so the lateness limit does not apply."

    def completions(self, solution: VialSolution) -> dict[str, Number]:
        """When each job ends."""
        clocks, ends = dict.fromkeys(self.machine_names, 0), {}
        for vial, machine in zip(solution.vials, self.machines_of(solution, solution.vials)):
            for job_id in vial:
                ends[job_id] = clocks[machine] = clocks[machine] + self.job(job_id).duration
        return ends

    def lateness_of(self, solution: VialSolution) -> Number | None:
        """The plan's maximum lateness; None when no job has a due date."""
        ends = ((end, self.job(i).due) for i, end in self.completions(solution).items())
        return max((end - due for end, due in ends if due is not None), default=None)

    def violations(self, solution: VialSolution) -> Iterator[Violation]:
        yield from (faults := self._stock_faults(solution))
        if any(fault.rule == "assignment" for fault in faults):
            return
        ends, limit = self.completions(solution), self.limit
        rooms = self.capacities(solution, (self.lifetime, self.volume))
        for k, (vial, (lifetime, volume)) in enumerate(zip(solution.vials, rooms), 1):
            used = drawn = 0
            for job in map(self.jobs_by_id.__getitem__, vial):
                used, drawn = used + job.duration, drawn + job.consumption
                if limit is not None and job.due is not None and ends[job.id] - job.due > limit:
                    late = f"{shown(ends[job.id] - job.due)} late, over the limit of {shown(limit)}"
                    yield Violation("lateness", f"job {quoted(job.id)} is {late}")
            if used > lifetime:
                over = f"{shown(used)}, beyond its lifetime of {shown(lifetime)}"
                yield Violation("lifetime", f"vial {k} is in use for {over}")
            if drawn > volume:
                over = f"{shown(drawn)}, more than its volume of {shown(volume)}"
                yield Violation("volume", f"vial {k} gives {over}")


@dataclass(frozen=True)
class PackingProblem(_Stocked):
    """Vector packing: vials with any number of dimensions, and no clock.

    A capacity may be a mapping from the names of the `dimensions`, and the jobs may then have a
    column for each. `vial_types` take the place of `capacity`, and their price is minimised.
    """

    jobs: Sequence[Item]
    capacity: Any = None
    vial_types: Sequence[VialType] = optional_field(())
    dimensions: Sequence[str] = optional_field(())

    def __post_init__(self) -> None:
        rec.settle(
            self, dimensions=lambda own: stock.dimension_names(own, self.capacity, self.vial_types)
        )
        names = self.dimensions
        rec.store(self, "vial_types", types := stock.vial_types(self.vial_types, names))
        if self.capacity is not None or not types:
            room = rec.not_negative if types else rec.positive
            rec.settle(self, capacity=lambda own: tuple(map(room, stock.vector(own, names))))
        if types:
            rec.store(self, "capacity", stock.largest(types, self.capacity))
        if len({*names}) not in (0, len(self.capacity)):
            raise InputError(f"dimensions: expected {len(self.capacity)} different names")
        limits = [rec.at_most(room, "the capacity") for room in self.capacity]

        def sizes(values: object) -> tuple[Number, ...]:
            given = stock.vector(values, names)
            if len(given) != len(limits):
                raise InputError(f"{len(given)} sizes for {len(limits)} dimensions")
            credit = (
                len(given) >= DIMENSIONS_FOR_CREDIT and max(map(exact, given)) > 0 and not types
            )
            return tuple(
                exact(size) if credit and exact(size) < 0 else limit(size)
                for limit, size in zip(limits, given)
            )

        def judge(item: Mapping[str, Any]) -> dict[str, str]:
            misfit = stock.misfit(types, item.get("sizes", ()), item.get("types"))
            return {"sizes": NO_TYPE} if misfit else {}

        rules = {"id": rec.name, "sizes": sizes, **self._job_rules()}
        jobs = rec.records(Item, stock.with_sizes(self.jobs, names), "jobs", "job", rules, judge)
        rec.store(self, "jobs", stock.repeated(jobs))
        _ = self.scales

    @cached_property
    def scales(self) -> tuple[Scale, ...]:
        return tuple(
            Scale.fitting(
                [room, *self._rooms(axis), *(job.sizes[axis] for job in self.jobs)], "sizes"
            )
            for axis, room in enumerate(self.capacity)
        )

    def to_dict(self) -> dict[str, object]:
        return {**super().to_dict(), "problem": "packing"}

    def violations(self, solution: VialSolution) -> Iterator[Violation]:
        yield from (faults := self._stock_faults(solution))
        if any(fault.rule == "assignment" for fault in faults):
            return
        rooms = self.capacities(solution, self.capacity)
        for k, (vial, own) in enumerate(zip(solution.vials, rooms), 1):
            loads = map(sum, zip(*(self.jobs_by_id[i].sizes for i in vial)))
            for axis, (load, room) in enumerate(zip(loads, own), 1):
                if load > room:
                    name = self.dimension_names[axis - 1]
                    over = f"{shown(load)} in {name}, more than {shown(room)}"
                    yield Violation("capacity", f"vial {k} holds {over}")

    @property
    def dimension_names(self) -> Sequence[str]:
        return self.dimensions or [f"dimension {k}" for k in range(1, len(self.capacity) + 1)]
