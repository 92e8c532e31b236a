"""Batch problems from files."""

import dataclasses
from collections.abc import Mapping

from cpsched.errors import InputError
from cpsched.families.batch.dzn import is_dzn, oven_problem
from cpsched.families.batch.job_sheet import JobSheet, batch_problem, may_lack_sizes
from cpsched.families.batch.kinds import JOBS, MACHINES, PAIRS, SETUP_COSTS, SETUPS, UNSIZED
from cpsched.families.batch.machine_sheet import MachineSheet
from cpsched.families.batch.shop import Shop
from cpsched.io.headers import Kind
from cpsched.io.options import Options
from cpsched.io.reader import Reader
from cpsched.io.shapes import Default, Shape, record
from cpsched.io.sheet import Sheet
from cpsched.io.table import Table
from cpsched.io.timeline import Timeline
from cpsched.problems import records
from cpsched.problems.batch import BatchJob, BatchProblem, BatchSolution
from cpsched.problems.numbers import exact_sum

_JOB = record(
    id=object,
    duration=object,
    size=object,
    due=Default(None),
    release=Default(0),
    family=Default(None),
    penalty=Default(None),
    max_duration=Default(None),
    deadline=Default(None),
    weight=Default(1),
    machines=Default(None),
    quantity=Default(1),
)


class BatchReader(Reader[BatchProblem, BatchSolution]):
    shapes = {
        "batch": Shape(
            BatchProblem,
            capacity=Default(None),
            objective=Default("lateness"),
            compatible=Default(None, list[tuple[object, object]] | None),
            closed=Default(()),
            setups=Default(None),
            machines=Default(None),
            setup_costs=Default(None),
            setups_need=Default(()),
            dimensions=Default(()),
            jobs=[_JOB],
        )
    }
    plan_shape = Shape(
        BatchSolution,
        batches=[[records.name]],
        left_out=Default((), [records.name]),
        machines=Default((), [records.name]),
        starts=Default((), [exact_sum]),
    )
    kinds = (JOBS, PAIRS, MACHINES, SETUPS, SETUP_COSTS)
    options = (
        *("capacity", "objective", "compatible", "start", "closed", "setups"),
        *("machines", "setup_costs", "setups_need"),
    )

    def kind_for(self, options: Options) -> Kind | None:
        packing = options.names_dimensions and options.given.keys() <= {"capacity", "start"}
        if packing or super().kind_for(options) is None:
            return None
        return UNSIZED if may_lack_sizes(options) else JOBS

    def sheet_of(self, table: Table, options: Options) -> Sheet:
        return JobSheet(table, options)

    def from_sheet(self, sheet: Sheet, options: Options) -> BatchProblem:
        assert isinstance(sheet, JobSheet)
        return batch_problem(sheet, options)

    def from_text(self, text: str, options: Options) -> BatchProblem | None:
        path = options.path
        return oven_problem(path, text, options.notes) if is_dzn(path, text) else None

    def has_layout(self, capacities: int, width: int) -> bool:
        return (capacities, width) == (1, 4)

    def from_layout(self, capacity: list[int], rows: Mapping[str, list[int]]) -> BatchProblem:
        jobs = [
            BatchJob(job, duration, size, due) for job, (duration, size, _, due) in rows.items()
        ]
        return BatchProblem(jobs, capacity[0])

    def overridden(self, problem: BatchProblem, options: Options) -> BatchProblem:
        """With `--start`, which periods by the clock need, the file's times are minutes."""
        given, machines = options.given, None
        options.require_among(self.options, problem.family)
        if not given:
            return problem
        if options.names_a_file("machines"):
            table = options.further_table("machines", MACHINES)
            machines = MachineSheet(table, _dimensions(problem), sure=True)
        elif "start" in given and "closed" not in given:
            raise InputError(f"{options.path}: --start is only for a sheet, or with --closed")
        shop = Shop(options, machines)
        line = Timeline("min", "min", Timeline.fitting([], options.moment("start"), True).start)
        if machines:
            machines.sheet.clock = line.clock
        fields = {own.name: getattr(problem, own.name) for own in dataclasses.fields(problem)}
        if "capacity" in given:
            fields["capacity"] = shop.capacity(problem.dimensions, ())
        elif "machines" in given and not machines and problem.capacity is None:
            raise InputError("--machines: a number replaces the file's, so it needs --capacity too")
        changed = shop.problem(fields, line, problem.families)
        listed = changed.machines if isinstance(changed.machines, tuple) else ()
        if "capacity" in given and listed and all(own.capacity for own in listed):
            options.notes.append("--capacity changes nothing, since each machine has its own.")
        return changed


def _dimensions(problem: BatchProblem) -> list[str]:
    """Those that need a column each on a sheet of machines."""
    several = len(next(iter(problem.rooms.values()))) > 1
    if several and not problem.dimensions:
        raise InputError('--machines: a sheet needs the problem\'s "dimensions" to have names')
    return list(problem.dimensions)
