"""`read` and `read_result`: any supported file, told apart by its content."""

import dataclasses
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from cpsched.errors import InputError, quoted
from cpsched.family import family_of, registered
from cpsched.files import PathLike, as_path
from cpsched.io.grids import is_workbook
from cpsched.io.layouts import LAYOUT_LINES, is_layout, layout_problem
from cpsched.io.mapping import PREFIXES, Dialect, read_mapping
from cpsched.io.options import Options, flag
from cpsched.io.reader import Reader
from cpsched.io.text import MOST_ROWS, decoded, read_bytes, require_few_lines
from cpsched.problems.base import P, Problem, S, Solution
from cpsched.problems.numbers import Number
from cpsched.problems.reading import Reading, warn
from cpsched.problems.records import replaced, store
from cpsched.result import Result

# A value for all, or values by station, drug or order: a mapping, or texts such as "drug-A=5".
ByKey = Mapping[str, object] | Sequence[str] | str | float | None

_JSON = re.compile(r'\s*+(\{|\[\s*+[][{"])')


def read(
    path: PathLike,
    *,
    lifetime: Number | str | None = None,
    volume: Number | str | None = None,
    max_lateness: Number | str | None = None,
    drugs: PathLike | None = None,
    stations: int | PathLike | None = None,
    start: str | None = None,
    split: bool | None = None,
    open_vials: PathLike | None = None,
    capacity: Number | str | Mapping[str, Number] | None = None,
    objective: str | Mapping[str, Number] | None = None,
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
    sharing: str | None = None,
    hours: ByKey = None,
    takes: ByKey = None,
    stability: ByKey = None,
    min_draw: ByKey = None,
    concentration: ByKey = None,
    stock: ByKey = None,
    given: ByKey = None,
    accepted: ByKey = None,
    closed: Sequence[str] | str | None = None,
    setups: ByKey | PathLike = None,
    vial_types: Sequence[str] | None = None,
    machines: int | PathLike | None = None,
    setup_costs: ByKey | PathLike = None,
    setups_need: Sequence[str] | str | None = None,
) -> Any:
    """The problem in a JSON, CSV, Excel, OpenDocument, benchmark or .dzn oven file.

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


def dialect_of(settings: Mapping[str, object]) -> Dialect:
    own = replaced(Dialect(), **{f.name: settings.get(f.name) for f in dataclasses.fields(Dialect)})
    return own.over(read_mapping(as_path(settings["mapping"]))) if settings.get("mapping") else own


def read_with(
    path: PathLike, settings: Mapping[str, object], now: str | None = None
) -> Problem[Solution]:
    """As `read`, with its options by name, and with `--now` if the day is planned again."""
    readers = [family.reader for family in registered()]
    known = {name for reader in readers for name in reader.options}
    given = {name: value for name, value in settings.items() if name in known and value is not None}
    kinds = [kind for reader in readers for kind in reader.kinds]
    options, content = Options(given, dialect_of(settings), path, kinds), read_bytes(path)
    text, named_json = "", str(path).lower().endswith(".json")
    if not is_workbook(content):
        head = content[:4_096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1")
        if not (named_json or _JSON.match(head)):
            require_few_lines(path, content, MOST_ROWS + LAYOUT_LINES * is_layout(head))
        text = decoded(path, content, options.dialect.encoding)
    if _JSON.match(text) or (text and named_json):
        from cpsched.io.documents import json_problem

        problem = json_problem(path, text, {k: s for r in readers for k, s in r.shapes.items()})
    elif is_layout(text):
        problem = layout_problem(path, text, options.notes, readers)
    elif published := [own for reader in readers if (own := reader.from_text(text, options))]:
        problem = published[0]
    else:
        problem = _from_sheet(content, options, readers)
    reader = family_of(problem).reader
    problem = problem if options.sheets else reader.overridden(problem, options)
    problem = reader.completed(problem, options, now)
    store(problem, "reading", _reading(path, options))
    return problem


def _from_sheet(content: bytes, options: Options, readers: Sequence[Reader[P, S]]) -> P:
    suited = {kind.name: (kind, r) for r in readers if (kind := r.kind_for(options))}
    if not suited:
        flags = " and ".join(map(flag, options.given))
        raise InputError(f"{flags} are not for one kind of problem")
    # Where a header suits several kinds equally, the first wins, so the most demanding goes first.
    kinds = sorted((kind for kind, _ in suited.values()), key=lambda k: (-len(k.required), k.name))
    table = options.table(content, options.path, kinds)
    reader = suited[table.kind.name][1]
    sheet = options.opened(reader.sheet_of(table, options))
    options.settle_dates(sheet)
    return reader.from_sheet(sheet, options)


def _reading(path: PathLike, options: Options) -> Reading:
    sheets, notes = options.sheets, options.notes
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
    clock = next((sheet.clock for sheet in sheets if sheet.clock), None)
    return Reading(tuple(sheet.reading() for sheet in sheets), tuple(warnings), by_row, clock)


def read_result(path: PathLike) -> Result:
    """A result that was saved as JSON. It can go to `check`, or to `solve` as `start`."""
    from cpsched.io.documents import json_result

    plans = {f.name: f.reader.plan_shape for f in registered() if f.reader.plan_shape}
    return json_result(path, plans, {k: f.name for f in registered() for k in f.reader.shapes})
