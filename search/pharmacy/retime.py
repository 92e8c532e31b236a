"""Annealing over the order of work at the stations, and over the times at which vials open."""

import math

from cpsched.search.jit.kernels import below, inline, inner, kernel, uniform
from cpsched.search.pharmacy import timing
from cpsched.search.pharmacy.timing import FORBIDDEN, NONE, Timing, move, shift

STEPS_A_FOCUS = 40
STEPS_A_SORT = 1_000
BACK = 8  # a move involves a warped job, or one of this many before it
NEARBY = 3  # its partner starts within this many jobs for each station
VIAL_MOVES, SWAPS, RUNS = 0.15, 0.5, 0.6  # cumulative chances; the rest are insertions
CHAIN_MOVES = 0.35  # the chance that a job which is tied to others takes them along
LONGEST_RUN = 8


@inner
def move_jobs(t: Timing, job: int, other: int, swap: bool) -> int:
    """Put the job behind `other`, and with `swap`, that one where the job was."""
    home, follower = t.times.before[job], t.times.after[job]
    swap = swap and other < t.jobs.total and other != follower and other != home and other != job
    change = move(t, job, other)
    return change + move(t, other, home) if swap else change


@inline
def _is_tied(t: Timing, job: int) -> bool:
    return bool(job != NONE and t.bundles.tied[job] and t.bundles.partner[job] != NONE)


@inner
def _choose_chain(t: Timing, job: int) -> int:
    """The jobs that are tied to this one, or some of them, by start. Returns how many."""
    chosen, start, count = t.scratch.chosen[0], t.times.start, 0
    for _ in range(LONGEST_RUN // 2):
        job = t.bundles.partner[job] if _is_tied(t, job) else job
    while count < LONGEST_RUN and (count == 0 or _is_tied(t, job)):
        at = count
        while at and start[chosen[at - 1]] > start[job]:
            chosen[at], at = chosen[at - 1], at - 1
        chosen[at], count, job = job, count + 1, t.bundles.follower[job]
    return count


@inner
def _choose_run(t: Timing, job: int) -> int:
    count, wanted = 0, 2 + int((LONGEST_RUN - 2) * uniform(t.scratch.random) ** 2)
    while count < wanted and job != NONE:
        t.scratch.chosen[0, count], count, job = job, count + 1, t.times.after[job]
    return count


@inline
def _is_chosen(t: Timing, job: int, count: int) -> bool:
    found = False
    for i in range(count):
        found |= t.scratch.chosen[0, i] == job
    return found


@inner
def _move_chosen(t: Timing, count: int, behind: int, swap: bool, shifting: bool) -> int:
    """Put them behind a job, and with `swap`, about as much work from there in their place."""
    times, chosen, duration = t.times, t.scratch.chosen, t.jobs.duration
    if _is_chosen(t, behind, count):
        return 0
    home, work, others, job = times.before[chosen[0, 0]], 0, 0, times.after[behind]
    ticks = times.start[behind] + duration[behind] - times.start[chosen[0, 0]]
    for i in range(count):
        work += duration[chosen[0, i]]
    while swap and job != NONE and others < LONGEST_RUN and not _is_chosen(t, job, count):
        if job == home or (2 * work < duration[job] and not _is_tied(t, job)):
            break
        chosen[1, others], others, work = job, others + 1, work - duration[job]
        job = times.after[job]
    change = 0
    for side in range(2):
        for i in range(others if side else count):
            job = chosen[side, i]
            change += move(t, job, chosen[side, i - 1] if i else home if side else behind)
            shift(t, t.bundles.new[job], (-ticks if side else ticks) * shifting)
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
    first, stop = (
        max(0, scratch.rank[job] - reach),
        min(len(scratch.rank), scratch.rank[job] + reach + 1),
    )
    return int(scratch.by_time[first + below(scratch.random, stop - first)])


@inline
def at_time(t: Timing, station: int, time: int) -> int:
    """The last job at the station that starts by then, or the station's head."""
    job = t.jobs.total + station
    while t.times.after[job] != NONE and t.times.start[t.times.after[job]] <= time:
        job = t.times.after[job]
    return job


@inline
def _target(t: Timing, job: int) -> int:
    """A job to go behind: near this one, and often at the station of its vial."""
    b, random = t.bundles, t.scratch.random
    linked = job if uniform(random) < 0.5 else b.follower[job]
    station = b.pin[job]
    if _is_tied(t, linked):
        station = t.times.station[b.partner[job] if linked == job else linked]
    other = near(t, job)
    for _ in range(6 if station != NONE and uniform(random) < 0.8 else 0):
        if t.times.station[other] == station:
            break
        other = near(t, job)
    if t.stations.closing and uniform(random) < 0.02:  # a station may have no work at this time
        time = t.times.low[job] + int(uniform(random) * (t.times.high[job] - t.times.low[job]))
        other = at_time(t, below(random, len(t.times.start) - t.jobs.total), time)
    return other


@inline
def neighbour(t: Timing, job: int) -> int:
    """The job, or one that may be in its way."""
    random = t.scratch.random
    for _ in range(int(BACK * uniform(random) ** 2) if t.times.warp[job] else 0):
        job = t.times.before[job] if t.times.before[job] < t.jobs.total else job
    if uniform(random) < 0.3:
        other = near(t, job)
        job = other if other < t.jobs.total else job
    return job


@inline
def _shift_vial(t: Timing, job: int) -> None:
    b, random = t.bundles, t.scratch.random
    bundle = b.new[job] if b.old[job] == NONE or uniform(random) < 0.5 else b.old[job]
    if bundle != NONE and b.movable[bundle]:
        ticks = 1 + int((b.closes[bundle] - b.opens[bundle]) * 0.3 * uniform(random) ** 3)
        if t.times.warp[job] and uniform(random) < 0.3:
            ticks = t.times.warp[job]
        shift(t, bundle, ticks if uniform(random) < 0.5 else -ticks)


@inner
def propose(t: Timing, job: int, most: float) -> int:
    """Make a random move, for `keep` or `undo`, and return the change in warp.

    If its stations alone add more than `most`, the times are not worked out.
    """
    random, change = t.scratch.random, 0
    kind, tied = uniform(random), _is_tied(t, job) or _is_tied(t, t.bundles.follower[job])
    if kind < VIAL_MOVES:
        _shift_vial(t, job)
    elif tied and uniform(random) < CHAIN_MOVES:
        count, swap = _choose_chain(t, job), uniform(random) < 0.7
        change = _move_chosen(t, count, near(t, t.scratch.chosen[0, 0]), swap, kind > 0)
    elif SWAPS <= kind < RUNS:
        swap, shifting = uniform(random) < 0.7, uniform(random) < 0.5
        change = _move_chosen(t, _choose_run(t, job), near(t, job), swap, shifting)
    else:
        change = move_jobs(t, job, _target(t, job), kind < SWAPS)
    return FORBIDDEN if change > most else change + timing.renew(t)


@inline
def list_warped(t: Timing) -> int:
    warped, follower = 0, t.bundles.follower
    for job in range(t.jobs.total):
        t.scratch.warped[warped] = job
        astray = timing.strays(t, job) or (
            follower[job] != NONE and timing.strays(t, follower[job])
        )
        warped += t.times.warp[job] > 0 or astray > 0
    return warped


@inner
def _step(t: Timing, job: int, heat: float, total: int) -> int:
    allowed = -heat * math.log(1 - uniform(t.scratch.random))
    change = propose(t, neighbour(t, job), allowed + min(total, 3 * t.stations.price))
    if change > allowed:
        timing.undo(t)
        return 0
    timing.keep(t)
    return change


@kernel
def settle(t: Timing, steps: int, wander: int, heat: float) -> int:
    """The warp after up to `steps`. Once there is none, `wander` harmless steps follow."""
    scratch, total, warped = t.scratch, timing.renew_all(t), 0
    for step in range(steps):
        if total == 0:
            break
        if step % STEPS_A_SORT == 0:
            sort_by_time(t)
        if step % STEPS_A_FOCUS == 0:
            warped = list_warped(t)
        total += _step(t, scratch.warped[below(scratch.random, warped)], heat, total)
    for step in range(wander if total == 0 else 0):
        if step % STEPS_A_SORT == 0:
            sort_by_time(t)
        _step(t, below(scratch.random, t.jobs.total), 0.0, total)
    return total
