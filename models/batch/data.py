"""A batch problem as arrays of ticks, and the bounds that its models start from."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cpsched.models.batch.tariff import tariff_of
from cpsched.models.groups.tariff import FAR, Tariff
from cpsched.models.setups import setup_table
from cpsched.problems.batch import BatchProblem
from cpsched.problems.numbers import Number, Scale

Ints = NDArray[np.int64]
Periods = Sequence[tuple[int, int]]
BUCKET_WORK = 2_000_000  # jobs read by the bucket bound


class BatchData:
    """Jobs are numbered as in `problem.jobs`, and the `waived` rules are too loose to bind.

    `size` and `capacity` are the first dimension's, on the largest machine. `due` is what the
    maximum is measured from, which for the makespan alone is 0. A time that a job lacks is `FAR`.
    """

    def __init__(self, problem: BatchProblem, waived: Collection[str] = ()) -> None:
        self._problem, self._waived = problem, waived
        jobs, (self._time, *scales) = problem.jobs, problem.scales
        self.index = {job.id: j for j, job in enumerate(jobs)}
        self.duration = self._times(job.duration for job in jobs)
        self.release = self._times(job.release for job in jobs).clip(0)
        self.dates = self._times(job.due for job in jobs)
        self.due = self.dates * (problem.objective != "makespan")
        self.sizes = _in_ticks(map(problem.sizes_of, jobs), scales)  # by job and dimension
        self.rooms = _in_ticks(problem.rooms.values(), scales)  # by machine and dimension
        if "capacity" in waived:
            self.rooms[:] = self.sizes.sum(axis=0).clip(1)
        self.size, self.capacity = self.sizes[:, 0].copy(), int(self.rooms[:, 0].max())
        self.family = np.array([1 + problem.families[job.family] for job in jobs], np.int64)
        self.apart = len(problem.families) > 1 and "families" not in waived
        self.waits = problem.waits
        self._number_setups()
        self.closed = np.array(self._periods(own for own in problem.closed if own[0] < own[1]))
        self.closed = self.closed.astype(np.int64).reshape(-1, 2)
        self.shifts = [  # by machine; None if it is always open
            None if own.open is None or "shifts" in waived else self._periods(own.open)
            for own in problem.machine_list
        ]

    def _times(self, times: Iterable[Number | None]) -> Ints:
        ticks = self._time.ticks
        return np.array([FAR if time is None else ticks(time) for time in times], np.int64)

    def _periods(self, periods: Iterable[tuple[Number, Number]]) -> Periods:
        return [(self._time.ticks(begin), self._time.ticks(end)) for begin, end in periods]

    def _number_setups(self) -> None:
        """Tables by the families before and after, from 1; of one cell if there are no setups."""
        problem, first = self._problem, [own.set_up_for for own in self._problem.machine_list]
        named = (
            name for own in (problem.setup, problem.setup_cost) for p in own.pairs for name in p
        )
        names = list(dict.fromkeys([*problem.families, *filter(None, first), *named]))
        self.cost_scale = Scale.fitting(problem.setup_cost.all, "setup costs")
        self.setup, self.setup_cost = (
            np.pad(setup_table(own, names * any(own.all), scale, "families"), (1, 0))
            for own, scale in ((problem.setup, self._time), (problem.setup_cost, self.cost_scale))
        )
        self.first = np.array([1 + names.index(own) if own else 0 for own in first], np.int64)
        self.leads, self.follows = (need in problem.setups_need for need in ("open", "release"))

    @cached_property
    def deadline(self) -> Ints:
        waived = "deadlines" in self._waived
        return self._times(None if waived else job.deadline for job in self._problem.jobs)

    @cached_property
    def longest(self) -> Ints:
        """By job, for how long its batch may last."""
        waived = "durations" in self._waived
        return self._times(None if waived else job.max_duration for job in self._problem.jobs)

    @cached_property
    def barred(self) -> NDArray[np.bool_]:
        """By machine and job, whether the job's `machines` rule it out."""
        number = {name: m for m, name in enumerate(self._problem.machine_names)}
        found = np.zeros((len(number), len(self.index)), bool)
        for j, job in enumerate(() if "eligibility" in self._waived else self._problem.jobs):
            if job.machines is not None:
                found[:, j] = True
                found[[number[name] for name in job.machines], j] = False
        return found

    @cached_property
    def periods(self) -> list[Periods]:
        """By machine, when it may work. Both their starts and their ends rise."""
        gaps = list(_between(self.closed.tolist()))
        found: list[Periods] = []
        for shifts in self.shifts:
            both = (
                (max(a, c), min(b, d))
                for a, b in ([(0, FAR)] if shifts is None else shifts)
                for c, d in gaps
            )
            kept: list[tuple[int, int]] = []
            for begin, end in sorted(both, key=lambda period: (period[0], -period[1])):
                kept += [(begin, end)] * (begin <= end and (not kept or end > kept[-1][1]))
            found.append(kept or [(0, -1)])
        return found

    @cached_property
    def least_setup(self) -> int:
        """Between two families that have jobs, if there are setups."""
        count = len(self._problem.families)
        return int(self.setup[1 : count + 1, 1 : count + 1][~np.eye(count, dtype=bool)].min())

    @cached_property
    def tariff(self) -> Tariff:
        return tariff_of(self._problem, self.dates, self.cost_scale, self.total)

    @cached_property
    def order(self) -> Ints:
        """The jobs by due date, and the longer first. A batch's first in this order leads it."""
        urgency = self.due if self._problem.is_simple else np.minimum(self.due, self.deadline)
        return np.lexsort((-self.duration, urgency))

    @cached_property
    def rank(self) -> list[int]:
        return np.argsort(self.order).tolist()

    @cached_property
    def total(self) -> int:
        """No batch ends later, if each starts as early as it can."""
        shifts = (end for own in self.shifts for _, end in own or ())
        free = max(self.release.max(initial=0), self.closed.max(initial=0), *shifts)
        return int(free + self.duration.sum() + self.setup.max() * len(self.due))

    @cached_property
    def bucket(self) -> tuple[int, list[int]]:
        """A bound, and its jobs: those due by a date take as long as if sizes could be split."""
        count = len(self.order)
        if count == 0:
            return 0, []
        rank, longest_first = np.array(self.rank), np.argsort(-self.duration, kind="stable")
        bucket = np.argmax(self.duration - self.due, keepdims=True)
        best = int((self.duration - self.due).max())
        for last in range(count - 1, -1, -max(1, count * count // BUCKET_WORK)):
            jobs = longest_first[rank[longest_first] <= last]
            batches = np.maximum(1, -(-np.cumsum(self.size[jobs]) // self.capacity))
            length = int(np.diff(batches, prepend=0) @ self.duration[jobs])
            if (late := length - int(self.due[self.order[last]])) > best:
                best, bucket = late, jobs
        return best, bucket.tolist()

    @cached_property
    def fewest_batches(self) -> int:
        large = int((2 * self.size > self.capacity).sum())
        return max(large, -(-int(self.size.sum()) // self.capacity))


def _in_ticks(rows: Iterable[Sequence[Number]], scales: Sequence[Scale]) -> Ints:
    ticks = [scale.ticks(value) for row in rows for scale, value in zip(scales, row)]
    return np.array(ticks, np.int64).reshape(-1, len(scales))


def _between(closed: Iterable[Sequence[int]]) -> Iterator[tuple[int, int]]:
    """From time 0 on, what these periods leave. Where two touch, that is an instant."""
    clock = 0
    for begin, end in closed:
        if begin >= clock:
            yield clock, begin
        clock = max(clock, end)
    yield clock, FAR
