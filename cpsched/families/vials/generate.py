"""Synthetic vial problems."""

import dataclasses
import math
import random

from cpsched.errors import InputError
from cpsched.families.synthetic import seeded
from cpsched.problems import records
from cpsched.problems.numbers import Number
from cpsched.problems.vials import Job, VialProblem

# Caprara and Toth's classes: the capacity, and the range of sizes.
_CLASSES = {
    1: (1000, 100, 400), 2: (1000, 1, 1000), 3: (1000, 200, 800), 4: (1000, 50, 200),
    5: (1000, 25, 100), 6: (150, 20, 100), 7: (150, 20, 100), 8: (150, 20, 100),
    9: (1000, 100, 400), 10: (100, 25, 50),
}  # fmt: skip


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
    machines: int | None = None,
) -> VialProblem:
    """Jobs of Caprara and Toth's class `kind`, due within alpha * P * (1 ± beta) for total work P.

    The limit is Q = Lmax* + (eta - 1) * |Lmax*|, which is eta * Lmax* when that is positive.
    With `eta=None` there is no limit. With `machines`, P is each one's share of the work, and
    Lmax* is what due-date order reaches on them.
    """
    count, rng = seeded(jobs, seed)
    kind = records.checked("class", records.whole(1, 10), kind)
    sizes = _sizes(kind, count, rng)
    totals = [sum(pair[axis] for pair in sizes) for axis in (0, 1)]
    room = [_CLASSES[kind][0]] * 2
    if kind == 9 and count:  # the same number of vials is just enough in both dimensions
        vials = math.ceil(max(totals) / room[0])
        room = [
            max(math.ceil(totals[axis] / vials), *(pair[axis] for pair in sizes)) for axis in (0, 1)
        ]
    lines = records.optional(records.whole(1, records.MOST_MACHINES))
    machines = records.checked("machines", lines, machines)
    centre, spread = _factor("alpha", alpha) * totals[0] / (machines or 1), _factor("beta", beta)
    dues = (round(centre * (1 - spread)), round(centre * (1 + spread)))
    problem = VialProblem(
        [Job(f"J{k}", *pair, rng.randint(*dues)) for k, pair in enumerate(sizes, 1)],
        room[0],
        room[1],
        machines=machines,
    )
    least = problem.least_lateness
    if eta is None or least is None:
        return problem
    return dataclasses.replace(
        problem, max_lateness=least + math.floor((_factor("eta", eta) - 1) * abs(least) + 1e-9)
    )
