"""What the families with one sheet of jobs share."""

from collections.abc import Sequence

from cpsched.io.headers import MOMENT_FIELDS
from cpsched.io.options import Options
from cpsched.io.sheet import Sheet
from cpsched.io.time_columns import doubt_bare_clocks, is_bare, moments, spans
from cpsched.io.timeline import Timeline
from cpsched.io.times import Moment, Span
from cpsched.problems.numbers import Number


def job_times(
    sheet: Sheet,
    options: Options,
    fields: Sequence[str],
    lengths: Sequence[str] = (),
    origin: str = "start",
) -> tuple[Timeline, list[list[Number]]]:
    """The columns of times on one scale: their own if they have one, or else minutes.

    The options `lengths` have to be exact on it, and the option `origin` may stand in for "start".
    """
    columns = [
        moments(sheet, field, whole_days=True) if field in MOMENT_FIELDS else spans(sheet, field)
        for field in fields
    ]
    values = [value for column in columns for value in column if value]
    mixed = any(len({is_bare(v) for v in column if v and v[0]}) > 1 for column in columns)
    mixed |= ":" in str(options.given.get("closed", ""))  # a clock counts in minutes
    given = [options.span(name) for name in lengths]
    start, slot = (options.moment(name, sheet.date_order) for name in ("start", origin))
    start = start or (slot if isinstance(slot, Moment) else None)
    line = Timeline.fitting(values, start, mixed, given)
    for field in fields:
        if field in MOMENT_FIELDS and start:
            doubt_bare_clocks(sheet, field, start)
    if any(not isinstance(v, Span) or v.unit for v in values):
        sheet.note_scale(line, dict(zip(fields, columns)))
    return line, [[line(value) for value in column] for column in columns]


def require_due(sheet: Sheet, otherwise: str) -> None:
    if not sheet.has("due"):
        option = sheet.table.option("column", "due=HEADER")
        sheet.table.refuse(f'there is no column "due"; name it with {option}, or {otherwise}')
        sheet.table.raise_refusals()
