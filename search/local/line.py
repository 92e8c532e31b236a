"""The times of the groups in the line, and what those cost."""

from cpsched.search.jit.kernels import inline, inner
from cpsched.search.local.costs import LATE, Pricing, energy_of, measure
from cpsched.search.local.lags import Lags, hold_back
from cpsched.search.local.plan import MOST_STIRRED, NEVER, NONE, Plan, place_group, touch
from cpsched.search.local.waits import CLOSES, FIRST_FAMILY, Waits, between, earliest


@inline
def _urgency(p: Plan, place: int) -> int:
    group = p.groups[p.at[place]]
    return int(group.deadline if p.traits[0].additive else group.due)


@inline
def _line_up(p: Plan) -> None:
    """Where no rule can tell, groups do best in the order of their deadlines."""
    now = p.totals[0]
    moved = True
    while moved:
        moved = False
        for i in range(now.touched):
            slot = p.touched[i]
            home = place = p.place[slot]
            if home < now.used:
                own = _urgency(p, home)
                while place and _urgency(p, place - 1) > own:
                    place -= 1
                while place >= home and place + 1 < now.used and _urgency(p, place + 1) < own:
                    place += 1
                if place != home and now.entries + 2 * len(p.at) < len(p.journal):
                    place_group(p, slot, place, 0)
                    moved = True


@inline
def _paid_at(p: Plan, slot: int, end: int) -> float:
    """What a group's jobs pay, by the tariff, if it ends then."""
    group = p.groups[slot]
    cost, job = group.pace * end, group.first if end > group.promise else NONE
    while job != NONE:
        own = p.jobs[job]
        if end > own.promise:
            cost += own.fee + own.rate * (end - own.promise)
        job = own.after
    return float(cost)


@inline
def _charge(
    p: Plan, c: Pricing, slot: int, late: int, over: int, setup: int, change: int, paid: float
) -> None:
    """Keep the slot's times for `undo`, and put these in the totals in place of its own."""
    now, times, traits = p.totals[0], p.times[slot], p.traits[0]
    p.retimed[now.retimed], p.times_before[now.retimed] = slot, times
    now.faults += c.weights[slot, LATE] * traits.tick * (late - times.late)
    now.late += int(late > 0) - int(times.late > 0)
    now.retimed, now.over = now.retimed + 1, now.over + over - times.over
    more = paid - times.paid + traits.change * (change - times.change)
    now.cost, now.guide = now.cost + more, now.guide + more
    now.changes, now.setups = now.changes + change - times.change, now.setups + setup - times.setup
    times.setup = setup
    times.late, times.over, times.change, times.paid = late, over, change, paid


@inline
def _next_in_doubt(p: Plan, place: int) -> int:
    """The first place after this one whose group has changed, or follows another than before."""
    now = p.totals[0]
    if now.touched + now.stirred > MOST_STIRRED:
        return place + 1
    found = now.used
    for i in range(now.touched):
        own = p.place[p.touched[i]]
        found = own if place < own < found else found
    for i in range(now.stirred):
        own = p.place[p.stirred[i]]
        found = own if place < own < found else found
    return int(found)


@inner
def retime(p: Plan, c: Pricing, waits: Waits, lags: Lags, most: float) -> bool:
    """Give the groups their numbers and times, from each change on until they are as before.

    Returns False, and leaves that unfinished, once the energy is sure to pass `most`. To see that
    soon, a machine on which the rest can only be delayed is put off until the others are done.
    """
    now, traits, dials = p.totals[0], p.traits[0], c.dials[0]
    if traits.timed and not traits.ordered:
        _line_up(p)
    for i in range(now.touched):
        if p.place[p.touched[i]] >= now.used:
            _charge(p, c, p.touched[i], 0, 0, 0, 0, 0.0)
    if len(lags.first):  # any group may then have to move
        now.knots, now.stirred = hold_back(p, waits, lags), MOST_STIRRED + 1
    place, stop, put_off, put_off_until = _next_in_doubt(p, NONE), now.used, NONE, NONE
    ahead = place
    while place < stop or put_off != NONE:
        if place >= stop:
            place, stop, put_off, ahead = put_off, put_off_until, NONE, now.used
            continue
        if ahead <= place:
            ahead = _next_in_doubt(p, place)
        slot, before = p.at[place], p.at[max(0, place - 1)]
        group, times, machine = p.groups[slot], p.times[slot], p.groups[slot].machine
        start, last, setup, change = p.times[before].end, p.groups[before].family, 0, 0
        if place == 0 or p.groups[before].machine != machine:
            start, last = 0, waits.machines[machine, FIRST_FAMILY]
        if waits.some:
            setup = between(waits.setup, last, group.family)
            change = between(waits.setup_cost, last, group.family)
            start = max(start, lags.held[slot] - setup) if len(lags.first) else start
            start = earliest(waits, machine, start, setup, group.release, group.length)
        end, worst, span = start + group.length, 0, 0
        if traits.peaked:
            worst = max(p.times[before].worst if place else -NEVER, end - group.due)
            span = max(p.times[before].span if place else 0, end)
        limit = min(group.deadline, group.due + dials.allowance, waits.machines[machine, CLOSES])
        late = max(0, end - limit) if traits.timed else 0
        moved = (
            times.start != start or times.end != end or (traits.numbered and times.number != place)
        )
        rest = (times.worst, times.span, times.setup, times.change, times.late)
        if not (moved or group.touched) and rest == (worst, span, setup, change, late):
            place = ahead
            continue
        delayed = traits.regular and not group.touched and end > times.end
        paid = _paid_at(p, slot, end) if traits.charged else 0.0
        _charge(p, c, slot, late, max(0, end - group.due - dials.aim), setup, change, paid)
        times.number, times.start, times.end = place, start, end
        times.worst, times.span = worst, span
        if traits.shifting and moved:
            touch(p, slot)
            measure(p, c, slot)
        place += 1
        if delayed and ahead >= now.used and energy_of(p, c, now, 0.0) > most:
            return False
        if (
            delayed
            and put_off == NONE
            and ahead < now.used
            and p.groups[p.at[ahead]].machine != machine
        ):
            put_off, put_off_until, place = place, ahead, ahead
    return True


@inline
def lateness_of(p: Plan) -> int:
    used = p.totals[0].used
    return int(p.times[p.at[used - 1]].worst) if used else 0


@inline
def makespan_of(p: Plan) -> int:
    used = p.totals[0].used
    return int(p.times[p.at[used - 1]].span) if used else 0
