"""`retime` under a user's rules, which the interpreter prices beside the warp.

A rule can ask for idle time, so each job also has a pause after the job before it, and a time
until which it is held. Periods in which a job may not start are simply skipped.
"""

import math
from typing import NamedTuple

from cpsched.search.jit.arrays import Ints
from cpsched.search.jit.kernels import below, inline, inner, kernel, uniform
from cpsched.search.pharmacy import retime, timing
from cpsched.search.pharmacy.retime import STEPS_A_FOCUS, STEPS_A_SORT
from cpsched.search.pharmacy.timing import FAR, NONE, STARTS, Timing
from cpsched.search.rules import interpreter
from cpsched.search.rules.interpreter import BROKEN, Graph, set_input

ABOUT_START, ABOUT_STATION, ABOUT_OWN = range(3)
GROWTH, MOST_WEIGHT = 0.02, 30.0
IDLE_MOVES = 0.06  # the chance that a step takes a job's idle time away
BLAMES = 3  # tries at finding an input that this kernel can change


class Rules(NamedTuple):
    graph: Graph
    start: Ints  # by job, the interpreter's node
    station: Ints
    subjects: Ints
    price: float  # of a unit of violation, in ticks of warp


@inline
def _publish(t: Timing, r: Rules, job: int) -> None:
    set_input(r.graph, r.start[job], t.times.start[job])
    set_input(r.graph, r.station[job], t.times.station[job] + 1)


@inner
def _accepts(t: Timing, r: Rules, warp: int, limits: tuple[float, float]) -> bool:
    """Keep or undo a move that adds this warp. `limits` are what it may add, and could gain."""
    (allowed, relief), change = limits, float(warp)
    if warp <= allowed + relief and warp < timing.FORBIDDEN // 2:
        for row in range(t.scratch.logged[STARTS]):
            _publish(t, r, t.scratch.starts[row, 0])
        change += r.price * interpreter.flush(r.graph)
        if change <= allowed:
            interpreter.keep(r.graph)
            timing.keep(t)
            return True
        interpreter.undo(r.graph)
    timing.undo(t)
    return False


@inner
def _idle(t: Timing, r: Rules, job: int, pause: int, hold: int, limits: tuple[float, float]) -> int:
    old = t.idle.pause[job], t.idle.hold[job]
    t.idle.pause[job], t.idle.hold[job] = pause, hold
    change = timing.propagate(t, job)
    if _accepts(t, r, change, limits):
        return change
    t.idle.pause[job], t.idle.hold[job] = old
    return 0


@inner
def _step(t: Timing, r: Rules, job: int, limits: tuple[float, float]) -> int:
    random, idle = t.scratch.random, t.idle
    job = retime.neighbour(t, job)
    if (idle.pause[job] or idle.hold[job] > -FAR) and uniform(random) < IDLE_MOVES:
        return _idle(t, r, job, idle.pause[job] * below(random, 2), -FAR, limits)
    change = retime.propose(t, job, limits[0] + limits[1] + 3 * t.stations.price)
    return change * _accepts(t, r, change, limits)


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
            t,
            r,
            job,
            idle if brief else t.idle.pause[job],
            t.idle.hold[job] if brief else value,
            limits,
        )
    elif way < 0.4 and (t.idle.pause[job] or t.idle.hold[job] > value):
        return _idle(
            t,
            r,
            job,
            max(0, t.idle.pause[job] + value - start),
            min(value, t.idle.hold[job]),
            limits,
        )
    time = value + int(8 * r.price * (2 * uniform(random) - 1) ** 3)
    change = retime.move_jobs(t, job, retime.at_time(t, station, time), uniform(random) < 0.5)
    change += timing.renew(t)
    return change * _accepts(t, r, change, limits)


@kernel
def settle(t: Timing, r: Rules, steps: int, wander: int, heat: float) -> int:
    """The warp and broken rules after up to `steps`. Once there are none, `wander` steps follow."""
    count, scratch, g, total, warped = t.jobs.total, t.scratch, r.graph, timing.renew_all(t), 0
    for job in range(count):
        _publish(t, r, job)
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
