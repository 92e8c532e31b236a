"""`retime` under a user's rules, which the interpreter prices beside the warp.

A rule can ask for idle time, so each job also has a pause after the job before it, and a time
until which it is held. Periods in which a job may not start are simply skipped.
"""

import math
from typing import NamedTuple

from cpsched.search.arrays import Ints
from cpsched.search.kernels import below, inline, inner, kernel, uniform, zero
from cpsched.search.pharmacy import retime
from cpsched.search.pharmacy.retime import NONE, STEPS_A_FOCUS, STEPS_A_SORT, Timing
from cpsched.search.rules import interpreter
from cpsched.search.rules.interpreter import BROKEN, FAR, Graph, set_input

ABOUT_START, ABOUT_STATION, ABOUT_OWN = range(3)
GROWTH, MOST_WEIGHT = 0.02, 30.0
IDLE_MOVES = 0.06  # the chance that a step takes a job's idle time away
BLAMES = 3  # tries at finding an input that this kernel can change


class Rules(NamedTuple):
    graph: Graph
    start: Ints  # by job, the interpreter's node
    station: Ints
    subjects: Ints
    pause: Ints
    hold: Ints
    first: Ints  # job j may not start in `closed[first[j]:first[j + 1]]`
    closed: Ints  # rows of a first time and the next one allowed, in order
    price: float  # of a unit of violation, in ticks of warp


@inner
def _propagate(t: Timing, r: Rules, job: int) -> int:
    times, log, change = t.times, t.scratch.log, 0
    while job != NONE:
        before = times.before[job]
        start = (
            times.start[before] + t.jobs.duration[before] + r.pause[job] * (before < t.jobs.total)
        )
        start = max(start, times.low[job], r.hold[job])
        for row in range(r.first[job], r.first[job + 1]):
            start = r.closed[row, 1] if r.closed[row, 0] <= start < r.closed[row, 1] else start
        warp, row = max(0, start - times.high[job]), log[0, 0] + 1
        log[0, 0], log[row, 0], log[row, 1], log[row, 2] = (
            row,
            job,
            times.start[job],
            times.warp[job],
        )
        change += warp - times.warp[job]
        same = times.start[job] == start - warp
        times.start[job], times.warp[job] = start - warp, warp
        job = NONE if same else times.after[job]
    return change


@inline
def _publish(t: Timing, r: Rules, job: int) -> None:
    set_input(r.graph, r.start[job], t.times.start[job])
    set_input(r.graph, r.station[job], t.times.station[job] + 1)


@inner
def _accepts(t: Timing, r: Rules, warp: int, allowed: float, relief: float) -> bool:
    """Whether to keep a move that adds this warp. If not, its starts are undone."""
    log, change = t.scratch.log, float(warp)
    if warp <= allowed + relief:
        for row in range(1, log[0, 0] + 1):
            _publish(t, r, log[row, 0])
        change += r.price * interpreter.flush(r.graph)
        if change <= allowed:
            interpreter.keep(r.graph)
        else:
            interpreter.undo(r.graph)
    return not retime.rejects(t, 1 if change > allowed else zero(), 0.5)


@inner
def _move_jobs(
    t: Timing, r: Rules, job: int, other: int, swap: bool, limits: tuple[float, float]
) -> int:
    """Put the job behind `other`, and with `swap`, that one where the job was."""
    times = t.times
    home, follower, behind = times.before[job], times.after[job], times.before[other]
    swap = swap and other < t.jobs.total and other != follower and other != home
    if other == home or other == job:
        return 0
    here, there = times.station[job], times.station[other]
    retime.insert(times, job, other)
    if swap:
        retime.insert(times, other, home)
    times.station[job], times.station[other] = there, here if swap else there
    change = _propagate(t, r, other if swap else NONE) + _propagate(t, r, follower)
    change += _propagate(t, r, job) + _propagate(t, r, times.after[job])
    if _accepts(t, r, change, limits[0], limits[1]):
        return change
    if swap:
        retime.insert(times, other, behind)
    retime.insert(times, job, home)
    times.station[job], times.station[other] = here, there
    return 0


@inner
def _idle(t: Timing, r: Rules, job: int, pause: int, hold: int, limits: tuple[float, float]) -> int:
    old_pause, old_hold = r.pause[job], r.hold[job]
    r.pause[job], r.hold[job] = pause, hold
    change = _propagate(t, r, job)
    if _accepts(t, r, change, limits[0], limits[1]):
        return change
    r.pause[job], r.hold[job] = old_pause, old_hold
    return 0


@inner
def _move_vials(t: Timing, r: Rules, job: int, limits: tuple[float, float]) -> int:
    bundle, ticks = retime.vial_shift(t, job)
    if bundle == NONE:
        return 0
    retime.shift(t, bundle, ticks)
    change = 0
    for member in t.bundles.pour[bundle : t.bundles.last[bundle] + 1]:
        change += _propagate(t, r, member)
    if _accepts(t, r, change, limits[0], limits[1]):
        return change
    retime.shift(t, bundle, -ticks)
    return 0


@inner
def _step(t: Timing, r: Rules, job: int, limits: tuple[float, float]) -> int:
    random = t.scratch.random
    job = retime.neighbour(t, job)
    if (r.pause[job] or r.hold[job] > -FAR) and uniform(random) < IDLE_MOVES:
        return _idle(t, r, job, r.pause[job] * below(random, 2), -FAR + zero(), limits)
    kind = uniform(random)
    if kind < retime.VIAL_MOVES:
        return _move_vials(t, r, job, limits)
    return _move_jobs(t, r, job, retime.near(t, job), kind < retime.SWAPS, limits)


@inline
def _at(t: Timing, station: int, time: int) -> int:
    """The last job at the station that starts by then, or the station's head."""
    job = t.jobs.total + station
    while t.times.after[job] != NONE and t.times.start[t.times.after[job]] <= time:
        job = t.times.after[job]
    return job


@inner
def _mend(t: Timing, r: Rules, root: int, limits: tuple[float, float]) -> int:
    """A move towards what a broken rule asks for."""
    times, random, stations = t.times, t.scratch.random, len(t.times.start) - t.jobs.total
    kind, node, value = NONE, NONE, 0
    for _ in range(BLAMES):
        if kind == NONE:
            node, value = interpreter.blame(r.graph, root, random)
            kind = r.subjects[node, 0] if node != NONE else NONE
    if kind == NONE or kind == ABOUT_OWN:
        interpreter.try_own(
            r.graph, node if kind == ABOUT_OWN else NONE, value, limits[0] / r.price
        )
        return 0
    job, way = r.subjects[node, 1], uniform(random)
    start, station = times.start[job], below(random, stations)
    if way < 0.25:
        return _step(t, r, job, limits)
    if kind == ABOUT_STATION:
        station, value = min(max(value - 1, 0), stations - 1), start
    elif way < 0.6 and value > start:
        idle = value - times.start[times.before[job]] - t.jobs.duration[times.before[job]]
        brief = idle < 2 * r.price and times.before[job] < t.jobs.total and way < 0.5
        return _idle(
            t, r, job, idle if brief else r.pause[job], r.hold[job] if brief else value, limits
        )
    elif way < 0.4 and (r.pause[job] or r.hold[job] > value):
        return _idle(
            t, r, job, max(0, r.pause[job] + value - start), min(value, r.hold[job]), limits
        )
    time = value + int(8 * r.price * (2 * uniform(random) - 1) ** 3)
    return _move_jobs(t, r, job, _at(t, station, time), uniform(random) < 0.5, limits)


@kernel
def settle(t: Timing, r: Rules, steps: int, wander: int, heat: float) -> int:
    """The warp and broken rules after up to `steps`. Once there are none, `wander` steps follow."""
    count, scratch, g, total, warped = t.jobs.total, t.scratch, r.graph, 0, 0
    for job in range(count):
        retime.set_window(t, job)
    for head in range(count, len(t.times.start)):
        job = t.times.after[head]
        while job != NONE:
            _propagate(t, r, job)
            _publish(t, r, job)
            scratch.log[0, 0] = 0
            total, job = total + t.times.warp[job], t.times.after[job]
    interpreter.flush(g)
    interpreter.keep(g)
    interpreter.fade_weights(g, 0.5)
    relief = 0.0
    for step in range(steps):
        broken = g.counts[BROKEN]
        if total + broken == 0:
            break
        if step % STEPS_A_SORT == 0:
            retime.sort_by_time(t)
        if step % STEPS_A_FOCUS == 0 or (total > 0 and warped == 0):
            warped = retime.list_warped(t)
        if step % STEPS_A_FOCUS == 0 or broken < STEPS_A_FOCUS:
            relief = r.price * interpreter.broken_cost(g)
        limits = (-heat * math.log(1 - uniform(scratch.random)), relief)
        if below(scratch.random, broken + warped * (total > 0)) >= broken:
            total += _step(t, r, scratch.warped[below(scratch.random, warped)], limits)
            continue
        root = g.broken[below(scratch.random, broken)]
        interpreter.raise_weight(g, root, GROWTH * (g.weight[root] < MOST_WEIGHT))
        total += _mend(t, r, root, limits)
    for step in range(wander if total + g.counts[BROKEN] == 0 else 0):
        if step % STEPS_A_SORT == 0:
            retime.sort_by_time(t)
        _step(t, r, below(scratch.random, count), (0.0, 0.0))
    return total + g.counts[BROKEN]
