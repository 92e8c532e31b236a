"""The best exchanges of up to two jobs each way between one group and many others.

Each group keeps its summaries without each of its subsets. An exchange then takes one join on
either side, and the formula prices hundreds of them in one pass. That is exact for the rules and
costs on one group, and an estimate for time. The few best are priced in full afterwards.
"""

from typing import NamedTuple

import numpy as np

from cpsched.search.jit.arrays import Floats, Ints
from cpsched.search.jit.bits import has
from cpsched.search.jit.kernels import below, inline, inner, uniform
from cpsched.search.local.costs import CLASHES, Pricing, clashes_with, faults_of, is_barred
from cpsched.search.local.focus import Focus
from cpsched.search.local.formula import (
    COUNT,
    LENGTH,
    MAX,
    SUM,
    Formula,
    joined,
    of_nothing,
    run,
    set_inputs,
)
from cpsched.search.local.plan import NEVER, NONE, Plan, can_open, member

LANES = 520  # not a power of two, at which the registers would crowd each other out of the cache
SUBSETS = 29  # nothing, and every job and pair of seven; larger groups are sampled
NEW = -2  # as a lane's slot, a group that is still to be opened
SLOT, FIRST, SECOND, NUMBER = range(4)  # the rows of `Offers.lanes`
BASE, PRICE, RATE, ENERGY, COST = range(5)  # and of `Offers.figures`; the faults' weights follow
WEIGHTS = 5


class Offers(NamedTuple):
    subsets: Ints  # by slot and subset, two jobs or `NONE`
    listed: Ints  # by slot, how many
    rests: Floats  # by slot, summary and subset: the group without it
    lanes: Ints  # each lane offers one subset of one group
    figures: Floats
    parts: Floats  # by summary and lane: what comes to us, and then what stays with them
    ours: Floats  # registers
    theirs: Floats
    rates: Floats  # by place, what a tick more costs there
    noise: Floats  # draws from Gumbel's distribution, twice as many as lanes
    keys: Floats  # the shortlist, best first
    moves: Ints  # rows of their slot, our two jobs and their two


@inline
def _row(p: Plan, f: Formula, slot: int) -> int:
    """In `Formula.rows`."""
    return int(min(p.times[slot].number, len(f.rows) - 1))


@inner
def list_subsets(p: Plan, f: Formula, o: Offers, slot: int, must: int) -> None:
    """The first subset is empty. Unless `must` is `NONE`, the second is that job."""
    group, subsets, found = p.groups[slot], o.subsets[slot], 1
    every = group.count * (group.count + 1) // 2 < SUBSETS
    job = must if must != NONE else member(p, slot)
    for _ in range(min(group.count, SUBSETS // 2)):
        subsets[found, 0], subsets[found, 1], found = job, NONE, found + 1
        job = p.jobs[job].after if job != group.last else group.first
    singles, first, second = found - 1, 1, 2
    while second <= singles and found < SUBSETS:
        if not every:
            second = 2 + below(p.random, singles - 1)
            first = 1 if must != NONE and found % 2 else 1 + below(p.random, second - 1)
        subsets[found, 0], subsets[found, 1] = subsets[first, 0], subsets[second, 0]
        found, first = found + 1, first + 1
        if first == second and every:
            first, second = 1, second + 1
    o.listed[slot], group.listed, rows = found, 1, f.rows[_row(p, f, slot)]
    for i in range(len(f.joins)):
        join, by_job, rests = f.joins[i], f.by_job[rows[i]], o.rests[slot, i]
        for k in range(found):
            a, b = subsets[k, 0], subsets[k, 1]
            rest, job = p.values[slot, i] - by_job[a] - by_job[b], NONE
            if join != SUM:
                rest, job = of_nothing(join), group.first
            while job != NONE:
                rest = rest if job == a or job == b else joined(join, rest, by_job[job])
                job = p.jobs[job].after
            rests[k] = rest


@inline
def _energy_now(p: Plan, c: Pricing, o: Offers, slot: int) -> float:
    """What the lanes of a group replace. Its clashes are counted apart."""
    dials, group = c.dials[0], p.groups[slot]
    faults = faults_of(p, c, slot) - dials.firmness * c.weights[slot, CLASHES] * group.clashes
    time = o.rates[p.place[slot]] * group.length
    return float(dials.strictness * faults + dials.appeal * group.guide + time)


@inline
def _describe(p: Plan, c: Pricing, registers: Floats, slot: int, first: int, stop: int) -> None:
    """Give these lanes the inputs of a group."""
    f, times = c.formula, p.times[slot]
    named = f.named[0]
    for lane in range(first, stop):
        set_inputs(f, registers, lane, times.number, p.groups[slot].kind, p.groups[slot].machine)
        registers[named.opens, lane], registers[named.closes, lane] = times.start, times.end
        registers[named.limit, lane] = c.dials[0].limit


@inline
def _add_lanes(p: Plan, c: Pricing, o: Offers, slot: int, first: int, stop: int) -> None:
    """All that these lanes take from their group, but for its jobs."""
    _describe(p, c, o.theirs, slot, first, stop)
    base, strictness = _energy_now(p, c, o, slot), c.dials[0].strictness
    for lane in range(first, stop):
        o.lanes[SLOT, lane], o.lanes[NUMBER, lane] = slot, p.times[slot].number
        o.figures[BASE, lane], o.figures[PRICE, lane] = base, p.groups[slot].cost
        o.figures[RATE, lane] = o.rates[p.place[slot]]
        for r in range(c.formula.faults):
            o.figures[WEIGHTS + r, lane] = strictness * c.weights[slot, r]


@inner
def _gather(p: Plan, c: Pricing, o: Offers, focus: Focus) -> int:
    """Lay out the subsets of as many groups near the focus as there are lanes for."""
    f, count, first, stop = c.formula, 0, focus.first, focus.stop
    chance = LANES / max(1, stop - first) / (o.listed[focus.slot] + 2)
    place, summaries = below(p.random, stop - first), len(f.joins)
    for _ in range(min(stop - first, LANES)):
        place = (place + 1) % (stop - first) if chance >= 1 else below(p.random, stop - first)
        slot = p.at[first + place]
        if count + 2 * SUBSETS > LANES:
            break
        if slot != focus.slot:
            if not p.groups[slot].listed:
                list_subsets(p, f, o, slot, NONE)
            subsets = o.listed[slot]
            _add_lanes(p, c, o, slot, count, count + subsets)
            for k in range(subsets):
                o.lanes[FIRST, count + k] = o.subsets[slot, k, 0]
                o.lanes[SECOND, count + k] = o.subsets[slot, k, 1]
            for i in range(summaries):
                for k in range(subsets):
                    o.parts[summaries + i, count + k] = o.rests[slot, i, k]
            count += subsets
    if can_open(p):
        _add_lanes(p, c, o, focus.slot, count, count + 1)
        o.lanes[SLOT, count], o.lanes[FIRST, count], o.lanes[SECOND, count] = NEW, NONE, NONE
        o.figures[BASE, count] = o.figures[PRICE, count] = 0.0
        for i in range(summaries):
            o.parts[summaries + i, count] = of_nothing(f.joins[i])
        count += 1
    return count


@inline
def _gather_left_out(p: Plan, o: Offers, first: int) -> int:
    """Further lanes: to leave jobs out, and to take some in that are."""
    count = p.totals[0].left_out
    stop = first + min(SUBSETS - 1, 1 + 2 * count)
    for lane in range(first, stop):
        a = p.left_out[below(p.random, count)] if lane > first else NONE
        b = p.left_out[below(p.random, count)] if lane > first and lane % 2 else NONE
        o.lanes[SLOT, lane], o.lanes[FIRST, lane] = NONE, a
        o.lanes[SECOND, lane] = b if b != a else NONE
    return int(stop)


@inline
def _join_lanes(join: int, to: Floats, parts: Floats, value: float, lanes: int) -> None:
    if join == SUM:
        for k in range(lanes):
            to[k] = parts[k] + value
    elif join == MAX:
        for k in range(lanes):
            to[k] = max(parts[k], value)
    else:
        for k in range(lanes):
            to[k] = float(np.int64(parts[k]) | np.int64(value))


@inner
def _price_theirs(c: Pricing, o: Offers, a: int, b: int, lanes: int) -> None:
    """Each lane's change in energy and in cost, when its group gets these jobs."""
    f, registers, energy, cost = c.formula, o.theirs, o.figures[ENERGY], o.figures[COST]
    named, appeal, last = f.named[0], c.dials[0].appeal, len(f.rows) - 1
    for i in range(len(f.joins)):
        join, rests = f.joins[i], o.parts[len(f.joins) + i]
        if f.rows[0, i] == f.rows[last, i]:
            by_job = f.by_job[f.rows[0, i]]
            _join_lanes(join, registers[i], rests, joined(join, by_job[a], by_job[b]), lanes)
        else:
            for k in range(lanes):
                row = f.rows[min(o.lanes[NUMBER, k], last), i]
                given = joined(join, f.by_job[row, a], f.by_job[row, b])
                registers[i, k] = joined(join, rests[k], given)
    run(f.code, f.tables, registers, lanes, c.dials[0].least_fault)
    guide, own, length, rate = (
        registers[named.guide],
        registers[named.cost],
        registers[LENGTH],
        o.figures[RATE],
    )
    for k in range(lanes):
        energy[k] = appeal * guide[k] + rate[k] * length[k]
    for r in range(f.faults):
        fault, weight = registers[f.results[r]], o.figures[WEIGHTS + r]
        for k in range(lanes):
            energy[k] += weight[k] * fault[k]
    count, base, price = registers[COUNT], o.figures[BASE], o.figures[PRICE]
    for k in range(lanes):
        energy[k] = (energy[k] if count[k] > 0 else 0.0) - base[k]
    for k in range(lanes):
        cost[k] = (own[k] if count[k] > 0 else 0.0) - price[k]


@inner
def _price_ours(p: Plan, c: Pricing, o: Offers, slot: int, subset: int, lanes: int) -> None:
    """Add what it changes for our group to give this subset for each lane's."""
    f, registers, dials = c.formula, o.ours, c.dials[0]
    named, energy, cost = f.named[0], o.figures[ENERGY], o.figures[COST]
    for i in range(len(f.joins)):
        _join_lanes(f.joins[i], registers[i], o.parts[i], o.rests[slot, i, subset], lanes)
    run(f.code, f.tables, registers, lanes, dials.least_fault)
    guide, own, count, length = (
        registers[named.guide],
        registers[named.cost],
        registers[COUNT],
        registers[LENGTH],
    )
    base, price = _energy_now(p, c, o, slot), p.groups[slot].cost
    appeal, rate = dials.appeal, o.rates[p.place[slot]]
    for k in range(lanes):
        energy[k] += (appeal * guide[k] + rate * length[k] if count[k] > 0 else 0.0) - base
    for r in range(f.faults):
        fault, weight = registers[f.results[r]], dials.strictness * c.weights[slot, r]
        for k in range(lanes):
            energy[k] += weight * fault[k] if count[k] > 0 else 0.0
    for k in range(lanes if dials.pressure else 0):
        cost[k] += (own[k] if count[k] > 0 else 0.0) - price


@inline
def _penalty(p: Plan, job: int) -> float:
    """For leaving out a job, if there is one."""
    return 0.0 if job == NONE else p.jobs[job].penalty if p.jobs[job].penalty >= 0 else float(NEVER)


@inner
def _new_clashes(p: Plan, c: Pricing, slot: int, a: int, b: int, x: int, y: int) -> float:
    """The change in a group's weighted clashes, when a and b make way for x and y."""
    if slot < 0:
        return 0.0
    change, first = 0, p.groups[slot].first
    for job, sign in ((a, -1), (b, -1), (x, 1), (y, 1)):
        change += sign * is_barred(c, p.groups[slot].machine, job)
        if job != NONE and len(c.clashes):
            count = clashes_with(p, c.clashes, job, first)
            for gone in (a, b):
                count -= gone != NONE and has(c.clashes[job], gone)
            change += sign * count
    if len(c.clashes):
        change += y != NONE and has(c.clashes[x], y)
        change -= b != NONE and has(c.clashes[a], b)
    return float(c.dials[0].strictness * c.dials[0].firmness * c.weights[slot, CLASHES] * change)


@inner
def _new_lag_faults(p: Plan, c: Pricing, job: int, slot: int, along: int, x: int, y: int) -> float:
    """The change in a job's precedences when it goes to a slot, from which x and y come back."""
    if job == NONE or slot < 0 or p.jobs[job].slot == NONE:
        return 0.0
    home, there, change = p.place[p.jobs[job].slot], p.place[slot], 0
    for row in c.lags[job]:
        other, least, most = row[0], row[1], row[2]
        if other == NONE:
            break
        before = p.place[p.jobs[other].slot]
        after = there if other == along else home if other == x or other == y else before
        change += max(0, least - after + there, after - there - most)
        change -= max(0, least - before + home, before - home - most)
    return float(c.dials[0].strictness * c.dials[0].firmness * change)


@inner
def shortlist(p: Plan, c: Pricing, o: Offers, focus: Focus, over: float, noise: float) -> int:
    """Fill `keys` and `moves`, and return how many there are.

    The objective is `over` its target. Each key is off by about `noise`, so that choices vary.
    """
    f, slot, dials, listed = c.formula, focus.slot, c.dials[0], 0
    if not p.groups[slot].listed or o.listed[slot] == SUBSETS:
        list_subsets(p, f, o, slot, focus.job)
    groups = _gather(p, c, o, focus)
    lanes = _gather_left_out(p, o, groups) if p.traits[0].optional else groups
    _describe(p, c, o.ours, slot, 0, lanes)
    rows, energy, cost = f.rows[_row(p, f, slot)], o.figures[ENERGY], o.figures[COST]
    for i in range(len(f.joins)):
        join, by_job = f.joins[i], f.by_job[rows[i]]
        for k in range(lanes):
            o.parts[i, k] = joined(join, by_job[o.lanes[FIRST, k]], by_job[o.lanes[SECOND, k]])
    last, worst, pressure = dials.shortlist - 1, NEVER / 2, dials.pressure
    for subset in range(o.listed[slot]):
        a, b = o.subsets[slot, subset, 0], o.subsets[slot, subset, 1]
        if focus.job != NONE and a != focus.job and b != focus.job:
            continue
        _price_theirs(c, o, a, b, groups)
        for k in range(groups, lanes):
            taken = _penalty(p, o.lanes[FIRST, k]) + _penalty(p, o.lanes[SECOND, k])
            cost[k] = _penalty(p, a) + _penalty(p, b) - taken
            energy[k] = dials.appeal * cost[k] + (NEVER if cost[k] > NEVER / 2 else 0.0)
        _price_ours(p, c, o, slot, subset, lanes)
        draws, excess = o.noise[below(p.random, LANES) :], max(0.0, over)
        for k in range(lanes):
            energy[k] += pressure * (max(0.0, over + cost[k]) - excess) - noise * draws[k]
        for k in range(lanes):
            key = energy[k]
            if key >= worst:
                continue
            other, x, y = o.lanes[SLOT, k], o.lanes[FIRST, k], o.lanes[SECOND, k]
            whole = o.ours[COUNT, k] == int(x != NONE) + int(y != NONE)  # ours only change places
            if (a == NONE and x == NONE) or (
                whole and k < groups and o.parts[len(f.joins), k] == 0
            ):
                continue
            if len(c.clashes) or len(c.barred):
                key += _new_clashes(p, c, slot, a, b, x, y) + _new_clashes(p, c, other, x, y, a, b)
            if c.lags.shape[1]:
                for job, along in ((a, b), (b, a)):
                    key += _new_lag_faults(p, c, job, other, along, x, y)
                for job, along in ((x, y), (y, x)):
                    key += _new_lag_faults(p, c, job, slot, along, a, b)
            if key < worst:
                at, listed = min(listed, last), min(listed + 1, last + 1)
                while at and o.keys[at - 1] > key:
                    o.keys[at] = o.keys[at - 1]
                    for i in range(o.moves.shape[1]):
                        o.moves[at, i] = o.moves[at - 1, i]
                    at -= 1
                o.keys[at], move = key, o.moves[at]
                move[0], move[1], move[2], move[3], move[4] = other, a, b, x, y
                worst = o.keys[last] if listed > last else worst
    return listed


@inline
def _lag_faults(p: Plan, c: Pricing, job: int, place: int) -> float:
    """Of a job that has no group yet, towards those that have."""
    faults = 0
    for row in c.lags[job]:
        if row[0] != NONE and p.jobs[row[0]].slot != NONE:
            ahead = p.place[p.jobs[row[0]].slot] - place
            faults += max(0, row[1] - ahead, ahead - row[2])
    return float(c.dials[0].strictness * c.dials[0].firmness * faults)


@inner
def best_place(
    p: Plan, c: Pricing, o: Offers, job: int, focus: Focus, noise: float
) -> tuple[int, float]:
    """The group near the focus that a job adds least to, and how much; or `NONE`."""
    f, best, least = c.formula, NONE, float(NEVER)
    stop = min(p.totals[0].used, focus.stop)
    for first in range(min(focus.first, max(0, stop - 1)), stop, LANES):
        lanes = min(LANES, stop - first)
        for k in range(lanes):
            slot = p.at[first + k]
            _add_lanes(p, c, o, slot, k, k + 1)
            for i in range(len(f.joins)):
                o.parts[len(f.joins) + i, k] = p.values[slot, i]
        _price_theirs(c, o, job, NONE, lanes)
        for k in range(lanes):
            key, slot = o.figures[ENERGY, k], o.lanes[SLOT, k]
            key += c.dials[0].pressure * max(0.0, o.figures[COST, k])
            if key < least and (len(c.clashes) or len(c.barred)):
                key += _new_clashes(p, c, slot, NONE, NONE, job, NONE)
            if key < least and c.lags.shape[1]:
                key += _lag_faults(p, c, job, p.place[slot])
            if key < least and (best == NONE or uniform(p.random) >= noise):
                best, least = slot, key
    return best, least
