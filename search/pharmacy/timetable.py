"""A day's stations and times in the kernels' arrays."""

from collections.abc import Sequence

import numpy as np

from cpsched.models.pharmacy.data import DayData, Limit
from cpsched.search.jit.arrays import Ints, ints
from cpsched.search.jit.kernels import random_state
from cpsched.search.pharmacy import retime
from cpsched.search.pharmacy.timing import (
    NONE,
    Bundles,
    Idle,
    Jobs,
    Scratch,
    Stations,
    Times,
    Timing,
)

LOG_ROWS_A_JOB = 80  # a move that starts more propagations than this is not made
TIME_HEAT, STRAY_PRICE = 0.06, 0.5  # in mean durations


class Timetable:
    """`places` is the length of the list of the jobs that draw on each bundle."""

    def __init__(self, data: DayData, rng: np.random.Generator, places: int) -> None:
        self.data, self.rng = data, rng
        count, nodes, mean = len(data), len(data) + len(data.ready), float(data.duration.mean())
        jobs = Jobs(
            np.pad(data.duration, (0, len(data.ready))), data.release.copy(), ints(count), count
        )
        first = np.maximum(0, data.set_up_by - data.ready[:, None])
        stations = Stations(
            data.takes[data.drug].astype(np.int64),
            np.cumsum([0, *map(len, data.periods)]),
            np.array([period for own in data.periods for period in own], np.int64).reshape(-1, 2),
            "opening_periods" in data.unit_rules,
            np.append(data.drug, len(data.setup) + np.arange(len(data.ready))),
            np.vstack([data.setup, first]) if len(data.setup) else data.setup,
            max(1, round(STRAY_PRICE * mean)),
        )
        times = Times(*ints(len(Times._fields), nodes))
        times.start[count:], times.station[count:] = data.ready, range(len(data.ready))
        bundles, most = Bundles(*ints(len(Bundles._fields), places)), 2 * retime.LONGEST_RUN
        scratch = Scratch(
            np.arange(nodes), ints(nodes), ints(nodes), ints(2, most), ints(3),
            ints(LOG_ROWS_A_JOB * count, 3), ints(most, 4), ints(most, 2),
            random_state(int(rng.integers(2**62))),
        )  # fmt: skip
        idle = Idle(ints(0), ints(0), ints(0), ints(0, 2))
        self.timing = Timing(jobs, stations, times, bundles, idle, scratch)
        self.heat = TIME_HEAT * mean
        self._changing: list[Ints] = [*times, *bundles]

    @property
    def starts(self) -> Ints:
        return self.timing.times.start[: len(self.data)]

    @property
    def stations(self) -> Ints:
        return self.timing.times.station[: len(self.data)]

    def saved(self) -> list[Ints]:
        return [array.copy() for array in self._changing]

    def restore(self, saved: list[Ints]) -> None:
        for array, copy in zip(self._changing, saved):
            array[:] = copy

    def set_limit(self, limit: Limit) -> None:
        self.timing.jobs.latest[:] = self.data.latest_starts(limit)

    def line_up(self, starts: Sequence[int], stations: Sequence[int]) -> None:
        """Take this order of work, with no vials."""
        b = self.timing.bundles
        b.old[:] = b.new[:] = b.partner[:] = b.follower[:] = b.pin[:] = NONE
        self.reorder(starts, stations)

    def reorder(self, starts: Sequence[int], stations: Sequence[int]) -> None:
        count, times = len(self.data), self.timing.times
        self.starts[:], self.stations[:], times.after[:] = starts, stations, NONE
        last = list(range(count, len(times.start)))
        for j in np.lexsort((self.data.duration, self.starts)).tolist():
            times.before[j], times.after[last[stations[j]]] = last[stations[j]], j
            last[stations[j]] = j
        self.timing.scratch.by_time[:] = np.argsort(times.start, kind="stable")

    def settle(self, steps: int, wander: int = 0, heat: float = 1.0) -> int:
        return retime.settle(self.timing, steps, wander, heat * self.heat)
