"""Annealing over the order of work at the stations, and over the times at which vials open.

Every job starts as early as it can. One that would start after its window is put back to the end
of that window, and the time so gained counts as its warp. A plan with no warp is valid.
"""

import math
from typing import NamedTuple

from cpsched.search.arrays import Bits, Ints
from cpsched.search.kernels import below, inline, inner, kernel, uniform

NONE = -1
STEPS_A_FOCUS = 40
STEPS_A_SORT = 1_000
BACK = 8  # a move involves a warped job, or one of this many before it
NEARBY = 3  # its partner starts within this many jobs for each station
VIAL_MOVES, SWAPS, TAIL_SWAPS = 0.15, 0.5, 0.6  # cumulative chances; the rest are insertions


class Jobs(NamedTuple):
    """By job, and then by station: each station is a job of no length that heads its list."""

    duration: Ints
    release: Ints
    latest: Ints  # start
    total: int  # without the stations


class Times(NamedTuple):
    before: Ints
    after: Ints
    station: Ints
    start: Ints
    warp: Ints
    low: Ints  # the window for the start, within the lives of the job's vials
    high: Ints


class Bundles(NamedTuple):
    """Vials that are opened together, named by the place in `pour` of the job that opens them."""

    pour: Ints
    last: Ints  # the place of the last job that draws on it
    opens: Ints
    closes: Ints
    movable: Ints
    old: Ints  # by job, the bundle that it finishes and the one that it opens
    new: Ints
    taken: Ints  # from the old one


class Scratch(NamedTuple):
    by_time: Ints
    rank: Ints
    warped: Ints
    log: Ints  # rows of job, start and warp, to undo a move; the first row holds their number
    random: Bits


class Timing(NamedTuple):
    jobs: Jobs
    times: Times
    bundles: Bundles
    scratch: Scratch


@inline
def set_window(t: Timing, job: int) -> None:
    low, high, b = t.jobs.release[job], t.jobs.latest[job], t.bundles
    for bundle in (b.old[job], b.new[job]):
        if bundle != NONE:
            low, high = (
                max(low, b.opens[bundle]),
                min(high, b.closes[bundle] - t.jobs.duration[job]),
            )
    t.times.low[job], t.times.high[job] = low, high


@inner
def _propagate(t: Timing, job: int) -> int:
    """Renew starts from this job on, for as long as they change. Returns the change in warp."""
    times, log, change = t.times, t.scratch.log, 0
    while job != NONE:
        before = times.before[job]
        start = max(times.start[before] + t.jobs.duration[before], times.low[job])
        warp = max(0, start - times.high[job])
        log[0, 0] += 1
        log[log[0, 0], 0], log[log[0, 0], 1], log[log[0, 0], 2] = (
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
def _link(times: Times, first: int, second: int) -> None:
    times.after[first] = second
    if second != NONE:
        times.before[second] = first


@inner
def insert(times: Times, job: int, behind: int) -> None:
    _link(times, times.before[job], times.after[job])
    _link(times, job, times.after[behind])
    _link(times, behind, job)


@inner
def rejects(t: Timing, change: int, allowed: float) -> bool:
    """Whether a move is too bad to keep, in which case its starts are undone."""
    log = t.scratch.log
    for row in range(log[0, 0] if change > allowed else 0, 0, -1):
        t.times.start[log[row, 0]], t.times.warp[log[row, 0]] = log[row, 1], log[row, 2]
    log[0, 0] = 0
    return change > allowed


@inner
def _move_jobs(t: Timing, job: int, other: int, swap: bool, allowed: float) -> int:
    """Put the job behind `other`, and with `swap`, that one where the job was."""
    times = t.times
    home, follower, behind = times.before[job], times.after[job], times.before[other]
    swap = swap and other < t.jobs.total and other != follower and other != home
    if other == home:
        return 0
    insert(times, job, other)
    if swap:
        insert(times, other, home)
    change = _propagate(t, other if swap else NONE) + _propagate(t, follower)
    change += _propagate(t, job) + _propagate(t, times.after[job])
    if rejects(t, change, allowed):
        if swap:
            insert(times, other, behind)
        insert(times, job, home)
        return 0
    here = times.station[job]
    times.station[job] = times.station[other]
    times.station[other] = here if swap else times.station[other]
    return change


@inner
def _swap_tails(t: Timing, job: int, other: int, allowed: float) -> int:
    """Exchange everything that follows two jobs at different stations."""
    times = t.times
    ours, theirs = times.after[job], times.after[other]
    _link(times, job, theirs)
    _link(times, other, ours)
    change = _propagate(t, ours) + _propagate(t, theirs)
    if rejects(t, change, allowed):
        _link(times, job, ours)
        _link(times, other, theirs)
        return 0
    for follower in (ours, theirs):
        while follower != NONE:
            times.station[follower] = times.station[times.before[follower]]
            follower = times.after[follower]
    return change


@inner
def shift(t: Timing, bundle: int, ticks: int) -> None:
    b = t.bundles
    b.opens[bundle] += ticks
    b.closes[bundle] += ticks
    for job in b.pour[bundle : b.last[bundle] + 1]:
        set_window(t, job)


@inline
def vial_shift(t: Timing, job: int) -> tuple[int, int]:
    """One of the job's bundles, or `NONE` if that cannot move, and by how much to move it."""
    b, random = t.bundles, t.scratch.random
    bundle = b.new[job] if b.old[job] == NONE or uniform(random) < 0.5 else b.old[job]
    if (
        bundle == NONE
        or not b.movable[bundle]
        or (b.last[bundle] - bundle + 2) * t.jobs.total > len(t.scratch.log)
    ):
        return NONE, 0
    ticks = 1 + int((b.closes[bundle] - b.opens[bundle]) * 0.3 * uniform(random) ** 3)
    if t.times.warp[job] and uniform(random) < 0.3:
        ticks = t.times.warp[job]
    return bundle, ticks if uniform(random) < 0.5 else -ticks


@inner
def _move_vials(t: Timing, job: int, allowed: float) -> int:
    bundle, ticks = vial_shift(t, job)
    if bundle == NONE:
        return 0
    shift(t, bundle, ticks)
    change = 0
    for member in t.bundles.pour[bundle : t.bundles.last[bundle] + 1]:
        change += _propagate(t, member)
    if rejects(t, change, allowed):
        shift(t, bundle, -ticks)
        return 0
    return change


@inner
def sort_by_time(t: Timing) -> None:
    by_time, start = t.scratch.by_time, t.times.start
    for place in range(1, len(by_time)):
        job, at = by_time[place], place
        while at and start[by_time[at - 1]] > start[job]:
            by_time[at] = by_time[at - 1]
            at -= 1
        by_time[at] = job
    for place in range(len(by_time)):
        t.scratch.rank[by_time[place]] = place


@inline
def near(t: Timing, job: int) -> int:
    """A job or a station's head that starts at about the same time."""
    scratch = t.scratch
    reach = NEARBY * (len(scratch.by_time) - t.jobs.total)
    reach *= 4 if uniform(scratch.random) < 0.2 else 1
    first = max(0, scratch.rank[job] - reach)
    return int(
        scratch.by_time[
            first
            + below(scratch.random, min(len(scratch.rank), scratch.rank[job] + reach + 1) - first)
        ]
    )


@inline
def neighbour(t: Timing, job: int) -> int:
    """The job, or one that may be in its way."""
    random = t.scratch.random
    for _ in range(int(BACK * uniform(random) ** 2)):
        job = t.times.before[job] if t.times.before[job] < t.jobs.total else job
    if uniform(random) < 0.3:
        other = near(t, job)
        job = other if other < t.jobs.total else job
    return job


@inline
def list_warped(t: Timing) -> int:
    warped = 0
    for job in range(t.jobs.total):
        t.scratch.warped[warped] = job
        warped += t.times.warp[job] > 0
    return warped


@inner
def _step(t: Timing, job: int, heat: float) -> int:
    random, job = t.scratch.random, neighbour(t, job)
    allowed, kind, other = -heat * math.log(1 - uniform(random)), uniform(random), near(t, job)
    if kind < VIAL_MOVES:
        return _move_vials(t, job, allowed)
    if other == job:
        return 0
    if SWAPS <= kind < TAIL_SWAPS and t.times.station[job] != t.times.station[other]:
        return _swap_tails(t, job, other, allowed)
    return _move_jobs(t, job, other, kind < SWAPS, allowed)


@kernel
def settle(t: Timing, steps: int, wander: int, heat: float) -> int:
    """The warp after up to `steps`. Once there is none, `wander` harmless steps follow."""
    count, scratch, total, warped = t.jobs.total, t.scratch, 0, 0
    for job in range(count):
        set_window(t, job)
    for head in range(count, len(t.times.start)):
        job = t.times.after[head]
        while job != NONE:
            _propagate(t, job)
            scratch.log[0, 0] = 0
            total, job = total + t.times.warp[job], t.times.after[job]
    for step in range(steps):
        if total == 0:
            break
        if step % STEPS_A_SORT == 0:
            sort_by_time(t)
        if step % STEPS_A_FOCUS == 0:
            warped = list_warped(t)
        total += _step(t, scratch.warped[below(scratch.random, warped)], heat)
    for step in range(wander if total == 0 else 0):
        if step % STEPS_A_SORT == 0:
            sort_by_time(t)
        _step(t, below(scratch.random, count), 0.0)
    return total
