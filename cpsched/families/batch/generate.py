"""Synthetic batch problems."""

from cpsched.families.synthetic import seeded
from cpsched.problems import records
from cpsched.problems.batch import BatchJob, BatchProblem


def generate_batch(jobs: int = 20, *, capacity: int = 10, seed: int = 0) -> BatchProblem:
    """Durations up to 99 and any size; due after one to three durations and a short random wait."""
    count, rng = seeded(jobs, seed)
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
