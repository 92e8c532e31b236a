"""Weighted local search on a line of groups, under a user's rules.

Each step takes a fault: a group that is overfull or late, or a broken rule and a job that it
blames. All exchanges of up to two jobs each way are ranked by what they do to loads, which is
quick, and only the best few are put to the rules. When none helps, the fault's weight rises.
"""

from typing import NamedTuple

from cpsched.search.arrays import Floats, Ints
from cpsched.search.bits import has
from cpsched.search.kernels import below, inline, inner, kernel, uniform, zero
from cpsched.search.rules import interpreter as rules
from cpsched.search.rules.interpreter import BROKEN, NONE, VALUE
from cpsched.search.rules.line import (
    END,
    EXCHANGE,
    FAULT_COST,
    GROUP,
    NEVER,
    RELOCATE,
    REORDER,
    RULE_COST,
    SLOT,
    Move,
    State,
    attempt,
    measure,
    overflow_cost,
    publish_job,
    publish_places,
    publish_slot,
    relocate,
    retime,
)

SUBSETS = 29  # nothing, and every job and pair of seven; larger groups are sampled
TINY = 1e-9
GROWTH, MEMORY = 0.6, 0.9
NEAR_CHANCE, NEAR_PLACES, LATE_PLACES = 0.7, 10, 6
AIMED_CHANCE, AIMED_PLACES = 0.6, 2  # partners are around the place that a broken rule asks for
OTHERS_CHANCE = 0.05  # of mending a job's time or number by what runs before it
RELOCATIONS, REORDERINGS = 6, 6  # tried in a step
ABOUT_JOB, ABOUT_MEMBER, ABOUT_SLOT, ABOUT_NUMBER, ABOUT_OWN = range(5)
FIRST_PLAN, LESS_LATE, LOWER_GOAL = range(3)  # what to do once no fault is left
REST, LENGTH = -2, -1  # the last rows of `Subsets.size`: the length without the subset, and its own


class Subsets(NamedTuple):
    """By slot, the jobs that may leave together; and those of a step's partners, laid flat."""

    jobs: Ints
    listed: Ints  # how many
    size: Floats  # by slot, dimension and subset
    offer: Ints  # rows of a slot and a subset
    offer_size: Floats
    excess: Floats  # by dimension, the slot's load without it, less the capacity
    weight: Floats  # with a last row for the price of time there
    base: Floats
    cost: Floats
    rate: Floats  # by place, what a tick more costs


class Shortlist(NamedTuple):
    """The exchanges to put to the rules, best first: our subset, and the offer."""

    key: Floats
    move: Ints


class Best(NamedTuple):
    """The best plan so far as its jobs in order, each one's group, and its objective."""

    order: Ints
    group: Ints
    value: Ints
    goal: int  # the interpreter's nodes
    limit: int
    then: int


class Focus(NamedTuple):
    slot: int
    job: int  # has to move, unless it is `NONE`
    aim: int  # a place, or `NONE`
    reach: int
    root: int  # the broken rule, or `NONE`
    fault: int  # otherwise the place at fault


@inner
def _list_subsets(s: State, t: Subsets, slot: int, must: int) -> None:
    members, count = s.line.members[slot], s.line.held[slot]
    found, every = 1, count * (count + 1) // 2 < SUBSETS
    offset = below(s.random, count)
    for i in range(min(count, SUBSETS // 2)):
        t.jobs[slot, found, 0], t.jobs[slot, found, 1] = members[(offset + i) % count], NONE
        found += 1
    if must != NONE and count > SUBSETS // 2:
        t.jobs[slot, 1, 0] = must
    first, second = 0, 1
    while second < count and found < SUBSETS:
        if not every:
            second = 1 + below(s.random, count - 1)
            first = below(s.random, second)
        t.jobs[slot, found, 0], t.jobs[slot, found, 1] = members[first], members[second]
        found, first = found + 1, first + 1
        if first == second and every:
            first, second = 0, second + 1
    t.listed[slot] = found
    for subset in range(found):
        _size_subset(s, t, slot, subset)


@inline
def _size_subset(s: State, t: Subsets, slot: int, subset: int) -> None:
    data, a, b = s.data, t.jobs[slot, subset, 0], t.jobs[slot, subset, 1]
    for d in range(len(data.capacity)):
        t.size[slot, d, subset] = (a != NONE) * data.size[a, d] + (b != NONE) * data.size[b, d]
    one, two = (a != NONE) * data.duration[a], (b != NONE) * data.duration[b]
    rest = s.line.length[slot] - one - two if data.additive else 0
    for i in range(0 if data.additive else s.line.held[slot]):
        job = s.line.members[slot, i]
        rest = max(rest, data.duration[job] * (job != a and job != b))
    t.size[slot, REST, subset] = rest
    t.size[slot, LENGTH, subset] = one + two if data.additive else max(one, two)


@inner
def _offer(s: State, t: Subsets, slot: int, count: int) -> int:
    subsets, rate = t.listed[slot], t.rate[s.line.place[slot]]
    base = -overflow_cost(s, slot) - rate * s.line.length[slot]
    for subset in range(subsets):
        at = count + subset
        t.offer[at, 0], t.offer[at, 1], t.base[at], t.weight[LENGTH, at] = slot, subset, base, rate
        t.offer_size[REST, at] = t.size[slot, REST, subset]
        t.offer_size[LENGTH, at] = t.size[slot, LENGTH, subset]
    for d in range(len(s.data.capacity)):
        excess = s.line.load[slot, d] - s.data.capacity[d]
        weight = s.weights.overflow[slot, d] * s.weights.unit[d]
        for subset in range(subsets):
            size, at = t.size[slot, d, subset], count + subset
            t.offer_size[d, at], t.excess[d, at], t.weight[d, at] = size, excess - size, weight
    return int(count + subsets)


@inner
def _gather(s: State, t: Subsets, focus: Focus) -> int:
    """Lay out the subsets of as many groups around the aim as there is room for."""
    line, places, count = s.line, len(s.line.at), 0
    first, stop = max(0, focus.aim - focus.reach), min(places, focus.aim + focus.reach + 1)
    chance = len(t.cost) / (stop - first) / (t.listed[focus.slot] + 2)
    start = below(s.random, stop - first)
    for step in range(stop - first):
        place = first + (start + step) % (stop - first)
        slot = line.at[place]
        wanted = line.held[slot] > 0 or abs(place - focus.aim) <= 1
        roomy = line.held[slot] + 2 <= line.members.shape[1] and count + SUBSETS <= len(t.cost)
        if slot != focus.slot and wanted and roomy and (chance >= 1 or uniform(s.random) < chance):
            count = _offer(s, t, slot, count)
    return count


@inner
def _price(s: State, t: Subsets, slot: int, subset: int, count: int) -> None:
    """Estimate the cost of giving this subset for each offer, but for clashes and rules."""
    cost, rate = t.cost, t.rate[s.line.place[slot]]
    now = overflow_cost(s, slot) + rate * s.line.length[slot]
    rest, own = t.size[slot, REST, subset], t.size[slot, LENGTH, subset]
    rests, lengths, rates = t.offer_size[REST], t.offer_size[LENGTH], t.weight[LENGTH]
    if s.data.additive:
        for i in range(count):
            cost[i] = t.base[i] - now + rate * (rest + lengths[i]) + rates[i] * (rests[i] + own)
    else:
        for i in range(count):
            cost[i] = t.base[i] - now + rate * max(rest, lengths[i]) + rates[i] * max(rests[i], own)
    for d in range(len(s.data.capacity)):
        given = t.size[slot, d, subset]
        excess = s.line.load[slot, d] - s.data.capacity[d] - given
        weight = s.weights.overflow[slot, d] * s.weights.unit[d]
        fixed = FAULT_COST / s.weights.unit[d]
        sizes, excesses, weights = t.offer_size[d], t.excess[d], t.weight[d]
        for i in range(count):
            ours, theirs = excess + sizes[i], excesses[i] + given
            cost[i] += (weight * (ours + fixed) if ours > 0 else 0.0) + (
                weights[i] * (theirs + fixed) if theirs > 0 else 0.0
            )


@inline
def _exchange(t: Subsets, slot: int, subset: int, offer: int) -> Move:
    other, its = t.offer[offer, 0], t.offer[offer, 1]
    ours, theirs = t.jobs[slot, subset], t.jobs[other, its]
    return Move(EXCHANGE, slot, other, ours[0], ours[1], theirs[0], theirs[1])


@inner
def _new_clashes(s: State, move: Move) -> int:
    clashes, line = 0, s.line
    for job, slot in (
        (move.out1, move.b),
        (move.out2, move.b),
        (move.in1, move.a),
        (move.in2, move.a),
    ):
        for i in range(line.held[slot] if job != NONE else 0):
            other = line.members[slot, i]
            stays = (
                other != move.out1
                and other != move.out2
                and other != move.in1
                and other != move.in2
            )
            clashes += stays and has(s.data.clashes[job], other)
    return clashes


@inner
def _shortlist(s: State, t: Subsets, short: Shortlist, focus: Focus, noise: float) -> int:
    """`noise` lets in exchanges that cost up to that much more, which a fault may be worth."""
    slot, count, listed = focus.slot, _gather(s, t, focus), 0
    last, worst = len(short.key) - 1, float(NEVER)
    for subset in range(t.listed[slot]):
        a, b = t.jobs[slot, subset, 0], t.jobs[slot, subset, 1]
        full = s.line.held[slot] + 2 > s.line.members.shape[1]
        if (focus.job != NONE and a != focus.job and b != focus.job) or (full and b == NONE):
            continue
        _price(s, t, slot, subset, count)
        for i in range(count):
            if t.cost[i] >= worst or subset + t.offer[i, 1] == 0:
                continue
            key = t.cost[i] + (noise + TINY) * uniform(s.random)
            if key < worst and len(s.data.clashes):
                key += RULE_COST * _new_clashes(s, _exchange(t, slot, subset, i))
            if key < worst:
                at, listed = min(listed, last), min(listed + 1, last + 1)
                while at and short.key[at - 1] > key:
                    short.key[at] = short.key[at - 1]
                    short.move[at, 0], short.move[at, 1] = (
                        short.move[at - 1, 0],
                        short.move[at - 1, 1],
                    )
                    at -= 1
                short.key[at], short.move[at, 0], short.move[at, 1] = key, subset, i
                worst = short.key[last] if listed > last else worst
    return listed


@inline
def _rearrangement(s: State, focus: Focus, number: int) -> Move:
    """A move of the group in the line, or of one of its jobs in it; with `a` as `NONE`, no move."""
    line, slot, random = s.line, focus.slot, s.random
    if number < RELOCATIONS:
        here, spread = line.place[slot], 1 + int(2 * NEAR_PLACES * uniform(random) ** 3)
        place = focus.aim if number < 2 else here
        place += below(random, 2 * spread + 1) - spread if number else 0
        place = min(max(place, 0), len(line.at) - 1)
        return Move(RELOCATE, slot if place != here else NONE, place, NONE, NONE, NONE, NONE)
    count, position = line.held[slot], below(random, line.held[slot])
    job = focus.job if focus.job != NONE else line.members[slot, below(random, count)]
    able = count > 1 and line.members[slot, position] != job
    return Move(REORDER, slot if able else NONE, position, job, NONE, NONE, NONE)


@inner
def _best_move(
    s: State, t: Subsets, short: Shortlist, focus: Focus, late: float
) -> tuple[float, Move]:
    relief = RULE_COST * rules.broken_cost(s.graph)
    noise = RULE_COST * rules.cost_of(s.graph, focus.root) if focus.root != NONE else 0.0
    if s.line.late[focus.fault] and focus.root == NONE:
        noise = s.weights.late[focus.fault] * s.data.tick * s.line.late[focus.fault]
    listed = _shortlist(s, t, short, focus, noise)
    others = (RELOCATIONS + REORDERINGS * s.data.sequenced) * (s.data.ordered and noise > 0)
    best, chosen, ties = TINY, Move(NONE, NONE, NONE, NONE, NONE, NONE, NONE), 0
    for number in range(others + listed):
        if number < others:
            move = _rearrangement(s, focus, number)
        elif short.key[number - others] - noise - relief - late > best + TINY:
            break
        else:
            move = _exchange(
                t, focus.slot, short.move[number - others, 0], short.move[number - others, 1]
            )
        cost = attempt(s, move, best + TINY + relief, number < 0) if move.a != NONE else NEVER
        ties = 0 if cost < best - TINY else ties
        if cost <= best + TINY:
            ties += 1
            if below(s.random, ties) == 0:
                best, chosen = cost, move
    return best, chosen


@inline
def _first_place(totals: Ints, value: int) -> int:
    """The place at which a running total, such as `end`, passes the value."""
    low, high = 0, len(totals) - 2
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if totals[middle + 1] <= value else (low, middle)
    return low


@inner
def _blamed(s: State, root: int, node: int, value: int) -> Focus:
    """Where to mend a rule that would have this input take this value."""
    line, slot, job, aim, reach = s.line, NONE, NONE, NONE, 0
    kind = s.inputs.subjects[node, 0] if node != NONE else NONE
    first, second = s.inputs.subjects[node, 1], s.inputs.subjects[node, 2]
    if kind == ABOUT_JOB or kind == ABOUT_MEMBER:
        slot, job = line.slot_of[first], first
        if kind == ABOUT_MEMBER or second == SLOT:
            target = second if kind == ABOUT_MEMBER else value
            aim = line.place[target] if target != slot and 0 <= target < len(line.at) else NONE
        else:
            totals = line.used if second == GROUP else line.end
            aim, reach = _first_place(totals, value - (second == END)), AIMED_PLACES
            if uniform(s.random) < OTHERS_CHANCE:
                slot, job, aim = line.at[below(s.random, line.place[slot] + 1)], NONE, NONE
    elif kind == ABOUT_SLOT and first < len(line.at):
        slot = first
    elif kind == ABOUT_NUMBER:
        slot = line.at[_first_place(line.used, first)]
    if slot == NONE:
        slot = line.slot_of[below(s.random, len(line.slot_of))]
    if aim == NONE or uniform(s.random) > AIMED_CHANCE:
        aim, reach = line.place[slot], _reach(s)
    return Focus(slot, job, aim, reach, root, line.place[slot])


@inline
def _reach(s: State) -> int:
    timed = s.data.ordered or (s.data.additive and s.data.tick > 0)
    return NEAR_PLACES if timed and uniform(s.random) < NEAR_CHANCE else len(s.line.at)


@inner
def _survey(s: State, t: Subsets) -> tuple[int, int, float]:
    """Price time. Returns the number of places at fault, one of them, and what lateness costs."""
    line, faults, chosen, rate, late = s.line, 0, NONE, s.data.haste, 0.0
    for place in range(len(line.at) - 1, -1, -1):
        if line.late[place]:
            rate += s.weights.late[place] * s.data.tick
            late += s.weights.late[place] * s.data.tick * line.late[place]
        t.rate[place] = rate
        if line.late[place] or overflow_cost(s, line.at[place]) > 0:
            faults += 1
            chosen = place if below(s.random, faults) == 0 else chosen
    return faults, chosen, late


@inner
def _raise_weights(s: State, focus: Focus) -> None:
    weights, slot, dimensions = s.weights, s.line.at[focus.fault], len(s.data.capacity)
    if focus.root != NONE:
        rules.raise_weight(s.graph, focus.root, GROWTH)
    else:
        for d in range(dimensions):
            weights.overflow[slot, d] += GROWTH * (s.line.load[slot, d] > s.data.capacity[d])
        weights.overflow[slot, dimensions] += GROWTH * (s.line.clashes[slot] > 0)
        weights.late[focus.fault] += GROWTH * (s.line.late[focus.fault] > 0)
    if below(s.random, len(s.line.at)) == 0:
        rules.fade_weights(s.graph, MEMORY)
        for k in range(len(s.line.at)):
            for d in range(dimensions + 1):
                weights.overflow[k, d] = 1 + (weights.overflow[k, d] - 1) * MEMORY
            weights.late[k] = 1 + (weights.late[k] - 1) * MEMORY


@inner
def _line_up(s: State) -> None:
    """Unless rules can tell, groups run by deadline."""
    line = s.line
    for place in range(1, 0 if s.data.ordered or s.data.tick == 0 else len(line.at)):
        slot, at = line.at[place], place
        while at and line.deadline[line.at[at - 1]] > line.deadline[slot]:
            at -= 1
        if at < place:
            relocate(line, slot, at)
            retime(s, at, place)


@inner
def _bring_spare(s: State, focus: Focus) -> Focus:
    """Put an empty slot, if there is one, beside the aim. No plan changes by that."""
    line, places = s.line, len(s.line.at)
    if line.used[places] == places or focus.reach == 0:
        return focus
    fault, start = line.at[focus.fault], below(s.random, places)
    for step in range(places):
        spare = (start + step) % places
        if line.held[spare] == 0 and spare != focus.slot:
            home, place = (
                line.place[spare],
                min(places - 1, max(0, focus.aim + below(s.random, 3) - 1)),
            )
            line.deadline[spare] = line.deadline[line.at[place]]
            relocate(line, spare, place)
            retime(s, min(home, place), max(home, place))
            break
    return Focus(focus.slot, focus.job, focus.aim, focus.reach, focus.root, line.place[fault])


@inner
def _record(s: State, best: Best) -> None:
    """Keep the plan, and ask for a better one."""
    line, done, worst = s.line, 0, -NEVER
    for place in range(len(line.at)):
        slot = line.at[place]
        for i in range(line.held[slot]):
            best.order[done], best.group[done], done = (
                line.members[slot, i],
                line.used[place],
                done + 1,
            )
            worst = max(worst, line.end[place + 1] - line.deadline[slot])
    best.value[0] = line.used[len(line.at)]
    if best.then == LESS_LATE:
        best.value[0], line.allowance[0] = worst, worst - 1
        retime(s, zero(), len(line.at))
    elif best.then == LOWER_GOAL:
        best.value[0] = s.graph.nodes[best.goal, VALUE]
        rules.try_own(s.graph, best.limit, best.value[0] - 1, float(NEVER))


@inner
def _choose(s: State, faults: int, place: int) -> Focus:
    """A fault to work on. One that a rule's own variable has mended has `NONE` for a slot."""
    g, line = s.graph, s.line
    if below(s.random, faults + g.counts[BROKEN]) < faults:
        here = place
        if overflow_cost(s, line.at[place]) == 0:
            back = LATE_PLACES * uniform(s.random) ** 2 if s.data.additive else place + 1
            here = max(0, place - int(back * uniform(s.random) ** (0 if s.data.additive else 2)))
        return Focus(line.at[here], NONE, here, _reach(s), NONE, place)
    root = g.broken[below(s.random, g.counts[BROKEN])]
    node, value = rules.blame(g, root, s.random)
    if node != NONE and s.inputs.subjects[node, 0] == ABOUT_OWN:
        if rules.try_own(g, node, value, TINY) > -TINY:
            rules.raise_weight(g, root, GROWTH)
        return Focus(NONE, NONE, NONE, 0, root, 0)
    return _blamed(s, root, node, value)


@kernel
def load(s: State, t: Subsets, old: Ints, limit: int, value: int) -> None:
    """Take in new members for every slot. `old` has the slots that the rules last saw."""
    for slot in range(len(s.inputs.slot)):
        measure(s.data, s.line, slot)
        publish_slot(s, slot)
        _list_subsets(s, t, slot, NONE + zero())
    for job in range(len(old)):
        publish_job(s, job, old[job])
    retime(s, zero(), len(s.line.at))
    _line_up(s)
    publish_places(s, zero(), len(s.line.at))
    rules.set_input(s.graph, limit, value)
    rules.flush(s.graph)
    rules.keep(s.graph)
    rules.fade_weights(s.graph, 0.0)


@kernel
def settle(s: State, t: Subsets, short: Shortlist, best: Best, steps: int) -> bool:
    """Take up to `steps` steps, and return whether `best` has a new plan."""
    found = False
    for _ in range(steps):
        faults, place, late = _survey(s, t)
        if faults + s.graph.counts[BROKEN] == 0:
            _record(s, best)
            found = True
            if best.then == FIRST_PLAN:
                break
            continue
        focus = _choose(s, faults, place)
        if focus.slot == NONE:
            continue
        focus = _bring_spare(s, focus)
        if t.listed[focus.slot] == SUBSETS:
            _list_subsets(s, t, focus.slot, focus.job)
        change, move = _best_move(s, t, short, focus, late)
        if change > -TINY:
            _raise_weights(s, focus)
        if move.kind != NONE:
            attempt(s, move, float(NEVER), steps > 0)
            for side in range(2 * (move.kind == EXCHANGE)):
                _list_subsets(s, t, move.b if side else move.a, NONE + zero())
            _line_up(s)
    return found
