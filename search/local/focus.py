"""Where a step works, and where it looks for partners."""

from typing import NamedTuple

from cpsched.search.jit.kernels import below, inline, inner, uniform
from cpsched.search.local.plan import MACHINES_MASKED, NONE, Plan
from cpsched.search.local.waits import ALWAYS

NEAR_CHANCE, NEAR_PLACES = 0.8, 8
ELSEWHERE_CHANCE = 0.6  # that partners are on a machine drawn at random
WINDOW_CHANCE = 0.4  # that they are between a job's release and its due date


class Focus(NamedTuple):
    """Partners are at the places from `first` up to `stop`, and new groups go beside them."""

    slot: int
    job: int  # has to move, unless it is `NONE`
    first: int
    stop: int
    machine: int


@inline
def first_on(p: Plan, machine: int) -> int:
    """The place at which the machine's groups begin."""
    low, high = 0, p.totals[0].used
    while low < high:
        middle = (low + high) // 2
        low, high = (
            (middle + 1, high) if p.groups[p.at[middle]].machine < machine else (low, middle)
        )
    return int(low)


@inline
def place_at(p: Plan, time: int, low: int, high: int) -> int:
    """Among one machine's places, that of the first group that ends after this time."""
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if p.times[p.at[middle]].end <= time else (low, middle)
    return low


@inline
def any_reach(p: Plan) -> int:
    if not (p.traits[0].lined and uniform(p.random) < NEAR_CHANCE):
        return len(p.at)
    return 1 + below(p.random, NEAR_PLACES) if p.traits[0].machines > 1 else NEAR_PLACES


@inline
def rules_out(barred: int, machine: int) -> bool:
    return machine < MACHINES_MASKED and barred >> machine & 1 == 1


@inline
def any_machine(p: Plan, slot: int) -> int:
    if p.traits[0].machines == 1:
        return 0
    anywhere = slot == NONE or uniform(p.random) < ELSEWHERE_CHANCE
    return below(p.random, p.traits[0].machines) if anywhere else int(p.groups[slot].machine)


@inline
def around(p: Plan, slot: int, job: int, aim: int, reach: int) -> Focus:
    """With partners around a place in the line."""
    used = p.totals[0].used
    machine = p.groups[p.at[aim]].machine if 0 <= aim < used else 0
    return Focus(slot, job, max(0, min(aim, used) - reach), min(used, aim + reach + 1), machine)


@inner
def on_machine(p: Plan, slot: int, job: int, machine: int, time: int, reach: int) -> Focus:
    """With partners that run on this machine, around this time."""
    low, high = 0, p.totals[0].used
    if p.traits[0].machines > 1:
        low, high = first_on(p, machine), first_on(p, machine + 1)
    aim = place_at(p, time, low, high)
    return Focus(slot, job, max(low, aim - reach), min(high, aim + reach + 1), machine)


@inline
def beside(p: Plan, slot: int, job: int) -> Focus:
    """With partners that are mostly near the group in time, on any machine."""
    if p.traits[0].machines == 1:
        return around(p, slot, job, p.place[slot], any_reach(p))
    middle = (p.times[slot].start + p.times[slot].end) // 2
    return on_machine(p, slot, job, any_machine(p, slot), middle, any_reach(p))


@inline
def _for_a_job(p: Plan) -> Focus:
    """With partners near it, or where it would be on time; mostly on a machine that may take it."""
    job = below(p.random, len(p.jobs))
    own, slot = p.jobs[job], p.jobs[job].slot
    machine = any_machine(p, slot)
    for _ in range(3):
        machine = any_machine(p, NONE) if rules_out(own.barred, machine) else machine
    last = min(own.promise, own.deadline)
    if slot != NONE and (last >= ALWAYS or uniform(p.random) > WINDOW_CHANCE):
        time = (p.times[slot].start + p.times[slot].end) // 2
    elif last < ALWAYS:
        time = own.release + below(p.random, max(0, last - own.release))
    else:
        return on_machine(p, slot, job, machine, 0, len(p.at))
    return on_machine(p, slot, job, machine, time, any_reach(p))


@inline
def anywhere(p: Plan) -> Focus:
    if p.traits[0].picky and p.traits[0].charged:
        return _for_a_job(p)
    if p.totals[0].used == 0:
        return Focus(NONE, NONE, 0, 0, any_machine(p, NONE))
    return beside(p, p.at[below(p.random, p.totals[0].used)], NONE)
