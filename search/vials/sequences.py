"""Sequences of jobs packed by next fit, and moves on them, evaluated in part.

The tables of a sequence let a changed one be counted without walking it: once next fit opens a
vial at some position, what follows is known.
"""

from typing import NamedTuple

import numpy as np

from cpsched.search.jit.arrays import Floats, Ints, ints
from cpsched.search.jit.kernels import inline, inner, kernel
from cpsched.search.vials.jobs import Instance, Jobs


class Tables(NamedTuple):
    """By position in `sequence`; sums have one more entry, for the end."""

    sequence: Ints
    sums: Ints  # of sizes, by dimension
    clock: Ints
    surfaces: Floats
    slack: Ints
    reach: Ints  # where the next vial opens, if one opens here
    ahead: Ints  # vials from here on, if one opens here
    last: Ints  # where the last vial opens, if one opens here
    vial: Ints
    opens: Ints  # where this position's vial opens
    load: Ints  # scratch: the open vial's load
    surface: Floats  # by job: the product of its sizes


class ChildScores(NamedTuple):
    """By position: the bounds and last surface if that job goes next; 0 vials if it cannot."""

    lower: Ints
    upper: Ints
    tie: Floats


def tables_for(instance: Instance, sequence: Ints) -> Tables:
    count, dimensions = instance.jobs.size.shape
    clock, ahead, last = ints(3, count + 1)
    slack, reach, vial, opens = ints(4, count)
    sums, surfaces, load = ints(count + 1, dimensions), np.zeros(count + 1), ints(dimensions)
    by_position = sequence, sums, clock, surfaces, slack, reach, ahead, last, vial, opens
    _fill(instance.jobs, tables := Tables(*by_position, load, instance.surface))
    return tables


@inner
def _add_up(jobs: Jobs, t: Tables) -> None:
    for at in range(len(t.sequence)):
        job = t.sequence[at]
        for d in range(len(t.load)):
            t.sums[at + 1, d] = t.sums[at, d] + jobs.size[job, d]
        t.clock[at + 1] = t.clock[at] + jobs.duration[job]
        t.surfaces[at + 1] = t.surfaces[at] + t.surface[job]
        t.slack[at] = jobs.deadline[job] - t.clock[at + 1]
    stop = len(t.sequence)
    for at in range(len(t.sequence) - 1, -1, -1):
        for d in range(len(t.load)):
            while t.sums[stop, d] - t.sums[at, d] > jobs.capacity[d]:
                stop -= 1
        t.reach[at] = stop


@kernel
def _fill(jobs: Jobs, t: Tables) -> None:
    _add_up(jobs, t)
    end = len(t.sequence)
    for at in range(end - 1, -1, -1):
        t.ahead[at] = 1 + t.ahead[t.reach[at]]
        t.last[at] = at if t.reach[at] == end else t.last[t.reach[at]]
    opens, vial = 0, 0
    for at in range(end):
        if at == t.reach[opens]:
            opens, vial = at, vial + 1
        t.opens[at], t.vial[at] = opens, vial


@inline
def _load_with(t: Tables, first: int, stop: int) -> float:
    """Make positions first..stop the open vial, and return its surface."""
    for d in range(len(t.load)):
        t.load[d] = t.sums[stop, d] - t.sums[first, d]
    return float(t.surfaces[stop] - t.surfaces[first])


@inline
def _joins(jobs: Jobs, t: Tables, job: int) -> bool:
    """Put the job in the open vial if it fits, or else in a new one."""
    fits = True
    for d in range(len(t.load)):
        t.load[d] += jobs.size[job, d]
        fits &= t.load[d] <= jobs.capacity[d]
    if not fits:
        for d in range(len(t.load)):
            t.load[d] = jobs.size[job, d]
    return fits


@inner
def _next_fit(jobs: Jobs, t: Tables, first: int, stop: int, surface: float) -> tuple[int, float]:
    """Place positions first..stop. Returns the vials opened and the surface of the open one."""
    for at in range(first, stop):
        if _joins(jobs, t, t.sequence[at]):
            surface += t.surface[t.sequence[at]]
            continue
        if stop == len(t.sequence):
            return t.ahead[at], _load_with(t, t.last[at], stop)
        opened, opens = 1, at
        while t.reach[opens] < stop:
            if t.opens[opens] == opens:  # back in step with the unchanged sequence
                opened += t.vial[stop - 1] - t.vial[opens]
                opens = t.opens[stop - 1]
                break
            opened, opens = opened + 1, t.reach[opens]
        return opened, _load_with(t, opens, stop)
    return 0, surface


@inline
def _prefix(jobs: Jobs, t: Tables, i: int, j: int) -> tuple[int, float]:
    """The vials and open surface after the first i positions and then position j."""
    opens = t.opens[i - 1] if i else 0
    surface = _load_with(t, opens, i)
    opened, surface = _next_fit(jobs, t, j, j + 1, surface)
    return t.vial[opens] + 1 + opened, surface


@inner
def _moved(jobs: Jobs, t: Tables, i: int, j: int, swap: bool | np.bool_) -> tuple[int, float]:
    """The vials and last surface when position j goes to i, and with `swap`, i goes to j."""
    vials, surface = _prefix(jobs, t, i, j)
    opened, surface = _next_fit(jobs, t, i + 1 if swap else i, j, surface)
    vials += opened
    if swap:
        opened, surface = _next_fit(jobs, t, i, i + 1, surface)
        vials += opened
    opened, surface = _next_fit(jobs, t, j + 1, len(t.sequence), surface)
    return vials + opened, surface


@kernel
def evaluate_children(jobs: Jobs, t: Tables, depth: int, scores: ChildScores) -> None:
    """Algorithms 1 and 2 for every job that can go next without making another late."""
    end, least_slack = len(t.sequence), 2**62
    for j in range(depth, end):
        job = t.sequence[j]
        if jobs.duration[job] <= least_slack:
            vials, _ = _prefix(jobs, t, depth, j)
            more = 1
            for d in range(len(t.load)):
                rest = t.load[d] + t.sums[end, d] - t.sums[depth, d] - jobs.size[job, d]
                more = max(more, -(-rest // jobs.capacity[d]))
            scores.lower[j] = vials - 1 + more
            scores.upper[j], scores.tie[j] = _moved(jobs, t, depth, j, np.bool_(False))
        least_slack = min(least_slack, t.slack[j])


@kernel
def best_move(
    jobs: Jobs, t: Tables, depth: int, rows: tuple[int, int], swap: bool
) -> tuple[int, float, int, int]:
    """The best SWAP or EBSR of a position i in `rows` with a position j from `depth` on."""
    best = (2**62, 0.0, -1, -1)
    for i in range(rows[0], rows[1]):
        moved = t.sequence[i]
        least_slack = 2**62 if swap else t.slack[i]
        for j in range(i + 1, len(t.sequence)):
            if swap and t.clock[j + 1] > jobs.deadline[moved]:
                break
            delay = jobs.duration[t.sequence[j]] - swap * jobs.duration[moved]
            if j >= depth and delay <= least_slack:
                vials, surface = _moved(jobs, t, i, j, swap)
                if vials < best[0] or (vials == best[0] and surface < best[1]):
                    best = (vials, surface, i, j)
            least_slack = min(least_slack, t.slack[j])
    return best


def moved(sequence: Ints, i: int, j: int, swap: bool) -> Ints:
    changed = sequence.copy()
    if swap:
        changed[i], changed[j] = sequence[j], sequence[i]
    else:
        changed[i], changed[i + 1 : j + 1] = sequence[j], sequence[i:j]
    return changed
