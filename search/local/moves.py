"""The moves. Each changes the plan near a focus, and need not know what that costs.

To add one, write it here from the four changes in `plan.py`, give it a name in `MOVES`, call it
in `make`, and say in `odds` which models it is for. A move that changes nothing is skipped.
"""

import numpy as np

from cpsched.search.jit.arrays import Floats, Row
from cpsched.search.jit.kernels import below, inline, inner, uniform
from cpsched.search.local.costs import Pricing, energy_of, measure_touched
from cpsched.search.local.offers import NEW, Focus, Offers, best_place
from cpsched.search.local.plan import (
    BEST,
    NONE,
    Plan,
    can_open,
    member,
    open_group,
    place_group,
    put,
    put_behind,
    set_kind,
)

MOVES = (
    *("move_job", "swap_jobs", "split_off", "merge", "move_group", "swap_groups", "reorder"),
    *("retype", "swap_types", "leave_out", "take_in", "dissolve", "rebuild"),
)
MOVE_JOB, SWAP_JOBS, SPLIT_OFF, MERGE, MOVE_GROUP, SWAP_GROUPS, REORDER = range(7)
RETYPE, SWAP_TYPES, LEAVE_OUT, TAKE_IN, DISSOLVE, REBUILD = range(7, 13)
# The kinds of step: on any group; on a fault, beside its exchanges; and to reach the target.
WANDERING, MENDING, CUTTING = range(3)
MOST_REBUILT, MOST_REACH = 16, 100  # jobs, and the groups on either side that may take them
BLINK = 0.05  # the chance that a job passes over its best place, as in Christiaens' SISR


def odds(traits: Row) -> Floats:
    """By kind of step, the cumulative chance of each move, for a model of these traits."""
    ordered, typed, optional = traits.ordered, traits.types > 1, traits.optional
    weights = {
        "move_job": (10, 0, 0),
        "swap_jobs": (10, 0, 0),
        "split_off": (1.5, 1, 0.2),
        "merge": (0.3, 0.2, 1),
        "move_group": (2 * ordered, 6 * ordered, 0.5 * ordered),
        "swap_groups": (0.5 * ordered, ordered, 0.2 * ordered),
        "reorder": (3 * traits.sequenced, 6 * traits.sequenced, traits.sequenced),
        "retype": (typed, 2 * typed, 3 * typed),
        "swap_types": (0.5 * typed, typed, 0),
        "leave_out": (optional, optional, optional),
        "take_in": (3 * optional, 0, 3 * optional),
        "dissolve": (0.03, 0, 2),
        "rebuild": (0.05, 0.1, 0.3),
    }
    sums = np.cumsum(np.array([weights[name] for name in MOVES], float).T, axis=1)
    return np.ascontiguousarray(sums / sums[:, -1:])


@inline
def _near(p: Plan, focus: Focus, places: int) -> int:
    """A place around the aim."""
    first = min(max(0, focus.aim - focus.reach), places - 1)
    return first + below(p.random, min(places, focus.aim + focus.reach + 1) - first)


@inline
def _partner(p: Plan, focus: Focus) -> int:
    return int(p.at[_near(p, focus, p.totals[0].used)])


@inline
def _job(p: Plan, focus: Focus) -> int:
    return focus.job if focus.job != NONE else member(p, focus.slot)


@inline
def _new_group(p: Plan, focus: Focus) -> int:
    return open_group(p, _near(p, focus, p.totals[0].used + 1))


@inline
def move_job(p: Plan, focus: Focus) -> None:
    put(p, _job(p, focus), _partner(p, focus))


@inline
def swap_jobs(p: Plan, focus: Focus) -> None:
    job, other = _job(p, focus), _partner(p, focus)
    put(p, member(p, other), focus.slot)
    put(p, job, other)


@inline
def split_off(p: Plan, focus: Focus) -> None:
    """A job, and now and then more of its group, to a new one."""
    if can_open(p) and p.groups[focus.slot].count > 1:
        job, slot = _job(p, focus), _new_group(p, focus)
        put(p, job, slot)
        while p.groups[focus.slot].count > 1 and uniform(p.random) < 0.4:
            put(p, member(p, focus.slot), slot)


@inline
def merge(p: Plan, focus: Focus) -> None:
    other = _partner(p, focus)
    while other != focus.slot and p.groups[focus.slot].count:
        put(p, p.groups[focus.slot].first, other)


@inline
def move_group(p: Plan, focus: Focus) -> None:
    place_group(p, focus.slot, _near(p, focus, p.totals[0].used))


@inline
def swap_groups(p: Plan, focus: Focus) -> None:
    other, home = _partner(p, focus), p.place[focus.slot]
    place_group(p, focus.slot, p.place[other])
    place_group(p, other, home)


@inline
def reorder(p: Plan, focus: Focus) -> None:
    """A job to another place in its group."""
    job, behind = _job(p, focus), member(p, focus.slot)
    put_behind(p, job, focus.slot, NONE if behind == job else behind)


@inline
def retype(p: Plan, focus: Focus) -> None:
    kind = below(p.random, len(p.stock))
    set_kind(p, focus.slot, kind if p.stock[kind] and uniform(p.random) < 0.5 else BEST)


@inline
def swap_types(p: Plan, focus: Focus) -> None:
    other = p.at[below(p.random, p.totals[0].used)]
    ours, theirs = p.groups[focus.slot].kind, p.groups[other].kind
    set_kind(p, focus.slot, theirs)
    set_kind(p, other, ours)


@inline
def leave_out(p: Plan, focus: Focus) -> None:
    """A job, or now and then all of its group that may be."""
    whole = uniform(p.random) < 0.2
    job = p.groups[focus.slot].first if whole else _job(p, focus)
    while job != NONE:
        following = p.jobs[job].after if whole else NONE
        if p.jobs[job].penalty >= 0:
            put(p, job, NONE)
        job = following


@inner
def take_in(p: Plan, c: Pricing, focus: Focus) -> None:
    """A job that is left out: beside the group's, for one of them, or with others in a new one."""
    now, way = p.totals[0], uniform(p.random) if focus.slot != NONE else 1.0
    if not now.left_out:
        return
    job = p.left_out[below(p.random, now.left_out)]
    job = focus.job if focus.job != NONE and p.jobs[focus.job].slot == NONE else job
    if way < 0.8:
        other = member(p, focus.slot)
        put(p, job, focus.slot)
        put(p, other if way < 0.4 and p.jobs[other].penalty >= 0 else NONE, NONE)
    elif can_open(p):
        slot = _new_group(p, focus)
        put(p, job, slot)
        for _ in range(min(now.left_out, below(p.random, 2 * MOST_REBUILT))):
            job, before = p.left_out[below(p.random, now.left_out)], _energy(p, c)
            put(p, job, slot)
            set_kind(p, slot, BEST)
            if _energy(p, c) > before:
                put(p, job, NONE)
                set_kind(p, slot, BEST)


@inline
def _energy(p: Plan, c: Pricing) -> float:
    """Half-way through a move, and without its times."""
    measure_touched(p, c)
    return energy_of(p, c, p.totals[0], 0.0)


@inner
def _insert(p: Plan, c: Pricing, o: Offers, job: int, focus: Focus, opening: bool) -> None:
    """Put a job that has been taken out where it adds least: in a group, a new one, or none."""
    dials, penalty, before = c.dials[0], p.jobs[job].penalty, _energy(p, c)
    best, least = best_place(p, c, o, job, focus, BLINK)
    if penalty >= 0 and (dials.appeal + dials.pressure) * penalty < least:
        return
    if can_open(p) and (best == NONE or (opening and least > 0)):
        put(p, job, _new_group(p, focus))
        if best == NONE or _energy(p, c) - before < least:
            return
    put(p, job, best)


@inner
def rebuild(p: Plan, c: Pricing, o: Offers, focus: Focus, groups: int) -> None:
    """Ruin and recreate: take out the jobs of this many groups, and put each back in turn.

    The jobs of a single group go to others, unless there is none.
    """
    now, first = p.totals[0], p.totals[0].left_out
    near = Focus(focus.slot, NONE, focus.aim, min(focus.reach, MOST_REACH))
    for turn in range(groups):
        slot = _partner(p, near) if turn else focus.slot
        while p.groups[slot].count and (groups == 1 or now.left_out - first < MOST_REBUILT):
            put(p, member(p, slot), NONE)
    measure_touched(p, c)
    near = Focus(focus.slot, NONE, min(near.aim, max(0, now.used - 1)), near.reach)
    for place in range(now.left_out - 1, first - 1, -1):
        _insert(p, c, o, p.left_out[place], near, groups > 1)


@inline
def exchange(p: Plan, focus: Focus, offer: np.ndarray) -> None:
    """A row of `Offers.moves`."""
    other = offer[0] if offer[0] != NEW else _new_group(p, focus)
    put(p, offer[1], other)
    put(p, offer[2], other)
    put(p, offer[3], focus.slot)
    put(p, offer[4], focus.slot)


@inner
def make(p: Plan, c: Pricing, o: Offers, move: int, focus: Focus) -> None:
    if move == TAKE_IN or focus.slot == NONE:
        take_in(p, c, focus)
    elif move == MOVE_JOB:
        move_job(p, focus)
    elif move == SWAP_JOBS:
        swap_jobs(p, focus)
    elif move == SPLIT_OFF:
        split_off(p, focus)
    elif move == MERGE:
        merge(p, focus)
    elif move == MOVE_GROUP:
        move_group(p, focus)
    elif move == SWAP_GROUPS:
        swap_groups(p, focus)
    elif move == REORDER:
        reorder(p, focus)
    elif move == RETYPE:
        retype(p, focus)
    elif move == SWAP_TYPES:
        swap_types(p, focus)
    elif move == LEAVE_OUT:
        leave_out(p, focus)
    else:
        rebuild(p, c, o, focus, 1 if move == DISSOLVE else 2 + below(p.random, 2))
