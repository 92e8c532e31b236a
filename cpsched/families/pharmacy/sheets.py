"""A pharmacy day from its sheets of orders, drugs and open vials."""

import dataclasses
import re
from collections.abc import Iterable, Mapping, Sequence
from operator import sub

from cpsched.errors import quoted
from cpsched.families.pharmacy.extras import BEFORE_DUE, accepted_amounts, with_extras
from cpsched.families.pharmacy.kinds import DRUGS
from cpsched.io.options import Options
from cpsched.io.sheet import Sheet, build
from cpsched.io.table import same
from cpsched.io.time_columns import doubt_bare_clocks, is_bare, moments, spans
from cpsched.io.timeline import Time, Timeline
from cpsched.io.times import DAY, Moment, Span
from cpsched.io.units import CURRENCIES, unit_name
from cpsched.problems import records
from cpsched.problems.numbers import Number, shown
from cpsched.problems.pharmacy import Drug, PharmacyProblem, VialSize

_IN_SOLUTION = re.compile(r"(?i)([\d., ]+[^\W\d]+) ?(?:/|in |dans ) ?\d[\d.,]* ?ml")
# Past these a figure is possible, but is more likely a slip.
LONGEST_PREPARATION, LONGEST_LIFETIME = Span(4, "h"), Span(60, "d")
LATEST_DUE = Span(366, "d")
SHORTEST_BARE_LIFETIME = 72  # more likely hours than minutes
LEAST_SHARE_OF_A_VIAL, MOST_VIALS_A_DOSE = 200, 50


def pharmacy_problem(orders: Sheet, options: Options) -> PharmacyProblem:
    if not orders.table.grid.delimiter:
        options.given.setdefault("drugs", options.path)  # another sheet of the same workbook
    options.require(orders.place, "drugs", "stations")
    doses, units = orders.amounts("dose")
    catalogue = options.sheet("drugs", DRUGS, orders.units.get("dose"))
    durations, lifetimes = spans(orders, "duration"), spans(catalogue, "lifetime")
    releases, dues = moments(orders, "release"), moments(orders, "due")
    start = options.moment("start", orders.date_order) or _first(releases)
    givens, knowns = moments(orders, "given"), moments(orders, "known")
    stabilities = spans(catalogue, "stability")
    times = [*durations, *lifetimes, *releases, *dues, *givens, *knowns, *stabilities]
    line = Timeline.fitting(times, start, True, [options.span("max_lateness")], dues)
    for field in ("release", "due", "given", "known"):
        doubt_bare_clocks(orders, field, start, refuse=bool(start))
    for index, pair in enumerate(zip(releases, dues)):
        if all(isinstance(time, Moment) for time in pair) and sub(*map(line, pair)) > 0:
            orders.fault(index, "due", 'it is before the release; add a date, or "+1d"')
    orders.note_scale(line, {"duration": durations, "release": releases, "due": dues})
    catalogue.note_scale(line, {"lifetime": lifetimes, "stability": stabilities})
    catalogue.scale = ""
    drugs = _drugs(catalogue, list(map(line, lifetimes)))
    names = drug_names(orders, drugs)
    drugs = agreed(orders, "dose", drugs, names, units)
    drugs = with_extras(catalogue, drugs, catalogue.names("drug"), list(map(line, stabilities)))
    # With a clock, nothing starts before the day does.
    opening = [line(time) if start is None else max(0, line(time) or 0) for time in releases]
    usual = (orders.ids(), names, doses, map(line, durations), opening, map(line, dues))
    accepted = accepted_amounts(orders, drugs, names, doses)
    given = map(line.beside, givens, map(line, dues))
    jobs = list(zip(*usual, given, accepted, map(line, knowns)))
    settings = {
        "stations": 1 if options.names_a_file("stations") else options.amount("stations"),
        "sharing": options.given.get("sharing", "anywhere"),
        "max_lateness": options.limit(line, default=0),
        "split": options.given.get("split", True),
        "clock": line.clock,
    }
    sheets = {"jobs": orders, "sizes": catalogue}
    problem = build(sheets, PharmacyProblem, jobs, list(drugs.values()), **settings)
    _doubt_doses(orders, problem)
    _doubt_blanks(orders, catalogue, problem, options)
    if "id" not in orders.columns:
        first: dict[object, int] = {}
        again = [
            k for k, (_, row) in enumerate(orders.rows) if first.setdefault(tuple(row), k) != k
        ]
        orders.warn("order", again, "is the same as an earlier one in every column, and counts too")
    if start:
        _doubt_times(orders, catalogue, problem, line, lifetimes, stabilities)
    return problem


def _doubt_doses(orders: Sheet, problem: PharmacyProblem) -> None:
    odd = [
        index
        for index, job in enumerate(problem.jobs)
        if (sizes := problem.drug(job.drug).vials)
        and not sizes[0].volume / LEAST_SHARE_OF_A_VIAL
        <= job.dose
        <= sizes[-1].volume * MOST_VIALS_A_DOSE
    ]
    orders.warn("dose", odd, "is far from the size of the drug's vials; are they in the same unit?")


def _doubt_blanks(
    orders: Sheet, catalogue: Sheet, problem: PharmacyProblem, options: Options
) -> None:
    """Limits that some of the drugs in use lack. One row of a drug is enough to give one."""
    catalogue.note_default("stock", "unlimited")
    ordered = {job.drug for job in problem.jobs}
    drugs = [problem.drug(name or "") for name in catalogue.names("drug")]
    for field, meaning in (
        ("stability", "its doses keep for ever"),
        ("min_draw", "its draws may be of any size"),
    ):
        if field not in options.given and any(getattr(d, field) is not None for d in drugs):
            values = [getattr(drug, field) if drug.name in ordered else 0 for drug in drugs]
            catalogue.doubt_blanks(field, values, meaning)
    if "given" not in options.given and any(job.given is not None for job in problem.jobs):
        limited = {drug.name for drug in drugs if drug.stability is not None}
        limited = ordered if "stability" in options.given else limited
        times = [job.given if job.drug in limited else 0 for job in problem.jobs]
        orders.doubt_blanks("given", times, "the dose may not keep until it is given")


def _doubt_times(
    orders: Sheet,
    catalogue: Sheet,
    problem: PharmacyProblem,
    line: Timeline,
    lifetimes: Sequence[Time],
    stabilities: Sequence[Time],
) -> None:
    jobs = list(enumerate(problem.jobs))
    slow = [index for index, job in jobs if job.duration > line(LONGEST_PREPARATION)]
    orders.warn("duration", slow, "is over 4 h; is that the time to prepare it?")
    orders.warn(
        "due time", [index for index, job in jobs if job.due < 0], "is before the day starts"
    )
    distant = [index for index, job in jobs if job.due > line(LATEST_DUE)]
    orders.warn("due time", distant, "is over a year away; does it stand for none?")
    short = [
        k
        for k, span in enumerate(stabilities)
        if is_bare(span) and span and span[0] <= SHORTEST_BARE_LIFETIME
    ]
    catalogue.warn("stability", short, "has no unit, and is taken as minutes")
    early = [index for index, job in jobs if job.given is not None and job.given < job.due]
    orders.warn("time to be given", early, BEFORE_DUE)
    given = {index: span for index, span in enumerate(lifetimes) if isinstance(span, Span)}
    longest: Number = line(LONGEST_LIFETIME)
    lasting = [index for index, span in given.items() if line(span) > longest]
    catalogue.warn(
        "lifetime", lasting, "is over 60 days; is that how long a vial keeps once opened?"
    )
    bare = [
        k for k, span in given.items() if not span.unit and span.amount <= SHORTEST_BARE_LIFETIME
    ]
    if bare and "lifetime" in catalogue.columns:
        option = catalogue.table.naming("lifetime (h)", catalogue.columns["lifetime"].position)
        catalogue.warn(
            "lifetime", bare, f"has no unit, and is taken as minutes; for hours, add {option}"
        )


def drug_names(sheet: Sheet, known: Iterable[str]) -> list[str | None]:
    """The drugs in their known spelling, whatever their case or spacing."""
    names, spellings = sheet.texts("drug"), list(known)
    exact, spelt = set(spellings), {same(name): name for name in reversed(spellings)}
    return [
        name if name is None or name in exact else spelt.get(same(name), name) for name in names
    ]


def _first(releases: Sequence[Time]) -> Moment | None:
    """The earliest release, if all are by the clock, on one date and within half a day."""
    moments = sorted((time for time in releases if isinstance(time, Moment)), key=lambda m: m[0])
    if len({moment.day for moment in moments}) != 1 or len(moments) < len(releases):
        return None
    return moments[0] if moments[-1].seconds - moments[0].seconds <= DAY // 2 else None


def _contents(sheet: Sheet) -> list[object]:
    """The vials' sizes, where "100 mg/5 mL" is a vial of 100 mg."""
    cells = sheet.cells("volume")
    found = {k: m[1] for k, cell in enumerate(cells) if (m := _IN_SOLUTION.fullmatch(str(cell)))}
    sheet.warn("volume", list(found), "is taken as all that a vial holds, not as a concentration")
    return [found.get(k, cell) for k, cell in enumerate(cells)]


def _drugs(sheet: Sheet, lifetimes: Sequence[Number]) -> dict[str, Drug]:
    """One row for each size. Bad cells get stand-ins, so that the orders are still checked."""
    names, (volumes, units) = sheet.names("drug"), sheet.amounts("volume", _contents(sheet))
    prices, currency = sheet.in_one_unit("price")
    if currency and currency not in CURRENCIES:
        basis = currency if currency.startswith("per ") else f"in {currency}"
        cause = f"it is {basis}; give the price of one vial"
        for index in range(len(prices)):
            sheet.faults[index, "price"] = cause
    columns = {
        "drug": sheet.read("drug", records.name, names),
        "volume": sheet.read("volume", records.positive, volumes),
        "price": sheet.read("price", records.not_negative, prices),
    }
    sizes: dict[str, dict[Number, Number]] = {}
    kept: dict[str, Number] = {}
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
    return agreed(sheet, "volume", drugs, names, units)


def agreed(
    sheet: Sheet,
    field: str,
    drugs: Mapping[str, Drug],
    names: Sequence[str | None],
    units: Sequence[str | None],
) -> dict[str, Drug]:
    """The drugs with their units. No amount is ever converted."""
    found = dict(drugs)
    for index, (name, unit) in enumerate(zip(names, units)):
        if unit is None or name not in found:
            continue
        if "/" in unit or " per " in unit or unit == "%":
            option = sheet.table.option("column", f"{field}=HEADER")
            sheet.fault(
                index,
                field,
                f"it is in {unit}; give the whole amount, or name its column with {option}",
            )
        elif found[name].unit is None:
            found[name] = dataclasses.replace(found[name], unit=unit)
        elif unit_name(found[name].unit) != unit:
            cause = f"it is in {unit}, but {quoted(name)} is measured in {found[name].unit}"
            sheet.fault(index, field, cause)
    for index, (name, unit) in enumerate(zip(names, units)):
        if unit is None and name in found and found[name].unit != drugs[name].unit:
            sheet.fault(index, field, f"it has no unit, but another row is in {found[name].unit}")
    return found
