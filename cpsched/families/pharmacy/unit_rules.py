"""A working day's rules from options, and its stations from their sheet."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from cpsched.errors import InputError, quoted
from cpsched.families.pharmacy.extras import BEFORE_DUE, require_near
from cpsched.families.pharmacy.kinds import STATIONS
from cpsched.io.options import Options, flag
from cpsched.io.period_columns import check_periods, doubt_nights, row_periods
from cpsched.io.periods import OVERNIGHT, Period, Stretch, laid_out
from cpsched.io.rows import is_plainly_a_station
from cpsched.io.sheet import Sheet
from cpsched.io.table import same
from cpsched.io.time_columns import is_bare
from cpsched.io.timeline import Time, Timeline
from cpsched.io.times import Span, moment_of, span_of
from cpsched.io.units import unit_name
from cpsched.problems import records
from cpsched.problems.numbers import Number, shown
from cpsched.problems.pharmacy import Drug, PharmacyProblem, Station

OF_DRUGS, OF_ORDERS = ("stability", "min_draw", "concentration"), ("given", "accepted")
OF_STATIONS = ("hours", "takes")
OPTIONS = (*OF_STATIONS, "stock", *OF_DRUGS, *OF_ORDERS)
BRIEF = 3  # a station that is open for at most one part in so many of the longest hours
MOST_DAYS = 400  # over which daily hours repeat


def with_unit_rules(day: PharmacyProblem, options: Options) -> PharmacyProblem:
    if options.names_a_file("stations"):
        day = replace(day, stations=_from_sheet(day, options))
    if "setups" in options.given:
        day = replace(day, setups=options.setups(Timeline.of(day.clock), day.drugs_by_name))
    for name in (name for name in OPTIONS if name in options.given):
        pairs = options.pairs(name)
        for key, value in _joined(day, name, pairs) if name in OF_STATIONS else pairs:
            day = records.checked(flag(name), partial(_changed, day, options, name, key), value)
    return day


def _joined(
    day: PharmacyProblem, name: str, pairs: Iterable[tuple[str | None, object]]
) -> Iterable[tuple[str | None, object]]:
    """What is given for one station several times adds up."""
    found: dict[str | None, list[str]] = {}
    for key, value in pairs:
        number = key and str(records.checked(flag(name), lambda k: station_in(day, str(k)), key))
        whole = name == "hours" and not isinstance(value, list | tuple)  # days lead their periods
        found.setdefault(number, []).extend([str(value)] if whole else _parts(value))
    return found.items()


def _changed(
    day: PharmacyProblem, options: Options, name: str, key: str | None, value: object
) -> PharmacyProblem:
    numerals, line = options.dialect.numerals, Timeline.of(day.clock)

    def moment(cell: object) -> Time:
        return moment_of(cell, numerals, options.dialect.dates)

    def amount(drug: Drug, cell: object) -> Number:
        number, unit = numerals.read(cell)
        if unit and unit != f"{unit_name(drug.unit)}{'/ml' * (name == 'concentration')}":
            raise InputError(
                f"it is in {unit}, but {quoted(drug.name)} is measured in {drug.unit or 'no unit'}"
            )
        return number

    if name in OF_STATIONS:
        chosen = range(day.station_count) if key is None else [station_in(day, key) - 1]
        changes = {"open": _hours(day, options, value)} if name == "hours" else {"drugs": value}
        stations = [
            records.replaced(s, **changes) if k in chosen else s
            for k, s in enumerate(day.station_list)
        ]
        return replace(day, stations=stations)
    if name in OF_DRUGS:

        def changed(drug: Drug) -> Drug:
            found = line(span_of(value, numerals)) if name == "stability" else amount(drug, value)
            return records.replaced(drug, **{name: found})

        if name == "stability" and day.clock and is_bare(span_of(value, numerals)):
            raise InputError(f'give its unit, as in "{value}h" or "{value}min"')
        named = day.drugs if key is None else [day.drug(key)]
        return replace(day, drugs=[changed(drug) if drug in named else drug for drug in day.drugs])
    if key is None:
        raise InputError(f"write {'DRUG:SIZE=COUNT' if name == 'stock' else 'ORDER=VALUE'}")
    if name == "stock":
        drug, _, size = (key, "", "") if key in day.drugs_by_name else key.rpartition(":")
        own = day.drug(drug or key)
        volumes = [amount(own, size)] if size else [each.volume for each in own.vials]
        if len(volumes) > 1 or day.price_of(own.name, volumes[0]) is None:
            raise InputError(
                f"give one of its sizes, as in {own.name}:{shown(own.vials[0].volume)}={value}"
            )
        sizes = [
            replace(s, stock=numerals.read(value)[0]) if s.volume in volumes else s
            for s in own.vials
        ]
        return replace(day, drugs=[replace(d, vials=sizes) if d is own else d for d in day.drugs])
    job = day.job(key)
    if name == "given":
        new = replace(job, given=line.beside(moment(value), job.due))
        if new.given is not None and new.given < job.due:
            options.notes.append(f"--given: the time for {quoted(key)} {BEFORE_DUE}.")
    else:
        cells = value if isinstance(value, list | tuple) else [value]
        amounts = [require_near(amount(day.drug(job.drug), cell), job.dose) for cell in cells]
        new = replace(job, accepted=[*job.accepted, *amounts])
    return replace(day, jobs=[new if each is job else each for each in day.jobs])


def _parts(value: object) -> list[str]:
    listed = value if isinstance(value, list | tuple) else re.split("[,;]", str(value))
    return [str(part).strip() for part in listed if str(part).strip()]


def station_in(day: PharmacyProblem, key: str) -> int:
    """By its name or its number."""
    names = [station.name and same(station.name) for station in day.station_list]
    if same(key) in names:
        return names.index(same(key)) + 1
    if key not in map(str, range(1, day.station_count + 1)):
        raise InputError(
            f"there is no station {quoted(key)}; give a name, or 1 to {day.station_count}"
        )
    return int(key)


def _hours(day: PharmacyProblem, options: Options, value: object) -> list[Stretch]:
    found: list[Period] = []
    for text in value if isinstance(value, list) else [value]:
        found += (own := options.periods(text))
        if day.clock and any(period.is_bare for period in own):
            raise InputError(f'{quoted(text)} is not a period such as "08:00-12:00"')
        if any(period.overnight for period in own):
            options.notes.append(f"--hours: {quoted(text)} {OVERNIGHT}.")
    return _laid_out(day, found)


def _laid_out(day: PharmacyProblem, periods: Sequence[Period]) -> list[Stretch]:
    """Clock times without a date hold on every day until the last order is due."""
    line, latest = Timeline.of(day.clock), max((job.due for job in day.jobs), default=0)
    most: Number = line(Span(MOST_DAYS, "d"))
    return laid_out(periods, line, min(latest, most))


def _from_sheet(day: PharmacyProblem, options: Options) -> list[Station]:
    """A row for each period. A station takes the same drugs in all of them."""
    sheet, line = options.sheet("stations", STATIONS), Timeline.of(day.clock)
    sheet.date_order = sheet.date_order or options.sheets[0].date_order
    periods: dict[str, list[Stretch]] = {}
    drugs: dict[str, dict[str, None]] = {}
    known, always = {same(name): name for name in day.drugs_by_name}, set()
    names, given = sheet.names("station"), row_periods(sheet, line.start)
    check_periods(sheet, given, line)
    doubt_nights(sheet, given)
    rows = list(zip(names, given, sheet.texts("drugs")))
    by_period: dict[str, set[str]] = {}
    for index, (name, opens, listed) in enumerate(rows):
        if name is None:
            sheet.fault(index, "station", "the value is missing")
            continue
        periods.setdefault(name, []).extend([] if sheet.faults else _laid_out(day, opens))
        always |= set() if opens else {name}
        taken = [listed or ""] if same(listed or "") in known else _parts(listed or "")
        if (
            opens
            and taken
            and by_period.setdefault(name, {*map(same, taken)}) != {*map(same, taken)}
        ):
            cause = "it differs from an earlier row; a station takes the same drugs all day"
            sheet.fault(index, "drugs", cause)
        for drug in taken:
            if same(drug) not in known:
                sheet.fault(
                    index, "drugs", f"{quoted(drug)} is not a known drug; check its spelling"
                )
            drugs.setdefault(name, {})[known.get(same(drug), "")] = None
    if complaints := sheet.complaints():
        raise InputError.listing(complaints)
    blank = [k for k, row in enumerate(rows) if row[0] in by_period and row[1] and not row[2]]
    sheet.warn("list of drugs", blank, "is empty, so that of the station's other rows holds")
    hours = [periods[name or ""] or None if name in always else () for name in names]
    sheet.doubt_blanks("opens", hours, "the station is always open")
    sheet.note_default("drugs", "any")
    _doubt_brief_stations(sheet, periods)
    numbered = all(name.isdecimal() for name in periods)
    if numbered and sorted(map(int, periods)) != list(range(1, len(periods) + 1)):
        raise InputError(f"{sheet.place}: number the stations from 1 with no gaps, or name them")
    return [
        Station(
            None if numbered else name,
            None if name in always and not periods[name] else periods[name],
            list(drugs[name]) if name in drugs else None,
        )
        for name in (sorted(periods, key=int) if numbered else periods)
    ]


def _doubt_brief_stations(sheet: Sheet, periods: Mapping[str, list[Stretch]]) -> None:
    """Short hours under a name that is not a station's may be a break, in any language."""
    if "station" not in sheet.columns:
        return
    table, position = sheet.table, sheet.columns["station"].position
    hours = {name: sum(end - start for start, end in own) for name, own in periods.items() if own}
    longest = max(hours.values(), default=0)
    for name in () if position in table.kept_by else hours:
        if BRIEF * hours[name] <= longest and not is_plainly_a_station(name):
            table.warn(
                f"{quoted(name)} counts as one more station, though its hours are short. If it is "
                f"a break or a note, add {table.choosing('drop', position, name)}, and give each "
                "station that stops then a row for each period that is left"
            )
