"""What planning again carries over of stock used, vials dropped and stations down."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from cpsched.errors import InputError, quoted
from cpsched.problems import records as rec
from cpsched.problems.numbers import Number, exact
from cpsched.problems.pharmacy.day import Day
from cpsched.problems.pharmacy.parts import Outage, PharmacySolution, Preparation, Vial


def lost_vials(day: Day, previous: PharmacySolution, dropped: Iterable[str]) -> list[str]:
    known = {*previous.dropped, *(draw.vial for work in previous.jobs for draw in work.draws)}
    known |= {vial.id for vial in (*previous.open_vials, *day.open_vials)}
    names = [dropped] if isinstance(dropped, str) else list(dropped)
    for name in (name for name in names if name not in known):
        raise InputError(f"dropped: the previous plan has no vial {quoted(name)}")
    return list(dict.fromkeys([*day.dropped, *previous.dropped, *names]))


def spent_vials(
    day: Day, previous: PharmacySolution, started: Sequence[Preparation], lost: Sequence[str]
) -> list[Vial]:
    """Those that are gone from stock, if the day limits any."""
    gone = {*lost, *(draw.vial for work in started for draw in work.draws)}
    new = [vial for vial in previous.vials if vial.id in gone and "stock" in day.unit_rules]
    return list({vial.id: vial for vial in (*day.spent, *previous.spent, *new)}.values())


def uncounted_stock(day: Day, previous: PharmacySolution) -> list[str]:
    if "stock" not in day.unit_rules or not previous.started or previous.spent:
        return []
    return [
        "the previous plan records no vials as taken from stock. If it was made without stock, "
        "give the stock as it stood when that plan was made."
    ]


def require_same_stations(day: Day, previous: PharmacySolution) -> None:
    """Work, open vials and outages know a station by its number."""
    now = [station.name and station.name.casefold() for station in day.station_list]
    then = [name and name.casefold() for name in previous.stations]
    for k, (old, new) in enumerate(zip(then, now)):
        if old != new and ((old and old in now) or (new and new in then)):
            raise InputError(
                f"station {k + 1} was {quoted(previous.stations[k])} in the previous plan, and is "
                f"now {quoted(day.station_list[k].name)}. Keep the stations in their order, add "
                "new ones at the end, and close one with --down"
            )


def outages(
    day: Day,
    previous: PharmacySolution,
    down: Mapping[int, Number | None] | Iterable[int],
    now: Number,
) -> list[Outage]:
    """A station that is named again is down until its new time."""
    found = list(dict.fromkeys([*day.outages, *previous.outages]))
    for station, end in (down if isinstance(down, Mapping) else dict.fromkeys(down)).items():
        number = rec.checked("down", rec.whole(1, day.station_count), station)
        back = rec.checked("down", rec.optional(exact), end)
        if back is not None and back < now:
            raise InputError(f"down: {day.show_time(back)} is before now, {day.show_time(now)}")
        running = [o for o in found if o.station == number and o.start <= now]
        running = [o for o in running if o.end is None or o.end > now]
        found = [replace(o, end=now) if o in running else o for o in found]
        found.append(Outage(number, now, back))
    return found
