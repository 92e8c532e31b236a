"""Batch problems from files."""

from collections.abc import Mapping

from cpsched.io.headers import Kind
from cpsched.io.job_sheets import (
    FAMILY,
    PENALTY,
    Sizes,
    families,
    job_times,
    penalties,
    require_due,
)
from cpsched.io.options import Options
from cpsched.io.reader import Reader
from cpsched.io.shapes import Default, Shape, record
from cpsched.io.sheet import Sheet, build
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
_NAMES = {
    "first": ("first|a|job 1|job a|source|from", ""),
    "second": ("second|b|job 2|job b|target|to", ""),
}
JOBS = Kind(
    "batch",
    ("duration", "size"),
    ("id", "due", "release"),
    "size",
    own_names=FAMILY | PENALTY,
    extra=("family", "penalty"),
    shared="a batch",
)
PAIRS = Kind("pairs", ("first", "second"), (), prefix="compatible.", own_names=_NAMES, textual=True)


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
    kinds = (JOBS, PAIRS)
    options = ("capacity", "objective", "compatible", "start", "closed", "setups")

    def kind_for(self, options: Options) -> Kind | None:
        return None if options.names_dimensions else super().kind_for(options)

    def from_sheet(self, sheet: Sheet, options: Options) -> BatchProblem:
        options.require(sheet.place, "capacity")
        if (objective := options.given.get("objective", "lateness")) == "lateness":
            require_due(sheet, "use --objective makespan")
        line, (durations, dues, releases) = job_times(
            sheet, options, ("duration", "due", "release")
        )
        sizes, pairs = Sizes(sheet, "size"), _pairs(options)
        capacity = sizes.capacity(options, "capacity", options.given["capacity"])
        named = families(sheet)
        sheet.doubt_blanks("due", dues, "the job is never late")
        jobs = list(
            zip(sheet.ids(), durations, sizes.values, dues, releases, named, penalties(sheet))
        )
        until = max((time or 0 for time in releases), default=0) + sum(filter(None, durations))
        closed = options.periods("closed", line, until) if "closed" in options.given else ()
        setups = options.setups(line, dict.fromkeys(named)) if "setups" in options.given else None
        return build(
            {"jobs": sheet}, BatchProblem, jobs, capacity, pairs, objective, closed, setups
        )

    def has_layout(self, capacities: int, width: int) -> bool:
        return (capacities, width) == (1, 4)

    def from_layout(self, capacity: list[int], rows: Mapping[str, list[int]]) -> BatchProblem:
        jobs = [
            BatchJob(job, duration, size, due) for job, (duration, size, _, due) in rows.items()
        ]
        return BatchProblem(jobs, capacity[0])

    def change(self, problem: BatchProblem, name: str, options: Options) -> Mapping[str, object]:
        if name == "closed":
            return {name: options.periods(name, Timeline.of(None))}
        if name == "setups":
            return {name: options.setups(Timeline.of(None), problem.families)}
        if name == "compatible":
            return {name: _pairs(options)}
        return {name: options.amount(name) if name == "capacity" else options.given[name]}


def _pairs(options: Options) -> list[object] | None:
    if "compatible" not in options.given:
        return None
    sheet = options.sheet("compatible", PAIRS)
    return build({"pairs": sheet}, list, zip(sheet.texts("first"), sheet.texts("second")))
