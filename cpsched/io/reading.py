"""`read` and `read_result`: any supported file, told apart by its content."""

import dataclasses
import re
from collections.abc import Iterable, Mapping
from typing import Any

from cpsched.errors import InputError, quoted
from cpsched.files import PathLike
from cpsched.io import job_sheets
from cpsched.io.day_sheets import pharmacy_problem
from cpsched.io.grids import is_workbook
from cpsched.io.headers import FAMILIES
from cpsched.io.layouts import LAYOUT_LINES, is_layout, layout_problem
from cpsched.io.mapping import PREFIXES, Dialect, read_mapping
from cpsched.io.open_vials import with_open_vials
from cpsched.io.options import FOR_FAMILY, Options, families_for, require_suited
from cpsched.io.sheet import open_sheet
from cpsched.io.text import MOST_ROWS, decoded, read_bytes, require_few_lines
from cpsched.io.timeline import Timeline
from cpsched.io.times import Span
from cpsched.problems.numbers import Number
from cpsched.problems.pharmacy import PharmacyProblem
from cpsched.problems.reading import Reading, warn
from cpsched.problems.records import store
from cpsched.problems.vials import PackingProblem
from cpsched.result import Result

_JSON = re.compile(r'\s*+(\{|\[\s*+[][{"])')
_FROM_SHEET: dict[str, Any] = {
    "vials": job_sheets.vial_problem,
    "batch": job_sheets.batch_problem,
    "otif": job_sheets.otif_problem,
    "pharmacy": pharmacy_problem,
}


def read(
    path: PathLike,
    *,
    lifetime: Number | str | None = None,
    volume: Number | str | None = None,
    max_lateness: Number | str | None = None,
    drugs: PathLike | None = None,
    stations: int | str | None = None,
    start: str | None = None,
    split: bool | None = None,
    open_vials: PathLike | None = None,
    capacity: Number | str | None = None,
    objective: str | None = None,
    compatible: PathLike | None = None,
    horizon: Number | str | None = None,
    slot_start: Number | str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    time_zone: str | None = None,
    columns: Mapping[str, str] | None = None,
    ignore: Iterable[str] | str | None = None,
    keep: Mapping[str, Iterable[str] | str] | None = None,
    drop: Mapping[str, Iterable[str] | str] | None = None,
    fill: Mapping[str, Number | str] | None = None,
    mapping: PathLike | None = None,
) -> Any:
    """The problem in a JSON, CSV, Excel, OpenDocument or benchmark file.

    The options are those of the command line. They supply what a sheet lacks, and override what
    another file says; `max_lateness` may also be "min" or "none". `columns` gives a header by
    field, `keep` and `drop` values by header, and `fill` a value by field for empty cells.

    The problem's `reading` says what was understood, and each doubt is also a `ReadingWarning`.
    Raises one `InputError` that lists the bad rows.
    """
    problem = read_with(path, {name: value for name, value in locals().items() if name != "path"})
    for text in problem.reading.warnings:
        warn(text)
    return problem


def dialect_of(settings: Mapping[str, Any]) -> Dialect:
    own = Dialect(**{each.name: settings.get(each.name) for each in dataclasses.fields(Dialect)})  # type: ignore[arg-type]
    return own.over(read_mapping(settings["mapping"])) if settings.get("mapping") else own


def read_with(path: PathLike, settings: Mapping[str, Any], now: str | None = None) -> Any:
    """As `read`, with its options by name, and with `--now` if the day is planned again."""
    known = {name for names in FOR_FAMILY.values() for name in names}
    given = {name: value for name, value in settings.items() if name in known and value is not None}
    options, content = Options(given, dialect_of(settings)), read_bytes(path)
    notes: list[str] = []
    text, named_json = "", str(path).lower().endswith(".json")
    if not is_workbook(content):
        head = content[:4_096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1")
        if not (named_json or _JSON.match(head)):
            require_few_lines(path, content, MOST_ROWS + LAYOUT_LINES * is_layout(head))
        text = decoded(path, content, options.dialect.encoding)
    if _JSON.match(text) or (text and named_json):
        from cpsched.io.instances import json_problem

        problem = _overridden(path, json_problem(path, text), options)
    elif is_layout(text):
        problem = _overridden(path, layout_problem(path, text, notes), options)
    else:
        families = families_for(given)
        kinds = [kind for name, kind in FAMILIES.items() if name in families]
        options.sheets.append(found := open_sheet(path, kinds, options.dialect, content))
        options.settle_dates(found)
        if not text and found.kind.name == "pharmacy":
            given.setdefault("drugs", path)  # another sheet of the same workbook
        problem = _FROM_SHEET[found.kind.name](found, options)
    if "open_vials" in given:
        moment = None if now is None else moment_on(problem, now, options.dialect.dates)
        problem = with_open_vials(problem, options, moment)
    store(problem, "reading", _reading(path, options, notes))
    return problem


def _reading(path: PathLike, options: Options, notes: list[str]) -> Reading:
    sheets = options.sheets
    opened = {sheet.kind.prefix for sheet in sheets}
    for prefix in (prefix for prefix in ("", *PREFIXES) if prefix not in opened):
        if keys := options.dialect.for_sheet(prefix).keys:
            notes.append(f"{path}: there is no sheet for the option on {quoted(prefix + keys[0])}.")
    used = {f"sheet {quoted(sheet.table.grid.title)}" for sheet in sheets}
    for sheet in sheets:  # a workbook's other sheets are named once
        others = [name for name in sheet.table.other_sheets if name not in used]
        sheet.table.other_sheets = others
        used.update(others)
    warnings = [*notes, *(text for sheet in sheets for text in sheet.table.warnings)]
    by_row = any(sheet.by_row for sheet in sheets if not sheet.kind.prefix)
    return Reading(tuple(sheet.reading() for sheet in sheets), tuple(warnings), by_row)


def _overridden(path: PathLike, problem: Any, options: Options) -> Any:
    given = options.given
    require_suited(
        path, "packing" if isinstance(problem, PackingProblem) else problem.family, given
    )
    if "drugs" in given or ("start" in given and problem.family != "pharmacy"):
        raise InputError(
            f"{path}: {'--drugs' if 'drugs' in given else '--start'} is only for a sheet"
        )
    line, changes = Timeline.of(getattr(problem, "clock", None)), {}
    for name, value in given.items():
        if name in ("lifetime", "horizon", "slot_start"):
            changes[name] = line(options.span(name))
        elif name in ("volume", "stations", "capacity"):
            changes[name] = options.amount(name)
        elif name == "max_lateness":
            changes[name] = options.limit(line)
        elif name == "compatible":
            changes[name] = options.pairs()
        elif name == "start":
            opening = Timeline.fitting([], options.moment(name), True).start
            changes["clock"] = Timeline(line.unit, line.bare, opening).clock
        elif name != "open_vials":
            changes[name] = value
    return dataclasses.replace(problem, **changes) if changes else problem


def moment_on(problem: PharmacyProblem, now: str, dates: str | None) -> Number:
    """The option `--now`, as a time of this day."""
    moment = Options({"now": now}, Dialect(dates=dates)).moment("now")
    if problem.clock and isinstance(moment, Span) and moment.unit is None:
        raise InputError(f'--now: {quoted(now)} is not a clock time such as "13:00"')
    value = Timeline.of(problem.clock)(moment)
    if problem.clock and (value or 0) < 0:
        raise InputError(f"--now: {quoted(now)} is before the day starts, at {problem.clock.start}")
    return value


def read_result(path: PathLike) -> Result:
    """A result that was saved as JSON. It can go to `check`, or to `solve` as `start`."""
    from cpsched.io.results import json_result

    return json_result(path)
