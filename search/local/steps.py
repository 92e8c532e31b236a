"""The search itself: choose a focus, try some moves there, and keep the best if it is good enough.

A careful step works on a fault if there is one. It tries the best exchanges and a few other
moves, and raises the fault's weight if none helps. Any other step tries one move at random. With
heat, a move that costs energy is sometimes kept too.
"""

import math
from typing import NamedTuple

from cpsched.search.jit.arrays import Ints
from cpsched.search.jit.kernels import below, inline, inner, kernel, uniform
from cpsched.search.jit.references import by_reference
from cpsched.search.local import moves
from cpsched.search.local.costs import CLASHES, LATE
from cpsched.search.local.focus import (
    Focus,
    any_machine,
    any_reach,
    anywhere,
    around,
    beside,
    first_on,
    on_machine,
)
from cpsched.search.local.line import lateness_of
from cpsched.search.local.offers import Offers, best_place, shortlist
from cpsched.search.local.plan import (
    BEST,
    NEVER,
    NONE,
    can_open,
    open_group,
    put,
    put_behind,
    set_kind,
    touch,
)
from cpsched.search.local.state import (
    END,
    GOAL,
    GROUP,
    LIMIT,
    MACHINE,
    RUNS,
    SLOT,
    START,
    State,
    evaluate,
    is_feasible,
    keep,
    objective_of,
    tell_job,
    undo,
)
from cpsched.search.rules import interpreter as rules
from cpsched.search.rules.interpreter import BROKEN, VALUE

TINY = 1e-9
MEMORY = 0.9  # the share of a raised weight that stays when weights fade
LATE_PLACES = 6  # the vials before a late one that are to blame
AIMED_CHANCE, AIMED_PLACES = 0.6, 2  # partners are around the place that a broken rule asks for
OTHERS_CHANCE = 0.05  # of mending a job's time or number by what runs before it
GOAL_CHANCE = 0.5  # that a step with no fault asks the interpreter what its objective wants
STEPS_TO_ADAPT, FEASIBLE_SHARE = 64, 0.25  # strictness follows the share of such runs with a plan
WAYS_TO_PLACE, EARLINESS = 3, 0.3  # in a first plan, which also prefers the machine that is free
# Work counts in about five nanoseconds: for a step, a move, and a lane of the formula.
STEP_WORK, MOVE_WORK, LANE_WORK = 10, 54, 0.06
ABOUT_JOB, ABOUT_MEMBER, ABOUT_SLOT, ABOUT_NUMBER, ABOUT_OWN = range(5)
# The ways in which the objective is lowered: as a sum, as the limit on the terms of a maximum, and
# as the allowance of lateness. With the last, any valid plan will do.
AS_SUM, AS_LIMIT, AS_ALLOWANCE, AS_ANY = range(4)


class Layout(NamedTuple):
    """A plan outside the search."""

    order: Ints  # the jobs as they run, and then those that are left out
    group: Ints  # by position in that, the group's number or `NONE`
    kind: Ints  # by group
    machine: Ints
    start: Ints


class Fault(NamedTuple):
    """What a step is to mend: a slot's fault or a rule's, or neither."""

    slot: int
    root: int


@inner
def _blamed(s: State, node: int) -> Focus:
    """Where to lower a node of the interpreter's. One of a rule's own variables is set at once."""
    p, now, anyhow = s.plan, s.plan.totals[0], anywhere(s.plan)
    node, value = rules.blame(s.graph, node, p.random)
    if node == NONE:
        return anyhow
    about, first, second = s.inputs.subjects[node]
    slot, job, aim, reach = anyhow.slot, NONE, NONE, 0
    aimed = uniform(p.random) < AIMED_CHANCE
    if about == ABOUT_OWN:
        now.own, now.own_value = node, value
    elif about == ABOUT_JOB or about == ABOUT_MEMBER:
        slot, job = p.jobs[first].slot, first
        if slot == NONE or (about == ABOUT_JOB and second == RUNS):
            return Focus(slot, job, anyhow.first, anyhow.stop, anyhow.machine)
        if about == ABOUT_MEMBER or second == SLOT:
            target = second if about == ABOUT_MEMBER else value
            aim = p.place[target] if target != slot and 0 <= target < len(p.at) else NONE
        elif second == MACHINE and aimed:
            machine = min(max(value, 1), p.traits[0].machines) - 1
            return on_machine(p, slot, job, machine, p.times[slot].start, any_reach(p))
        elif second != MACHINE and uniform(p.random) < OTHERS_CHANCE:
            slot, job = p.at[below(p.random, p.place[slot] + 1)], NONE
        elif second == GROUP:
            aim, reach = max(0, value), AIMED_PLACES
        elif (second == START or second == END) and aimed:
            time = value - (second == END)
            return on_machine(p, slot, job, any_machine(p, slot), time, AIMED_PLACES)
    elif about == ABOUT_SLOT and p.groups[first].count:
        slot = first
    elif about == ABOUT_NUMBER and first < now.used:
        slot = p.at[first]
    if slot == NONE:
        return anyhow
    if aim == NONE or not aimed:
        return beside(p, slot, job)
    return around(p, slot, job, min(aim, now.used - 1), reach)


@inner
def _survey(s: State, o: Offers) -> int:
    """Price time, and return a slot that is at fault, or `NONE`."""
    p, c, dials = s.plan, s.pricing, s.pricing.dials[0]
    chosen, seen, rate, relief, tick = NONE, 0, dials.haste, 0.0, p.traits[0].tick
    wanted, machine = below(p.random, p.totals[0].faulty + p.totals[0].late), 0
    for place in range(p.totals[0].used - 1, -1, -1):
        slot = p.at[place]
        if p.groups[slot].machine != machine:
            rate, machine = dials.haste, p.groups[slot].machine
        late, faults = p.times[slot].late, p.groups[slot].faulty
        if late:
            rate += dials.strictness * c.weights[slot, LATE] * tick
            relief, faults = relief + c.weights[slot, LATE] * tick * late, faults + 1
        rate += dials.appeal * dials.slope * (p.times[slot].over > 0)
        chosen = slot if seen <= wanted < seen + faults else chosen
        o.rates[place], seen = rate, seen + faults
    s.progress[0].relief = relief + dials.firmness * rules.broken_cost(s.graph)
    return chosen


@inner
def _choose(s: State, o: Offers) -> tuple[Focus, Fault]:
    p, g, slot = s.plan, s.graph, _survey(s, o)
    faults, broken = p.totals[0].faulty + p.totals[0].late, g.counts[BROKEN]
    if broken and below(p.random, faults + broken) >= faults:
        root = g.broken[below(p.random, broken)]
        return _blamed(s, root), Fault(NONE, root)
    if slot == NONE:
        asking = s.inputs.whole[GOAL] != NONE and uniform(p.random) < GOAL_CHANCE
        return _blamed(s, s.inputs.whole[GOAL]) if asking else anywhere(p), Fault(NONE, NONE)
    place = p.place[slot]
    if not p.groups[slot].faulty:  # it is late, for which the groups before it are to blame too
        first = first_on(p, p.groups[slot].machine)
        most = LATE_PLACES if p.traits[0].additive else place - first + 1
        place = max(first, place - int(most * uniform(p.random) ** 2))
    return beside(p, p.at[place], NONE), Fault(slot, NONE)


@inner
def _raise_weights(s: State, fault: Fault) -> None:
    p, c, slot = s.plan, s.pricing, fault.slot
    weights, first, growth = c.weights, len(c.formula.joins), c.dials[0].growth
    if fault.root != NONE:
        rules.raise_weight(s.graph, fault.root, growth)
    elif slot != NONE:
        for r in range(c.formula.faults):
            weights[slot, r] += growth * (p.values[slot, first + r] > 0)
        weights[slot, CLASHES] += growth * (p.groups[slot].clashes > 0)
        weights[slot, LATE] += growth * (p.times[slot].late > 0)
    else:
        if objective_of(s) > c.dials[0].target:
            c.dials[0].pressure *= 1 + growth / (1 + p.totals[0].used)
        return
    if below(p.random, p.totals[0].used + 1) == 0:
        rules.fade_weights(s.graph, MEMORY)
        for place in range(p.totals[0].used):
            for r in range(weights.shape[1]):
                weights[p.at[place], r] = 1 + (weights[p.at[place], r] - 1) * MEMORY


@inner
def _try(s: State, o: Offers, focus: Focus, kind: int, number: int, allowed: float) -> float:
    """Make an exchange of the shortlist, or from its end on another move, and price that."""
    p, now = s.plan, s.plan.totals[0]
    if number >= 0:
        moves.exchange(p, focus, o.moves[number])
    elif now.own == NONE:
        move, chance = 0, uniform(p.random)
        while s.odds[kind, move] < chance:
            move += 1
        moves.make(p, s.pricing, o, move, focus)
    if not now.entries and now.own == NONE:
        return float(NEVER)
    if len(p.stock) > 1 and uniform(p.random) < s.pricing.dials[0].retyping:
        for i in range(now.touched):
            group = p.groups[p.touched[i]]
            if group.count and group.kind == p.groups_before[i].kind:
                set_kind(p, p.touched[i], BEST)
    return evaluate(s, allowed)


@inner
def _careful_step(s: State, o: Offers, allowed: float) -> None:
    p, c, progress = s.plan, s.pricing, s.progress[0]
    dials, over = c.dials[0], objective_of(s) - c.dials[0].target
    focus, fault = _choose(s, o)
    blind = dials.firmness * rules.cost_of(s.graph, fault.root) if fault.root != NONE else 0.0
    if fault.slot != NONE:
        blind = c.weights[fault.slot, LATE] * p.traits[0].tick * p.times[fault.slot].late
    listed, drawn = 0, 1
    if focus.slot != NONE and p.totals[0].own == NONE:
        noise = dials.heat + dials.strictness * blind / 4 + TINY
        listed, drawn = shortlist(p, c, o, focus, over, noise), dials.drawn
        subsets = o.listed[focus.slot] if focus.job == NONE else p.groups[focus.slot].count
        lanes = min(len(o.figures[0]), p.totals[0].used * o.listed[focus.slot])
        size = len(c.formula.code) + 2 * (len(c.formula.joins) + c.formula.faults) + 4
        progress.work += int(LANE_WORK * size * lanes * (2 * subsets + 10))
    kind = moves.CUTTING if over > 0 and dials.pressure and fault.slot == NONE else moves.MENDING
    best, chosen, seed, own = allowed, NEVER, p.random[0], p.totals[0].own
    own_value = p.totals[0].own_value
    for number in range(listed - 1, -1 - drawn, -1):
        number = listed - 1 - number if number >= 0 else number
        state = p.random[0]
        change = _try(s, o, focus, kind, number, best)
        undo(s)
        if change < best:
            best, chosen, seed = change, number, state
    if best > -TINY:
        _raise_weights(s, fault)
    if chosen != NEVER:
        p.random[0], state = seed, p.random[0]
        p.totals[0].own, p.totals[0].own_value = own, own_value
        _try(s, o, focus, kind, chosen, float(NEVER))
        keep(s)
        p.random[0] = state


@inner
def _set_targets(s: State) -> None:
    """Price every group again, after a change of the limit or of the lateness aimed for."""
    p, limit = s.plan, s.pricing.dials[0].limit
    for place in range(p.totals[0].used):
        touch(p, p.at[place])
    rules.set_input(s.graph, s.inputs.whole[LIMIT], int(min(limit, NEVER)))
    evaluate(s, float(NEVER))
    keep(s)


@inner
def _save(s: State, layout: Layout) -> None:
    p, done = s.plan, 0
    for place in range(p.totals[0].used):
        group = p.groups[p.at[place]]
        layout.kind[place], layout.machine[place], job = group.kind, group.machine, group.first
        layout.start[place] = p.times[p.at[place]].start
        while job != NONE:
            layout.order[done], layout.group[done] = job, place
            done, job = done + 1, p.jobs[job].after
    for i in range(p.totals[0].left_out):
        layout.order[done + i], layout.group[done + i] = p.left_out[i], NONE


@kernel
def save(state: State, layout: Layout) -> None:
    _save(by_reference(state), layout)


@inner
def _record(s: State, best: Layout, way: int, terms: Ints) -> None:
    """Keep the plan if it is the best so far, and ask for a better one.

    `terms` are the nodes of those terms of a maximum that the interpreter has.
    """
    p, dials, progress, value = s.plan, s.pricing.dials[0], s.progress[0], objective_of(s)
    if way == AS_LIMIT:
        value = float(-NEVER)
        for place in range(p.totals[0].used):
            value = max(value, p.groups[p.at[place]].peak)
        for node in terms:
            value = max(value, s.graph.nodes[node, VALUE])
    if value > progress.best - 0.5:
        return
    progress.best, progress.found = value, 1
    _save(s, best)
    if way == AS_LIMIT:
        dials.limit = value - dials.stride
    elif way == AS_ALLOWANCE and dials.allowance < NEVER:
        dials.allowance = lateness_of(p) - math.ceil(dials.stride / p.traits[0].lateness)
    else:
        dials.target = value - dials.stride
        return
    _set_targets(s)


@kernel
def search(state: State, offers: Offers, best: Layout, way: int, terms: Ints, work: int) -> None:
    """Take steps for so much work. `progress.found` says that `best` has a new plan."""
    s, o = by_reference(state), by_reference(offers)
    p, dials, progress = s.plan, s.pricing.dials[0], s.progress[0]
    progress.work = progress.found = 0
    _set_targets(s)
    for _ in range(work):
        moves_before = progress.moves
        if is_feasible(s):
            progress.feasible = 1
            _record(s, best, way, terms)
            if way == AS_ANY:
                return
        allowed = TINY - dials.heat * math.log(1 - uniform(p.random))
        if uniform(p.random) < dials.care:
            _careful_step(s, o, allowed)
        elif _try(s, o, anywhere(p), moves.WANDERING, NONE, allowed) < allowed:
            keep(s)
        else:
            undo(s)
        progress.steps += 1
        if dials.adapting and progress.steps % (1 + int(STEPS_TO_ADAPT * (1.1 - dials.care))) == 0:
            factor = 1 + dials.adapting * (FEASIBLE_SHARE - progress.feasible)
            dials.strictness, progress.feasible = (
                min(1e6, max(dials.leniency, dials.strictness * factor)),
                0,
            )
        progress.work += MOVE_WORK * (progress.moves - moves_before) + STEP_WORK
        if progress.work >= work:
            break
    if is_feasible(s):
        _record(s, best, way, terms)


@kernel
def load(state: State, given: Layout) -> None:
    """Take this plan, in a search whose jobs are all left out."""
    s = by_reference(state)
    p, slot, interpreting = s.plan, NONE, s.progress[0].interpreting
    for i in range(len(given.order)):
        job, number = given.order[i], given.group[i]
        if number == p.totals[0].used:
            slot = open_group(p, number, given.machine[number])
            set_kind(p, slot, given.kind[number])
        if number != NONE and p.traits[0].sequenced:
            put_behind(p, job, slot, p.groups[slot].last)
        elif number != NONE:
            put(p, job, slot)
    for job in range(len(given.order) * interpreting):
        tell_job(s, job)
    evaluate(s, float(NEVER))
    keep(s)


@inline
def _slot_for(s: State, o: Offers, job: int, way: int, reach: int) -> int:
    """On a machine: the best of its last groups, the very last, or a new one; or `NONE`."""
    p, machine = s.plan, way // WAYS_TO_PLACE
    first, stop = first_on(p, machine), first_on(p, machine + 1)
    if way % WAYS_TO_PLACE == 0:
        near = Focus(NONE, NONE, max(first, stop - reach - 1), stop, machine)
        return best_place(p, s.pricing, o, job, near, 0.0)[0] if stop > first else NONE
    if way % WAYS_TO_PLACE == 1:
        return int(p.at[stop - 1]) if stop > first else NONE
    return open_group(p, stop, machine) if can_open(p) else NONE


@kernel
def construct(state: State, offers: Offers, jobs: Ints, reach: int) -> None:
    """Place these jobs, each where it adds least: among the last groups, in a new one, or in none.

    The interpreter's rules are not asked, since they speak of whole plans.
    """
    s, o = by_reference(state), by_reference(offers)
    p, now, traits = s.plan, s.plan.totals[0], s.plan.traits[0]
    ways = WAYS_TO_PLACE * traits.machines
    for job in jobs:
        chosen, least, chosen_slot = NONE, float(NEVER), NONE
        for turn in range(ways + 1):
            way, slot = turn if turn < ways else chosen, chosen_slot
            if turn < ways or way % WAYS_TO_PLACE == WAYS_TO_PLACE - 1:
                slot = _slot_for(s, o, job, way, reach) if way != NONE else NONE
            if slot == NONE:
                continue
            put(p, job, slot)
            change = evaluate(s, float(NEVER))
            change += EARLINESS * traits.tick * p.times[slot].end * (traits.machines > 1)
            if turn == ways and (now.faults + now.knots <= TINY or p.jobs[job].penalty < 0):
                keep(s)
            else:
                undo(s)
            if change < least:
                chosen, least, chosen_slot = way, change, slot
