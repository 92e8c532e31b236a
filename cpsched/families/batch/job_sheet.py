"""A batch problem from its sheet of jobs."""

from collections.abc import Sequence

from cpsched.errors import InputError
from cpsched.families.batch.dimensions import shared_dimensions
from cpsched.families.batch.job_columns import JobColumns, weight_field
from cpsched.families.batch.kinds import JOBS, MACHINES, ONE_BY_ONE, jobs_with
from cpsched.families.batch.machine_sheet import MachineSheet
from cpsched.families.batch.shop import Shop, objective_of
from cpsched.io.job_sheets import (
    Sizes,
    families,
    job_times,
    machine_count,
    penalties,
    quantities,
    require_due,
)
from cpsched.io.options import Options, speller
from cpsched.io.sheet import Sheet
from cpsched.io.table import Table, same
from cpsched.problems.batch import BatchProblem
from cpsched.problems.names import parts_of
from cpsched.problems.numbers import Number

_TIMES = ("duration", "due", "release", "max_duration", "deadline")
_ANY_MACHINE = ("any", "all", "*")
_ONE = {"1", "1.0", "1,0"}


def may_lack_sizes(options: Options) -> bool:
    """Whether the options leave it open that no column is the size."""
    capacity = options.given.get("capacity")
    sheet = options.names_a_file("machines") or (capacity is None and "machines" in options.given)
    return sheet or options.names_dimensions or str(capacity) in _ONE


class JobSheet(Sheet):
    """Its columns depend on the machines and the objective, so those are read first."""

    def __init__(self, table: Table, options: Options) -> None:
        given, self.machines = options.given, None
        named = options.figures("capacity", given["capacity"]) if options.names_dimensions else {}
        self.dimensions = list(named)
        capacities = {str(given["capacity"])} if "capacity" in given else set()
        if options.names_a_file("machines"):
            own = options.further_table("machines", MACHINES)
            self.dimensions = self.dimensions or shared_dimensions(own, table)
            self.machines = MachineSheet(own, self.dimensions, sure=bool(named))
            names, capacities = self.machines.names, capacities | self.machines.capacities
        else:
            names = [str(k + 1) for k in range(machine_count(options) or 0)]
        objective = objective_of(options)
        self.measures = [objective] if isinstance(objective, str) else list(objective)
        single = bool(capacities or names) and capacities <= _ONE and not self.dimensions
        columns = JobColumns(self.measures, names, single)
        self.unsized, self.machine_names = single and not columns.has_sizes(table), names
        self.has_capacity = bool(capacities)
        table.kind = jobs_with(self.dimensions) if self.dimensions else JOBS
        table.kind = ONE_BY_ONE if self.unsized else table.kind
        super().__init__(table, claim=columns)


def batch_problem(sheet: JobSheet, options: Options) -> BatchProblem:
    _require_enough(sheet, options)
    shop = Shop(options, sheet.machines)
    line, times = job_times(sheet, options, _TIMES, further=shop.times)
    durations, dues, releases, longest, deadlines = times
    fields = sheet.dimensions or ["size"] * (not sheet.unsized)
    sizes = [Sizes(sheet, field) for field in fields]
    capacity = shop.capacity(sheet.dimensions, sizes) if "capacity" in options.given else None
    named = families(sheet)
    sheet.doubt_blanks("due", dues, "the job is never late")
    usual = (sheet.ids(), durations, _sizes(sheet, sizes), dues, releases, named, penalties(sheet))
    further = (longest, deadlines, _weights(sheet), _machines(sheet), _quantities(sheet))
    given = {
        "jobs": list(zip(*usual, *further)),
        "capacity": capacity if sheet.has_capacity else 1,
        "dimensions": sheet.dimensions,
    }
    return shop.problem(given, line, dict.fromkeys(named), sheet, sizes)


def _require_enough(sheet: JobSheet, options: Options) -> None:
    if not (sheet.has_capacity or sheet.machine_names):
        options.require(sheet.place, "capacity")
    if not (sheet.has_capacity or sheet.unsized):
        size = sheet.columns.get("size")
        alone = size and f"; if a machine holds one job, add {sheet.table.ignoring(size.position)}"
        raise InputError(
            f"{sheet.place}: the jobs have sizes, so the machines need a capacity, in a column of "
            f"their sheet or as --capacity{alone or ''}"
        )
    if "lateness" in sheet.measures:
        require_due(sheet, "use --objective makespan")


def _sizes(sheet: JobSheet, sizes: Sequence[Sizes]) -> Sequence[Number]:
    if len(sizes) < 2:
        return sizes[0].values if sizes else [1] * len(sheet.rows)
    for column in sizes:
        for index in (index for index, size in enumerate(column.values) if size is None):
            sheet.fault(index, column.field, "the value is missing")
    return list(zip(*([size or 0 for size in column.values] for column in sizes)))


def _weights(sheet: JobSheet) -> list[Number | None]:
    field = weight_field(sheet.kind)
    weights, units = sheet.amounts(field)
    for index in (index for index, unit in enumerate(units) if unit and weights[index]):
        cause = f"it is in {units[index]}; give what the job counts as a plain number"
        sheet.fault(index, field, cause)
    sheet.doubt_blanks(field, weights, "the job has a weight of 1", fill="1")
    return weights


def _machines(sheet: JobSheet) -> list[list[str] | None]:
    sheet.note_default("machines", "any")
    names, spelt = sheet.machine_names, speller(sheet.machine_names)
    words = {*_ANY_MACHINE} - set(map(same, names))
    return [
        None if text is None or same(text) in words else list(map(spelt, parts_of(text, names)))
        for text in sheet.texts("machines")
    ]


def _quantities(sheet: JobSheet) -> list[Number | None]:
    """An export's quantity may already be in its size, so only the field's own name is trusted."""
    counts, column, table = quantities(sheet), sheet.columns.get("quantity"), sheet.table
    told = table.is_told("quantity") or (column and table.titles[column.position] == "quantity")
    if column and not told and any(count not in (None, 1) for count in counts):
        table.warn(
            f"a row stands for as many jobs as column {table.label(column.position)} says, each "
            "with the row's size and duration, and they may run apart; if that is meant, say so "
            f"with {table.naming('quantity', column.position)}; if a row is one job, add "
            f"{table.ignoring(column.position)}"
        )
    return counts
