"""Vial, batch and on-time-in-full problems from one sheet of jobs."""

from typing import Any

from cpsched.io.headers import MOMENT_FIELDS
from cpsched.io.options import Options
from cpsched.io.sheet import Sheet, build
from cpsched.io.time_columns import doubt_bare_clocks, is_bare, moments, spans
from cpsched.io.timeline import Timeline
from cpsched.io.times import Moment, Span
from cpsched.problems.batch import BatchProblem
from cpsched.problems.otif import OtifProblem
from cpsched.problems.vials import VialProblem


def _times(sheet: Sheet, options: Options, *fields: str) -> tuple[Timeline, list[list[Any]]]:
    """The columns of times on one scale: their own if they have one, or else minutes."""
    columns = [
        moments(sheet, field, whole_days=True) if field in MOMENT_FIELDS else spans(sheet, field)
        for field in fields
    ]
    values = [value for column in columns for value in column if value]
    mixed = any(len({is_bare(v) for v in column if v and v[0]}) > 1 for column in columns)
    given = [options.span(name) for name in ("lifetime", "horizon", "max_lateness")]
    start, slot = (options.moment(name, sheet.date_order) for name in ("start", "slot_start"))
    start = start or (slot if isinstance(slot, Moment) else None)
    line = Timeline.fitting(values, start, mixed, given)
    for field in fields:
        if field in MOMENT_FIELDS and start:
            doubt_bare_clocks(sheet, field, start)
    if any(not isinstance(v, Span) or v.unit for v in values):
        sheet.note_scale(line, dict(zip(fields, columns)))
    return line, [[line(value) for value in column] for column in columns]


def _require_due(sheet: Sheet, otherwise: str) -> None:
    if not sheet.has("due"):
        option = sheet.table.option("column", "due=HEADER")
        sheet.table.refuse(f'there is no column "due"; name it with {option}, or {otherwise}')
        sheet.table.raise_refusals()


def vial_problem(sheet: Sheet, options: Options) -> VialProblem:
    options.require(sheet.place, "lifetime", "volume")
    line, (durations, dues) = _times(sheet, options, "duration", "due")
    amounts, unit = sheet.in_one_unit("consumption")
    lifetime, volume = line(options.span("lifetime")), options.amount("volume", unit)
    if (limit := options.limit(line)) is not None:
        _require_due(sheet, "drop --max-lateness, which needs it")
    jobs: Any = list(zip(sheet.ids(), durations, amounts, dues))
    return build(lambda: VialProblem(jobs, lifetime, volume, limit), {"jobs": sheet})


def batch_problem(sheet: Sheet, options: Options) -> BatchProblem:
    options.require(sheet.place, "capacity")
    if (objective := options.given.get("objective", "lateness")) == "lateness":
        _require_due(sheet, "use --objective makespan")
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
