"""Windows on a plan that is an ordered list of groups, as vials and batches are."""

from collections.abc import Iterable, Sequence

import numpy as np

from cpsched.models.variables import Window

Groups = Sequence[Sequence[str]]
MOST_JOBS_FOLLOWED = 4


def first_groups(groups: Groups, order: Iterable[int], size: int, least: int = 2) -> list[int]:
    """The first groups of `order` that hold `size` jobs between them, and at least `least`."""
    chosen: list[int] = []
    jobs = 0
    for k in dict.fromkeys(map(int, order)):
        if jobs >= size and len(chosen) >= least:
            break
        chosen.append(k)
        jobs += len(groups[k])
    return chosen


def groups_around(
    groups: Groups, jobs: Sequence[str], size: int, rng: np.random.Generator
) -> Window:
    """The groups of these jobs, then others that are near them, small or random, and a spare."""
    named = set(rng.permutation(list(jobs))[:MOST_JOBS_FOLLOWED].tolist())
    own = [k for k, group in enumerate(groups) if named.intersection(group)]
    centres = np.array(own or [int(rng.integers(len(groups)))])
    distance = abs(np.arange(len(groups))[:, None] - centres).min(axis=1)
    measure = (distance, np.array(list(map(len, groups))), 1)[rng.integers(3)]
    order = [*own, *np.argsort(measure * rng.random(len(groups)))]
    chosen = first_groups(groups, order, size, len(own) + 1)
    return Window([job for k in chosen for job in groups[k]], spare=1 + size // 16)
