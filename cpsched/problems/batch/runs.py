"""When the batches of a plan run, in the user's units."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter, itemgetter
from typing import NamedTuple

from cpsched.problems.batch.parts import BatchJob, Machine
from cpsched.problems.numbers import Number
from cpsched.problems.setups import SetupTimes

Periods = Sequence[tuple[Number, Number]]
_RELEASE = attrgetter("release")


class Run(NamedTuple):
    """One batch. `change` is the families before and after its setup, if there is one before."""

    machine: str
    jobs: Sequence[BatchJob]
    family: str | None
    change: tuple[str | None, str | None] | None
    setup: Number
    free: Number  # when the machine's batch before it ends
    start: Number
    end: Number


@dataclass(frozen=True)
class Rules:
    """What decides when a batch may run."""

    machines: Mapping[str, Machine]
    closed: Periods
    setup: SetupTimes
    needs: Sequence[str]
    families: Mapping[str | None, int]

    @cached_property
    def breaks(self) -> Periods:
        """The closed periods, with those that overlap made one."""
        found: list[tuple[Number, Number]] = []
        for begin, end in (period for period in self.closed if period[0] < period[1]):
            if found and begin < found[-1][1]:
                begin, end = found[-1][0], max(end, found.pop()[1])
            found.append((begin, end))
        return found

    def lead(self, setup: Number) -> Number:
        """For how long before a batch its machine has to be open."""
        return setup if "open" in self.needs else 0

    def released(self, job: BatchJob, setup: Number) -> Number:
        """The first start that the job allows."""
        return job.release + (setup if "release" in self.needs else 0)

    def break_in(self, begin: Number, end: Number) -> tuple[Number, Number] | None:
        """The first closed period that this stretch of time runs into."""
        first = bisect_left(self.breaks, begin, key=itemgetter(1))
        near = self.breaks[first : first + 2]
        return next((own for own in near if own[1] > begin and own[0] < end), None)

    def earliest(self, machine: str, begin: Number, length: Number) -> Number:
        """The first time from `begin` on at which the machine is open for so long, if any is."""
        shifts = self.machines[machine].open
        if shifts is None and not self.breaks:
            return begin
        for opens, closes in (*(shifts or ()), (-math.inf, math.inf)):
            time = max(begin, opens)
            while self.breaks and (found := self.break_in(time, time + length)):
                time = found[1]
            if time + length <= closes:
                break
        return time


def open_within(shifts: Periods | None, closed: Periods, begin: Number, end: Number) -> Periods:
    """In order, the stretches from `begin` to `end` in which a machine can run a batch.

    `closed` has to be sorted. Shifts that touch stay apart.
    """
    found, first = [], 0
    for opens, closes in [(begin, end)] if shifts is None else sorted(shifts):
        time, last = max(opens, begin), min(closes, end)
        while first < len(closed) and closed[first][1] <= time:
            first += 1
        for k in range(first, len(closed)):
            if closed[k][0] >= last:
                break
            if closed[k][0] < closed[k][1]:
                found.append((time, closed[k][0]))
                time = max(time, closed[k][1])
        found.append((time, last))
    return [(a, b) for a, b in found if a < b]


def runs_of(
    rules: Rules,
    batches: Sequence[Sequence[BatchJob]],
    machines: Sequence[str],
    starts: Sequence[Number],
) -> list[Run]:
    """A batch that has none of the `starts` begins as early as it can."""
    last: dict[str, Run] = {}
    found = []
    for k, (jobs, machine) in enumerate(zip(batches, machines)):
        family = max([job.family for job in jobs], key=rules.families.__getitem__)
        before, first = last.get(machine), rules.machines[machine].set_up_for
        change = (before.family, family) if before else (first, family) if first else None
        setup, free = rules.setup(*change) if change else 0, before.end if before else 0
        length, lead = max([job.duration for job in jobs]), rules.lead(setup)
        if k < len(starts):
            start = starts[k]
        else:
            ready = max(free + setup, rules.released(max(jobs, key=_RELEASE), setup))
            start = rules.earliest(machine, ready - lead, lead + length) + lead
        last[machine] = Run(machine, jobs, family, change, setup, free, start, start + length)
        found.append(last[machine])
    return found
