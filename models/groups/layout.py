"""Which places for groups a scope has, and which of them are free."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Layout:
    """Slots for groups, in order: the jobs now in each (by position), and which are free."""

    slots: list[list[int]]
    free: list[int]
    free_jobs: list[int]

    @classmethod
    def for_whole(cls, groups: list[list[int]] | None, jobs: int, count: int) -> "Layout":
        slots = list(groups or [])
        slots += [[] for _ in range(count - len(slots))]
        return cls(slots, list(range(count)), list(range(jobs)))

    @classmethod
    def for_window(cls, groups: list[list[int]], chosen: Sequence[int], spare: int) -> "Layout":
        """Free the groups of the `chosen` jobs, with a spare after each of the first few."""
        group_of = {j: k for k, group in enumerate(groups) for j in group}
        freed = list(dict.fromkeys(group_of[j] for j in chosen))
        spares = dict.fromkeys(freed, 0)
        # Rules speak of as many groups as there are jobs, so there may be no more slots.
        for i in range(min(spare, len(group_of) - len(groups)) if freed else 0):
            spares[freed[i % len(freed)]] += 1
        slots: list[list[int]] = []
        free: list[int] = []
        for k, group in enumerate(groups):
            if k in spares:
                free += range(len(slots), len(slots) + 1 + spares[k])
            slots += [group, *([] for _ in range(spares.get(k, 0)))]
        return cls(slots, free, sorted(j for k in freed for j in groups[k]))
