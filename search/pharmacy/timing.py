"""The order of work at the stations, the times that follow from it, and how a move is undone.

Every job starts as early as it can. One that would start after its window is put back to the end
of that window, and the time so gained counts as its warp. So does a price for each job that is not
at the station of its vial. A plan with no warp is valid.
"""

from typing import NamedTuple

from cpsched.search.jit.arrays import Bits, Ints
from cpsched.search.jit.kernels import inline, inner

NONE, FAR = -1, 2**60
FORBIDDEN = 2**54  # the warp of a job at a station that does not take its drug
STARTS, MOVES, SHIFTS = range(3)  # the entries of `Scratch.logged`


class Jobs(NamedTuple):
    """By job, and then by station: each station is a job of no length that heads its list."""

    duration: Ints
    release: Ints
    latest: Ints  # start
    total: int  # without the stations


class Stations(NamedTuple):
    takes: Ints  # by job and station
    first: Ints  # station s is open in `periods[first[s]:first[s + 1]]`
    periods: Ints
    closing: bool  # whether any is ever closed
    drug: Ints  # by job, and after the drugs, by station
    setup: Ints  # by those before and after; no rows if there are none
    price: int  # of a job that is away from its vial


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
    offer: Ints  # what is bought for it; `NONE` for vials that are open already
    old: Ints  # by job, the bundle that it finishes and the one that it opens
    new: Ints
    taken: Ints  # from the old one
    partner: Ints  # the job before it in a chain of those that share vials, and the one after it
    follower: Ints
    tied: Ints  # whether it has to be at its partner's station
    pin: Ints  # the station at which it has to be, or `NONE`


class Idle(NamedTuple):
    """Idle time that a user's rules ask for. Without any, these are empty."""

    pause: Ints  # by job, after the one before it
    hold: Ints  # the time before which it does not start
    first: Ints  # job j may not start in `closed[first[j]:first[j + 1]]`
    closed: Ints  # rows of a first time and the next one allowed, in order


class Scratch(NamedTuple):
    by_time: Ints
    rank: Ints
    warped: Ints
    chosen: Ints  # the jobs of one move, in two rows
    logged: Ints
    starts: Ints  # rows of a job, and its start and warp before the move
    moves: Ints  # of a job, the jobs before and after it, and its station
    shifts: Ints  # of a bundle and ticks
    random: Bits


class Timing(NamedTuple):
    jobs: Jobs
    stations: Stations
    times: Times
    bundles: Bundles
    idle: Idle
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
def _after_idling(t: Timing, job: int, start: int) -> int:
    idle, before = t.idle, t.times.before[job]
    if before < t.jobs.total:
        start = max(start, t.times.start[before] + t.jobs.duration[before] + idle.pause[job])
    start = max(start, idle.hold[job])
    for row in range(idle.first[job], idle.first[job + 1]):
        start = idle.closed[row, 1] if idle.closed[row, 0] <= start < idle.closed[row, 1] else start
    return start


@inline
def _while_open(t: Timing, job: int, start: int) -> tuple[int, int]:
    """The start, from this one on, and the warp of a job at a station that closes."""
    own, station, length = t.stations, t.times.station[job], t.jobs.duration[job]
    low, high = t.times.low[job], t.times.high[job]
    earlier, later = -FAR, FAR
    for row in range(own.first[station], own.first[station + 1]):
        first, last = own.periods[row, 0], own.periods[row, 1] - length
        if max(first, start) <= min(last, high):
            return max(first, start), 0
        if first > high:
            later = first
            break
        if first <= last:
            earlier = max(earlier, min(last, high))
    if earlier >= low:
        return earlier, start - earlier
    away = min(low - earlier, later - high, 4 * own.price)
    return min(start, high), max(0, start - high) + away


@inner
def propagate(t: Timing, job: int) -> int:
    """Renew starts from this job on, for as long as they change. Returns the change in warp."""
    times, log, change, row = t.times, t.scratch.starts, 0, t.scratch.logged[STARTS]
    while job != NONE:
        before = times.before[job]
        start = times.start[before] + t.jobs.duration[before]
        if len(t.stations.setup):
            start += t.stations.setup[t.stations.drug[before], t.stations.drug[job]]
        start = max(start, times.low[job])
        if len(t.idle.pause):
            start = _after_idling(t, job, start)
        if t.stations.closing:
            start, warp = _while_open(t, job, start)
        else:
            start, warp = min(start, times.high[job]), max(0, start - times.high[job])
        log[row, 0], log[row, 1], log[row, 2], row = job, times.start[job], times.warp[job], row + 1
        change += warp - times.warp[job]
        same = times.start[job] == start
        times.start[job], times.warp[job] = start, warp
        job = NONE if same else times.after[job]
    t.scratch.logged[STARTS] = row
    return change


@inline
def strays(t: Timing, job: int) -> int:
    """How many of its pin and its partner the job is away from."""
    b, station = t.bundles, t.times.station
    apart = b.tied[job] and b.partner[job] != NONE and station[b.partner[job]] != station[job]
    return int(b.pin[job] != NONE and b.pin[job] != station[job]) + int(apart)


@inline
def _cost_of_station(t: Timing, job: int) -> int:
    follower = t.bundles.follower[job]
    count = strays(t, job) + (strays(t, follower) if follower != NONE else 0)
    return int(
        t.stations.price * count + FORBIDDEN * (not t.stations.takes[job, t.times.station[job]])
    )


@inline
def _insert(times: Times, job: int, behind: int) -> None:
    times.after[times.before[job]] = times.after[job]
    if times.after[job] != NONE:
        times.before[times.after[job]] = times.before[job]
    times.before[job], times.after[job] = behind, times.after[behind]
    if times.after[behind] != NONE:
        times.before[times.after[behind]] = job
    times.after[behind] = job


@inner
def move(t: Timing, job: int, behind: int) -> int:
    """Put the job behind another, leaving the times. Returns what its new station adds."""
    times, log, row = t.times, t.scratch.moves, t.scratch.logged[MOVES]
    if behind == job or behind == times.before[job]:
        return 0
    log[row, 0], log[row, 1], log[row, 2] = job, times.before[job], times.after[job]
    log[row, 3], t.scratch.logged[MOVES] = times.station[job], row + 1
    _insert(times, job, behind)
    if times.station[job] == times.station[behind]:
        return 0
    before, times.station[job] = _cost_of_station(t, job), times.station[behind]
    return _cost_of_station(t, job) - before


@inner
def _shift(t: Timing, bundle: int, ticks: int) -> None:
    b = t.bundles
    b.opens[bundle] += ticks
    b.closes[bundle] += ticks
    for job in b.pour[bundle : b.last[bundle] + 1]:
        set_window(t, job)


@inline
def shift(t: Timing, bundle: int, ticks: int) -> None:
    """Open a bundle later, if it can move, leaving the times."""
    if bundle != NONE and ticks and t.bundles.movable[bundle]:
        row = t.scratch.logged[SHIFTS]
        t.scratch.shifts[row, 0], t.scratch.shifts[row, 1] = bundle, ticks
        t.scratch.logged[SHIFTS] = row + 1
        _shift(t, bundle, ticks)


@inner
def renew(t: Timing) -> int:
    """The times after the moves and shifts so far. Returns the change in warp, or `FORBIDDEN`."""
    s, b, change = t.scratch, t.bundles, 0
    points = 3 * s.logged[MOVES]
    for row in range(s.logged[SHIFTS]):
        points += b.last[s.shifts[row, 0]] - s.shifts[row, 0] + 1
    if points * t.jobs.total > len(s.starts):
        return FORBIDDEN
    for row in range(s.logged[MOVES]):
        change += propagate(t, s.moves[row, 0]) + propagate(t, s.moves[row, 2])
    for row in range(s.logged[MOVES]):
        change += propagate(t, t.times.after[s.moves[row, 0]])
    for row in range(s.logged[SHIFTS]):
        for job in b.pour[s.shifts[row, 0] : b.last[s.shifts[row, 0]] + 1]:
            change += propagate(t, job)
    return change


@inline
def keep(t: Timing) -> None:
    t.scratch.logged[STARTS] = t.scratch.logged[MOVES] = t.scratch.logged[SHIFTS] = 0


@inner
def undo(t: Timing) -> None:
    s, times = t.scratch, t.times
    for row in range(s.logged[STARTS] - 1, -1, -1):
        times.start[s.starts[row, 0]], times.warp[s.starts[row, 0]] = (
            s.starts[row, 1],
            s.starts[row, 2],
        )
    for row in range(s.logged[MOVES] - 1, -1, -1):
        _insert(times, s.moves[row, 0], s.moves[row, 1])
        times.station[s.moves[row, 0]] = s.moves[row, 3]
    for row in range(s.logged[SHIFTS]):
        _shift(t, s.shifts[row, 0], -s.shifts[row, 1])
    keep(t)


@inner
def renew_all(t: Timing) -> int:
    """Every window and time afresh. Returns the warp."""
    total = 0
    for job in range(t.jobs.total):
        set_window(t, job)
    for head in range(t.jobs.total, len(t.times.start)):
        job = t.times.after[head]
        while job != NONE:
            propagate(t, job)
            keep(t)
            total += t.times.warp[job] + t.stations.price * strays(t, job)
            job = t.times.after[job]
    return total
