"""Groups in a line, vials or batches, and what a move does to them and to the rules' inputs.

A group is a slot of arrays, and has a place in the line. Slots may be overfull, late or empty.
"""

from typing import NamedTuple

from cpsched.search.arrays import Bits, Floats, Ints
from cpsched.search.bits import has
from cpsched.search.kernels import inline, inner, zero
from cpsched.search.rules.interpreter import NONE, Graph, flush, keep, set_input, undo
from cpsched.search.waits import Waits, earliest

NEVER = 2**61
# Costs count in groups: an overflow of a whole capacity costs 1 at the starting weight of 1.
FAULT_COST = 0.02  # for any overflow at all, which gathers faults into few groups
RULE_COST = 0.1  # for a unit of violation, and for two jobs that may not meet

EXCHANGE, REORDER, RELOCATE = range(3)
SLOT, GROUP, START, END = range(4)  # the columns of `Inputs.job`
OPENED, COUNT, LENGTH, LOAD = range(4)  # of `Inputs.slot` and `number`; further loads follow
USED, MAKESPAN = range(2)


class Data(NamedTuple):
    """Jobs are numbered by deadline."""

    size: Ints  # by job and dimension
    capacity: Ints
    duration: Ints
    deadline: Ints
    clashes: Bits  # by job, those that it may not join; no rows if there are none
    waits: Waits
    additive: bool  # a group takes the sum of its durations, and not the longest
    ordered: bool  # rules can tell the order of the groups; otherwise they run by deadline
    sequenced: bool  # and that of a group's jobs
    tick: float  # the cost of being one tick late
    haste: float  # and of any tick of work, where a shorter line is nearer to a better plan


class Inputs(NamedTuple):
    """The interpreter's nodes, or `NONE`."""

    job: Ints
    member: Ints  # by job and slot
    slot: Ints
    number: Ints  # as `slot`, for the k-th group that is not empty
    whole: Ints
    subjects: Ints  # by node, what it is about


class Line(NamedTuple):
    members: Ints  # by slot; two more rows keep a move's slots as they were
    held: Ints  # how many
    load: Ints
    length: Ints
    deadline: Ints
    clashes: Ints
    release: Ints
    family: Ints
    place: Ints
    slot_of: Ints  # by job
    at: Ints  # by place, the slot
    end: Ints  # by place, and one before the first
    used: Ints  # likewise, the groups so far
    last: Ints  # and the family of the last of them
    late: Ints
    allowance: Ints  # one number, which is added to every deadline


class Weights(NamedTuple):
    overflow: Floats  # by slot and dimension, with a last for clashes
    late: Floats  # by place
    unit: Floats  # by dimension, the cost of one tick at weight 1


class State(NamedTuple):
    data: Data
    line: Line
    weights: Weights
    inputs: Inputs
    graph: Graph
    random: Bits


class Move(NamedTuple):
    """EXCHANGE: out1 and out2 go from slot a to b, and in1 and in2 back. REORDER: job out1 of slot
    a goes to position b. RELOCATE: slot a goes to place b."""

    kind: int
    a: int
    b: int
    out1: int
    out2: int
    in1: int
    in2: int


@inner
def measure(data: Data, line: Line, slot: int) -> None:
    """Work out what follows from a slot's jobs."""
    length, latest, clashes = 0, NEVER, 0
    for d in range(len(data.capacity)):
        line.load[slot, d] = 0
    line.release[slot] = line.family[slot] = 0
    for i in range(line.held[slot]):
        job = line.members[slot, i]
        line.slot_of[job] = slot
        if data.waits.some:
            line.release[slot] = max(line.release[slot], data.waits.release[job])
            line.family[slot] = max(line.family[slot], data.waits.family[job])
        for d in range(len(data.capacity)):
            line.load[slot, d] += data.size[job, d]
        length = length + data.duration[job] if data.additive else max(length, data.duration[job])
        latest = min(latest, data.deadline[job] - length * data.additive)
        for other in range(i if len(data.clashes) else 0):
            clashes += has(data.clashes[job], line.members[slot, other])
    line.length[slot], line.clashes[slot] = length, clashes
    if line.held[slot]:
        line.deadline[slot] = latest + length * data.additive


@inline
def overflow_cost(s: State, slot: int) -> float:
    dimensions = len(s.data.capacity)
    cost = RULE_COST * s.weights.overflow[slot, dimensions] * s.line.clashes[slot]
    for d in range(dimensions):
        excess = s.line.load[slot, d] - s.data.capacity[d]
        if excess > 0:
            cost += s.weights.overflow[slot, d] * (s.weights.unit[d] * excess + FAULT_COST)
    return float(cost)


@inner
def retime(s: State, first: int, last: int) -> tuple[int, float]:
    """Renew places from `first`, past `last` until nothing changes: where that is, and the cost."""
    line, change, place = s.line, 0.0, first
    while place < len(line.at):
        slot = line.at[place]
        start, used, kind = (
            line.end[place],
            line.used[place] + (line.held[slot] > 0),
            line.last[place],
        )
        if s.data.waits.some and line.held[slot]:
            family, release = line.family[slot], line.release[slot]
            start, kind = (
                earliest(s.data.waits, start, kind, family, release, line.length[slot]),
                family,
            )
        end = start + line.length[slot]
        late = max(0, end - line.deadline[slot] - line.allowance[0]) if line.held[slot] else 0
        change += s.weights.late[place] * (late - line.late[place])
        line.late[place], place = late, place + 1
        if (
            place > last
            and line.end[place] == end
            and line.used[place] == used
            and line.last[place] == kind
        ):
            break
        line.end[place], line.used[place], line.last[place] = end, used, kind
    return place, change * s.data.tick


@inline
def _publish_group(s: State, nodes: Ints, slot: int) -> None:
    """`slot` is `NONE` for a number that no group has."""
    there, g = slot != NONE and s.line.held[slot] > 0, s.graph
    set_input(g, nodes[OPENED], int(there))
    set_input(g, nodes[COUNT], there * s.line.held[slot])
    set_input(g, nodes[LENGTH], there * s.line.length[slot])
    for d in range(len(nodes) - LOAD):
        set_input(g, nodes[LOAD + d], there * s.line.load[slot, d])


@inner
def publish_slot(s: State, slot: int) -> None:
    _publish_group(s, s.inputs.slot[slot], slot)


@inner
def publish_job(s: State, job: int, old: int) -> None:
    if job != NONE:
        set_input(s.graph, s.inputs.job[job, SLOT], s.line.slot_of[job])
        if len(s.inputs.member):
            set_input(s.graph, s.inputs.member[job, old], zero())
            set_input(s.graph, s.inputs.member[job, s.line.slot_of[job]], 1 + zero())


@inner
def publish_places(s: State, first: int, stop: int) -> None:
    line, g, nodes, places = s.line, s.graph, s.inputs.job, len(s.line.at)
    for place in range(first, stop if s.data.ordered else first):
        slot, number = line.at[place], line.used[place]
        clock = line.end[place + 1] - line.length[slot]
        for i in range(line.held[slot]):
            job = line.members[slot, i]
            set_input(g, nodes[job, GROUP], number)
            set_input(g, nodes[job, START], clock)
            clock += s.data.duration[job] * s.data.additive
            set_input(g, nodes[job, END], clock if s.data.additive else line.end[place + 1])
        if line.held[slot] and len(s.inputs.number):
            _publish_group(s, s.inputs.number[number], slot)
    for number in range(line.used[places], len(s.inputs.number) if stop == places else 0):
        _publish_group(s, s.inputs.number[number], NONE)
    set_input(g, s.inputs.whole[USED], line.used[places])
    set_input(g, s.inputs.whole[MAKESPAN], line.end[places])


@inline
def _copy_slot(line: Line, source: int, target: int) -> None:
    line.held[target] = line.held[source]
    for i in range(line.held[source]):
        line.members[target, i] = line.members[source, i]


@inline
def _remove(line: Line, slot: int, job: int) -> None:
    kept = 0
    for i in range(line.held[slot]):
        line.members[slot, kept] = line.members[slot, i]
        kept += line.members[slot, i] != job
    line.held[slot] = kept


@inline
def _insert(line: Line, slot: int, job: int, position: int) -> None:
    for i in range(line.held[slot], position, -1):
        line.members[slot, i] = line.members[slot, i - 1]
    line.members[slot, position] = job
    line.held[slot] += 1


@inner
def _transfer(s: State, job: int, source: int, target: int) -> None:
    """Where order counts, the job goes to the end that is nearer to where it was."""
    if job == NONE:
        return
    line, position = s.line, 0
    _remove(line, source, job)
    if s.data.sequenced:
        position = line.held[target] * (line.place[source] > line.place[target])
    while (
        not s.data.sequenced
        and position < line.held[target]
        and line.members[target, position] < job
    ):
        position += 1
    _insert(line, target, job, position)


@inner
def relocate(line: Line, slot: int, place: int) -> None:
    at = line.place[slot]
    step = 1 if place > at else -1
    while at != place:
        line.at[at] = line.at[at + step]
        line.place[line.at[at]], at = at, at + step
    line.at[place], line.place[slot] = slot, place


@inner
def _apply(s: State, move: Move) -> float:
    """Change the slots, and return the change in what they cost by themselves."""
    line, a, saved = s.line, move.a, len(s.line.held) - 2
    if move.kind == RELOCATE:
        relocate(line, a, move.b)
        return 0.0
    _copy_slot(line, a, saved)
    if move.kind == REORDER:
        _remove(line, a, move.out1)
        _insert(line, a, move.out1, move.b)
        measure(s.data, line, a)
        return 0.0
    b = move.b
    _copy_slot(line, b, saved + 1)
    before = (
        overflow_cost(s, a) + overflow_cost(s, b) + s.data.haste * (line.length[a] + line.length[b])
    )
    _transfer(s, move.out2, a, b)
    _transfer(s, move.out1, a, b)
    _transfer(s, move.in1, b, a)
    _transfer(s, move.in2, b, a)
    measure(s.data, line, a)
    measure(s.data, line, b)
    after = (
        overflow_cost(s, a) + overflow_cost(s, b) + s.data.haste * (line.length[a] + line.length[b])
    )
    return float(after - before)


@inner
def attempt(s: State, move: Move, ceiling: float, final: bool) -> float:
    """What a move costs. The rules are asked only if the rest of it is within `ceiling`.

    It is taken back, unless it is `final`.
    """
    line, home = s.line, s.line.place[move.a]
    there = (
        move.b if move.kind == RELOCATE else line.place[move.b] if move.kind == EXCHANGE else home
    )
    first, last = min(home, there), max(home, there)
    change = _apply(s, move)
    stop, lateness = retime(s, first, last)
    change += lateness
    if change > ceiling and not final:
        change = NEVER
    else:
        if move.kind == EXCHANGE:
            for job, old in (
                (move.out1, move.a),
                (move.out2, move.a),
                (move.in1, move.b),
                (move.in2, move.b),
            ):
                publish_job(s, job, old)
            publish_slot(s, move.a)
            publish_slot(s, move.b)
        publish_places(s, first, stop)
        change += RULE_COST * flush(s.graph)
        if final:
            keep(s.graph)
            return change
        undo(s.graph)
    if move.kind == RELOCATE:
        relocate(line, move.a, home)
    for side in range(2 if move.kind == EXCHANGE else 1 if move.kind == REORDER else 0):
        _copy_slot(line, len(line.held) - 2 + side, move.b if side else move.a)
        measure(s.data, line, move.b if side else move.a)
    retime(s, first, last)
    return change
