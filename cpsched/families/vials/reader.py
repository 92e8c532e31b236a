"""Vial and packing problems from files."""

from collections.abc import Mapping
from typing import Any

from cpsched.io.headers import Kind
from cpsched.io.job_sheets import job_times, require_due
from cpsched.io.options import Options
from cpsched.io.reader import Reader
from cpsched.io.shapes import Default, Shape, record
from cpsched.io.sheet import Sheet, build
from cpsched.io.timeline import Timeline
from cpsched.problems import records
from cpsched.problems.vials import PackingProblem, VialProblem, VialSolution

_JOB = record(id=object, duration=object, consumption=object, due=Default(None))
_ITEM = record(id=object, sizes=list[object])


class VialReader(Reader[VialProblem | PackingProblem, VialSolution]):
    shapes = {
        "vials": Shape(
            VialProblem, lifetime=object, volume=object, max_lateness=Default(None), jobs=[_JOB]
        ),
        "packing": Shape(PackingProblem, capacity=list[object], jobs=[_ITEM]),
    }
    plan_shape = Shape(VialSolution, vials=[[records.name]])
    kinds = (Kind("vials", ("duration", "consumption"), ("id", "due"), "consumption"),)
    options = ("lifetime", "volume", "max_lateness", "start")

    def from_sheet(self, sheet: Sheet, options: Options) -> VialProblem:
        options.require(sheet.place, "lifetime", "volume")
        line, (durations, dues) = job_times(
            sheet, options, ("duration", "due"), ("lifetime", "max_lateness")
        )
        amounts, unit = sheet.in_one_unit("consumption")
        lifetime, volume = line(options.span("lifetime")), options.amount("volume", unit)
        if (limit := options.limit(line)) is not None:
            require_due(sheet, "drop --max-lateness, which needs it")
        jobs = list(zip(sheet.ids(), durations, amounts, dues))
        return build({"jobs": sheet}, VialProblem, jobs, lifetime, volume, limit)

    def has_layout(self, capacities: int, width: int) -> bool:
        return width - capacities in (0, 1)

    def from_layout(
        self, capacity: list[int], rows: Mapping[str, list[int]]
    ) -> VialProblem | PackingProblem:
        if len(capacity) == 2:
            jobs: list[Any] = [(job, *row[-2:]) for job, row in rows.items()]
            return VialProblem(jobs, capacity[0], capacity[1])
        jobs = [(job, row[-len(capacity) :]) for job, row in rows.items()]
        return PackingProblem(jobs, capacity)

    def overridden(
        self, problem: VialProblem | PackingProblem, options: Options
    ) -> VialProblem | PackingProblem:
        if isinstance(problem, PackingProblem):
            options.require_among((), "packing")
        return super().overridden(problem, options)

    def change(
        self, problem: VialProblem | PackingProblem, name: str, options: Options
    ) -> Mapping[str, object]:
        if name == "volume":
            return {name: options.amount(name)}
        line = Timeline.of(None)
        return {name: line(options.span(name)) if name == "lifetime" else options.limit(line)}
