"""Synthetic instances of every family. The same arguments always give the same instance."""

import dataclasses
import math
import random
from decimal import Decimal
from typing import Any

from cpsched.errors import InputError
from cpsched.problems import records
from cpsched.problems.batch import BatchJob, BatchProblem
from cpsched.problems.clock import Clock
from cpsched.problems.numbers import Number
from cpsched.problems.otif import OtifJob, OtifProblem
from cpsched.problems.pharmacy import Drug, Order, PharmacyProblem, VialSize
from cpsched.problems.vials import Job, VialProblem

# Caprara and Toth's classes: the capacity, and the range of sizes.
_CLASSES = {
    1: (1000, 100, 400), 2: (1000, 1, 1000), 3: (1000, 200, 800), 4: (1000, 50, 200),
    5: (1000, 25, 100), 6: (150, 20, 100), 7: (150, 20, 100), 8: (150, 20, 100),
    9: (1000, 100, 400), 10: (100, 25, 50),
}  # fmt: skip
BUSY_SHARE = 0.8  # of a station's day


def _begin(jobs: int, seed: int) -> tuple[int, random.Random]:
    count = records.checked("jobs", records.whole(0, records.MOST_JOBS), jobs)
    return count, random.Random(records.checked("seed", records.whole(0, 10**12), seed))


def _factor(name: str, value: Number) -> float:
    return float(records.checked(name, records.at_most(10**6, "the limit"), value))


def _triplet(rng: random.Random) -> list[int]:
    first = rng.randint(25, 50)
    second = rng.randint(25, 75 - first)
    return [first, second, 100 - first - second]


def _sizes(kind: int, count: int, rng: random.Random) -> list[tuple[int, int]]:
    _, low, high = _CLASSES[kind]
    if kind == 10:
        if count % 3:
            raise InputError("class 10 is made of triplets, so the jobs have to be a multiple of 3")
        pairs = [
            pair
            for _ in range(count // 3)
            for pair in zip(_triplet(rng), rng.sample(_triplet(rng), 3))
        ]
        return rng.sample(pairs, count)
    durations = [rng.randint(low, high) for _ in range(count)]
    ranges = (
        {7: (p - 10, p + 10), 8: (110 - p, 130 - p)}.get(kind, (low, high)) for p in durations
    )
    return [(p, rng.randint(*own)) for p, own in zip(durations, ranges)]


def generate_vials(
    jobs: int = 50,
    *,
    kind: int = 1,
    alpha: Number = 0.5,
    beta: Number = 0.5,
    eta: Number | None = 1,
    seed: int = 0,
) -> VialProblem:
    """Jobs of Caprara and Toth's class `kind`, due within alpha * P * (1 ± beta) for total work P.

    The limit is Q = Lmax* + (eta - 1) * |Lmax*|, which is eta * Lmax* when that is positive.
    With `eta=None` there is no limit.
    """
    count, rng = _begin(jobs, seed)
    kind = records.checked("class", records.whole(1, 10), kind)
    sizes = _sizes(kind, count, rng)
    totals = [sum(pair[axis] for pair in sizes) for axis in (0, 1)]
    room = [_CLASSES[kind][0]] * 2
    if kind == 9 and count:  # the same number of vials is just enough in both dimensions
        vials = math.ceil(max(totals) / room[0])
        room = [
            max(math.ceil(totals[axis] / vials), *(pair[axis] for pair in sizes)) for axis in (0, 1)
        ]
    centre, spread = _factor("alpha", alpha) * totals[0], _factor("beta", beta)
    dues = (round(centre * (1 - spread)), round(centre * (1 + spread)))
    problem = VialProblem(
        [Job(f"J{k}", *pair, rng.randint(*dues)) for k, pair in enumerate(sizes, 1)], *room
    )
    least = problem.least_lateness
    if eta is None or least is None:
        return problem
    return dataclasses.replace(
        problem, max_lateness=least + math.floor((_factor("eta", eta) - 1) * abs(least) + 1e-9)
    )


def generate_batch(jobs: int = 20, *, capacity: int = 10, seed: int = 0) -> BatchProblem:
    """Durations up to 99 and any size; due after one to three durations and a short random wait."""
    count, rng = _begin(jobs, seed)
    capacity = records.checked("capacity", records.whole(1, 10**9), capacity)
    rows = [(rng.randint(1, 99), rng.randint(1, capacity)) for _ in range(count)]
    wait = sum(duration * size for duration, size in rows) // (10 * capacity)
    return BatchProblem(
        [
            BatchJob(f"J{k}", p, size, rng.randint(0, wait) + rng.randint(p, 3 * p))
            for k, (p, size) in enumerate(rows, 1)
        ],
        capacity,
    )


def generate_otif(
    jobs: int = 20, *, inner: int = 0, load: Number = 2, seed: int = 0
) -> OtifProblem:
    """`load` times the work that the slot holds; `inner` jobs have their window inside it."""
    count, rng = _begin(jobs, seed)
    inner = records.checked("inner", records.whole(0, count), inner)
    parts = [(rng.randint(1, 20), rng.randint(1, 20)) for _ in range(count)]
    horizon = max(
        50, round(sum(map(sum, parts)) / float(records.checked("load", records.positive, load)))
    )
    found = []
    for k, (first, second) in enumerate(parts):
        full = first + second
        if k < inner:
            width = rng.randint(full, max(full, horizon // 5))
            release = rng.randint(1, horizon - width - 1)
            due = release + width
        elif rng.random() < 0.5:
            release, due = 0, min(horizon, rng.randint(full, horizon * 3 // 2))
        else:
            release, due = rng.randint(0, horizon - full), horizon
        found.append(OtifJob(f"J{k + 1}", release, due, first, second))
    return OtifProblem(found, horizon)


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
    count, rng = _begin(jobs, seed)
    shelf = [
        _drug(g, rng) for g in range(records.checked("drugs", records.whole(1, 10_000), drugs))
    ]
    stations = records.checked(
        "stations",
        records.whole(1, 1_000),
        min(1_000, 1 + count // 40) if stations is None else stations,
    )
    usual = [
        float(d.vials[-1].volume) * rng.uniform(*((0.4, 1.3) if split else (0.25, 0.6)))
        for d in shelf
    ]
    free = [0] * stations
    orders: list[Any] = []
    for g in rng.choices(range(len(shelf)), [1 / (g + 3) for g in range(len(shelf))], k=count):
        # The windows are drawn around a schedule, which shows that the day can be done.
        station, duration = free.index(min(free)), rng.randint(6, 18)
        start = free[station]
        free[station] += round(duration / BUSY_SHARE)
        release = max(0, start - rng.randint(0, 120)) // 5 * 5
        due = -(-(start + duration + rng.randint(0, 90)) // 15) * 15
        dose = Decimal(max(1, round(2 * usual[g] * rng.uniform(0.65, 1.35)))) / 2
        orders.append((shelf[g].name, dose, duration, release, due))
    orders.sort(key=lambda order: order[::-1])
    named = [Order(f"P{k:03}", *order) for k, order in enumerate(orders, 1)]
    return PharmacyProblem(named, shelf, stations, split=split, clock=Clock("08:00"))
