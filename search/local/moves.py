"""The moves. Each changes the plan near a focus, and need not know what that costs.

To add one, write it here from the changes in `plan.py`, give it a number below, call it
in `make`, and say in `odds` which models it is for. A move that changes nothing is skipped.
"""

import numpy as np

from cpsched.search.jit.arrays import Floats, Row
from cpsched.search.jit.kernels import below, inline, inner, uniform
from cpsched.search.local.costs import Pricing, energy_of, measure_touched
from cpsched.search.local.focus import Focus, first_on, place_at, rules_out
from cpsched.search.local.offers import NEW, Offers, best_place
from cpsched.search.local.plan import (
    BEST,
    NEVER,
    NONE,
    Plan,
    can_open,
    member,
    open_group,
    place_group,
    put,
    put_behind,
    set_kind,
    swap_places,
)

MOVE_JOB, SWAP_JOBS, SPLIT_OFF, MERGE, MOVE_GROUP, SWAP_GROUPS, SWAP_RUNS, SWAP_TAILS = range(8)
REFILL, REORDER, RETYPE, SWAP_TYPES, LEAVE_OUT, TAKE_IN, DISSOLVE, REBUILD = range(8, 16)
# The kinds of step: on any group; on a fault, beside its exchanges; and to reach the target.
WANDERING, MENDING, CUTTING = range(3)
MOST_REBUILT, MOST_REACH = 16, 100  # jobs, and the groups on either side that may take them
LONGEST_RUN = 3
OPENING_CHANCE, CLOSING_CHANCE = 0.25, 0.15  # in `refill`
MOST_SCANNED = 24  # groups, for one of the same family
BOLD_CHANCE = 0.05  # that a partner need not fit
BLINK = 0.05  # the chance that a job passes over its best place, as in Christiaens' SISR


def odds(traits: Row) -> Floats:
    """By kind of step, the cumulative chance of each move, for a model of these traits."""
    ordered, typed, optional = traits.ordered, traits.types > 1, traits.optional
    several, shared = traits.machines > 1, not (traits.single and ordered)
    weights = {
        MOVE_JOB: (10 * shared, 0, 0),
        SWAP_JOBS: (10 * shared, 0, 0),
        SPLIT_OFF: ((1.5 + 3 * traits.charged) * shared, shared, 0.2 * shared),
        MERGE: (0.3 * shared, 0.2 * shared, shared),
        MOVE_GROUP: ((2 + 2 * several * shared) * ordered, 6 * ordered, 0.5 * ordered),
        SWAP_GROUPS: ((0.5 + 2 * (several or not shared)) * ordered, ordered, 0.2 * ordered),
        SWAP_RUNS: ((several or traits.charged) * (1 if shared else 3 + 5 * several), several, 0),
        SWAP_TAILS: ((0.3 if shared else 1) * several, 0.5 * several, 0),
        REFILL: (5 * (traits.picky and shared), 0, 0),
        REORDER: (3 * traits.sequenced, 6 * traits.sequenced, traits.sequenced),
        RETYPE: (typed, 2 * typed, 3 * typed),
        SWAP_TYPES: (0.5 * typed, typed, 0),
        LEAVE_OUT: (optional, optional, optional),
        TAKE_IN: (3 * optional, 0, 3 * optional),
        DISSOLVE: (0.03 * shared, 0, 2 * shared),
        REBUILD: (0.05 * shared, 0.1 * shared, 0.3 * shared),
    }
    sums = np.cumsum(np.array([weights[move] for move in range(len(weights))], float).T, axis=1)
    return np.ascontiguousarray(sums / sums[:, -1:])


@inline
def _gap(p: Plan, focus: Focus) -> int:
    """The place of a partner, or the one after the last."""
    return min(p.totals[0].used, focus.first + below(p.random, focus.stop - focus.first + 1))


@inline
def _partner(p: Plan, focus: Focus) -> int:
    """The focus's own group, if it has none."""
    count = focus.stop - focus.first
    return int(p.at[focus.first + below(p.random, count)]) if count > 0 else focus.slot


@inline
def _fits(p: Plan, slot: int, size: int, duration: int, longest: int, barred: int) -> bool:
    """Whether a group could take such work, as far as the problem's own rules quickly tell."""
    group = p.groups[slot]
    suits = max(duration, group.length) <= min(longest, group.longest)
    return bool(suits and group.load + size <= p.rooms[group.machine]) and not rules_out(
        barred, group.machine
    )


@inner
def _kin(p: Plan, focus: Focus, job: int, share: float) -> int:
    """A partner with room for this `share` of the job, or of the whole group if that is `NONE`."""
    traits, group, count = p.traits[0], p.groups[focus.slot], focus.stop - focus.first
    if not traits.picky:
        return _partner(p, focus)
    size, duration, longest, barred = group.load, group.length, group.longest, group.barred
    if job != NONE:
        own = p.jobs[job]
        size, duration, longest, barred = own.load, own.duration, own.longest, own.barred
    turn, bold = below(p.random, count), uniform(p.random) < BOLD_CHANCE
    for _ in range(min(count, MOST_SCANNED)):
        slot, turn = p.at[focus.first + turn], turn + 1 if turn + 1 < count else 0
        related = slot != focus.slot and (p.groups[slot].family == group.family or not traits.apart)
        if related and (bold or _fits(p, slot, int(share * size), duration, longest, barred)):
            return int(slot)
    return focus.slot


@inline
def _job(p: Plan, focus: Focus) -> int:
    return focus.job if focus.job != NONE else member(p, focus.slot)


@inline
def _new_group(p: Plan, focus: Focus) -> int:
    return open_group(p, _gap(p, focus), focus.machine)


@inline
def move_job(p: Plan, focus: Focus) -> None:
    job = _job(p, focus)
    put(p, job, _kin(p, focus, job, 1.0))


@inline
def swap_jobs(p: Plan, focus: Focus) -> None:
    job = _job(p, focus)
    other = _kin(p, focus, job, 0.0)
    mate, ours = member(p, other), p.groups[focus.slot]
    more = p.jobs[mate].load - p.jobs[job].load
    if p.traits[0].picky and uniform(p.random) > BOLD_CHANCE:
        over = p.groups[other].load - more > p.rooms[p.groups[other].machine]
        over = over or ours.load + more > p.rooms[ours.machine]
        if over or rules_out(p.jobs[mate].barred, ours.machine):
            return
    put(p, mate, focus.slot)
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
    other = _kin(p, focus, NONE, 1.0)
    while other != focus.slot and p.groups[focus.slot].count:
        put(p, p.groups[focus.slot].first, other)


@inline
def move_group(p: Plan, focus: Focus) -> None:
    place, home, group = _gap(p, focus), p.place[focus.slot], p.groups[focus.slot]
    place -= place > home
    allowed = not rules_out(group.barred, focus.machine) or uniform(p.random) < BOLD_CHANCE
    if allowed and (place != home or group.machine != focus.machine):
        place_group(p, focus.slot, place, focus.machine)


@inline
def swap_groups(p: Plan, focus: Focus) -> None:
    other = _partner(p, focus)
    ours, theirs = p.groups[focus.slot], p.groups[other]
    barred = rules_out(ours.barred, theirs.machine) or rules_out(theirs.barred, ours.machine)
    if other != focus.slot and (not barred or uniform(p.random) < BOLD_CHANCE):
        swap_places(p, focus.slot, other)


@inner
def _swap_stretches(
    p: Plan, a: int, a_count: int, ours: int, b: int, b_count: int, theirs: int
) -> None:
    """Of groups from the places a and b on, which do not overlap, and are on these machines."""
    if a_count < b_count:  # so that ours is the longer
        a, a_count, b, b_count, theirs = b, b_count, a, a_count, ours
    for turn in range(b_count):
        swap_places(p, p.at[a + turn], p.at[b + turn])
    a, b = a + b_count, b + b_count
    for turn in range(a_count - b_count):
        later = a < b
        place_group(p, p.at[a if later else a + turn], b - 1 if later else b + turn, theirs)


@inline
def swap_runs(p: Plan, focus: Focus) -> None:
    """A few groups in a row, for a few others or none."""
    ours, a, b = p.groups[focus.slot].machine, p.place[focus.slot], _gap(p, focus)
    a_count = min(1 + below(p.random, LONGEST_RUN), first_on(p, ours + 1) - a)
    b_count = min(below(p.random, LONGEST_RUN + 1), first_on(p, focus.machine + 1) - b)
    a_count = min(a_count, b - a) if a < b else a_count
    b_count = min(b_count, a - b) if b <= a else b_count
    if b_count >= 0 and a_count + b_count > 1:
        _swap_stretches(p, a, a_count, ours, b, b_count, focus.machine)


@inline
def swap_tails(p: Plan, focus: Focus) -> None:
    """Two machines exchange all that they run from about one time on."""
    ours, theirs = p.groups[focus.slot].machine, focus.machine
    a, a_stop, b_stop = p.place[focus.slot], first_on(p, ours + 1), first_on(p, theirs + 1)
    b = place_at(p, p.times[focus.slot].start, first_on(p, theirs), b_stop)
    b = min(b_stop, b + below(p.random, 2))
    if ours != theirs:
        _swap_stretches(p, a, a_stop - a, ours, b, b_stop - b, theirs)


@inline
def _kin_around(p: Plan, slot: int, family: int, time: int) -> tuple[int, int]:
    """Of this family and on any machine, the last other group to start by then, and the next."""
    before, after, used = NONE, NONE, p.totals[0].used
    first = max(0, min(p.place[slot] - MOST_REACH, used - 2 * MOST_REACH))
    for place in range(first, min(used, first + 2 * MOST_REACH)):
        other = p.at[place]
        if other != slot and (p.groups[other].family == family or not p.traits[0].apart):
            start = p.times[other].start
            if start <= time and (before == NONE or start > p.times[before].start):
                before = other
            if start > time and (after == NONE or start < p.times[after].start):
                after = other
    return before, after


@inner
def _pass_on(p: Plan, source: int, target: int, after: int, until: int) -> None:
    """Those of a group's jobs that are released in this time go to another, as far as they fit."""
    job = p.groups[source].first if source != NONE and target != NONE else NONE
    while job != NONE:
        own, following = p.jobs[job], p.jobs[job].after
        if after < own.release <= until and _fits(
            p, target, own.load, own.duration, own.longest, own.barred
        ):
            put(p, job, target)
            p.groups[target].load += own.load
            p.groups[source].load -= own.load
        job = following


@inner
def refill(p: Plan, c: Pricing, focus: Focus) -> None:
    """A group moves, opens or closes; it and the next of its family share their jobs by release."""
    slot, job, way = focus.slot, _job(p, focus), uniform(p.random)
    family, time = p.groups[slot].family, p.times[slot].start
    if way > CLOSING_CHANCE:
        if way > 1 - OPENING_CHANCE and can_open(p) and p.groups[slot].count > 1:
            slot = _new_group(p, focus)
            put(p, job, slot)
            measure_touched(p, c)
        else:
            move_group(p, focus)
        ahead, time = p.at[max(0, p.place[slot] - 1)], p.jobs[job].release
        if ahead != slot and p.groups[ahead].machine == p.groups[slot].machine:
            time = max(time, p.times[ahead].end)
    before, after = _kin_around(p, slot, family, time)
    _pass_on(p, slot, before, NONE, p.times[before].start)
    _pass_on(p, slot, after, time if way > CLOSING_CHANCE else NONE, NEVER)
    if way > CLOSING_CHANCE:
        _pass_on(p, after, slot, NONE, time)
    else:
        _pass_on(p, slot, before, NONE, NEVER)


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
    now, host = p.totals[0], focus.slot if focus.slot != NONE else _partner(p, focus)
    way = uniform(p.random) if host != NONE else 1.0
    if not now.left_out:
        return
    job = p.left_out[below(p.random, now.left_out)]
    job = focus.job if focus.job != NONE and p.jobs[focus.job].slot == NONE else job
    single = p.traits[0].single
    if way < (0.4 if single else 0.8):
        other = member(p, host)
        put(p, job, host)
        put(p, other if way < 0.4 and p.jobs[other].penalty >= 0 else NONE, NONE)
    elif can_open(p):
        other = member(p, host) if single and host != NONE and way < 0.7 else NONE
        slot = _new_group(p, focus)
        put(p, job, slot)
        put(p, other if other != NONE and p.jobs[other].penalty >= 0 else NONE, NONE)
        for _ in range(0 if single else min(now.left_out, below(p.random, 2 * MOST_REBUILT))):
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
    aim = min(max(focus.first, p.place[focus.slot]), focus.stop)
    low, high = max(focus.first, aim - MOST_REACH), min(focus.stop, aim + MOST_REACH + 1)
    near = Focus(focus.slot, NONE, low, high, focus.machine)
    for turn in range(groups):
        slot = _kin(p, near, NONE, 0.0) if turn else focus.slot
        while p.groups[slot].count and (groups == 1 or now.left_out - first < MOST_REBUILT):
            put(p, member(p, slot), NONE)
    measure_touched(p, c)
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
    elif move == SWAP_RUNS:
        swap_runs(p, focus)
    elif move == SWAP_TAILS:
        swap_tails(p, focus)
    elif move == REFILL:
        refill(p, c, focus)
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
