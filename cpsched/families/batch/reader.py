"""Batch problems from files."""

from collections.abc import Mapping

from cpsched.io.headers import Kind
from cpsched.io.job_sheets import job_times, require_due
from cpsched.io.options import Options
from cpsched.io.reader import Reader
from cpsched.io.shapes import Default, Shape, record
from cpsched.io.sheet import Sheet, build
from cpsched.problems import records
from cpsched.problems.batch import BatchJob, BatchProblem, BatchSolution

_JOB = record(id=object, duration=object, size=object, due=Default(None))
_NAMES = {
    "first": ("first|a|job 1|job a|source|from", ""),
    "second": ("second|b|job 2|job b|target|to", ""),
}
PAIRS = Kind("pairs", ("first", "second"), (), prefix="compatible.", own_names=_NAMES, textual=True)


class BatchReader(Reader[BatchProblem, BatchSolution]):
    shapes = {
        "batch": Shape(
            BatchProblem,
            capacity=object,
            objective=Default("lateness", str),
            compatible=Default(None, list[tuple[object, object]] | None),
            jobs=[_JOB],
        )
    }
    plan_shape = Shape(BatchSolution, batches=[[records.name]])
    kinds = (Kind("batch", ("duration", "size"), ("id", "due"), "size"), PAIRS)
    options = ("capacity", "objective", "compatible", "start")

    def from_sheet(self, sheet: Sheet, options: Options) -> BatchProblem:
        options.require(sheet.place, "capacity")
        if (objective := options.given.get("objective", "lateness")) == "lateness":
            require_due(sheet, "use --objective makespan")
        _, (durations, dues) = job_times(sheet, options, ("duration", "due"))
        sizes, unit = sheet.in_one_unit("size")
        capacity, pairs = options.amount("capacity", unit), _pairs(options)
        jobs = list(zip(sheet.ids(), durations, sizes, dues))
        return build({"jobs": sheet}, BatchProblem, jobs, capacity, pairs, objective)

    def has_layout(self, capacities: int, width: int) -> bool:
        return (capacities, width) == (1, 4)

    def from_layout(self, capacity: list[int], rows: Mapping[str, list[int]]) -> BatchProblem:
        jobs = [
            BatchJob(job, duration, size, due) for job, (duration, size, _, due) in rows.items()
        ]
        return BatchProblem(jobs, capacity[0])

    def change(self, problem: BatchProblem, name: str, options: Options) -> Mapping[str, object]:
        if name == "compatible":
            return {name: _pairs(options)}
        return {name: options.amount(name) if name == "capacity" else options.given[name]}


def _pairs(options: Options) -> list[object] | None:
    if "compatible" not in options.given:
        return None
    sheet = options.sheet("compatible", PAIRS)
    return build({"pairs": sheet}, list, zip(sheet.texts("first"), sheet.texts("second")))
