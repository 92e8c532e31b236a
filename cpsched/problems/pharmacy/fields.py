"""The rules for a day's fields that are more than one number or name."""

from collections.abc import Callable, Iterable
from typing import Any

from cpsched.errors import InputError, quoted
from cpsched.problems import records as rec
from cpsched.problems.clock import Clock
from cpsched.problems.numbers import Number, exact
from cpsched.problems.pharmacy.parts import Draw, Station, VialSize

MOST_STATIONS, MOST_STOCK = 1_000, 10**9
ANYWHERE, AT_ITS_STATION = "anywhere", "station"
station_number = rec.whole(1, MOST_STATIONS)


def clock(given: Any) -> Clock:
    return given if isinstance(given, Clock) else Clock(given)


def flag(value: object) -> bool:
    if type(value).__name__ not in ("bool", "bool_"):
        raise InputError(f"{quoted(value)} is neither true nor false")
    return bool(value)


def sizes(given: object) -> tuple[VialSize, ...]:
    rules = {
        "volume": rec.positive,
        "price": rec.not_negative,
        "stock": rec.optional(rec.whole(0, MOST_STOCK)),
    }
    found = sorted(rec.records(VialSize, given, "vials", "size", rules), key=lambda s: s.volume)
    if not found:
        raise InputError("at least one vial size is needed")
    if len({size.volume for size in found}) < len(found):
        raise InputError("the same volume is listed twice")
    return tuple(found)


def draws(given: object) -> tuple[Draw, ...]:
    return rec.records(Draw, given or (), "draws", "draw", {"vial": rec.name, "amount": exact})


def sharing(value: object) -> str:
    if value not in (ANYWHERE, AT_ITS_STATION):
        raise InputError(f'{quoted(value)} is neither "{AT_ITS_STATION}" nor "{ANYWHERE}"')
    return str(value)


def names(given: object) -> tuple[str, ...]:
    return tuple(map(rec.name, rec.items(given, '["a", "b"]')))


def amounts(given: object) -> tuple[Number, ...]:
    """One number stands for a list of it, as in a data frame's cell."""
    listed = () if given is None else given if isinstance(given, Iterable) else [given]
    return tuple(dict.fromkeys(map(rec.positive, rec.items(listed, "[200]"))))


def stations(given: object, known_drug: Callable[[object], str]) -> int | tuple[Station, ...]:
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        return rec.checked("stations", station_number, given)
    rules: dict[str, rec.Rule] = {
        "name": rec.optional(rec.name),
        "open": rec.optional(rec.periods),
        "drugs": rec.optional(lambda listed: tuple(map(known_drug, names(listed)))),
    }
    found = rec.records(Station, given, "stations", "station", rules)
    rec.checked("the number of stations", station_number, len(found))
    return found
