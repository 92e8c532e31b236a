"""Synthetic pharmacy days."""

import random
from dataclasses import replace
from decimal import Decimal

from cpsched.errors import InputError
from cpsched.families.synthetic import seeded
from cpsched.problems import records
from cpsched.problems.clock import Clock
from cpsched.problems.pharmacy import Drug, Order, PharmacyProblem, Station, VialSize

BUSY_SHARE = 0.8  # of a station's day
DAY, MORNING, BREAK = 1_440, 225, 30  # minutes
LATE_SHARE, ROUNDED_SHARE = 1 / 3, 0.3  # of a working day's orders


def _drug(number: int, rng: random.Random) -> Drug:
    """A made-up drug, whose larger vials are a little cheaper by volume."""
    smallest, price = rng.choice([10, 20, 40, 50, 100]), rng.choice([25, 60, 110, 180, 290, 420])
    sizes = [
        VialSize(smallest * k, Decimal(round(price * k**0.93 * rng.uniform(9.8, 10.2))) / 10)
        for k in rng.choice([(1,), (1, 2), (1, 4), (1, 4), (1, 2, 5)])
    ]
    name = f"drug-{chr(ord('A') + number % 26)}{number // 26 or ''}"
    return Drug(name, rng.choice([60, 120, 180, 240, 360, 480]), sizes, "mg")


def generate_pharmacy(
    jobs: int = 150,
    *,
    drugs: int = 12,
    stations: int | None = None,
    split: bool = True,
    seed: int = 0,
    working: bool = False,
    days: int = 1,
) -> PharmacyProblem:
    """A day from 08:00 of made-up drugs, with doses that leave waste. It can be done on time.

    A `working` day has a unit's rules, and a third of its orders arrive late. It may span `days`.
    """
    count, rng = seeded(jobs, seed)
    stocked = [
        _drug(g, rng) for g in range(records.checked("drugs", records.whole(1, 10_000), drugs))
    ]
    days = records.checked("days", records.whole(1, 366), days)
    if days > 1 and not working:
        raise InputError("days: several are only for working days")
    stations = min(1_000, 1 + count // (40 * days)) if stations is None else stations
    stations = records.checked("stations", records.whole(1, 1_000), stations)
    usual = [
        float(d.vials[-1].volume) * rng.uniform(*((0.4, 1.3) if split else (0.25, 0.6)))
        for d in stocked
    ]
    if working:
        return _working(rng, count, stocked, usual, (stations, days), split)
    free = [0] * stations
    orders: list[tuple[str, Decimal, int, int, int]] = []
    for g in rng.choices(range(len(stocked)), [1 / (g + 3) for g in range(len(stocked))], k=count):
        # The windows are drawn around a schedule, which shows that the day can be done.
        station, duration = free.index(min(free)), rng.randint(6, 18)
        start = free[station]
        free[station] += round(duration / BUSY_SHARE)
        release = max(0, start - rng.randint(0, 120)) // 5 * 5
        due = -(-(start + duration + rng.randint(0, 90)) // 15) * 15
        dose = Decimal(max(1, round(2 * usual[g] * rng.uniform(0.65, 1.35)))) / 2
        orders.append((stocked[g].name, dose, duration, release, due))
    orders.sort(key=lambda order: order[::-1])
    named = [Order(f"P{k:03}", *order) for k, order in enumerate(orders, 1)]
    return PharmacyProblem(named, stocked, stations, split=split, clock=Clock("08:00"))


def _working(
    rng: random.Random,
    count: int,
    drugs: list[Drug],
    usual: list[float],
    shape: tuple[int, int],
    split: bool,
) -> PharmacyProblem:
    """Breaks are staggered, and the last drug, a rare one, is kept to the first station."""
    (stations, days), orders = shape, []
    if count > 75 * stations * days:
        raise InputError("jobs: a station does no more than 75 in a day; add stations or days")
    breaks = [MORNING + BREAK * (s % 3) for s in range(stations)]
    closing = MORNING + 4 * BREAK
    for day in range(days):
        free = [0] * stations
        for _ in range(day, count, days):
            s, duration = free.index(min(free)), rng.randint(6, 18)
            able = len(drugs) - (s > 0 and len(drugs) > 1)
            (g,) = rng.choices(range(able), [1 / (g + 3) for g in range(able)])
            start = (
                breaks[s] + BREAK if breaks[s] - duration < free[s] < breaks[s] + BREAK else free[s]
            )
            free[s] = start + round(duration / BUSY_SHARE)
            dose = Decimal(max(1, round(2 * usual[g] * rng.uniform(0.65, 1.35)))) / 2
            orders.append(_order(rng, drugs[g], dose, duration, start, day * DAY))
        closing = max(closing, -(-max(free) // 30) * 30)
    hoods = [
        Station(
            f"hood {s + 1}",
            [
                (d * DAY + a, d * DAY + b)
                for d in range(days)
                for a, b in ((0, at), (at + BREAK, min(closing, DAY)))
            ],
            [drug.name for drug in drugs[:-1]] if s and len(drugs) > 1 else None,
        )
        for s, at in enumerate(breaks)
    ]
    orders.sort(key=lambda order: (order.due, order.release))
    named = [replace(order, id=f"P{k:03}") for k, order in enumerate(orders, 1)]
    stocked = [_stocked(rng, drug, sum(o.drug == drug.name for o in orders)) for drug in drugs]
    return PharmacyProblem(
        named, stocked, hoods, split=split, clock=Clock("08:00"), sharing="station"
    )


def _order(
    rng: random.Random, drug: Drug, dose: Decimal, duration: int, start: int, dawn: int
) -> Order:
    release = dawn + max(0, start - rng.randint(0, 120)) // 5 * 5
    due = dawn + -(-(start + duration + rng.randint(15, 90)) // 15) * 15
    vial = drug.vials[0].volume
    whole = dose // vial * vial  # accepted now and then, if it is within 5%
    accepted = [whole] * (whole < dose <= whole * Decimal("1.05") and rng.random() < ROUNDED_SHARE)
    known = release if rng.random() < LATE_SHARE else 0
    return Order(
        "", drug.name, dose, duration, release, due, due + rng.choice([30, 45, 60]), accepted, known
    )


def _stocked(rng: random.Random, drug: Drug, orders: int) -> Drug:
    """The smallest of several sizes is in short supply."""
    first, *rest = drug.vials
    return replace(
        drug,
        vials=[replace(first, stock=orders if rest else None), *rest],
        stability=rng.choice([240, 480, 1_440]),
        min_draw=Decimal(first.volume) / 10,
        concentration=rng.choice(
            [c for c in (1, 2, 5, 10, 20, 25) if 2 * c <= first.volume <= 20 * c]
        ),
    )
