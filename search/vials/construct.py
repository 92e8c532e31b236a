"""First packings, by methods that scale to very many jobs."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cpsched.problems.vials import VialSolution
from cpsched.search.jit.arrays import Bits, Floats, Ints, ints
from cpsched.search.jit.bits import has, holds_each
from cpsched.search.jit.kernels import inline, kernel
from cpsched.search.vials.jobs import Instance, Jobs

SCAN_BUDGET = 30_000_000  # sizes read by one greedy pass
LOOKAHEADS = (12, 48, 2_000)


class Queue(NamedTuple):
    """The jobs not yet packed, as a linked list from entry n, with their slack in that order."""

    following: Ints
    slack: Ints
    room: Ints
    appeal: Floats  # the worth of one tick in each dimension of the open vial
    barred: Bits  # the jobs that clash with one in it
    first_fit: bool


def next_fit(instance: Instance, runs: Iterable[Iterable[int]]) -> Ints:
    """Put each run of jobs into one vial after another. Jobs left out get a vial each."""
    sizes, capacity = instance.jobs.size.tolist(), instance.jobs.capacity.tolist()
    vials: list[list[int]] = []
    for run in runs:
        room = [-1]
        for job in run:
            room = [left - size for left, size in zip(room, sizes[job])]
            foes = instance.jobs.clashes
            if min(room) < 0 or (len(foes) and holds_each(foes, job, np.array(vials[-1])).any()):
                vials.append([])
                room = [left - size for left, size in zip(capacity, sizes[job])]
            vials[-1].append(job)
    return instance.packing_of(vials)


def salvaged(instance: Instance, plan: VialSolution) -> Ints:
    """A packing that fits and is on time, and keeps what it can of any plan."""
    unseen = dict(instance.number)
    runs = [[unseen.pop(job) for job in vial if job in unseen] for vial in plan.vials]
    packing, count = next_fit(instance, runs), 1
    while not instance.on_time(packing):
        # A vial makes others late by bringing work forward; break up those that do so most.
        _, latest = instance.timing(packing, instance.jobs.deadline)
        early = np.bincount(packing, np.maximum(0, instance.jobs.deadline - latest[packing]))
        broken = np.isin(packing, np.argsort(-early)[:count])
        packing = np.unique(
            np.where(broken, -1 - np.arange(len(packing)), packing), return_inverse=True
        )[1]
        count += 1 + count // 4
    return packing


def greedy_packings(instance: Instance, rng: np.random.Generator) -> list[Ints]:
    """Vials in time order, each filled with the best-fitting of the next few jobs."""
    jobs, count = instance.jobs, len(instance)
    widest = max(LOOKAHEADS[0], SCAN_BUDGET // jobs.size.size)
    if jobs.dated:
        order = np.arange(count)
    elif widest >= count:
        order = np.argsort(-instance.share.sum(axis=1), kind="stable")
    else:
        order = rng.permutation(count)
    widths = sorted({min(widest, ahead) for ahead in LOOKAHEADS}) if jobs.dated else [widest]
    passes = [(order, width, False) for width in widths]
    if len(jobs.clashes) and not jobs.dated:  # the jobs with most conflicts first
        by_degree = np.argsort(
            -np.bitwise_count(jobs.clashes).sum(axis=1, dtype=int), kind="stable"
        )
        passes += [(by_degree, widest, True), (by_degree, widest, False)]
    packings = []
    for order, width, first_fit in passes:
        following = ints(count + 1)
        following[np.append(count, order)] = np.append(order, count)
        slack = jobs.deadline - np.cumsum(jobs.duration) if jobs.dated else np.full(count, 2**62)
        room, barred = (
            jobs.capacity.copy(),
            np.zeros(len(jobs.clashes) and jobs.clashes.shape[1], np.uint64),
        )
        packings.append(ints(count))
        _fill(
            jobs,
            Queue(following, slack, room, np.zeros(len(room)), barred, first_fit),
            width,
            packings[-1],
        )
    return packings


@inline
def _best_fit(jobs: Jobs, queue: Queue, width: int) -> int:
    """The entry before the job that best matches the room left, or -1 if none fits."""
    end = len(jobs.duration)
    for d in range(len(queue.room)):
        queue.appeal[d] = queue.room[d] / jobs.capacity[d] / jobs.capacity[d]
    best, best_score, least_slack = -1, -1.0, 2**62
    before = end
    for _ in range(width):
        job = queue.following[before]
        if job == end:
            break
        fits, score = jobs.duration[job] <= least_slack, 0.0
        for d in range(len(queue.room)):
            fits &= jobs.size[job, d] <= queue.room[d]
            score += jobs.size[job, d] * queue.appeal[d]
        if fits and score > best_score and not (len(queue.barred) and has(queue.barred, job)):
            best, best_score = before, np.inf if queue.first_fit else score
        if queue.slack[job] < least_slack:
            least_slack = queue.slack[job]
        before = job
    return best


@kernel
def _fill(jobs: Jobs, queue: Queue, width: int, packing: Ints) -> None:
    end, vial = len(packing), 0
    while queue.following[end] != end:
        for d in range(len(queue.room)):
            queue.room[d] = jobs.capacity[d]
        for word in range(len(queue.barred)):
            queue.barred[word] = 0
        before = end
        while before >= 0:
            job = queue.following[before]
            for word in range(len(queue.barred)):
                queue.barred[word] |= jobs.clashes[job, word]
            overtaken = queue.following[end]
            while overtaken != job:
                queue.slack[overtaken] -= jobs.duration[job]
                overtaken = queue.following[overtaken]
            queue.following[before] = queue.following[job]
            packing[job] = vial
            for d in range(len(queue.room)):
                queue.room[d] -= jobs.size[job, d]
            before = _best_fit(jobs, queue, width)
        vial += 1
