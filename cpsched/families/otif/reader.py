"""On-time-in-full problems from files."""

from collections.abc import Mapping

from cpsched.io.headers import Kind
from cpsched.io.job_sheets import job_times
from cpsched.io.options import Options
from cpsched.io.reader import Reader
from cpsched.io.shapes import Default, Shape, Strict, record
from cpsched.io.sheet import Sheet, build
from cpsched.io.timeline import Timeline
from cpsched.problems import records
from cpsched.problems.numbers import exact
from cpsched.problems.otif import OtifPoint, OtifProblem, OtifRun, OtifSolution

_JOB = record(id=object, release=Default(0), due=object, first=object, second=object)
_RUN = Shape(OtifRun, id=records.name, start=exact, full=Strict(bool))
_POINT = Shape(OtifPoint, scheduled=Strict(int), full=Strict(int), jobs=(_RUN,))
_NAMES = {
    "first": ("first|p|first fragment|first part", ""),
    "second": ("second|q|second fragment|second part", ""),
}


class OtifReader(Reader[OtifProblem, OtifSolution]):
    shapes = {"otif": Shape(OtifProblem, horizon=object, slot_start=Default(0), jobs=[_JOB])}
    plan_shape = Shape(OtifSolution, front=[_POINT])
    kinds = (Kind("otif", ("first", "second", "due"), ("id", "release"), own_names=_NAMES),)
    options = ("horizon", "slot_start", "start")

    def from_sheet(self, sheet: Sheet, options: Options) -> OtifProblem:
        options.require(sheet.place, "horizon")
        fields = ("release", "due", "first", "second")
        line, (releases, *rest) = job_times(sheet, options, fields, ["horizon"], "slot_start")
        horizon = line(options.span("horizon"))
        begin = line(options.moment("slot_start", sheet.date_order)) or 0
        jobs = list(zip(sheet.ids(), [begin if time is None else time for time in releases], *rest))
        return build({"jobs": sheet}, OtifProblem, jobs, horizon, begin)

    def change(self, problem: OtifProblem, name: str, options: Options) -> Mapping[str, object]:
        return {name: Timeline.of(None)(options.span(name))}
