"""Vial, batch and on-time-in-full problems from one sheet of jobs."""

from typing import Any

from cpsched.errors import InputError
from cpsched.io.options import Options, amount_option, pairs_in, require_given
from cpsched.io.sheet import Dialect, Sheet, build
from cpsched.io.timeline import Time, Timeline, moment_option, span_option
from cpsched.io.times import Span
from cpsched.problems.batch import BatchProblem
from cpsched.problems.otif import OtifProblem
from cpsched.problems.vials import VialProblem


def _times(sheet: Sheet, options: Options, *fields: str) -> tuple[Timeline, list[list[Any]]]:
    """The columns of times on one scale: their own if they have one, or else minutes."""
    columns = [sheet.times(field, moments=field in ("due", "release")) for field in fields]
    values: list[Time] = [value for column in columns for value in column]
    start = moment_option("--start", options.get("start"), sheet.date_order)
    bare = all(
        value is None or (isinstance(value, Span) and value.unit is None) for value in values
    )
    line = Timeline.fitting(values, start, in_minutes=bare)
    return line, [[line(value) for value in column] for column in columns]


def vial_problem(sheet: Sheet, options: Options, dialect: Dialect) -> VialProblem:
    require_given(sheet.place, options, "lifetime", "volume")
    line, (durations, dues) = _times(sheet, options, "duration", "due")
    amounts, unit = sheet.in_one_unit("consumption")
    lifetime, volume = (
        line(span_option("--lifetime", options["lifetime"])),
        amount_option(options, "volume", unit),
    )
    limit = line.limit(options.get("max_lateness"))
    if limit not in (None, "min") and "due" not in sheet.columns:
        raise InputError(f'{sheet.place}: --max-lateness needs a column "due"')
    jobs: Any = list(zip(sheet.ids(), durations, amounts, dues))
    return build(lambda: VialProblem(jobs, lifetime, volume, limit), {"jobs": sheet})


def batch_problem(sheet: Sheet, options: Options, dialect: Dialect) -> BatchProblem:
    require_given(sheet.place, options, "capacity")
    objective = options.get("objective", "lateness")
    if objective == "lateness" and "due" not in sheet.columns:
        raise InputError(
            f'{sheet.place}: there is no column "due"; add one, or use --objective makespan'
        )
    _, (durations, dues) = _times(sheet, options, "duration", "due")
    sizes, unit = sheet.in_one_unit("size")
    capacity = amount_option(options, "capacity", unit)
    pairs = pairs_in(options["compatible"], dialect) if "compatible" in options else None
    jobs: Any = list(zip(sheet.ids(), durations, sizes, dues))
    return build(lambda: BatchProblem(jobs, capacity, pairs, objective), {"jobs": sheet})


def otif_problem(sheet: Sheet, options: Options, dialect: Dialect) -> OtifProblem:
    require_given(sheet.place, options, "horizon")
    line, (releases, *rest) = _times(sheet, options, "release", "due", "first", "second")
    horizon = line(span_option("--horizon", options["horizon"]))
    begin = line(moment_option("--slot-start", options.get("slot_start", 0), sheet.date_order))
    jobs: Any = list(
        zip(sheet.ids(), [begin if time is None else time for time in releases], *rest)
    )
    return build(lambda: OtifProblem(jobs, horizon, begin), {"jobs": sheet})
