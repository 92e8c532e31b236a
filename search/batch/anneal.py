"""Annealing that splits the jobs of two batches afresh.

A batch costs its length at the price of time for its leader. After every sweep those prices move
towards the due dates that are missed by most, so that the cost follows the maximum lateness.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cpsched.search.batch.incumbent import BestBatches
from cpsched.search.batch.jobs import Jobs
from cpsched.search.jit.arrays import Bits, Floats, Ints, ints
from cpsched.search.jit.bits import has
from cpsched.search.jit.kernels import below, inline, inner, kernel, random_state, uniform

NONE = -1
HOT, COLD, SOFTNESS = 0.03, 0.002, 0.3  # in mean durations
LEARNING_RATE, LEAST_RATE = 0.002, 0.02
ALONE_CHANCE, FLIP_CHANCE, REACH = 0.03, 0.3, 0.15  # partners are mostly of a similar duration
MOVES_A_SLICE, FIRST_SLICES = 200_000, 8


class State(NamedTuple):
    """A batch is named after its leader, from which `following` links its jobs."""

    batch_of: Ints
    following: Ints
    length: Ints  # by leader; 0 for other jobs
    weight: Floats
    rate: Floats
    by_duration: Ints
    rank: Ints
    sides: Ints  # scratch: the jobs of two batches
    best: Ints
    random: Bits


@inline
def _cost(jobs: Jobs, s: State, side: int, count: int) -> float:
    """What the jobs on one side would cost as a batch."""
    load, length, leader = 0, 0, len(s.rate) - 1
    for i in range(count):
        job = s.sides[side, i]
        load, length, leader = (
            load + jobs.size[job],
            max(length, jobs.duration[job]),
            min(leader, job),
        )
        for k in range(i if len(jobs.clashes) else 0):
            load += has(jobs.clashes[job], s.sides[side, k]) * (jobs.capacity + 1)
    return float(s.rate[leader] * length) if load <= jobs.capacity else np.inf


@inner
def _form(jobs: Jobs, s: State, side: int, count: int) -> None:
    leader = len(s.rate)
    for job in s.sides[side, :count]:
        leader, s.length[job], s.following[job] = min(leader, job), 0, NONE
    for job in s.sides[side, :count]:
        s.batch_of[job], s.length[leader] = leader, max(s.length[leader], jobs.duration[job])
        if job != leader:
            s.following[job], s.following[leader] = s.following[leader], job


@inline
def _move(jobs: Jobs, s: State, heat: float) -> None:
    count, random = len(s.rate), s.random
    job = below(random, count)
    place = s.rank[job] + int((2 + REACH * count) * (2 * uniform(random) - 1) ** 3 * 2)
    ours, theirs = s.batch_of[job], s.batch_of[s.by_duration[min(count - 1, max(0, place))]]
    theirs = NONE if theirs == ours or uniform(random) < ALONE_CHANCE else theirs
    before, left, right = 0.0, 0, 0
    for leader in (ours, theirs):
        before += s.rate[leader] * s.length[leader] if leader != NONE else 0.0
        member, chance = leader, FLIP_CHANCE * (1 if leader == ours else 2) * uniform(random) * 2
        while member != NONE:
            if (member == job or uniform(random) < chance) == (leader == ours):
                s.sides[1, right], right = member, right + 1
            else:
                s.sides[0, left], left = member, left + 1
            member = s.following[member]
    after = _cost(jobs, s, 0, left) + _cost(jobs, s, 1, right)
    if after < np.inf and after - before <= -heat * math.log(1 - uniform(random)):
        _form(jobs, s, 0, left)
        _form(jobs, s, 1, right)


@inner
def _reprice(jobs: Jobs, s: State, softness: float) -> int:
    """Returns the maximum lateness."""
    clock, worst, total = 0, -(2**62), 0.0
    for job in range(len(s.rate)):
        clock += s.length[job]
        s.sides[0, job] = clock - jobs.due[job]
        worst = max(worst, s.sides[0, job])
    for job in range(len(s.rate)):
        below_worst = (worst - s.sides[0, job]) / softness
        s.rate[job] = math.exp(-below_worst) if below_worst < 10 else 0.0
        total += s.rate[job]
    later = LEAST_RATE
    for job in range(len(s.rate) - 1, -1, -1):
        s.weight[job] += LEARNING_RATE * (s.rate[job] / total - s.weight[job])
        s.rate[job] = later = later + s.weight[job]
    return worst


@kernel
def _sweeps(jobs: Jobs, s: State, sweeps: int, heat: float, softness: float) -> None:
    """Leaves the best plan seen in `best`."""
    least = 2**62
    for _ in range(sweeps):
        for _ in range(len(s.rate)):
            _move(jobs, s, heat)
        lateness = _reprice(jobs, s, softness)
        if lateness < least:
            least = lateness
            for job in range(len(s.best)):
                s.best[job] = s.batch_of[job]


def anneal(incumbent: BestBatches, seed: int) -> Iterator[None]:
    """Cool again and again, each time for longer."""
    jobs, count = incumbent.instance.jobs, len(incumbent.instance)
    order, unit = np.argsort(jobs.duration, kind="stable"), max(1.0, float(jobs.duration.mean()))
    alone = (np.arange(count), np.full(count, NONE), jobs.duration.copy())
    prices = (np.full(count, 1 / count), np.ones(count))
    state = State(
        *alone, *prices, order, np.argsort(order), ints(2, count), ints(count), random_state(seed)
    )
    for turn in itertools.count():
        for heat in np.geomspace(HOT, COLD, FIRST_SLICES << min(turn, 8)):
            _sweeps(jobs, state, 1 + MOVES_A_SLICE // count, heat * unit, SOFTNESS * unit)
            incumbent.put(state.best)
            yield
            if incumbent.closed:
                return
