"""Synthetic batch problems."""

import random
from itertools import permutations

from cpsched.families.synthetic import seeded
from cpsched.problems import records
from cpsched.problems.batch import BatchJob, BatchProblem, Machine

SHIFT, DAY = 480, 1_440  # minutes; a machine works two shifts a day
DURATIONS, SETUP_TIMES = (20, 99), (5, 30)
FAMILIES = "ABCD"


def generate_batch(
    jobs: int = 20, *, capacity: int = 10, seed: int = 0, machines: int | None = None
) -> BatchProblem:
    """Durations up to 99 and any size; due after one to three durations and a short random wait.

    With `machines`, the jobs have families, releases and weights, the machines have setups and
    enough shifts for any order of the work, and the objective is the weighted tardiness.
    """
    count, rng = seeded(jobs, seed)
    capacity = records.checked("capacity", records.whole(1, 10**9), capacity)
    if machines is not None:
        machines = records.checked("machines", records.whole(1, records.MOST_MACHINES), machines)
        return _shop(count, capacity, machines, rng)
    rows = [(rng.randint(1, 99), rng.randint(1, capacity)) for _ in range(count)]
    wait = sum(duration * size for duration, size in rows) // (10 * capacity)
    return BatchProblem(
        [
            BatchJob(f"J{k}", p, size, rng.randint(0, wait) + rng.randint(p, 3 * p))
            for k, (p, size) in enumerate(rows, 1)
        ],
        capacity,
    )


def _shop(count: int, capacity: int, machines: int, rng: random.Random) -> BatchProblem:
    """The jobs arrive about as fast as well-filled machines can take them."""
    usual = {name: rng.randint(DURATIONS[0] + 10, DURATIONS[1]) for name in FAMILIES}
    rows = []
    for family in rng.choices(FAMILIES, k=count):
        rows.append((family, usual[family] - rng.randint(0, 10), rng.randint(1, -(-capacity // 2))))
    arrivals = 2 * sum(duration * size for _, duration, size in rows) // (capacity * machines)
    jobs = []
    for k, (family, duration, size) in enumerate(rows, 1):
        release = rng.randint(0, arrivals)
        due = _in_shifts(release + rng.randint(duration, 4 * duration))
        weight = rng.randint(1, 3)
        jobs.append(
            BatchJob(f"J{k}", duration, size, due, _in_shifts(release), family, weight=weight)
        )
    used = sorted({family for family, _, _ in rows})
    setups = [(a, b, rng.randint(*SETUP_TIMES)) for a, b in permutations(used, 2)]
    # After the last release, the shifts still have room for each job in a batch of its own.
    sure = SHIFT // (DURATIONS[1] + SETUP_TIMES[1])
    starts = (
        _in_shifts(k * SHIFT) for k in range(arrivals // SHIFT + count // sure // machines + 3)
    )
    shifts = [(start, start + SHIFT) for start in starts]
    ovens = [
        Machine(f"oven {k + 1}", None, shifts, used[k % len(used)] if setups else None)
        for k in range(machines)
    ]
    needs = ["open"] * bool(setups)
    return BatchProblem(
        jobs, capacity, objective="tardiness", setups=setups, machines=ovens, setups_need=needs
    )


def _in_shifts(worked: int) -> int:
    """The time by which a machine has been open for so long."""
    days, rest = divmod(worked, 2 * SHIFT)
    return days * DAY + rest
