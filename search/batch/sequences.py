"""Annealing for a machine that waits, where the order of the batches is a decision."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cpsched.problems.batch import BatchSolution
from cpsched.search.batch.jobs import Instance, Jobs
from cpsched.search.batch.waiting import dispatched
from cpsched.search.jit.arrays import Bits, Ints, ints
from cpsched.search.jit.kernels import below, inline, kernel, random_state, uniform
from cpsched.search.local.waits import Waits, earliest
from cpsched.search.running.record import Record

HELD, LOAD, LENGTH, RELEASE, DUE, FAMILY = range(6)  # the columns of `facts`
NEVER, MOST_CELLS, WORK_A_STEP = 2**62, 20_000_000, 1_500_000
HOT, COLD, MARGIN = 1.0, 0.03, 1.0  # in mean durations
HASTE = 1.0  # the cost of a tick of work, beside one of lateness
REACH, MOVES_A_JOB = 8, 8_000


class Line(NamedTuple):
    members: Ints  # by slot
    facts: Ints
    order: Ints  # the slots that are in use as they run, and then the others
    trial: Ints
    best: Ints  # by job, the place of its batch
    figures: Ints  # the slots in use, and the lateness of `best`


@inline
def _exchange(jobs: Jobs, waits: Waits, line: Line, slot: int, out: int, into: int) -> bool:
    """Take a job out and put one in, either of which may be -1. Returns whether the batch holds."""
    members, facts, held, allowed = line.members, line.facts, 0, True
    for k in range(facts[slot, HELD]):
        members[slot, held] = members[slot, k]
        held += members[slot, k] != out
    members[slot, held] = into
    held += into >= 0
    load, length, release, due, family = 0, 0, 0, NEVER, 0
    for k in range(held):
        j = members[slot, k]
        load, length, due = (
            load + jobs.size[j],
            max(length, jobs.duration[j]),
            min(due, jobs.due[j]),
        )
        release, family = max(release, waits.release[j]), max(family, waits.family[j])
        if into >= 0 and j != into and len(jobs.clashes):
            allowed &= not jobs.clashes[into, j >> 6] >> np.uint64(j & 63) & np.uint64(1)
    facts[slot, HELD], facts[slot, LOAD], facts[slot, LENGTH] = held, load, length
    facts[slot, RELEASE], facts[slot, DUE], facts[slot, FAMILY] = release, due, family
    return allowed and load <= jobs.capacity


@inline
def _cost(waits: Waits, line: Line, count: int, aim: int) -> tuple[float, int]:
    """Of the trial order, by lateness past the aim and by work; and its maximum lateness."""
    facts, end, last, cost, worst = line.facts, 0, 0, 0.0, -NEVER
    for place in range(count):
        slot = line.trial[place]
        if facts[slot, HELD]:
            length, family = facts[slot, LENGTH], facts[slot, FAMILY]
            end = earliest(waits, end, last, family, facts[slot, RELEASE], length) + length
            late, last = end - facts[slot, DUE], family
            cost, worst = cost + max(0, late - aim) + HASTE * length, max(worst, late)
    return cost, worst


@inline
def _shift(order: Ints, source: int, target: int) -> None:
    slot, step = order[source], 1 if target > source else -1
    for place in range(source, target, step):
        order[place] = order[place + step]
    order[target] = slot


@kernel
def _anneal(
    jobs: Jobs, waits: Waits, line: Line, moves: int, heat: float, aim: int, random: Bits
) -> None:
    order, trial, count = line.order, line.trial, line.figures[0]
    for place in range(len(order)):
        trial[place] = order[place]
    cost, _ = _cost(waits, line, count, aim)
    for _ in range(moves):
        here, kind = below(random, count), below(random, 16)
        reach = count if below(random, 8) == 0 else REACH
        there = max(0, here - reach) + below(
            random, min(count, here + reach) - max(0, here - reach)
        )
        source, target, job, other, size = order[here], order[there], -1, -1, count
        if kind == 0:
            _shift(trial, here, there)
        else:
            job = line.members[source, below(random, line.facts[source, HELD])]
            if kind == 1:  # into a batch of its own
                target, size = order[count], count + 1
                _shift(trial, count, there + below(random, 2))
            elif source == target:
                continue
            elif kind > 10 or line.facts[target, LOAD] + jobs.size[job] > jobs.capacity:
                other = line.members[target, below(random, line.facts[target, HELD])]
        holds = job < 0 or (
            _exchange(jobs, waits, line, source, job, other)
            & _exchange(jobs, waits, line, target, other, job)
        )
        new, worst = _cost(waits, line, size, aim) if holds else (math.inf, NEVER)
        if new > cost - heat * math.log(1 - uniform(random)):
            if job >= 0:
                _exchange(jobs, waits, line, source, other, job)
                _exchange(jobs, waits, line, target, job, other)
            for place in range(count + 1 if kind < 2 else 0):
                trial[place] = order[place]
            continue
        cost, count = new, size
        for place in range(size - 1, -1, -1):
            if not line.facts[trial[place], HELD]:
                count -= 1
                _shift(trial, place, count)
        for place in range(size):
            order[place] = trial[place]
        if worst < line.figures[1]:
            line.figures[1] = worst
            for place in range(count):
                for k in range(line.facts[order[place], HELD]):
                    line.best[line.members[order[place], k]] = place
    line.figures[0] = count


def _line(instance: Instance, batch_of: Ints, width: int) -> Line:
    jobs, waits, slots = instance.jobs, instance.waits, len(instance) + 1
    members, facts = ints(slots, width), ints(slots, 6)
    facts[:, DUE] = NEVER
    for job, slot in enumerate(batch_of.tolist()):
        members[slot, facts[slot, HELD]] = job
        facts[slot, HELD] += 1
    np.add.at(facts[:, LOAD], batch_of, jobs.size)
    np.minimum.at(facts[:, DUE], batch_of, jobs.due)
    for column, own in ((LENGTH, jobs.duration), (RELEASE, waits.release), (FAMILY, waits.family)):
        np.maximum.at(facts[:, column], batch_of, own)
    figures = np.array([batch_of.max() + 1, NEVER])
    return Line(members, facts, np.arange(slots), ints(slots), batch_of, figures)


def anneal(
    instance: Instance, record: Record[BatchSolution], rng: np.random.Generator
) -> Iterator[None]:
    """Cool again and again, each time for longer, and offer each better plan."""
    jobs, count = instance.jobs, len(instance)
    width = int((np.cumsum(np.sort(jobs.size)) <= jobs.capacity).sum()) + 2
    if width * count > MOST_CELLS:
        return
    line, unit = _line(instance, dispatched(instance), width), max(1.0, jobs.duration.mean())
    moves, random = max(100, WORK_A_STEP // count), random_state(int(rng.integers(2**62)))
    for turn in itertools.count(1):
        for heat in np.geomspace(HOT, COLD, 2 + min(turn, 8) * MOVES_A_JOB * count // moves // 2):
            known = NEVER if record.objective is None else instance.scale.ticks(record.objective)
            aim = min(known, int(line.figures[1])) - int(MARGIN * unit)
            _anneal(jobs, instance.waits, line, moves, heat * unit, aim, random)
            if line.figures[1] < known:
                record.offer(instance.plan_in_order(line.best))
            yield
