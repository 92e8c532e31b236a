"""Plans in which each job in turn goes to the end of some machine: first plans, and a beam.

A sequence is the jobs in an order, each with a step: to join a machine's last group, to open a new
one there, or to be left out. Its first steps may be given, and a greedy rule makes the rest.
"""

from typing import Generic, NamedTuple

import numpy as np

from cpsched.deadline import Deadline
from cpsched.problems.base import S
from cpsched.search.beam_space import Children
from cpsched.search.jit.arrays import Bits, Floats, Ints, Records, ints, record_type, records
from cpsched.search.jit.bits import has
from cpsched.search.jit.kernels import inline, inner, kernel
from cpsched.search.local.plan import NEVER, NONE
from cpsched.search.local.shop import Draft, Shop, urgency
from cpsched.search.local.waits import CLOSES, FIRST_FAMILY, Waits, between, earliest

LEFT_OUT = -1  # any other step is twice the machine, plus 1 to join
FAULT = 1e6  # what a job that breaks a rule counts, in the cost of the first plan
JOBS_A_BRANCH, CHILDREN = 4, 16

JOB = record_type("duration longest deadline due promise family", "rate fee pace penalty")
# A machine's last group. `free` and `before` are the end and family of the one before that.
LAST = record_type("job count free before family release length longest deadline end")


class Jobs(NamedTuple):
    rows: Records
    size: Ints
    rooms: Ints  # by machine and dimension
    clashes: Bits
    barred: Bits
    additive: bool
    weights: Floats  # of a group, a tick of its length, its setup's cost, lateness and makespan


class Habit(NamedTuple):
    """Which of the next `scan` jobs a group takes: those that delay it by `patience` at most."""

    scan: int = 200
    patience: int = 0


class Work(NamedTuple):
    order: Ints
    steps: Ints  # by place in the order
    last: Records  # by machine
    loads: Ints
    mate: Ints  # by job, the one that joined its group before it
    tally: Floats  # the sum so far, the greatest lateness and end, and the faults


@inline
def _may_join(jobs: Jobs, w: Work, job: int, machine: int) -> bool:
    own, last = jobs.rows[job], w.last[machine]
    able = last.count > 0 and own.family == jobs.rows[last.job].family
    able = able and max(last.length, own.duration) <= min(last.longest, own.longest)
    for d in range(jobs.size.shape[1] if able else 0):
        able = able and w.loads[machine, d] + jobs.size[job, d] <= jobs.rooms[machine, d]
    other = last.job if able and len(jobs.clashes) else NONE
    while able and other != NONE:
        able, other = not has(jobs.clashes[job], other), w.mate[other]
    return bool(able)


@inner
def _end_of(jobs: Jobs, waits: Waits, w: Work, job: int, step: int) -> tuple[int, bool]:
    """When the job would end, or `NEVER` if it does not fit; and whether that is in time."""
    machine, joins, own = step // 2, step % 2, jobs.rows[job]
    last, able = w.last[machine], not (len(jobs.barred) and has(jobs.barred[machine], job))
    for d in range(jobs.size.shape[1]):
        able = able and jobs.size[job, d] <= jobs.rooms[machine, d]
    if not able or (joins and not _may_join(jobs, w, job, machine)):
        return NEVER, False
    end, deadline = last.end + own.duration, min(own.deadline, waits.machines[machine, CLOSES])
    if not jobs.additive:
        free, before = (last.free, last.before) if joins else (last.end, last.family)
        family, release = waits.family[job], waits.release[job]
        length = max(own.duration, last.length * joins)
        setup = between(waits.setup, before, max(family, last.family * joins))
        release = max(release, last.release * joins)
        end = earliest(waits, machine, free, setup, release, length) + length
        deadline = min(deadline, last.deadline) if joins else deadline
    return int(end), bool(end <= deadline)


@inline
def _paid(jobs: Jobs, job: int, end: int) -> float:
    own = jobs.rows[job]
    return float(own.pace * end + (own.fee + own.rate * (end - own.promise)) * (end > own.promise))


@inner
def _take(jobs: Jobs, waits: Waits, w: Work, job: int, step: int) -> None:
    own = jobs.rows[job]
    if step == LEFT_OUT:
        w.tally[0] += own.penalty
        return
    machine, (end, in_time) = step // 2, _end_of(jobs, waits, w, job, step)
    last = w.last[machine]
    end = last.end + own.duration if end == NEVER else end
    if step % 2 == 0:
        last.free, last.before, last.job, last.count = last.end, last.family, NONE, 0
        last.family = last.release = last.length = 0
        last.longest = last.deadline = NEVER
        for d in range(w.loads.shape[1]):
            w.loads[machine, d] = 0
        change = between(waits.setup_cost, last.before, waits.family[job] if waits.some else 0)
        w.tally[0] += jobs.weights[0] + jobs.weights[2] * change
    other = NONE if jobs.additive else last.job
    while other != NONE:
        w.tally[0] += _paid(jobs, other, end) - _paid(jobs, other, last.end)
        w.tally[1], other = max(w.tally[1], end - jobs.rows[other].due), w.mate[other]
    w.tally[0] += _paid(jobs, job, end) + jobs.weights[1] * max(0, own.duration - last.length)
    w.tally[1], w.tally[2] = max(w.tally[1], end - own.due), max(w.tally[2], end)
    w.tally[3] += not in_time
    w.mate[job], last.job, last.count, last.end = last.job, job, last.count + 1, end
    last.length, last.longest = max(last.length, own.duration), min(last.longest, own.longest)
    last.deadline = min(last.deadline, own.deadline)
    if not jobs.additive:
        last.family = max(last.family, waits.family[job])
        last.release = max(last.release, waits.release[job])
    for d in range(w.loads.shape[1]):
        w.loads[machine, d] += jobs.size[job, d]


@inner
def _best_step(jobs: Jobs, waits: Waits, w: Work, job: int) -> int:
    """Where the job ends first, counting its mates' delay; or nowhere, if that is cheaper."""
    best, least, own = 0, 1e300, jobs.rows[job]
    cost = FAULT * (1 + own.penalty)
    for step in range(2 * len(w.last) - 1, -1, -1):
        end, in_time = _end_of(jobs, waits, w, job, step)
        last = w.last[step // 2]
        delay = (end - last.end) * last.count * (step % 2) * (not jobs.additive)
        key = end + delay + (0.0 if in_time else 1e18) - 0.5 * (step % 2)
        if end != NEVER and key < least:
            best, least, cost = step, key, _paid(jobs, job, end) if in_time else cost
    return LEFT_OUT if 0 <= own.penalty < cost else best


@inner
def _joiner(jobs: Jobs, waits: Waits, w: Work, habit: Habit, place: int, machine: int) -> int:
    """From this place on, that of the first job that the machine's last group takes, or `NONE`."""
    ahead, spare, machines = 0, NEVER, len(w.last)
    for other in range(machines):
        ahead += w.last[other].end
    for at in range(place, min(len(w.order), place + habit.scan)):
        own = jobs.rows[w.order[at]]
        if _may_join(jobs, w, w.order[at], machine):
            end, in_time = _end_of(jobs, waits, w, w.order[at], 2 * machine + 1)
            delay = end - w.last[machine].end
            if in_time and delay <= (spare - habit.patience if jobs.additive else habit.patience):
                return at
        if own.deadline < NEVER // machines // 4:  # about what it can let others overtake it by
            spare = min(spare, machines * (own.deadline - own.duration) - ahead)
        ahead += own.duration
    return NONE


@inline
def _value(jobs: Jobs, w: Work) -> float:
    lateness = w.tally[1] if w.tally[1] > -NEVER else 0.0
    return float(w.tally[0] + jobs.weights[3] * lateness + jobs.weights[4] * w.tally[2])


@kernel
def _complete(jobs: Jobs, waits: Waits, w: Work, habit: Habit, given: int) -> tuple[float, float]:
    """Keep the `given` first steps, and make the rest. Returns the cost of those, and of all."""
    so_far, step = 0.0, LEFT_OUT
    for place in range(len(w.order)):
        if place >= given:
            at = NONE if step == LEFT_OUT else _joiner(jobs, waits, w, habit, place, step // 2)
            job = w.order[max(at, place)]
            for other in range(at, place, -1):
                w.order[other] = w.order[other - 1]
            w.order[place] = job
            w.steps[place] = _best_step(jobs, waits, w, job) if at == NONE else step | 1
        step = w.steps[place]
        if step != LEFT_OUT and step % 2 and not _may_join(jobs, w, w.order[place], step // 2):
            step = w.steps[place] = step - 1
        _take(jobs, waits, w, w.order[place], step)
        so_far = _value(jobs, w) if place < given else so_far
    return so_far, _value(jobs, w)


@kernel
def _ends_after(jobs: Jobs, waits: Waits, w: Work, given: int, ends: Ints) -> None:
    """By each of the next jobs and by step, when it would end after the first steps."""
    for place in range(given):
        _take(jobs, waits, w, w.order[place], w.steps[place])
    for row in range(len(ends)):
        for step in range(ends.shape[1]):
            ends[row, step] = _end_of(jobs, waits, w, w.order[given + row], step)[0]


class Sequence(NamedTuple):
    order: Ints
    steps: Ints
    given: float  # the cost of its given steps
    cost: float
    faults: int


class Dispatcher(Generic[S]):
    """It knows the problem's own rules and objective, and those of a user's that are recognised."""

    def __init__(self, shop: Shop[S], penalty: Floats) -> None:
        """`penalty` is by job, in the tariff's steps, and negative if it has to run."""
        self.shop, self.penalty, tariff, count = shop, penalty, shop.tariff, len(shop.ids)
        rows = records(JOB, count)
        rows["duration"], rows["longest"], rows["deadline"] = (
            shop.duration,
            shop.longest,
            shop.deadline,
        )
        rows["promise"], rows["rate"], rows["fee"], rows["pace"] = tariff[:4]
        rows["due"], rows["penalty"] = shop.due, penalty
        rows["family"] = shop.family if len(shop.family) else 0
        rooms = np.tile(shop.capacity.max(axis=0), (shop.machines, 1))
        rooms[:, : shop.rooms.shape[1]] = shop.rooms
        price = shop.price.min() * shop.additive
        weights = np.array([price, tariff.running, tariff.change, tariff.lateness, tariff.makespan])
        self._jobs = Jobs(
            rows, shop.size, rooms, shop.clashes, shop.barred, shop.additive, weights.astype(float)
        )
        self._scan = 0 if shop.is_single else Habit().scan

    def _work(self, order: Ints, steps: Ints | None) -> Work:
        count, rooms = len(order), self._jobs.rooms
        steps = ints(count) if steps is None else steps.copy()
        last = records(LAST, len(rooms))
        last["family"], tally = (
            self.shop.waits.machines[:, FIRST_FAMILY],
            np.array([0.0, -NEVER, 0, 0]),
        )
        return Work(order.copy(), steps, last, ints(*rooms.shape), ints(len(self.shop.ids)), tally)

    def completed(
        self, order: Ints, habit: Habit, steps: Ints | None = None, given: int = 0
    ) -> Sequence:
        work = self._work(order, steps)
        habit = Habit(min(self._scan, habit.scan), int(habit.patience))
        costs = _complete(self._jobs, self.shop.waits, work, habit, given)
        return Sequence(work.order, work.steps, *costs, int(work.tally[3]))

    def ends_after(self, sequence: Sequence, given: int, jobs: int) -> Ints:
        """By each of the next few jobs and by step, when it would end; `NEVER` if it cannot."""
        ends = ints(min(jobs, len(sequence.order) - given), 2 * self.shop.machines)
        _ends_after(self._jobs, self.shop.waits, self._work(*sequence[:2]), given, ends)
        return ends

    def tries(self) -> list[tuple[Ints, Habit]]:
        """Orders and habits for first plans. The first is the safest with deadlines."""
        shop, mean = self.shop, int(self.shop.duration.mean())
        by_date = np.argsort(urgency(shop, shop.due), kind="stable")
        if shop.additive:
            order = np.arange(len(shop.ids))
            return [(order, Habit(0)), *((order, Habit(200, k * mean)) for k in (0, 2, 5, 12))]
        worth = (shop.tariff.rate + shop.tariff.pace + shop.tariff.fee / max(1, mean)).clip(1e-9)
        by_worth = np.lexsort((shop.duration / worth, shop.waits.release // max(1, 3 * mean)))
        orders = np.lexsort((by_date.argsort(), shop.deadline)), by_date, by_worth
        return [(order, Habit(200, wait)) for wait in (0, mean // 2) for order in orders]

    def draft(self, sequence: Sequence) -> Draft:
        lines: list[list[list[int]]] = [[] for _ in range(self.shop.machines)]
        for job, step in zip(sequence.order.tolist(), sequence.steps.tolist()):
            if step != LEFT_OUT:
                lines[step // 2] += [[]] * (step % 2 == 0)
                lines[step // 2][-1].append(job)
        machines = [machine for machine, line in enumerate(lines) for _ in line]
        return Draft([group for line in lines for group in line], (), machines)

    def best(self, count: int | None, deadline: Deadline) -> tuple[Sequence, Habit]:
        """Of the first so many tries, as far as the time allows more than one."""
        tries = (own for k, own in enumerate(self.tries()[:count]) if not (k and deadline.expired))
        found = ((self.completed(order, habit), habit) for order, habit in tries)
        return min(found, key=lambda own: (own[0].faults, own[0].cost))

    def drawn(self, rng: np.random.Generator) -> Draft:
        tries = self.tries()
        order, (scan, patience) = tries[rng.integers(len(tries))]
        return self.draft(self.completed(order, Habit(scan, int(patience * rng.uniform(0, 2)))))

    def refilled(self, draft: Draft) -> Draft:
        """The jobs in the same order on each machine, each joining the one before if it can."""
        order = np.array([job for group in draft.groups for job in group])
        steps = 2 * np.repeat(draft.machines, list(map(len, draft.groups))) + 1
        return self.draft(self.completed(order, Habit(), steps, len(order)))


class DispatchTree(Generic[S]):
    """A node is a sequence. A child gives one of its next few jobs a step."""

    def __init__(self, dispatcher: Dispatcher[S], position: Ints) -> None:
        """`position` is each job's in the problem."""
        self._dispatcher, self._position, self._shop = dispatcher, position, dispatcher.shop
        self._root, self._habit = dispatcher.best(None, Deadline())
        self._fault = FAULT * (1 + abs(self._root.cost))
        self._steps = 2 * self._shop.machines + 1

    def root(self) -> Sequence:
        return self._root

    def branch(self, node: Sequence, depth: int) -> Children:
        ends = self._dispatcher.ends_after(node, depth, JOBS_A_BRANCH)
        soonest = np.argsort(ends, axis=None, kind="stable")[:CHILDREN]
        rows, steps = np.unravel_index(soonest[ends.flat[soonest] < NEVER], ends.shape)
        optional = self._dispatcher.penalty[node.order[depth]] >= 0
        listed = [node.steps[depth] + 1, *(rows * self._steps + steps + 1), *[0] * bool(optional)]
        moves = np.array(list(dict.fromkeys(listed)))
        children = [self.child(node, depth, int(move)) for move in moves]
        lower = np.array([child.given for child in children]) / self._shop.tariff.factor
        upper = np.array(list(map(self.value, children))) / self._shop.tariff.factor
        jobs = self._position[[child.order[depth] for child in children]]
        return Children(jobs, lower, upper, np.arange(len(moves)), depth, moves)

    def child(self, node: Sequence, depth: int, move: int) -> Sequence:
        (ahead, step), order, steps = (
            divmod(move, self._steps),
            node.order.copy(),
            node.steps.copy(),
        )
        order[depth : depth + ahead + 1] = np.roll(order[depth : depth + ahead + 1], 1)
        steps[depth] = step - 1
        return self._dispatcher.completed(order, self._habit, steps, depth + 1)

    def recover(self, node: Sequence, depth: int) -> Sequence:
        return node

    def key(self, node: Sequence, depth: int) -> bytes:
        return node.order.tobytes() + node.steps.tobytes()

    def value(self, node: Sequence) -> float:
        return node.cost + self._fault * node.faults

    def placed(self, node: Sequence, depth: int) -> list[str]:
        return [self._shop.ids[j] for j in node.order[:depth].tolist()]

    def plan(self, node: Sequence) -> S:
        return self._shop.plan_of(self._dispatcher.draft(node))
