"""One thread's search, and the price of a move with the rules that span several groups.

Those are left to the interpreter, whose inputs are told what the move has changed.
"""

from typing import NamedTuple

from cpsched.search.jit.arrays import Floats, Ints, Records, record_type
from cpsched.search.jit.kernels import inline, inner
from cpsched.search.local import plan
from cpsched.search.local.costs import Pricing, energy_of, measure_touched
from cpsched.search.local.lags import Lags
from cpsched.search.local.line import lateness_of, makespan_of, retime
from cpsched.search.local.plan import NEVER, NONE, PUT, Plan
from cpsched.search.local.waits import Waits
from cpsched.search.rules import interpreter as rules
from cpsched.search.rules.interpreter import BROKEN, VALUE, Graph

# By how much more than it may cost a move's groups are at fault, beyond which the rest is skipped.
HOPELESS = 3.0
LAG_WORK = 4  # for each job, where some wait for others

SLOT, GROUP, START, END, RUNS, KIND, MACHINE, SETUP = range(8)  # the columns of `Inputs.job`
ABSENT = 8  # a last one has no node, but the number that stands for the job's being left out
# The entries of `Inputs.whole`. More totals follow.
USED, MAKESPAN, LATENESS, CHANGES, GOAL, LIMIT, TOTALS = range(7)
# `goal` is the part of the objective that is neither the groups' nor the penalties, and `best`
# the least objective so far. `relief` is what the lateness and the interpreter's rules cost now.
PROGRESS = record_type("found moves work feasible steps interpreting", "goal best relief")


class Inputs(NamedTuple):
    """The interpreter's nodes, or `NONE`. A group's are by the formula's tallies."""

    job: Ints
    member: Ints  # by job and slot
    slot: Ints
    number: Ints
    whole: Ints
    subjects: Ints  # by node, what it is about


class State(NamedTuple):
    plan: Plan
    pricing: Pricing
    waits: Waits
    lags: Lags
    graph: Graph
    inputs: Inputs
    progress: Records  # one row
    odds: Floats  # by kind of step, the cumulative chance of each move


@inline
def _tell_group(s: State, nodes: Ints, slot: int) -> None:
    """`slot` is `NONE` for a number that no group has."""
    first = s.plan.values.shape[1] - len(nodes)
    for t in range(len(nodes)):
        rules.set_input(s.graph, nodes[t], int(s.plan.values[slot, first + t]) * (slot != NONE))


@inner
def tell_job(s: State, job: int) -> None:
    p, g, nodes = s.plan, s.graph, s.inputs.job[job]
    slot = p.jobs[job].slot
    rules.set_input(g, nodes[RUNS], int(slot != NONE))
    rules.set_input(g, nodes[SLOT], slot if slot != NONE else -1 - job)
    if slot == NONE:
        rules.set_input(g, nodes[GROUP], nodes[ABSENT])
        for column in (START, END, MACHINE, SETUP):
            rules.set_input(g, nodes[column], 0)
        rules.set_input(g, nodes[KIND], NONE)
    elif len(s.inputs.member):
        rules.set_input(g, s.inputs.member[job, slot], 1)


@inline
def _tell_place(s: State, slot: int) -> None:
    p, g, nodes = s.plan, s.graph, s.inputs.job
    times, job, additive = p.times[slot], p.groups[slot].first, p.traits[0].additive
    clock = times.start
    while job != NONE:
        rules.set_input(g, nodes[job, GROUP], times.number)
        rules.set_input(g, nodes[job, MACHINE], p.groups[slot].machine + 1)
        rules.set_input(g, nodes[job, SETUP], times.setup)
        rules.set_input(g, nodes[job, START], clock)
        clock += p.jobs[job].duration * additive
        rules.set_input(g, nodes[job, END], clock if additive else times.end)
        job = p.jobs[job].after
    if len(s.inputs.number) and p.groups[slot].count:
        _tell_group(s, s.inputs.number[times.number], slot)


@inner
def _tell(s: State) -> None:
    p, g, inputs, now = s.plan, s.graph, s.inputs, s.plan.totals[0]
    for row in range(now.entries):
        if p.journal[row, 0] == PUT:
            job, old = p.journal[row, 1], p.journal[row, 2]
            if old != NONE and len(inputs.member):
                rules.set_input(g, inputs.member[job, old], 0)
            tell_job(s, job)
    for i in range(now.touched):
        slot = p.touched[i]
        if len(inputs.slot):
            _tell_group(s, inputs.slot[slot], slot)
        job = p.groups[slot].first if p.traits[0].types > 1 else NONE
        while job != NONE:
            rules.set_input(g, inputs.job[job, KIND], p.groups[slot].kind)
            job = p.jobs[job].after
    for i in range(now.retimed * p.traits[0].ordered):
        _tell_place(s, p.retimed[i])
    for number in range(now.used, min(p.totals[1].used, len(inputs.number))):
        _tell_group(s, inputs.number[number], NONE)
    rules.set_input(g, inputs.whole[USED], now.used)
    rules.set_input(g, inputs.whole[MAKESPAN], makespan_of(p))
    rules.set_input(g, inputs.whole[CHANGES], now.changes)
    rules.set_input(g, inputs.whole[LATENESS], lateness_of(p))
    for t in range(s.pricing.totals.shape[1]):
        rules.set_input(g, inputs.whole[TOTALS + t], s.pricing.totals[0, t])
    rules.set_input(g, now.own, now.own_value)


@inline
def _goal(s: State) -> float:
    node, traits = s.inputs.whole[GOAL], s.plan.traits[0]
    value = s.graph.nodes[node, VALUE] if node != NONE else 0
    if not traits.peaked:
        return float(value)
    return float(
        value + traits.lateness * lateness_of(s.plan) + traits.makespan * makespan_of(s.plan)
    )


@inline
def objective_of(s: State) -> float:
    """Of the plan as it was last kept. It lacks a maximum whose terms are held to a limit."""
    kept = s.plan.totals[1]
    return float(s.plan.traits[0].offset + kept.cost + kept.penalties + s.progress[0].goal)


@inline
def is_feasible(s: State) -> bool:
    kept = s.plan.totals[1]
    faults = kept.faulty + kept.late + kept.knots + s.graph.counts[BROKEN]
    return bool(faults == 0 and kept.used >= s.plan.traits[0].fewest)


@inner
def evaluate(s: State, allowed: float) -> float:
    """The move's change in energy, or `NEVER` if that is plainly far above what is `allowed`."""
    p, c, progress = s.plan, s.pricing, s.progress[0]
    now, dials, traits = p.totals[0], c.dials[0], p.traits[0]
    before = energy_of(p, c, p.totals[1], progress.goal)
    progress.moves += 1
    measure_touched(p, c)
    if traits.lined:
        if dials.strictness * (now.faults - progress.relief) > allowed + HOPELESS and not (
            traits.shifting or dials.pressure
        ):
            return float(NEVER)
        if not retime(p, c, s.waits, s.lags, before + allowed):
            progress.work += now.retimed
            return float(NEVER)
    progress.work += now.retimed + LAG_WORK * len(s.lags.first)
    if progress.interpreting:
        relief = dials.strictness * dials.firmness * rules.broken_cost(s.graph)
        hopeless = energy_of(p, c, now, _goal(s)) - before - relief > allowed
        if hopeless and s.inputs.whole[GOAL] == NONE:
            return float(NEVER)
        _tell(s)
        now.faults += dials.firmness * rules.flush(s.graph)
        progress.work += 2 * s.graph.counts[rules.LOGGED]
    return energy_of(p, c, now, _goal(s)) - before


@inline
def keep(s: State) -> None:
    plan.keep(s.plan)
    rules.keep(s.graph)
    for t in range(s.pricing.totals.shape[1]):
        s.pricing.totals[1, t] = s.pricing.totals[0, t]
    s.progress[0].goal = _goal(s)


@inline
def undo(s: State) -> None:
    plan.undo(s.plan)
    if s.graph.counts[rules.LOGGED]:
        rules.undo(s.graph)
    for t in range(s.pricing.totals.shape[1]):
        s.pricing.totals[0, t] = s.pricing.totals[1, t]
