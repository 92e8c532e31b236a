"""A pharmacy day from its sheets of orders, drugs and open vials."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from cpsched.errors import InputError, quoted
from cpsched.files import PathLike
from cpsched.io.headers import DRUGS, OPEN_VIALS
from cpsched.io.options import Options, amount_option, require_given
from cpsched.io.sheet import Dialect, Sheet, build, open_sheet
from cpsched.io.timeline import Time, Timeline, moment_option
from cpsched.io.times import Moment
from cpsched.problems import records
from cpsched.problems.numbers import shown
from cpsched.problems.pharmacy import Drug, PharmacyProblem, VialSize


def pharmacy_problem(orders: Sheet, options: Options, dialect: Dialect) -> PharmacyProblem:
    require_given(orders.place, options, "drugs", "stations")
    shelf = open_sheet(options["drugs"], [DRUGS], dataclasses.replace(dialect, sheet=None))
    durations, lifetimes = orders.times("duration"), shelf.times("lifetime")
    releases, dues = orders.times("release", moments=True), orders.times("due", moments=True)
    start = moment_option("--start", options.get("start"), orders.date_order) or _first(releases)
    line = Timeline.fitting([*durations, *lifetimes, *releases, *dues], start, in_minutes=True)
    drugs = _drugs(shelf, list(map(line, lifetimes)))
    names, (doses, units) = orders.texts("drug"), orders.amounts("dose")
    drugs = _agreed(orders, "dose", drugs, names, units)
    # With a clock, nothing starts before the day does.
    opening = [line(time) if start is None else max(0, line(time) or 0) for time in releases]
    jobs: Any = list(
        zip(orders.ids(), names, doses, map(line, durations), opening, map(line, dues))
    )
    settings = {
        "stations": amount_option(options, "stations"),
        "max_lateness": line.limit(options.get("max_lateness", 0)),
        "split": options.get("split", True),
        "clock": line.clock,
    }
    return build(
        lambda: PharmacyProblem(jobs, list(drugs.values()), **settings),
        {"jobs": orders, "shelf": shelf},
    )


def _first(releases: Sequence[Time]) -> Moment | None:
    """The earliest release, if every order has one by the clock."""
    moments = [time for time in releases if isinstance(time, Moment)]
    if not moments or len(moments) < len(releases):
        return None
    return min(
        moments, key=lambda moment: (moment.day.toordinal() if moment.day else 0, moment.seconds)
    )


def _drugs(sheet: Sheet, lifetimes: Sequence[Any]) -> dict[str, Drug]:
    """One row for each size. Bad cells get stand-ins, so that the orders are still checked."""
    names, (volumes, units) = sheet.texts("drug"), sheet.amounts("volume")
    columns = {
        "drug": sheet.read("drug", records.name, names),
        "volume": sheet.read("volume", records.positive, volumes),
        "price": sheet.read("price", records.not_negative, sheet.in_one_unit("price")[0]),
    }
    sizes: dict[str, dict[Any, Any]] = {}
    kept: dict[str, Any] = {}
    rows = zip(*columns.values(), sheet.read("lifetime", records.positive, lifetimes))
    for index, (name, volume, price, lifetime) in enumerate(rows):
        for field in (field for field, values in columns.items() if values[index] is None):
            sheet.fault(index, field, "the value is missing")
        if name is None:
            continue
        if volume in sizes.setdefault(name, {}):
            sheet.fault(index, "volume", "this size is listed twice")
        sizes[name][volume or 10**6] = price or 0
        if lifetime is None and name not in kept:
            sheet.fault(index, "lifetime", "the value is missing")
        elif lifetime is not None and kept.setdefault(name, lifetime) != lifetime:
            sheet.fault(index, "lifetime", f"it differs from {shown(kept[name])} in an earlier row")
    drugs = {
        name: Drug(name, kept.get(name, 10**6), [VialSize(*size) for size in own.items()])
        for name, own in sizes.items()
    }
    return _agreed(sheet, "volume", drugs, names, units)


def _agreed(
    sheet: Sheet,
    field: str,
    drugs: Mapping[str, Drug],
    names: Sequence[Any],
    units: Sequence[str | None],
) -> dict[str, Drug]:
    """The drugs with their units. No amount is ever converted."""
    agreed = dict(drugs)
    for index, (name, unit) in enumerate(zip(names, units)):
        if unit is None or name not in agreed:
            continue
        if "/" in unit:
            sheet.fault(index, field, f"it is in {unit}; give the whole amount")
        elif agreed[name].unit is None:
            agreed[name] = dataclasses.replace(agreed[name], unit=unit)
        elif agreed[name].unit != unit:
            sheet.fault(
                index,
                field,
                f"it is in {unit}, but {quoted(name)} is measured in {agreed[name].unit}",
            )
    return agreed


def with_open_vials(problem: PharmacyProblem, path: PathLike, dialect: Dialect) -> PharmacyProblem:
    sheet = open_sheet(path, [OPEN_VIALS], dataclasses.replace(dialect, sheet=None))
    names, (amounts, units) = sheet.texts("drug"), sheet.amounts("amount")
    _agreed(sheet, "amount", problem._drugs, names, units)
    expiries = sheet.read(
        "expires", Timeline.of(problem.clock), sheet.times("expires", moments=True)
    )
    if problem.open_vials:
        raise InputError(f"{path}: the problem lists open vials already")
    vials: Any = list(zip(sheet.ids("open-"), names, amounts, expiries))
    return build(lambda: dataclasses.replace(problem, open_vials=vials), {"open_vials": sheet})
