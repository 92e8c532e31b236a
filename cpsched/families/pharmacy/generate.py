"""Synthetic pharmacy days."""

import random
from decimal import Decimal

from cpsched.families.synthetic import seeded
from cpsched.problems import records
from cpsched.problems.clock import Clock
from cpsched.problems.pharmacy import Drug, Order, PharmacyProblem, VialSize

BUSY_SHARE = 0.8  # of a station's day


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
) -> PharmacyProblem:
    """A day from 08:00 of made-up drugs, with doses that leave waste. It can be done on time."""
    count, rng = seeded(jobs, seed)
    stocked = [
        _drug(g, rng) for g in range(records.checked("drugs", records.whole(1, 10_000), drugs))
    ]
    stations = min(1_000, 1 + count // 40) if stations is None else stations
    stations = records.checked("stations", records.whole(1, 1_000), stations)
    usual = [
        float(d.vials[-1].volume) * rng.uniform(*((0.4, 1.3) if split else (0.25, 0.6)))
        for d in stocked
    ]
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
