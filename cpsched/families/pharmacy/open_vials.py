"""The sheet of vials that are open already."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from cpsched.errors import InputError, quoted
from cpsched.families.pharmacy.kinds import OPEN_VIALS
from cpsched.families.pharmacy.sheets import agreed, drug_names
from cpsched.families.pharmacy.tables import LEFTOVER_HEADER
from cpsched.families.pharmacy.unit_rules import station_in
from cpsched.io.options import Options
from cpsched.io.sheet import Sheet, build
from cpsched.io.time_columns import doubt_bare_clocks, moments
from cpsched.io.timeline import Timeline
from cpsched.io.times import Moment, Span
from cpsched.problems.numbers import Number
from cpsched.problems.pharmacy import PharmacyProblem
from cpsched.problems.records import replaced


def with_open_vials(problem: PharmacyProblem, options: Options, now: Number) -> PharmacyProblem:
    """`now` is the time by which they were opened, if that is not the start of the day."""
    # cpsched writes open vials with a point, so `decimal` is not for them.
    options = replace(options, dialect=replace(options.dialect, decimal=None))
    sheet = options.sheet("open_vials", OPEN_VIALS)
    sheet.date_order = sheet.date_order or options.sheets[0].date_order
    if problem.open_vials:
        raise InputError(f"{sheet.place}: the problem lists open vials already")
    names, (amounts, units) = drug_names(sheet, problem.drugs_by_name), sheet.amounts("amount")
    agreed(sheet, "amount", problem.drugs_by_name, names, units)
    line, times = Timeline.of(problem.clock), moments(sheet, "expires")
    if line.start:
        doubt_bare_clocks(sheet, "expires", line.start)
    clocks = {k: time for k, time in enumerate(times) if isinstance(time, Moment)}
    undated = [k for k, time in clocks.items() if time.day is None]
    sheet.warn("expiry", undated, "has no date, and is taken to be on this run's own day")
    dated_day = bool(line.start and line.start.day)
    if line.start and not dated_day and len(undated) < len(clocks):
        line = Timeline(line.unit, line.bare, line.start._replace(day=date.today()))
        sheet.table.warn(
            f"the expiries have dates, so the day is taken to be today, {date.today()}; for "
            "another, give --start a date"
        )
    # An early expiry is never moved to the next day, which would revive the vial.
    counted = [time._replace(counted=True) if isinstance(time, Moment) else time for time in times]
    vials = list(zip(sheet.ids("open-"), names, amounts, sheet.read("expires", line, counted)))
    places = (
        sheet.read("station", lambda cell: station_in(problem, str(cell)))
        if problem.vials_stay
        else [None] * len(vials)
    )
    sheet.doubt_blanks("station", places, "any station may draw on the vial")
    earliest = 0 if problem.clock else min((job.release for job in problem.jobs), default=0)
    opened = max(time for time in (earliest, now, problem.now) if time is not None)
    _doubt(sheet, problem, vials, opened, set(undated) if dated_day else set())
    return build(
        {"open_vials": sheet},
        replaced,
        problem,
        open_vials=[(*vial, at) for vial, at in zip(vials, places)],
    )


def _doubt(
    sheet: Sheet,
    problem: PharmacyProblem,
    vials: Sequence[tuple[str | None, str | None, Number, Number]],
    opened: Number,
    undated: set[int],
) -> None:
    """An open vial can neither outlast its drug's lifetime nor hold more than a full one."""
    day, later, fuller = Timeline.of(problem.clock)(Span(1, "d")), [], []
    when = problem.show_time(opened)
    for index, (name, drug, amount, expires) in enumerate(vials):
        if drug is None or drug not in problem.drugs_by_name or None in (amount, expires):
            continue
        lifetime, sizes = problem.drug(drug).lifetime, problem.drug(drug).vials
        fuller += [index] * (amount > sizes[-1].volume)
        if (excess := expires - opened - lifetime) <= 0:
            continue
        # cpsched's own leftovers may be from a plan that opens them later than this day starts.
        ours = tuple(sheet.table.titles[:5]) == LEFTOVER_HEADER and re.fullmatch(
            r"V\d+", name or ""
        )
        if ours and excess < day and index not in undated:
            later.append(index)
        else:
            kept = f"{quoted(drug)} keeps for {problem.show_span(lifetime)}"
            cure = (
                "add its date"
                if index in undated
                else "give the time to discard it, not the maker's expiry"
            )
            until = problem.show_time(expires)
            cause = f"{kept}, so a vial that is open at {when} cannot last until {until}; {cure}"
            sheet.fault(index, "expires", cause)
    sheet.warn("expiry", later, f"is more than a lifetime after {when}; is the vial open by then?")
    sheet.warn("amount", fuller, "is more than the drug's largest vial holds")
