"""Jobs that wait for others to end, where a plan's starts are free."""

from typing import NamedTuple

from cpsched.search.jit.arrays import Ints
from cpsched.search.jit.kernels import inline, inner
from cpsched.search.local.focus import first_on
from cpsched.search.local.plan import NONE, Plan
from cpsched.search.local.waits import FIRST_FAMILY, Waits, between, earliest

NEXT, STOP, FREE, LAST = range(4)  # the columns of `Lags.lines`


class Lags(NamedTuple):
    first: Ints  # by job, its first row; empty if there are no rows at all
    rows: Ints  # a job that it waits for, if that runs, and for how long after its end
    held: Ints  # by slot, until when the group waits for such jobs
    ends: Ints  # by slot; `NONE` until it is known
    lines: Ints  # by machine, how far it has been timed


@inline
def _held_until(p: Plan, lags: Lags, slot: int) -> tuple[int, int]:
    """By the groups whose ends are known; and for how many jobs of others it still waits."""
    held, unknown, job = 0, 0, p.groups[slot].first
    while job != NONE:
        for row in range(lags.first[job], lags.first[job + 1]):
            other = p.jobs[lags.rows[row, 0]].slot
            if other != NONE and lags.ends[other] == NONE:
                unknown += 1
            elif other != NONE:
                held = max(held, lags.ends[other] + lags.rows[row, 1])
        job = p.jobs[job].after
    return held, unknown


@inner
def hold_back(p: Plan, waits: Waits, lags: Lags) -> int:
    """Fill `held`, by timing each machine as far as it can go, in turn.

    Returns how many waits had to be ignored, because groups wait for each other in a circle.
    """
    left, knots, stuck = p.totals[0].used, 0, False
    for place in range(left):
        lags.ends[p.at[place]] = NONE
    for machine in range(len(lags.lines)):
        line = lags.lines[machine]
        line[NEXT], line[STOP] = first_on(p, machine), first_on(p, machine + 1)
        line[FREE], line[LAST] = 0, waits.machines[machine, FIRST_FAMILY]
    while left:
        before = left
        for machine in range(len(lags.lines)):
            line = lags.lines[machine]
            while line[NEXT] < line[STOP]:
                slot = p.at[line[NEXT]]
                group, (held, unknown) = p.groups[slot], _held_until(p, lags, slot)
                if unknown and not stuck:
                    break
                setup = between(waits.setup, line[LAST], group.family)
                free = max(line[FREE], held - setup)
                start = earliest(waits, machine, free, setup, group.release, group.length)
                lags.held[slot], lags.ends[slot] = held, start + group.length
                line[NEXT], line[FREE], line[LAST] = line[NEXT] + 1, lags.ends[slot], group.family
                left, knots, stuck = left - 1, knots + unknown, False
        stuck = left == before
    return knots
