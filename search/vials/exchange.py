"""Local search at a fixed number of vials, with weighted penalties for what does not fit.

Each step takes a vial that is overfull or late and makes the best exchange of up to two of its
jobs for up to two of another vial's. When none helps, the fault's weight rises.
"""

from typing import NamedTuple

from cpsched.search.jit.arrays import Bits, Floats, Ints
from cpsched.search.jit.bits import has
from cpsched.search.jit.kernels import below, inline, inner, kernel, uniform
from cpsched.search.vials.jobs import Jobs, Links

NONE = -1
SUBSETS = 29  # nothing, and every job and pair of a seven-job vial; larger vials are sampled
NEVER = 2**61
TINY = 1e-12

# Costs count in vials: an overflow of a whole capacity costs 1 at the starting weight of 1.
FAULT_COST = 0.02  # for any overflow at all, which gathers faults into few vials
CLASH_COST = 0.1
GROWTH = 0.6  # added to the weight of a fault that no exchange reduces
MEMORY = 0.9  # the part of the added weight that is kept, about once a round of the vials

NEAR_CHANCE, NEAR_PLACES = 0.8, 10  # with due dates, most partners come from nearby in time
LATE_PLACES = 6  # lateness may be cured in any of this many vials up to the late one
FAULTS_SAMPLED = 4
TYPICAL_SUBSETS = 11
FARTHEST_PLACES = 4_000


class Vials(NamedTuple):
    """By vial. Its jobs form a list in deadline order, from `head` through `following`."""

    head: Ints
    following: Ints
    packing: Ints
    load: Ints
    length: Ints
    deadline: Ints
    clashes: Ints  # broken links with an end in this vial
    subsets: Ints  # by vial and subset, the two jobs that may leave together
    subset_count: Ints
    subset_size: Floats  # by vial, dimension and subset


class Line(NamedTuple):
    """The vials in deadline order, by place."""

    vial: Ints
    end: Ints


class Weights(NamedTuple):
    overflow: Floats  # by vial and dimension
    clash: Floats  # by vial
    late: Floats  # by place
    unit: Floats  # by dimension, the cost of one tick at weight 1


class Offers(NamedTuple):
    """The subsets of other vials, laid flat so that one pass prices all against one of ours."""

    place: Ints
    subset: Ints
    size: Floats  # by dimension and offer
    excess: Floats  # its vial's load without it, less the capacity
    weight: Floats
    base: Floats  # minus what its vial costs now
    relief: Floats  # the most that lateness and links could gain
    cost: Floats


class State(NamedTuple):
    jobs: Jobs
    links: Links
    vials: Vials
    line: Line
    weights: Weights
    offers: Offers
    scratch: Ints
    spare: Ints
    random: Bits


class Move(NamedTuple):
    """Jobs out1 and out2 leave a vial, and in1 and in2 enter it."""

    out1: int
    out2: int
    in1: int
    in2: int


@inline
def _reversed(move: Move) -> Move:
    return Move(move.in1, move.in2, move.out1, move.out2)


@inner
def _members(vials: Vials, vial: int, move: Move, out: Ints) -> int:
    """Write the vial's jobs after the move to `out`, in order, and return their number."""
    count, job = 0, vials.head[vial]
    while job != NONE:
        if job != move.out1 and job != move.out2:
            out[count] = job
            count += 1
        job = vials.following[job]
    for new in (move.in1, move.in2):
        if new != NONE:
            at = count
            while at and out[at - 1] > new:
                out[at] = out[at - 1]
                at -= 1
            out[at] = new
            count += 1
    return count


@inline
def _timing(jobs: Jobs, members: Ints, count: int) -> tuple[int, int]:
    """The length and deadline of a vial."""
    length, latest_start = 0, NEVER
    for i in range(count):
        length += jobs.duration[members[i]]
        latest_start = min(latest_start, jobs.deadline[members[i]] - length)
    return length, latest_start + length


@inner
def _clashes(s: State, members: Ints, count: int) -> int:
    broken, links = 0, s.links
    for i in range(count):
        for other in range(i if len(s.jobs.clashes) else 0):
            broken += 2 * has(s.jobs.clashes[members[i]], members[other])
        for link in range(links.first[members[i]], links.first[members[i] + 1]):
            inside = 0
            for other in range(count):
                inside += members[other] == links.other[link]
            broken += inside == 0
    return broken


@inner
def _list_subsets(s: State, vial: int, members: Ints, count: int) -> None:
    vials = s.vials
    subsets, singles = 1, min(count, SUBSETS // 2)
    every_pair = count * (count + 1) // 2 < SUBSETS
    offset = below(s.random, count)
    for i in range(singles):
        vials.subsets[vial, subsets, 0], vials.subsets[vial, subsets, 1] = (
            members[(offset + i) % count],
            NONE,
        )
        subsets += 1
    first, second = 0, 1
    while second < count and subsets < SUBSETS:
        if not every_pair:
            second = 1 + below(s.random, count - 1)
            first = below(s.random, second)
        vials.subsets[vial, subsets, 0], vials.subsets[vial, subsets, 1] = (
            members[first],
            members[second],
        )
        subsets, first = subsets + 1, first + 1
        if first == second and every_pair:
            first, second = 0, second + 1
    vials.subset_count[vial] = subsets
    for d in range(len(s.jobs.capacity)):
        for subset in range(1, subsets):
            size, other = (
                s.jobs.size[vials.subsets[vial, subset, 0], d],
                vials.subsets[vial, subset, 1],
            )
            vials.subset_size[vial, d, subset] = size + (
                s.jobs.size[other, d] if other != NONE else 0
            )


@inner
def _refill(s: State, vial: int, members: Ints, count: int) -> None:
    vials = s.vials
    vials.head[vial] = members[0] if count else NONE
    for i in range(count):
        vials.following[members[i]] = members[i + 1] if i + 1 < count else NONE
        vials.packing[members[i]] = vial
    for d in range(len(s.jobs.capacity)):
        load = 0
        for i in range(count):
            load += s.jobs.size[members[i], d]
        vials.load[vial, d] = load
    vials.length[vial], vials.deadline[vial] = _timing(s.jobs, members, count)
    vials.clashes[vial] = _clashes(s, members, count)
    _list_subsets(s, vial, members, count)


@inner
def _line_up(vials: Vials, line: Line) -> None:
    """Restore deadline order, by insertion since little has moved."""
    for place in range(1, len(line.vial)):
        vial, at = line.vial[place], place
        while at and vials.deadline[line.vial[at - 1]] > vials.deadline[vial]:
            line.vial[at] = line.vial[at - 1]
            at -= 1
        line.vial[at] = vial
    clock = 0
    for place in range(len(line.vial)):
        clock += vials.length[line.vial[place]]
        line.end[place] = clock


@inline
def _lateness(s: State, place: int, shift: int, deadline: int) -> float:
    late = s.line.end[place] + shift - deadline
    return float(s.weights.late[place] * s.weights.unit[0] * late) if late > 0 else 0.0


@inline
def _side_cost(s: State, place: int) -> float:
    """What the lateness and links at a place cost now."""
    vial = s.line.vial[place]
    late = _lateness(s, place, 0, s.vials.deadline[vial]) if s.jobs.dated else 0.0
    return late + float(s.weights.clash[vial] * s.vials.clashes[vial])


@inner
def _side_change(s: State, here: int, there: int, move: Move, ceiling: float) -> float:
    """The change in lateness and link costs, or anything above `ceiling` once it must be so."""
    if there < here:
        here, there, move = there, here, _reversed(move)
    change, shift = 0.0, 0
    for place in (there, here):
        vial = s.line.vial[place]
        count = _members(s.vials, vial, move if place == here else _reversed(move), s.scratch)
        if len(s.links.other) + len(s.jobs.clashes):
            change += s.weights.clash[vial] * _clashes(s, s.scratch, count)
        if s.jobs.dated:
            length, deadline = _timing(s.jobs, s.scratch, count)
            shift = length - s.vials.length[vial] if place == here else 0
            change += _lateness(s, place, shift, deadline)
        if change > ceiling:
            return NEVER
    change -= _side_cost(s, here) + _side_cost(s, there)
    for place in range(here + 1, there if shift else 0):
        deadline = s.vials.deadline[s.line.vial[place]]
        if s.line.end[place] + max(0, shift) > deadline:
            change += _lateness(s, place, shift, deadline) - _lateness(s, place, 0, deadline)
    return change


@inline
def _overflow_cost(s: State, vial: int) -> float:
    cost = 0.0
    for d in range(len(s.jobs.capacity)):
        excess = s.vials.load[vial, d] - s.jobs.capacity[d]
        if excess > 0:
            cost += s.weights.overflow[vial, d] * (s.weights.unit[d] * excess + FAULT_COST)
    return cost


@inner
def _offer(s: State, place: int, count: int, relief: float) -> int:
    vials, offers, vial = s.vials, s.offers, s.line.vial[place]
    subsets, base = vials.subset_count[vial], -_overflow_cost(s, vial)
    for subset in range(subsets):
        at = count + subset
        offers.place[at], offers.subset[at] = place, subset
        offers.base[at], offers.relief[at] = base - relief, relief
    for d in range(len(s.jobs.capacity)):
        excess = vials.load[vial, d] - s.jobs.capacity[d]
        weight = s.weights.overflow[vial, d] * s.weights.unit[d]
        for subset in range(subsets):
            size = vials.subset_size[vial, d, subset]
            offers.size[d, count + subset] = size
            offers.excess[d, count + subset] = excess - size
            offers.weight[d, count + subset] = weight
    return int(count + subsets)


@inner
def _gather(s: State, here: int) -> int:
    """Lay out the subsets of as many other vials as there is room for, and return their number."""
    places, room, count = len(s.line.vial), len(s.offers.cost), 0
    reach = NEAR_PLACES if s.jobs.dated and uniform(s.random) < NEAR_CHANCE else places
    stride = 1.0
    if min(places, 2 * reach) * TYPICAL_SUBSETS > room:  # sample: mostly near, now and then far
        stride += uniform(s.random) ** 4 * min(places, FARTHEST_PLACES) * TYPICAL_SUBSETS / room
    for direction in (-1, 1):
        limit = room // 2 if direction < 0 and places * SUBSETS > 2 * room else room
        place, relief = here + direction, _side_cost(s, here)
        while 0 <= place < places and abs(place - here) <= reach and count + SUBSETS <= limit:
            relief += _side_cost(s, place)
            if uniform(s.random) * stride < 1:
                count = _offer(s, place, count, relief)
            place += direction
    return count


@inner
def _price(s: State, vial: int, subset: int, count: int) -> None:
    """A floor on the cost of this subset for each offer: exact but for lateness and links."""
    offers, cost = s.offers, s.offers.cost
    for i in range(count):
        cost[i] = offers.base[i]
    for d in range(len(s.jobs.capacity)):
        given = s.vials.subset_size[vial, d, subset]
        excess = s.vials.load[vial, d] - s.jobs.capacity[d] - given
        weight = s.weights.overflow[vial, d] * s.weights.unit[d]
        fixed = FAULT_COST / s.weights.unit[d]
        sizes, excesses, weights = offers.size[d], offers.excess[d], offers.weight[d]
        for i in range(count):
            ours, theirs = excess + sizes[i], excesses[i] + given
            cost[i] += (weight * (ours + fixed) if ours > 0 else 0.0) + (
                weights[i] * (theirs + fixed) if theirs > 0 else 0.0
            )


@inner
def _best_exchange(s: State, here: int) -> tuple[float, int, Move]:
    vials, offers, vial = s.vials, s.offers, s.line.vial[here]
    count, now = _gather(s, here), _overflow_cost(s, vial)
    sided = s.jobs.dated or len(s.links.other) + len(s.jobs.clashes) > 0
    best, ties, there, chosen = now + TINY, 0, NONE, Move(NONE, NONE, NONE, NONE)
    for subset in range(vials.subset_count[vial]):
        _price(s, vial, subset, count)
        for i in range(count):
            if offers.cost[i] > best + TINY or subset + offers.subset[i] == 0:
                continue
            other, its = s.line.vial[offers.place[i]], offers.subset[i]
            move = Move(
                vials.subsets[vial, subset, 0],
                vials.subsets[vial, subset, 1],
                vials.subsets[other, its, 0],
                vials.subsets[other, its, 1],
            )
            cost = offers.cost[i] + offers.relief[i]
            if sided:
                cost += _side_change(s, here, offers.place[i], move, best + TINY - offers.cost[i])
            ties = 0 if cost < best - TINY else ties
            if cost <= best + TINY:
                ties += 1
                if below(s.random, ties) == 0:
                    best, there, chosen = cost, offers.place[i], move
    return best - now, there, chosen


@inner
def _faulty_place(s: State) -> int:
    places = len(s.line.vial)
    chosen, seen, place = NONE, 0, below(s.random, places)
    for _ in range(places):
        if _overflow_cost(s, s.line.vial[place]) + _side_cost(s, place) > 0:
            seen += 1
            chosen = place if below(s.random, seen) == 0 else chosen
            if seen == FAULTS_SAMPLED:
                break
        place = place + 1 if place + 1 < places else 0
    return chosen


@inner
def _raise_weights(s: State, place: int) -> None:
    weights, vial = s.weights, s.line.vial[place]
    for d in range(len(s.jobs.capacity)):
        if s.vials.load[vial, d] > s.jobs.capacity[d]:
            weights.overflow[vial, d] += GROWTH
    if s.vials.clashes[vial]:
        weights.clash[vial] += GROWTH * CLASH_COST
    if s.jobs.dated and s.line.end[place] > s.vials.deadline[vial]:
        weights.late[place] += GROWTH


@inner
def _forget(weights: Weights) -> None:
    for k in range(len(weights.late)):
        for d in range(len(weights.unit)):
            weights.overflow[k, d] = 1 + (weights.overflow[k, d] - 1) * MEMORY
        weights.late[k] = 1 + (weights.late[k] - 1) * MEMORY
        weights.clash[k] = CLASH_COST + (weights.clash[k] - CLASH_COST) * MEMORY


@kernel
def settle(s: State, steps: int, fresh: bool) -> bool:
    """Take up to `steps` steps, and return whether every fault is gone."""
    places = len(s.line.vial)
    stay = Move(NONE, NONE, NONE, NONE)
    for vial in range(places if fresh else 0):
        _refill(s, vial, s.scratch, _members(s.vials, vial, stay, s.scratch))
    _line_up(s.vials, s.line)
    for _ in range(steps):
        fault = _faulty_place(s)
        if fault == NONE:
            return True
        here = fault
        if _overflow_cost(s, s.line.vial[fault]) == 0 and s.jobs.dated:
            here = max(0, fault - int(uniform(s.random) ** 2 * LATE_PLACES))
        change, there, move = _best_exchange(s, here)
        if change > -TINY:
            _raise_weights(s, fault)
            if below(s.random, places) == 0:
                _forget(s.weights)
        if there != NONE:
            ours, theirs = s.line.vial[here], s.line.vial[there]
            count = _members(s.vials, theirs, _reversed(move), s.spare)
            _refill(s, ours, s.scratch, _members(s.vials, ours, move, s.scratch))
            _refill(s, theirs, s.spare, count)
            if s.jobs.dated:
                _line_up(s.vials, s.line)
        elif s.vials.subset_count[s.line.vial[here]] == SUBSETS:
            vial = s.line.vial[here]
            _list_subsets(s, vial, s.scratch, _members(s.vials, vial, stay, s.scratch))
    return False
