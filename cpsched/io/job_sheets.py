"""Vial, batch and on-time-in-full problems from one sheet of jobs."""

import logging
from typing import Any

from cpsched.errors import InputError
from cpsched.io.options import Options
from cpsched.io.sheet import Sheet, build
from cpsched.io.timeline import Time, Timeline
from cpsched.io.times import Span
from cpsched.problems.batch import BatchProblem
from cpsched.problems.otif import OtifProblem
from cpsched.problems.vials import VialProblem

log = logging.getLogger("cpsched")


def _is_bare(value: Time) -> bool:
    return isinstance(value, Span) and value.unit is None and value.amount != 0


def _times(sheet: Sheet, options: Options, *fields: str) -> tuple[Timeline, list[list[Any]]]:
    """The columns of times on one scale: their own if they have one, or else minutes."""
    columns = [sheet.times(field, moments=field in ("due", "release")) for field in fields]
    values = [value for column in columns for value in column if value]
    mixed = any(len({_is_bare(v) for v in column if v and v[0]}) > 1 for column in columns)
    given = [options.span(name) for name in ("lifetime", "horizon", "max_lateness")]
    line = Timeline.fitting(values, options.moment("start", sheet.date_order), mixed, given)
    if any(not isinstance(v, Span) or (v.unit or line.bare) != line.unit for v in values):
        log.warning(
            "Times count in %s%s.", line.unit, f" from {line.clock.start}" if line.clock else ""
        )
    return line, [[line(value) for value in column] for column in columns]


def vial_problem(sheet: Sheet, options: Options) -> VialProblem:
    options.require(sheet.place, "lifetime", "volume")
    line, (durations, dues) = _times(sheet, options, "duration", "due")
    amounts, unit = sheet.in_one_unit("consumption")
    lifetime, volume = line(options.span("lifetime")), options.amount("volume", unit)
    limit = options.limit(line)
    if limit is not None and "due" not in sheet.columns:
        raise InputError(f'{sheet.place}: --max-lateness needs a column "due"')
    jobs: Any = list(zip(sheet.ids(), durations, amounts, dues))
    return build(lambda: VialProblem(jobs, lifetime, volume, limit), {"jobs": sheet})


def batch_problem(sheet: Sheet, options: Options) -> BatchProblem:
    options.require(sheet.place, "capacity")
    objective = options.given.get("objective", "lateness")
    if objective == "lateness" and "due" not in sheet.columns:
        raise InputError(
            f'{sheet.place}: there is no column "due"; add one, or use --objective makespan'
        )
    _, (durations, dues) = _times(sheet, options, "duration", "due")
    sizes, unit = sheet.in_one_unit("size")
    capacity, pairs = options.amount("capacity", unit), options.pairs()
    jobs: Any = list(zip(sheet.ids(), durations, sizes, dues))
    return build(lambda: BatchProblem(jobs, capacity, pairs, objective), {"jobs": sheet})


def otif_problem(sheet: Sheet, options: Options) -> OtifProblem:
    options.require(sheet.place, "horizon")
    line, (releases, *rest) = _times(sheet, options, "release", "due", "first", "second")
    horizon = line(options.span("horizon"))
    begin = line(options.moment("slot_start", sheet.date_order)) or 0
    jobs: Any = list(
        zip(sheet.ids(), [begin if time is None else time for time in releases], *rest)
    )
    return build(lambda: OtifProblem(jobs, horizon, begin), {"jobs": sheet})
