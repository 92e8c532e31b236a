"""The data of a batch problem, and what its plans cost."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

from cpsched.errors import Fault, InputError, named, quoted, suggestion
from cpsched.problems import records as rec
from cpsched.problems import stock
from cpsched.problems.base import GroupProblem, Solution, Violation, optional_field
from cpsched.problems.batch import fields
from cpsched.problems.batch.check import batch_faults
from cpsched.problems.batch.fields import as_vector
from cpsched.problems.batch.parts import WEIGHTED, BatchJob, BatchSolution, Machine
from cpsched.problems.batch.runs import Rules, Run, runs_of
from cpsched.problems.numbers import Number, Scale, exact
from cpsched.problems.setups import Setups, SetupTimes, require_known, setups_in


@dataclass(frozen=True)
class BatchProblem(GroupProblem[BatchSolution]):
    """Jobs in batches, on one machine or several.

    `objective` is one of "lateness", "makespan", "running_time", "setup_cost", "tardiness",
    "tardy_jobs" and "completion", or a weight for each of some. `machines` are a list, or a number
    of like ones. Without them there is one, and each batch starts as early as it can.

    `compatible`, a networkx graph or pairs of ids, says which jobs may share a batch.
    Without it, all may. No batch runs in a `closed` period. `setups` are the least times between
    batches of two families, and `setup_costs` what each change costs. A setup may pass while the
    machine waits or is closed, unless `setups_need` has "release" or "open".
    """

    family: ClassVar[str] = "batch"
    solution_type: ClassVar[type[Solution]] = BatchSolution

    jobs: Sequence[BatchJob]
    capacity: Number = None
    compatible: Any = None
    objective: str | Mapping[str, Number] = optional_field("lateness")
    closed: Sequence[tuple[Number, Number]] = optional_field(())
    setups: Setups = None
    machines: int | Sequence[Machine] | None = None
    setup_costs: Setups = None
    setups_need: Sequence[str] = optional_field(())
    dimensions: Sequence[str] = optional_field(())

    def __post_init__(self) -> None:
        self._settle_machines()
        rec.store(self, "objective", fields.objective_in(self.objective))
        self._settle_jobs()
        rec.settle(
            self,
            compatible=rec.optional(lambda graph: fields.compatible_pairs(graph, self.copies_of)),
            closed=rec.periods,
            setups_need=fields.needs_in,
        )
        self._settle_setups()
        _ = self.scales

    def _settle_machines(self) -> None:
        rec.settle(
            self, dimensions=lambda own: stock.dimension_names(own, self.capacity, self.machines)
        )
        names = self.dimensions
        rec.store(self, "machines", fields.machines_in(self.machines, self.capacity, names))
        if self.capacity is not None or not isinstance(self.machines, tuple):
            rec.settle(self, capacity=fields.amounts(rec.positive, names))
        if len({*map(len, self.rooms.values()), len({*names})} - {0}) > 1:
            raise InputError("each capacity needs one amount for each of the same dimensions")

    def _settle_jobs(self) -> None:
        rules: dict[str, rec.Rule] = {
            "id": rec.name,
            "duration": rec.not_negative,
            "size": fields.amounts(rec.not_negative, self.dimensions),
            "due": exact if "lateness" in self.weights else rec.optional(exact),
            "release": lambda value: 0 if value is None else exact(value),
            "family": rec.optional(rec.name),
            "penalty": rec.optional(rec.not_negative),
            "max_duration": rec.optional(rec.not_negative),
            "deadline": rec.optional(exact),
            "weight": lambda value: 1 if value is None else rec.not_negative(value),
            "machines": stock.chosen_from(self.machine_names if self.machines else (), "machine"),
            "quantity": stock.quantity,
        }
        rows, rooms = stock.with_sizes(self.jobs, self.dimensions, "size"), self.rooms
        jobs = rec.records(
            BatchJob, rows, "jobs", "job", rules, lambda job: fields.job_faults(job, rooms)
        )
        rec.store(self, "jobs", stock.repeated(jobs))

    def _settle_setups(self) -> None:
        rec.settle(
            self,
            setups=lambda given: setups_in(given, "family"),
            setup_costs=lambda given: setups_in(given, "family", "cost"),
        )
        first = [machine.set_up_for for machine in self.machine_list]
        idle = fields.idle_families((self.setups, self.setup_costs), self.families, first)
        known = [*self.families, *sorted(idle)]
        for name in ("setups", "setup_costs"):
            rec.settle(self, **{name: lambda given: require_known(given, known, "family")})
            if getattr(self, name) and list(self.families) == [None]:
                raise InputError(f"{name}: they are between families, and no job has one")
        if faults := [
            Fault("machines", k, f"machine {quoted(own.name)}", "set_up_for", _unheard(name, known))
            for k, (own, name) in enumerate(zip(self.machine_list, first))
            if name is not None and name not in known and self.jobs
        ]:
            raise InputError.listing(faults)

    @cached_property
    def machine_list(self) -> Sequence[Machine]:
        """Every machine with its capacity, however they were given."""
        given = self.machines or 1
        if isinstance(given, int):
            return [Machine(str(k), self.capacity) for k in range(1, given + 1)]
        return [replace(own, capacity=own.capacity or self.capacity) for own in given]

    @cached_property
    def machine_names(self) -> Sequence[str]:
        return [machine.name for machine in self.machine_list]

    @cached_property
    def rooms(self) -> Mapping[str, Sequence[Number]]:
        """By machine and dimension, the capacities."""
        return {machine.name: as_vector(machine.capacity) for machine in self.machine_list}

    def sizes_of(self, job: BatchJob) -> Sequence[Number]:
        """By dimension."""
        return as_vector(job.size)

    @cached_property
    def weights(self) -> Mapping[str, Number]:
        """By name, those of the objective's measures that count."""
        given = {self.objective: 1} if isinstance(self.objective, str) else self.objective
        return {name: weight for name, weight in given.items() if weight}

    @cached_property
    def setup(self) -> SetupTimes:
        return SetupTimes(self.setups)

    @cached_property
    def setup_cost(self) -> SetupTimes:
        return SetupTimes(self.setup_costs)

    @cached_property
    def waits(self) -> bool:
        """Whether a machine may have to stand idle."""
        shifts = any(machine.open is not None for machine in self.machine_list)
        released = any(job.release > 0 for job in self.jobs)
        return bool(self.closed or self.setups or shifts or released)

    @cached_property
    def is_simple(self) -> bool:
        """Whether it has one machine and dimension, one maximum to minimise, and no hard times."""
        limited = any(job.deadline is not None or job.max_duration is not None for job in self.jobs)
        several = self.machines or isinstance(self.capacity, tuple)
        return self.objective in ("lateness", "makespan") and not (limited or several)

    @cached_property
    def scales(self) -> tuple[Scale, ...]:
        """Of time, and then of each dimension."""
        periods = [*self.closed, *(own for each in self.machine_list for own in each.open or ())]
        times = [t for job in self.jobs for t in (job.duration, job.due, job.release, job.deadline)]
        times += [job.max_duration for job in self.jobs]
        times += [*self.setup.all, *(time for period in periods for time in period)]
        sizes = zip(*self.rooms.values(), *map(self.sizes_of, self.jobs))
        return Scale.fitting(times, "times"), *(Scale.fitting(own, "sizes") for own in sizes)

    @cached_property
    def compatible_pairs(self) -> frozenset[tuple[str, str]]:
        return frozenset(self.compatible)

    def numbered(self) -> Self:
        number = {job.id: str(k) for k, job in enumerate(self.jobs, 1)}
        pairs = self.compatible and [(number[a], number[b]) for a, b in self.compatible]
        jobs = [replace(job, id=number[job.id]) for job in self.jobs]
        return replace(self, jobs=jobs, compatible=pairs)

    def cautions(self) -> Iterator[str]:
        counted = set(self.weights)
        if self.setup_costs and "setup_cost" not in counted:
            yield 'the objective has no "setup_cost", so the setup costs do not count.'
        if "setup_cost" in counted and not self.setup_costs:
            yield 'there are no setup costs, so the objective\'s "setup_cost" is 0.'
        if counted.isdisjoint(WEIGHTED) and any(job.weight != 1 for job in self.jobs):
            yield "the jobs' weights count only in tardiness, tardy jobs and completion times."
        undated = self.jobs and all(job.due is None for job in self.jobs)
        if undated and counted & {"tardiness", "tardy_jobs"}:
            yield "no job has a due date, so none is ever tardy."
        if self.setups_need and not self.setups:
            yield 'there are no setup times, so "setups_need" does not apply.'
        first = {machine.set_up_for for machine in self.machine_list} - {None}
        if first and not (self.setups or self.setup_costs):
            yield 'there are no setups, so "set_up_for" does not apply.'
        pairs = (*self.setup.pairs, *self.setup_cost.pairs)
        if idle := sorted({name for pair in pairs for name in pair} - first - {*self.families}):
            yield f"no job is of {named('family', idle)}, which the setups name."

    @cached_property
    def _rules(self) -> Rules:
        machines = {machine.name: machine for machine in self.machine_list}
        return Rules(machines, self.closed, self.setup, self.setups_need, self.families)

    def runs(self, solution: BatchSolution) -> list[Run]:
        """For each batch its `machine`, `jobs`, `family`, `setup` time, `start` and `end`."""
        batches = [[self.job(i) for i in batch] for batch in solution.batches]
        return runs_of(self._rules, batches, self.machines_of(solution, batches), solution.starts)

    def spans(self, solution: BatchSolution) -> list[tuple[Number, Number]]:
        """When each batch starts and ends."""
        return [(run.start, run.end) for run in self.runs(solution)]

    def ends(self, solution: BatchSolution) -> list[Number]:
        """When each batch ends."""
        return [run.end for run in self.runs(solution)]

    def objective_of(self, solution: BatchSolution) -> Number:
        return self.measure_of(solution) + self.penalty_of(solution.left_out)

    def measure_of(self, solution: BatchSolution) -> Number:
        """The objective of the jobs that run; 0 if none does."""
        measures = self.measures_of(solution)
        return sum(weight * measures[name] for name, weight in self.weights.items())

    def measures_of(self, solution: BatchSolution) -> dict[str, Number]:
        """By name, each measure in the objective, before its weight there."""
        runs = self.runs(solution)
        return {name: self._measure(name, runs) for name in self.weights}

    def _measure(self, name: str, runs: Sequence[Run]) -> Number:
        ends = ((job, run.end) for run in runs for job in run.jobs)
        late = ((job, end - job.due) for job, end in ends if job.due is not None)
        if name == "lateness":
            return max((by for _, by in late), default=0)
        if name == "makespan":
            return max((run.end for run in runs), default=0)
        if name == "running_time":
            return sum(run.end - run.start for run in runs)
        if name == "setup_cost":
            return sum(self.setup_cost(*run.change) for run in runs if run.change)
        if name == "completion":
            return sum(job.weight * end for job, end in ends)
        return sum(job.weight * (by if name == "tardiness" else 1) for job, by in late if by > 0)

    def violations(self, solution: BatchSolution) -> Iterator[Violation]:
        batches, starts = solution.batches, solution.starts
        faults = self.partition_faults(batches, solution.left_out, "batch")
        faults += self.machine_faults(solution.machines, len(batches), "batch")
        if starts and len(starts) != (expected := len(batches) * bool(self.machines)):
            why = "" if self.machines else ", since the problem has no machines"
            faults += [Violation("assignment", f"expected {expected} starts{why}")]
        yield from faults
        if not faults:
            yield from self.family_faults(batches, "batch")
            pairs = None if self.compatible is None else self.compatible_pairs
            jobs = [[self.jobs_by_id[i] for i in batch] for batch in batches]
            machines, runs = (
                self.machines_of(solution, jobs),
                () if self.is_simple else self.runs(solution),
            )
            yield from batch_faults(self._rules, jobs, machines, runs, self.dimensions, pairs)


def _unheard(family: str, known: Sequence[str | None]) -> str:
    hint = suggestion(family, filter(None, known))
    return f"there is no family {quoted(family)}, in the jobs or in a row of the setups{hint}"
