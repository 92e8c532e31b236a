"""A first plan and a bound for a machine with releases, families, setups or closed periods."""

import numpy as np

from cpsched.models.batch.data import BUCKET_WORK, BatchData
from cpsched.search.batch.jobs import Instance
from cpsched.search.jit.arrays import Ints, ints
from cpsched.search.jit.bits import members

JOBS_SCANNED = 200


def dispatched(instance: Instance, rng: np.random.Generator | None = None) -> Ints:
    """Each job's batch, as they run: the most urgent job that has arrived, and any that can join.

    With `rng`, a batch may wait a little for more, or grow longer for them.
    """
    jobs, waits, clock = instance.jobs, instance.waits, 0
    patience, stretch = (0, 1) if rng is None else rng.uniform((0, 1), (jobs.duration.mean(), 1.5))
    left, batch_of = np.arange(len(instance)), ints(len(instance))
    for number in range(len(instance)):
        if not len(left):
            break
        clock = max(clock, int(waits.release[left].min()))
        ready = left[waits.release[left] <= clock + patience][:JOBS_SCANNED].tolist()
        batch: list[int] = []
        room, barred = jobs.capacity, set[int]()
        for job in ready:
            if (
                jobs.size[job] <= room
                and job not in barred
                and jobs.duration[job] <= stretch * jobs.duration[ready[0]]
            ):
                batch, room = [*batch, job], room - jobs.size[job]
                barred.update(members(jobs.clashes[job]).tolist() if len(jobs.clashes) else ())
        batch_of[batch], left = number, left[~np.isin(left, batch)]
        clock = max(clock, int(waits.release[batch].max())) + int(jobs.duration[batch].max())
    return batch_of


def waiting_bound(data: BatchData) -> tuple[int, list[int]]:
    """The jobs released from one time on, and due by another, run as if sizes could be split."""
    count = len(data.due)
    times = max(2, int((BUCKET_WORK / (count + 150)) ** 0.5) // 2)
    order = np.lexsort((-data.duration, data.family * data.apart))

    def some(values: Ints) -> list[int]:
        values = np.unique(values)
        return values[
            np.unique(np.linspace(0, len(values) - 1, times).round().astype(int))
        ].tolist()

    sets = [order[np.argmax((data.release + data.duration - data.due)[order], keepdims=True)]]
    for begin in some(data.release):
        released = order[data.release[order] >= begin]
        sets += [released[data.due[released] <= end] for end in some(data.due[released])]
    best = max(sets, key=lambda jobs: _lateness(data, jobs))
    return _lateness(data, best), best.tolist()


def _lateness(data: BatchData, jobs: Ints) -> int:
    """For jobs by family, and then longest first."""
    first = np.diff(data.family[jobs] * data.apart, prepend=-1) != 0
    load = np.cumsum(data.size[jobs])
    load -= np.maximum.accumulate((load - data.size[jobs]) * first)
    batches = np.maximum(1, -(-load // data.capacity))
    length = int(np.where(first, batches, np.diff(batches, prepend=0)) @ data.duration[jobs])
    begin = int(data.release[jobs].min())
    end = begin + length
    for closes, opens in data.closed.tolist():
        end += max(0, opens - max(closes, begin)) * (closes < end)
        begin = max(begin, opens) if closes < end else begin
    if len(data.setup) > 1 and first.sum() > 1:  # setups may pass while it is closed
        changes = data.setup[1:, 1:][~np.eye(len(data.setup) - 1, dtype=bool)]
        end = max(end, int(data.release[jobs].min() + length + (first.sum() - 1) * changes.min()))
    return end - int(data.due[jobs].max())
