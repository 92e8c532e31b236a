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
        slots = list(groups or [])[:count]
        slots += [[] for _ in range(count - len(slots))]
        return cls(slots, list(range(count)), list(range(jobs)))

    @classmethod
    def for_window(cls, groups: list[list[int]], chosen: Sequence[int], spare: int) -> "Layout":
        """Free the groups of the `chosen` jobs, with a spare after each of the first few.

        A job that is left out may be chosen too.
        """
        group_of = {j: k for k, group in enumerate(groups) for j in group}
        freed = list(dict.fromkeys(group_of[j] for j in chosen if j in group_of))
        left_out = {j for j in chosen if j not in group_of}
        spares = dict.fromkeys(freed, 0)
        # Rules speak of as many groups as there are jobs, so there may be no more slots.
        spare = min(spare, len(group_of) + len(left_out) - len(groups))
        for i in range(spare if freed else 0):
            spares[freed[i % len(freed)]] += 1
        slots: list[list[int]] = []
        free: list[int] = []
        for k, group in enumerate(groups):
            if k in spares:
                free += range(len(slots), len(slots) + 1 + spares[k])
            slots += [group, *([] for _ in range(spares.get(k, 0)))]
        for _ in range(spare if left_out and not freed else 0):
            free.append(len(slots))
            slots.append([])
        return cls(slots, free, sorted([*left_out, *(j for k in freed for j in groups[k])]))
