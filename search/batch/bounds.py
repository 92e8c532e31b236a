"""Bounds for machines with releases, families, setups or closed periods."""

from functools import cached_property

import numpy as np

from cpsched.models.batch.data import BUCKET_WORK, BatchData
from cpsched.models.batch.model import BatchModel
from cpsched.models.groups.tariff import FAR
from cpsched.problems.numbers import Number, Scale
from cpsched.search.jit.arrays import Ints


class Floors:
    """The least that each job and each measure can come to, under the problem's own rules."""

    def __init__(self, model: BatchModel) -> None:
        self._data = data = model.data
        self._penalties = {data.index[job]: own for job, own in model.problem.optional.items()}
        self.needed = np.setdiff1d(np.arange(len(data.index)), list(self._penalties))
        fits = [(data.sizes <= room).all(axis=1) for room in data.rooms]
        self.able = np.array(fits) & ~data.barred  # by machine and job
        self.ends = np.min([self._ends_on(m) for m in range(len(data.rooms))], axis=0)

    def _least_change(self, table: Ints, firsts: Ints) -> Ints:
        """By job, the least entry for a change to its family."""
        data = self._data
        if len(table) == 1 or (data.family.max() > 1 and not data.apart):
            return 0 * data.family
        return table[np.union1d(data.family, firsts)].min(axis=0)[data.family]

    def _ends_on(self, machine: int) -> Ints:
        """By job, when it can end there at the earliest; `FAR` if it never can."""
        data, (opens, closes) = self._data, np.array(self._data.periods[machine]).T
        setup = self._least_change(data.setup, data.first[machine : machine + 1])
        ready, lead = np.maximum(setup, data.release + setup * data.follows), setup * data.leads
        ends, jobs = np.full(len(ready), FAR), np.flatnonzero(self.able[machine])
        period = np.searchsorted(closes, (ready + data.duration)[jobs])
        while len(jobs := jobs[period < len(closes)]):
            period = period[period < len(closes)]
            end = np.maximum(ready[jobs], opens[period] + lead[jobs]) + data.duration[jobs]
            fit = end <= closes[period]
            ends[jobs[fit]] = end[fit]
            jobs, period = jobs[~fit], period[~fit] + 1
        return ends

    @cached_property
    def most(self) -> int:
        """No plan whose batches start as early as they can costs more, in the tariff's steps."""
        data, tariff = self._data, self._data.tariff
        paid = int(tariff.paid(np.full(len(data.due), data.total)).sum())
        span = data.total + int(abs(data.dates[data.dates < FAR]).max(initial=0))
        changes = tariff.change * int(data.setup_cost.max()) * len(data.due)
        return paid + changes + (tariff.running + tariff.lateness + tariff.makespan) * span

    @property
    def bound(self) -> Number:
        """On the objective, with the penalties of jobs that are left out."""
        data, tariff, needed = self._data, self._data.tariff, self.needed
        units, ends = Scale(tariff.factor).units, self.ends.clip(max=data.total)
        paid, possible = tariff.paid(ends), self.ends <= np.minimum(data.deadline, FAR - 1)
        least = int(paid[needed].sum())
        if len(needed):
            jobs = _by_family(data, needed)
            batches = _new_batches(data, jobs)
            changes = self._least_change(data.setup_cost, data.first)[jobs]
            least += tariff.running * int(batches @ data.duration[jobs])
            least += tariff.change * int(batches @ changes)
            least += tariff.makespan and tariff.makespan * self._latest(0 * data.dates)
            least += tariff.lateness and tariff.lateness * self._latest(data.dates)
        else:
            least += tariff.lateness and tariff.lateness * min(0, int((ends - data.dates).min()))
        return units(least) + sum(
            min(penalty, units(paid[j])) if possible[j] else penalty
            for j, penalty in self._penalties.items()
        )

    def _latest(self, due: Ints) -> int:
        """A bound on the greatest lateness against these dates."""
        data, needed, machines = self._data, self.needed, len(self._data.rooms)
        alone = int((self.ends - due)[needed].max())
        least = max(alone, waiting_bound(data, needed, due)[0])
        large = needed[2 * data.size[needed] > data.capacity]
        if len(large) >= machines:
            # No two of them share a batch, and each machine's last ends by its own date.
            large = large[np.argsort(due[large], kind="stable")]
            work, dates = np.cumsum(data.duration[large]), np.append(0, np.cumsum(due[large]))
            excess = work[machines - 1 :] - (dates[machines:] - dates[: len(dates) - machines])
            least = max(least, -(-int(excess.max()) // machines))
        return least


def waiting_bound(data: BatchData, jobs: Ints, due: Ints) -> tuple[int, list[int]]:
    """Of these jobs, those released from one time on and due by another run as if sizes could be
    split. Returns their lateness, and the jobs."""
    count = len(jobs)
    times = max(2, int((BUCKET_WORK / (count + 150)) ** 0.5) // 2)
    order = _by_family(data, jobs)

    def some(values: Ints) -> list[int]:
        values = np.unique(values)
        return values[
            np.unique(np.linspace(0, len(values) - 1, times).round().astype(int))
        ].tolist()

    sets = [order[np.argmax((data.release + data.duration - due)[order], keepdims=True)]]
    for begin in some(data.release[order]):
        released = order[data.release[order] >= begin]
        sets += [released[due[released] <= end] for end in some(due[released])]
    best = max(sets, key=lambda own: _end(data, own) - due[own].max())
    return _end(data, best) - int(due[best].max()), best.tolist()


def _by_family(data: BatchData, jobs: Ints) -> Ints:
    """And then longest first."""
    return jobs[np.lexsort((-data.duration[jobs], data.family[jobs] * data.apart))]


def _new_batches(data: BatchData, jobs: Ints) -> Ints:
    """For jobs in that order, how many more batches each makes needed."""
    first = np.diff(data.family[jobs] * data.apart, prepend=-1) != 0
    load = np.cumsum(data.size[jobs])
    load -= np.maximum.accumulate((load - data.size[jobs]) * first)
    batches = np.maximum(1, -(-load // data.capacity))
    return np.where(first, batches, np.diff(batches, prepend=0))


def _end(data: BatchData, jobs: Ints) -> int:
    length = -(-int(_new_batches(data, jobs) @ data.duration[jobs]) // len(data.rooms))
    families = len(np.unique(data.family[jobs] * data.apart)) if len(data.setup) > 1 else 1
    begin = int(data.release[jobs].min())
    end = begin + length
    for closes, opens in data.closed.tolist():
        end += max(0, opens - max(closes, begin)) * (closes < end)
        begin = max(begin, opens) if closes < end else begin
    if families > 1 and len(data.rooms) == 1:  # setups may pass while it is closed
        end = max(end, int(data.release[jobs].min() + length + (families - 1) * data.least_setup))
    return end
