"""`read` and `read_result`: any supported file, told apart by its content."""

import dataclasses
import re
from typing import Any

from cpsched.errors import InputError, quoted
from cpsched.files import PathLike
from cpsched.io import job_sheets
from cpsched.io.day_sheets import pharmacy_problem, with_open_vials
from cpsched.io.grids import is_workbook
from cpsched.io.headers import FAMILIES
from cpsched.io.layouts import is_layout, layout_problem
from cpsched.io.options import Options, families_for, require_suited
from cpsched.io.sheet import Dialect, open_sheet
from cpsched.io.text import decoded, read_bytes
from cpsched.io.timeline import Timeline
from cpsched.io.times import Span
from cpsched.problems.numbers import Number
from cpsched.problems.pharmacy import PharmacyProblem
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
) -> Any:
    """The problem in a JSON, CSV, Excel or benchmark file.

    The options are those of the command line. They supply what a sheet lacks, and override what
    another file says; `max_lateness` may also be "min" or "none". Raises one `InputError` that
    lists the bad rows.
    """
    named = {
        "lifetime": lifetime, "volume": volume, "max_lateness": max_lateness,
        "drugs": drugs, "stations": stations, "start": start, "split": split,
        "open_vials": open_vials, "capacity": capacity, "objective": objective,
        "compatible": compatible, "horizon": horizon, "slot_start": slot_start,
    }  # fmt: skip
    given = {name: value for name, value in named.items() if value is not None}
    options, content = Options(given, Dialect(decimal, dates, encoding, sheet)), read_bytes(path)
    text = "" if is_workbook(content) else decoded(path, content, encoding)
    if _JSON.match(text) or (text and str(path).lower().endswith(".json")):
        from cpsched.io.instances import json_problem

        problem = _overridden(path, json_problem(path, text), options)
    elif is_layout(text):
        problem = _overridden(path, layout_problem(path, text), options)
    else:
        families = families_for(given)
        kinds = [kind for name, kind in FAMILIES.items() if name in families]
        found = open_sheet(path, kinds, options.dialect, content)
        if not text and found.kind.name == "pharmacy":
            given.setdefault("drugs", path)  # another sheet of the same workbook
        problem = _FROM_SHEET[found.kind.name](found, options)
    return problem if open_vials is None else with_open_vials(problem, options)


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
