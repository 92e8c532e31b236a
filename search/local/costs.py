"""What a plan costs, and what a move changes about that.

The search lowers an energy, which has three channels:

- faults: each broken rule, by how badly it is broken and by a weight that grows while it stays so
- the guide: the objective, with a slope where that has none
- the excess of the objective over a target
"""

from typing import NamedTuple

from cpsched.search.jit.arrays import Bits, Floats, Ints, Records, Row, record_type
from cpsched.search.jit.bits import has
from cpsched.search.jit.kernels import inline, inner
from cpsched.search.local.formula import LENGTH, Formula, joined, of_nothing, run, set_inputs
from cpsched.search.local.plan import BEST, NEVER, NONE, Plan, close_group, set_kind

CLASHES, LATE = -2, -1  # the last columns of the weights

# How one try searches; `params.Style` explains these. `allowance` is the lateness that counts as a
# fault, `aim` that from which it counts in the guide, and `limit` is on the terms of a maximum.
DIALS = record_type(
    "allowance aim drawn shortlist",
    "heat strictness appeal pressure target limit stride least_fault slope haste care retyping "
    "growth adapting roomy firmness tidiness leniency",
)


class Pricing(NamedTuple):
    """All that it takes to price a group."""

    formula: Formula
    registers: Floats  # with a lane for each type
    weights: Floats  # by slot and fault
    dials: Records  # one row
    clashes: Bits  # by job, those that it may not join; no rows if there are none
    barred: Bits  # by machine, the jobs that it may not take; likewise
    lags: Ints  # see `Brief.lags`; only to choose moves, since the interpreter judges them
    thrift: Floats  # by type, its price for its room
    totals: Ints  # by tally, its sum over the groups; and before the move


@inline
def faults_of(p: Plan, c: Pricing, slot: int) -> float:
    """Weighted, and without its lateness."""
    first = len(c.formula.joins)
    faults = c.dials[0].firmness * c.weights[slot, CLASHES] * p.groups[slot].clashes
    for r in range(c.formula.faults):
        faults += c.weights[slot, r] * p.values[slot, first + r]
    return float(faults)


@inline
def _summarise(p: Plan, c: Pricing, slot: int) -> None:
    f, group, values = c.formula, p.groups[slot], p.values[slot]
    rows = f.rows[min(p.times[slot].number, len(f.rows) - 1)]
    for i in range(len(f.joins)):
        join, by_job, job = f.joins[i], f.by_job[rows[i]], group.first
        value = of_nothing(join)
        while job != NONE:
            value, job = joined(join, value, by_job[job]), p.jobs[job].after
        values[i] = value


@inline
def _date(p: Plan, slot: int) -> None:
    """The times by which the group has to end, and from which it may start."""
    group, additive, after = p.groups[slot], p.traits[0].additive, 0
    deadline, due, release, family, job = NEVER, NEVER, 0, 0, group.last
    promise, pace, size, longest, barred = NEVER, 0.0, 0, NEVER, 0
    while job != NONE:
        own = p.jobs[job]
        deadline, due = min(deadline, own.deadline + after), min(due, own.due + after)
        after, job = after + own.duration * additive, own.before
        if not additive:
            release, family = max(release, own.release), max(family, own.family)
            promise, pace, size = min(promise, own.promise), pace + own.pace, size + own.load
            longest, barred = min(longest, own.longest), barred | own.barred
    group.deadline, group.due, group.release, group.family = deadline, due, release, family
    group.promise, group.pace = promise, pace
    group.load, group.longest, group.barred = size, longest, barred


@inline
def clashes_with(p: Plan, clashes: Bits, job: int, other: int) -> int:
    """How many of a group's jobs, from `other` on, the job may not join."""
    count = 0
    while other != NONE:
        count, other = count + has(clashes[job], other), p.jobs[other].after
    return count


@inline
def is_barred(c: Pricing, machine: int, job: int) -> bool:
    """Whether there is a job, and it may not run there. That counts as a clash."""
    return len(c.barred) > 0 and job != NONE and has(c.barred[machine], job)


@inline
def _best_lane(p: Plan, c: Pricing, slot: int, lanes: int) -> int:
    """The type in stock in which the group has least energy."""
    f, dials, registers, now = c.formula, c.dials[0], c.registers, p.totals[0]
    named, best, least = f.named[0], 0, 1e300
    over = p.traits[0].offset + now.cost + now.penalties - dials.target
    for kind in range(lanes):
        if p.stock[kind] > 0:
            energy = dials.pressure * max(0.0, over + registers[named.cost, kind])
            energy += dials.appeal * registers[named.cost, kind]
            energy = c.thrift[kind] if dials.roomy else energy
            for r in range(f.faults):
                energy += dials.strictness * c.weights[slot, r] * registers[f.results[r], kind]
            if energy < least:
                best, least = kind, energy
    return best


@inline
def _work_out(p: Plan, c: Pricing, slot: int) -> None:
    """Run the formula on a group that has jobs, and choose its type if that is open."""
    f, registers, group, times = c.formula, c.registers, p.groups[slot], p.times[slot]
    named, first, choosing = f.named[0], len(f.joins), group.kind == BEST
    lanes = len(p.stock) if choosing else 1
    for lane in range(lanes):
        for i in range(first):
            registers[i, lane] = p.values[slot, i]
        kind = lane if choosing else group.kind
        set_inputs(f, registers, lane, times.number, kind, group.machine)
        registers[named.opens, lane], registers[named.closes, lane] = times.start, times.end
        registers[named.limit, lane] = c.dials[0].limit
    run(f.code, f.tables, registers, lanes, c.dials[0].least_fault)
    lane = _best_lane(p, c, slot, lanes) if lanes > 1 else 0
    if choosing:
        set_kind(p, slot, lane)
    for r in range(len(f.results)):
        p.values[slot, first + r] = registers[f.results[r], lane]
    group.cost, group.guide = registers[named.cost, lane], registers[named.guide, lane]
    group.peak = registers[named.peak, lane]


@inline
def _count(p: Plan, c: Pricing, slot: int, sign: int) -> None:
    """Add a group to the totals, or take it away."""
    now, group, first = p.totals[0], p.groups[slot], len(c.formula.joins) + c.formula.faults
    faults = faults_of(p, c, slot)
    group.faulty = faults > 0
    now.faults, now.faulty = now.faults + sign * faults, now.faulty + sign * group.faulty
    now.cost, now.guide = now.cost + sign * group.cost, now.guide + sign * group.guide
    now.work += sign * group.length
    for t in range(c.totals.shape[1]):
        c.totals[0, t] += sign * int(p.values[slot, first + t])


@inner
def measure(p: Plan, c: Pricing, slot: int) -> None:
    """Work out what follows from the jobs of a slot that has been touched. An empty one closes."""
    group = p.groups[slot]
    _count(p, c, slot, -1)
    group.clashes = 0
    if group.count:
        _summarise(p, c, slot)
        _work_out(p, c, slot)
        group.length, job = int(p.values[slot, LENGTH]), group.first
        while (len(c.clashes) or len(c.barred)) and job != NONE:
            if len(c.clashes):
                group.clashes += clashes_with(p, c.clashes, job, p.jobs[job].after)
            group.clashes += is_barred(c, group.machine, job)
            job = p.jobs[job].after
        if p.traits[0].timed:
            _date(p, slot)
    else:
        for i in range(p.values.shape[1]):
            p.values[slot, i] = 0.0
        group.cost, group.guide, group.length = 0.0, 0.0, 0
        if group.kind != NONE:
            close_group(p, slot)
    _count(p, c, slot, 1)
    group.fresh = 1


@inline
def measure_touched(p: Plan, c: Pricing) -> None:
    for i in range(p.totals[0].touched):
        if not p.groups[p.touched[i]].fresh:
            measure(p, c, p.touched[i])


@inline
def energy_of(p: Plan, c: Pricing, now: Row, other: float) -> float:
    """Of these totals, with `other` parts of the objective. Faults count from the last `keep`."""
    dials, traits = c.dials[0], p.traits[0]
    guide = now.guide + now.penalties + other + dials.slope * now.over
    over = traits.offset + now.cost + now.penalties + other - dials.target
    faults = now.faults + now.knots + max(0, traits.fewest - now.used)
    energy = dials.strictness * faults + dials.appeal * guide + dials.haste * now.work
    energy += dials.tidiness * now.setups
    return float(energy + dials.pressure * max(0.0, over))
