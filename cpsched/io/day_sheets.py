"""A pharmacy day from its sheets of orders, drugs and open vials."""

import dataclasses
from collections.abc import Mapping, Sequence
from operator import sub
from typing import Any

from cpsched.errors import InputError, quoted
from cpsched.io.headers import DRUGS, OPEN_VIALS
from cpsched.io.options import Options
from cpsched.io.sheet import Sheet, build
from cpsched.io.timeline import Time, Timeline
from cpsched.io.times import DAY, Moment
from cpsched.io.units import unit_name
from cpsched.problems import records
from cpsched.problems.numbers import shown
from cpsched.problems.pharmacy import Drug, PharmacyProblem, VialSize


def pharmacy_problem(orders: Sheet, options: Options) -> PharmacyProblem:
    options.require(orders.place, "drugs", "stations")
    shelf = options.sheet("drugs", DRUGS)
    durations, lifetimes = orders.times("duration"), shelf.times("lifetime")
    releases, dues = orders.times("release", moments=True), orders.times("due", moments=True)
    start = options.moment("start", orders.date_order) or _first(releases)
    times = [*durations, *lifetimes, *releases, *dues]
    line = Timeline.fitting(times, start, True, [options.span("max_lateness")])
    for field in ("release", "due") if start else ():
        orders.refuse_bare_clocks(field)
    for index, pair in enumerate(zip(releases, dues)):
        if all(isinstance(time, Moment) for time in pair) and sub(*map(line, pair)) > 0:
            orders.fault(index, "due", 'it is before the release; add a date, or "+1d"')
    drugs = _drugs(shelf, list(map(line, lifetimes)))
    names, (doses, units) = orders.texts("drug"), orders.amounts("dose")
    drugs = _agreed(orders, "dose", drugs, names, units)
    # With a clock, nothing starts before the day does.
    opening = [line(time) if start is None else max(0, line(time) or 0) for time in releases]
    jobs: Any = list(
        zip(orders.ids(), names, doses, map(line, durations), opening, map(line, dues))
    )
    settings = {
        "stations": options.amount("stations"),
        "max_lateness": options.limit(line, default=0),
        "split": options.given.get("split", True),
        "clock": line.clock,
    }
    sheets = {"jobs": orders, "shelf": shelf}
    return build(lambda: PharmacyProblem(jobs, list(drugs.values()), **settings), sheets)


def _first(releases: Sequence[Time]) -> Moment | None:
    """The earliest release, if all are by the clock, on one date and within half a day."""
    moments = sorted((time for time in releases if isinstance(time, Moment)), key=lambda m: m[0])
    if len({moment.day for moment in moments}) != 1 or len(moments) < len(releases):
        return None
    return moments[0] if moments[-1].seconds - moments[0].seconds <= DAY // 2 else None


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
        if "/" in unit or " per " in unit:
            sheet.fault(index, field, f"it is in {unit}; give the whole amount")
        elif agreed[name].unit is None:
            agreed[name] = dataclasses.replace(agreed[name], unit=unit)
        elif unit_name(agreed[name].unit) != unit:
            cause = f"it is in {unit}, but {quoted(name)} is measured in {agreed[name].unit}"
            sheet.fault(index, field, cause)
    for index, (name, unit) in enumerate(zip(names, units)):
        if unit is None and name in agreed and agreed[name].unit != drugs[name].unit:
            sheet.fault(index, field, f"it has no unit, but another row is in {agreed[name].unit}")
    return agreed


def with_open_vials(problem: PharmacyProblem, options: Options) -> PharmacyProblem:
    sheet = options.sheet("open_vials", OPEN_VIALS)
    if problem.open_vials:
        raise InputError(f"{sheet.place}: the problem lists open vials already")
    names, (amounts, units) = sheet.texts("drug"), sheet.amounts("amount")
    _agreed(sheet, "amount", problem._drugs, names, units)
    if problem.clock:
        sheet.refuse_bare_clocks("expires")
    # An early expiry is never moved to the next day, which would revive the vial.
    times = [
        t._replace(counted=True) if isinstance(t, Moment) else t
        for t in sheet.times("expires", moments=True)
    ]
    expiries = sheet.read("expires", Timeline.of(problem.clock), times)
    vials: Any = list(zip(sheet.ids("open-"), names, amounts, expiries))
    return build(lambda: dataclasses.replace(problem, open_vials=vials), {"open_vials": sheet})
