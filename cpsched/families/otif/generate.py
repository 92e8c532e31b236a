"""Synthetic on-time-in-full problems."""

from cpsched.families.synthetic import seeded
from cpsched.problems import records
from cpsched.problems.numbers import Number
from cpsched.problems.otif import OtifJob, OtifProblem


def generate_otif(
    jobs: int = 20, *, inner: int = 0, load: Number = 2, seed: int = 0
) -> OtifProblem:
    """`load` times the work that the slot holds; `inner` jobs have their window inside it."""
    count, rng = seeded(jobs, seed)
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
