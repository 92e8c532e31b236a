"""The plan that is searched, the few ways in which a move can change it, and how that is undone.

    machines -> groups in order, each of a type -> jobs          and the jobs that are left out

A group lives in a slot. The slots that are open stand in one line, machine after machine. A plan
may break any rule. A move calls `put`, `open_group`, `place_group`, `swap_places` and `set_kind`,
in any number and order; `state.evaluate` then prices it, and `keep` or `undo` ends it.
"""

from typing import NamedTuple

from cpsched.search.jit.arrays import Bits, Floats, Ints, Records, record_type
from cpsched.search.jit.kernels import below, inline, inner

NONE = -1  # no job; as a slot, left out; as a type, that of a slot that is not open
BEST = -2  # a type that is still to be chosen, from those in stock
NEVER = 2**61
PUT, SHIFT, SWAP, KIND, MACHINE = range(5)  # the first column of the journal
ENTRIES_A_JOB = 10  # for which that has room

MACHINES_MASKED = 62
MOST_STIRRED = 48  # slots that a move may touch or stir, before the whole line is timed again

# Jobs are numbered by deadline. `before` is the place in `Plan.left_out` of one that is left out.
# `promise` is the tariff's due date, and `due` that of the greatest lateness.
# The last three numbers only help to choose moves: its first size, the longest that its group may
# last, and a bit for each of the first machines that may not take it.
JOB = record_type(
    "slot before after duration deadline due promise release family load longest barred",
    "penalty rate fee pace",
)
# `fresh` says that the rest follows from the jobs, and `listed` that `Offers` has their subsets.
GROUP = record_type(
    "first last count kind machine touched fresh listed faulty clashes length deadline due promise "
    "release family load longest barred",
    "cost guide peak pace",
)
# `late` is past a deadline, and `over` past the lateness that is aimed for. `worst` and `span`
# are the greatest lateness and end of the line so far. `change` is its setup's cost.
TIMES = record_type("number start end late over worst span setup change", "paid")
TOTALS = record_type(
    "used left_out faulty late knots over work setups changes entries touched stirred retimed "
    "own own_value",
    "cost guide penalties faults",
)
# What the model is like. Groups need no times unless `timed`, and no order unless `lined`.
# `ordered` and `sequenced` say that the order of the groups, and of a group's jobs, is a decision;
# otherwise it is by deadline. A `shifting` group has to be measured again when it moves, and an
# `unlike` one when it changes machines. Numbers are kept up only if `numbered`, `worst` and `span`
# if `peaked`, and `paid` if `charged`. If `single`, no two jobs fit in one group, and if `apart`,
# no two families. If `picky`, most moves look for groups that fit. If `regular`, later is never
# better, and machines do not affect each other. The reals are the objective's constant and
# weights, and a late tick's fault.
TRAITS = record_type(
    "additive timed lined ordered sequenced shifting unlike numbered peaked charged single apart "
    "picky regular optional types machines fewest",
    "offset lateness makespan change tick",
)


class Plan(NamedTuple):
    traits: Records  # one row
    jobs: Records
    groups: Records  # by slot
    values: Floats  # by slot: the formula's summaries, and then its results
    times: Records  # by slot
    at: Ints  # by place, the slot: first those that are open
    place: Ints  # by slot
    left_out: Ints
    stock: Ints  # by type, how many are left
    rooms: Ints  # by machine, in the first dimension
    totals: Records  # now, and before the move
    journal: Ints
    touched: Ints  # the slots whose earlier rows are in the next two
    groups_before: Records
    values_before: Floats
    retimed: Ints  # likewise
    times_before: Records
    stirred: Ints
    random: Bits


@inline
def _note(p: Plan, what: int, a: int, b: int, c: int) -> None:
    now = p.totals[0]
    row = p.journal[now.entries]
    row[0], row[1], row[2], row[3] = what, a, b, c
    now.entries += 1


@inline
def _stir(p: Plan, place: int) -> None:
    """Have the group at this place timed again, since it may follow another than before."""
    now = p.totals[0]
    if place < len(p.at):
        p.stirred[min(now.stirred, MOST_STIRRED)] = p.at[place]
        now.stirred += 1


@inline
def touch(p: Plan, slot: int) -> None:
    """Keep the slot as it is, for `undo`, and have it measured again."""
    group, now = p.groups[slot], p.totals[0]
    if not group.touched:
        p.touched[now.touched], p.groups_before[now.touched] = slot, group
        for i in range(p.values.shape[1]):
            p.values_before[now.touched, i] = p.values[slot, i]
        group.touched, now.touched = 1, now.touched + 1
    group.fresh = 0


@inline
def _unlink(p: Plan, job: int) -> None:
    own, now = p.jobs[job], p.totals[0]
    if own.slot == NONE:
        now.left_out, now.penalties = now.left_out - 1, now.penalties - max(0.0, own.penalty)
        last = p.left_out[now.left_out]
        p.left_out[own.before], p.jobs[last].before = last, own.before
        return
    group = p.groups[own.slot]
    if own.before == NONE:
        group.first = own.after
    else:
        p.jobs[own.before].after = own.after
    if own.after == NONE:
        group.last = own.before
    else:
        p.jobs[own.after].before = own.before
    group.count -= 1


@inline
def _link(p: Plan, job: int, slot: int, behind: int) -> None:
    own, now = p.jobs[job], p.totals[0]
    own.slot = slot
    if slot == NONE:
        p.left_out[now.left_out], own.before = job, now.left_out
        now.left_out, now.penalties = now.left_out + 1, now.penalties + max(0.0, own.penalty)
        return
    group = p.groups[slot]
    own.before, own.after = behind, group.first if behind == NONE else p.jobs[behind].after
    if behind == NONE:
        group.first = job
    else:
        p.jobs[behind].after = job
    if own.after == NONE:
        group.last = job
    else:
        p.jobs[own.after].before = job
    group.count += 1


@inner
def put_behind(p: Plan, job: int, slot: int, behind: int) -> None:
    """Put a job into a slot, behind another of its jobs or else first."""
    own = p.jobs[job]
    _note(p, PUT, job, own.slot, own.before)
    if own.slot != NONE:
        touch(p, own.slot)
    if slot != NONE:
        touch(p, slot)
    _unlink(p, job)
    _link(p, job, slot, behind)


@inline
def put(p: Plan, job: int, slot: int) -> None:
    """Put a job, if there is one, into another slot, or leave it out.

    Where the order of jobs is a decision, it goes to the end that is nearer to where it was.
    """
    if job == NONE or p.jobs[job].slot == slot:
        return
    traits, home = p.traits[0], p.jobs[job].slot
    behind = NONE if slot == NONE else p.groups[slot].last
    if traits.sequenced:
        behind = NONE if home != NONE and slot != NONE and p.place[home] < p.place[slot] else behind
    elif traits.timed and traits.additive:
        while behind > job:
            behind = p.jobs[behind].before
    put_behind(p, job, slot, behind)


@inline
def _shift(p: Plan, slot: int, place: int) -> None:
    at, step = p.place[slot], 1 if place > p.place[slot] else -1
    while at != place:
        p.at[at] = p.at[at + step]
        p.place[p.at[at]], at = at, at + step
    p.at[place], p.place[slot] = slot, place


@inline
def _swap(p: Plan, slot: int, place: int) -> None:
    other = p.at[place]
    p.at[p.place[slot]], p.place[other] = other, p.place[slot]
    p.at[place], p.place[slot] = slot, place


@inline
def _set_machine(p: Plan, slot: int, machine: int) -> None:
    if p.groups[slot].machine != machine:
        if p.traits[0].unlike:
            touch(p, slot)
        _note(p, MACHINE, slot, p.groups[slot].machine, 0)
        p.groups[slot].machine = machine


@inner
def place_group(p: Plan, slot: int, place: int, machine: int) -> None:
    """Move a group in the line, and to this machine or the nearest that the place allows."""
    home, traits, used = p.place[slot], p.traits[0], p.totals[0].used
    _note(p, SHIFT if traits.lined else SWAP, slot, home, 0)
    if not traits.lined:
        _swap(p, slot, place)
        return
    _stir(p, home + 1)
    _shift(p, slot, place)
    _stir(p, place)
    _stir(p, place + 1)
    if traits.machines > 1 and place < used:
        machine = max(machine, p.groups[p.at[place - 1]].machine) if place else machine
        machine = min(machine, p.groups[p.at[place + 1]].machine) if place + 1 < used else machine
        _set_machine(p, slot, machine)


@inner
def swap_places(p: Plan, slot: int, other: int) -> None:
    """Two groups change places, and so machines."""
    home, there, machine = p.place[slot], p.place[other], p.groups[slot].machine
    _note(p, SWAP, slot, home, 0)
    _swap(p, slot, there)
    _set_machine(p, slot, p.groups[other].machine)
    _set_machine(p, other, machine)
    for place in (home, home + 1, there, there + 1):
        _stir(p, place)


@inline
def _set_kind(p: Plan, slot: int, kind: int) -> None:
    group = p.groups[slot]
    if group.kind >= 0:
        p.stock[group.kind] += 1
    if kind >= 0:
        p.stock[kind] -= 1
    group.kind = kind


@inline
def set_kind(p: Plan, slot: int, kind: int) -> None:
    """Give a group a type that is in stock, or `BEST`."""
    touch(p, slot)
    _note(p, KIND, slot, p.groups[slot].kind, 0)
    _set_kind(p, slot, kind)


@inline
def can_open(p: Plan) -> bool:
    """There are no more slots than rules allow groups, or than the stock holds."""
    return bool(p.totals[0].used < len(p.at))


@inner
def open_group(p: Plan, place: int, machine: int) -> int:
    """A new, empty group at this place in the line, if `can_open`. Returns its slot."""
    now = p.totals[0]
    slot, now.used = p.at[now.used], now.used + 1
    set_kind(p, slot, BEST)
    place_group(p, slot, place if p.traits[0].lined else now.used - 1, machine)
    return int(slot)


@inner
def close_group(p: Plan, slot: int) -> None:
    now = p.totals[0]
    now.used -= 1
    set_kind(p, slot, NONE)
    place_group(p, slot, now.used, 0)


@inline
def member(p: Plan, slot: int) -> int:
    """One of a group's jobs, at random."""
    job = p.groups[slot].first
    for _ in range(below(p.random, p.groups[slot].count)):
        job = p.jobs[job].after
    return int(job)


@inline
def keep(p: Plan) -> None:
    now = p.totals[0]
    for i in range(now.touched):
        group = p.groups[p.touched[i]]
        group.touched = group.listed = 0
    now.entries = now.touched = now.stirred = now.retimed = 0
    now.own, now.faults = NONE, 0.0
    p.totals[1] = now


@inner
def undo(p: Plan) -> None:
    now = p.totals[0]
    for row in range(now.entries - 1, -1, -1):
        what, a, b, c = p.journal[row, 0], p.journal[row, 1], p.journal[row, 2], p.journal[row, 3]
        if what == PUT:
            _unlink(p, a)
            _link(p, a, b, c)
            if b == NONE:  # so that a move that is made again finds the same jobs there
                other, end = p.left_out[c], now.left_out - 1
                p.left_out[end], p.jobs[other].before = other, end
                p.left_out[c], p.jobs[a].before = a, c
        elif what == KIND:
            _set_kind(p, a, b)
        elif what == SHIFT:
            _shift(p, a, b)
        elif what == SWAP:
            _swap(p, a, b)
    for i in range(now.touched):
        p.groups[p.touched[i]] = p.groups_before[i]
        for k in range(p.values.shape[1]):
            p.values[p.touched[i], k] = p.values_before[i, k]
    for row in range(now.entries * (p.traits[0].machines > 1) - 1, -1, -1):
        if p.journal[row, 0] == MACHINE:  # last, since a group may have been touched after it
            p.groups[p.journal[row, 1]].machine = p.journal[row, 2]
    for i in range(now.retimed - 1, -1, -1):
        p.times[p.retimed[i]] = p.times_before[i]
    p.totals[0] = p.totals[1]
