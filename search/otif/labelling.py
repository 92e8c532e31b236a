"""The labelling program of Casazza, Ceselli and Righini.

Jobs released at the start run first, by due date, and then those due at the end, by release. A job
whose window lies inside the slot may go between any two. A label is the earliest end for a place
in that order, a set of inner jobs used, and a layer: the numbers of jobs scheduled and in full.
All layers of one place and set are extended at once, as an array.
"""

import math
from collections.abc import Iterator
from itertools import accumulate
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from cpsched.deadline import Deadline
from cpsched.models.otif.data import Slot, Work
from cpsched.problems.otif import OtifPoint

Labels: TypeAlias = dict[int, NDArray[np.integer]]  # by set of inner jobs, as bits
Choice: TypeAlias = tuple[Work, bool]

MOST_CELLS = 250_000_000  # held at once
MOST_EXTENSIONS = 500_000_000  # cells extended, which limits how many inner jobs go anywhere


def in_order(slot: Slot, jobs: list[Work], floating: int) -> tuple[list[Work], list[Work]]:
    """The fixed order, and up to `floating` inner jobs; other inner ones join it by due date."""
    able = [job for job in jobs if job.fits(False)]
    inner = sorted(filter(slot.is_inner, able), key=lambda job: job.due - job.release)[:floating]
    fixed = [job for job in able if job not in inner]
    return sorted(fixed, key=lambda job: (job.due, job.release)), inner


def timed(slot: Slot, choices: list[Choice]) -> OtifPoint:
    """The schedule that runs these jobs in this order, each as early as it can."""
    clock, runs = 0, []
    for job, full in choices:
        clock = max(clock, job.release)
        runs.append(slot.run(job, clock, full))
        clock += job.length(full)
    return OtifPoint.of(runs)


def _knapsack(lengths: list[int], horizon: int) -> int:
    return sum(total <= horizon for total in accumulate(sorted(lengths)))


class Labelling:
    def __init__(
        self, slot: Slot, jobs: list[Work], deadline: Deadline, most_floating: int = 0
    ) -> None:
        self.slot, self.deadline, self.never = slot, deadline, slot.horizon + 1
        self.shape = (
            1 + _knapsack([job.cut for job in jobs if job.fits(False)], slot.horizon),
            1 + _knapsack([job.full for job in jobs if job.fits(True)], slot.horizon),
        )
        cells, floating = math.prod(self.shape) + 2_000, 0
        while (
            floating < most_floating
            and (floating + 2) * cells * len(jobs) << floating < MOST_EXTENSIONS
        ):
            floating += 1
        self.order, self.inner = in_order(slot, jobs, floating)
        # Labels are kept at every `stride`-th place, and the rest are made again on the way back.
        self.stride = math.isqrt(len(self.order)) + 1
        self.fits_in_memory = 2 * self.stride * cells << len(self.inner) < MOST_CELLS

    def _extend(self, ends: NDArray[np.integer], job: Work, into: NDArray[np.integer]) -> None:
        starts = np.maximum(ends[:-1], job.release)
        for full in (False, True):
            if job.fits(full):
                source = starts[:, :-1] if full else starts
                target = into[1:, int(full) :]
                late = source > job.due - job.length(full)
                np.minimum(target, source + job.length(full), out=target, where=~late)

    def _with_inner(self, labels: Labels) -> Labels:
        """Add inner jobs, smallest sets first, and drop labels that a subset reaches as early."""
        for count in range(len(self.inner) + 1):
            for used in [used for used in labels if used.bit_count() == count]:
                self.deadline.check()
                ends = labels[used]
                for fewer in (used ^ 1 << i for i in range(len(self.inner)) if used >> i & 1):
                    if fewer in labels:
                        ends[labels[fewer] <= ends] = self.never
                if used and ends.min() == self.never:
                    del labels[used]
                    continue
                for i, job in enumerate(self.inner):
                    if not used >> i & 1:
                        blank = np.full_like(ends, self.never)
                        self._extend(ends, job, labels.setdefault(used | 1 << i, blank))
        return labels

    def _stages(self, labels: Labels, first: int, stop: int) -> Iterator[Labels]:
        """The labels after each of the jobs from `first` up to `stop`."""
        for job in self.order[first:stop]:
            before, labels = labels, {used: ends.copy() for used, ends in labels.items()}
            for used, ends in before.items():
                self._extend(ends, job, labels[used])
            yield self._with_inner(labels)

    def _forward(self) -> list[Labels]:
        start = np.full(self.shape, self.never, np.int32 if self.never < 2**30 else np.int64)
        start[0, 0] = 0
        kept, count = [self._with_inner({0: start})], len(self.order)
        stages = enumerate(self._stages(kept[0], 0, count), 1)
        return kept + [
            labels for place, labels in stages if place % self.stride == 0 or place == count
        ]

    def _border(self, labels: Labels) -> list[tuple[int, int, int]]:
        """For each undominated layer that has a label: its set, and the layer."""
        reached = np.min(list(labels.values()), axis=0) < self.never
        border, most = [], -1
        for scheduled in np.flatnonzero(reached.any(axis=1))[::-1].tolist():
            full = int(np.flatnonzero(reached[scheduled])[-1])
            if full > most:
                used = min(labels, key=lambda used: labels[used][scheduled, full])
                border.append((used, scheduled, full))
                most = full
        return border[::-1]

    def counts(self) -> list[tuple[int, int]]:
        return [label[1:] for label in self._border(self._forward()[-1])]

    def front(self) -> list[OtifPoint]:
        kept = self._forward()
        at = self._border(kept[-1])
        paths: list[list[Choice]] = [[] for _ in at]
        for first in range(0, max(1, len(self.order)), self.stride)[::-1]:
            stages = [kept[first // self.stride]]
            stages += self._stages(stages[0], first, first + self.stride)
            for step in range(len(stages) - 1, 0 if first else -1, -1):
                job, before = (
                    (self.order[first + step - 1], stages[step - 1]) if step else (None, {})
                )
                at = [self._back(stages[step], before, job, *each) for each in zip(at, paths)]
        return [timed(self.slot, path[::-1]) for path in paths]

    def _back(
        self,
        labels: Labels,
        before: Labels,
        job: Work | None,
        at: tuple[int, int, int],
        path: list[Choice],
    ) -> tuple[int, int, int]:
        """Follow a label back to the place before, and add the jobs on the way to `path`."""
        used, scheduled, full = at
        end = labels[used][scheduled, full]
        if scheduled == 0 or (used in before and before[used][scheduled, full] == end):
            return at
        ways = [(before, used, job)] if job else []
        ways += [(labels, used ^ 1 << i, own) for i, own in enumerate(self.inner) if used >> i & 1]
        for source, fewer, last in ways:
            for whole in (False, True)[: 1 + bool(full)] if fewer in source else ():
                earlier = (fewer, scheduled - 1, full - whole)
                start = max(int(source[fewer][earlier[1:]]), last.release)
                if start + last.length(whole) == end <= last.due:
                    path.append((last, whole))
                    return (
                        earlier
                        if source is before
                        else self._back(labels, before, job, earlier, path)
                    )
        raise AssertionError("every label has a predecessor")
