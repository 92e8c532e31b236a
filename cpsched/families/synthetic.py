"""What the generators share. The same arguments always give the same instance."""

import random

from cpsched.problems import records


def seeded(jobs: int, seed: int) -> tuple[int, random.Random]:
    count = records.checked("jobs", records.whole(0, records.MOST_JOBS), jobs)
    return count, random.Random(records.checked("seed", records.whole(0, 10**12), seed))
