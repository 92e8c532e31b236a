"""Drives the search of a line of vials or batches under a user's rules."""

import itertools
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Generic, NamedTuple

import numpy as np

from cpsched.models.groups.model import GroupModel
from cpsched.models.groups.structure import Structure
from cpsched.models.rules.graph import Attribute, Node, Read, Rule, total
from cpsched.problems.base import S
from cpsched.search.arrays import Bits, Ints, ints
from cpsched.search.judge import judge
from cpsched.search.kernels import random_state
from cpsched.search.record import Record
from cpsched.search.rules import exchange, line
from cpsched.search.rules.compiler import OWN, Input, Program, debugging, require_agreement
from cpsched.search.rules.exchange import FIRST_PLAN, LESS_LATE, LOWER_GOAL, SUBSETS
from cpsched.search.rules.interpreter import FAR, NONE, TRIES
from cpsched.search.rules.line import NEVER, Data
from cpsched.search.rules.simplify import UnsupportedError
from cpsched.search.waits import NO_WAITS, Waits

OFFERS, SHORTLIST = 1_400, 16
STEPS_A_SLICE, SLICES_A_TRY = 400, 12
MOST_CELLS = 20_000_000  # jobs times slots
BATCH_TICK, BATCH_HASTE = 0.4, 1.5  # the cost of a mean duration of lateness, and of work
FIRST_HASTE = 0.03  # the share of that while any plan will do
_ABOUT = {
    "job": exchange.ABOUT_JOB,
    "member": exchange.ABOUT_MEMBER,
    "slot": exchange.ABOUT_SLOT,
    "number": exchange.ABOUT_NUMBER,
    OWN: exchange.ABOUT_OWN,
}
_OF_JOB = {"slot": line.SLOT, "group": line.GROUP, "start": line.START, "end": line.END}
_OF_GROUP = {"opened": line.OPENED, "count": line.COUNT, "length": line.LENGTH, "load": line.LOAD}

Groups = list[list[int]]


class Jobs(NamedTuple):
    """A family's jobs in order of deadline. For batches, the deadlines are the due dates."""

    ids: list[str]
    size: Ints  # the problem's own dimensions come first
    capacity: Ints
    duration: Ints
    deadline: Ints
    clashes: Bits
    additive: bool
    waits: Waits = NO_WAITS


class RuleSearch(Generic[S]):
    """What the threads share: the compiled rules, and the best plan that meets them."""

    def __init__(
        self,
        model: GroupModel[S],
        record: Record[S],
        jobs: Jobs,
        rules: Sequence[Rule],
        plan_of: Callable[[list[list[str]]], S],
        relaxed: Callable[[], Ints],
    ) -> None:
        """`relaxed()` gives each job's group in the best plan of the engines that see no rule."""
        self.model, self.record, self.jobs, self._rules = model, record, jobs, rules
        self._plan_of, self._relaxed = plan_of, relaxed
        self._number = {job: j for j, job in enumerate(jobs.ids)}
        self._objective = model.rules.objective
        self.then = LOWER_GOAL if self._objective else FIRST_PLAN if jobs.additive else LESS_LATE
        self._programs: dict[int, Program] = {}
        self._lock = threading.Lock()
        self._size = np.maximum(1, abs(jobs.size).mean(axis=0))
        self._duration = max(1.0, float(jobs.duration.mean()))

    def _resolve(self, slots: int, node: Node, fragment: str) -> Input | int | Node | None:
        if not isinstance(node, Read):
            return _by_slot(node)
        kind, job, k, axis = node.attribute
        if kind in ("type", "of type", "cost"):
            raise UnsupportedError("the interpreter has no types of vial")
        numbered = fragment in self.model.numbering.numbered
        if k is None and job is None:
            whole = line.USED if kind == "used" else line.MAKESPAN
            return Input(("whole", whole), 1 if kind == "used" else self._duration)
        if k is None:
            step = {"slot": FAR, "group": 2}.get(kind, 3 * self._duration)
            return Input(("job", self._number[job or ""], _OF_JOB[kind]), step)
        if k >= slots:
            return 0
        if job is not None and numbered:
            return total([(1, Read("read", attribute=Attribute("group", job)))], -k, "==")
        if job is not None:
            return Input(("member", self._number[job], k), 1, 0, 1)
        if kind == "load" and (self.jobs.size[:, int(axis or 0)] < 0).any():
            raise UnsupportedError("it reads loads with negative sizes")
        step = {"length": self._duration / 2, "load": self._size[int(axis or 0)] / 2}.get(kind, 1)
        key = ("number" if numbered else "slot", k, _OF_GROUP[kind] + int(axis or 0))
        return Input(key, step, 0, 1 if kind == "opened" else FAR)

    def program(self, slots: int) -> tuple[int, Program]:
        """The rules on at least this many groups. Those on later ones alone see them empty."""
        with self._lock:
            if not self._programs or slots > max(self._programs):
                room, numbered = (
                    min(len(self.jobs.ids), slots + slots // 8 + 2),
                    self.model.numbering.numbered,
                )
                rules = (
                    r
                    for r in self._rules
                    if r.fragment in numbered or min(r.groups, default=0) < room
                )
                with self.record.usage.compiling():
                    program = Program(
                        rules,
                        self._objective,
                        lambda *given: self._resolve(room, *given),
                        self.record.budget.deadline,
                    )
                self._programs = {room: program}
                self.record.usage.interpreted(program.sizes, program.left)
            return next(iter(self._programs.items()))

    def offer(self, groups: Groups, exact: bool) -> None:
        plan = self._plan_of([[self.jobs.ids[j] for j in group] for group in groups])
        verdict = judge(self.model, plan)
        if exact and debugging() and not verdict.valid:
            raise AssertionError(f"the interpreter passes a plan that the judge does not: {plan}")
        self.record.offer(plan, verdict)

    def _best(self) -> tuple[Groups, int] | None:
        """The record's plan, and its objective in steps."""
        progress = self.record.progress()
        if progress.objective is None:
            return None
        groups = [[self._number[job] for job in g] for g in self.model.groups(progress.solution)]
        factor = self._objective.factor if self._objective else 1
        factor = self.model.time_scale.factor if self.then == LESS_LATE else factor
        return groups, round(progress.objective * factor)

    def _relaxed_groups(self) -> Groups:
        groups: dict[int, list[int]] = {}
        for job, k in enumerate(self._relaxed().tolist()):
            groups.setdefault(k, []).append(job)
        return [groups[k] for k in sorted(groups)]

    def steps(self, rng: np.random.Generator, thread: int, improve: bool = True) -> Iterator[None]:
        """One try after another: mostly short, with one twice as long half as often.

        Without `improve` it ends at any plan, and never reads the record's objective or bound.
        """
        searcher, count, stride, failures = None, len(self.jobs.ids), 1, 0
        for attempt in itertools.count(1):
            best, groups = self._best(), self._relaxed_groups()
            if best is None:
                # More room is easier for most rules, but some want every group well filled.
                room = (1.15, 1.0, 1.5, 1.05, 1.0, 2.5, 1.3, count)[(attempt + thread - 1) % 8]
                slots, value = min(count, int(len(groups) * room) + 2 * (room > 1)), None
            elif not improve:
                return
            else:
                groups, slots = self._next_try(best[0], groups, stride, (attempt + thread) % 4, rng)
                value = best[1]
            if slots == 0 or slots * count > MOST_CELLS:
                return
            room, program = self.program(
                max(slots, min(count, int(len(groups) * 1.15) + 2) * (best is None))
            )
            if searcher is None or searcher.program is not program:
                searcher = _Searcher(self, program, room, int(rng.integers(2**62)))
            searcher.load(groups, slots, value)
            patience = SLICES_A_TRY * (1 + count // 150) * (failures + 1 & -(failures + 1))
            succeeded = yield from searcher.run(patience if best else patience // 3)
            failures = 0 if succeeded else failures + (stride == 1)
            stride = 2 * stride if succeeded and best else max(1, stride // 2)

    def _next_try(
        self, best: Groups, relaxed: Groups, stride: int, turn: int, rng: np.random.Generator
    ) -> tuple[Groups, int]:
        """Groups to start from, and how many slots to allow."""
        count = len(self.jobs.ids)
        if self.then == FIRST_PLAN:
            slots = max(self.record.bound or 1, len(best) - stride) * (len(best) > 1)
            groups = relaxed if turn == 0 and len(relaxed) <= slots else best
            return self._merged(groups, slots, rng), slots
        groups = relaxed if turn == 0 else best
        if turn % 2 and len(groups) > max(
            1, (self.jobs.size.sum(axis=0) / self.jobs.capacity).max() + 1 - 1e-9
        ):
            return self._merged(groups, len(groups) - 1, rng), len(groups) - (
                self.then == LOWER_GOAL
            )
        return groups, min(count, len(groups) + 2)

    def _merged(self, groups: Groups, target: int, rng: np.random.Generator) -> Groups:
        """Light groups joined to the one before, until `target` remain."""
        share = (self.jobs.size / self.jobs.capacity).mean(axis=1)
        fill = np.array([share[group].sum() for group in groups]) * rng.uniform(0.7, 1, len(groups))
        gone = set(1 + np.argsort(fill[1:] + fill[:-1])[: max(0, len(groups) - target)])
        merged: Groups = []
        for k, group in enumerate(groups):
            merged[-1:] = [merged[-1] + group] if k in gone else [*merged[-1:], group]
        return merged

    def has_better(self, value: int | None) -> bool:
        best = self._best() if self.record.objective is not None else None
        return best is not None and (value is None or best[1] < value)


def ties(structure: Structure) -> Iterator[Rule]:
    """The jobs that share a group, as rules."""
    for jobs, fragment in structure.together.items():
        numbers = (Read("read", attribute=Attribute("group", job)) for job in jobs)
        yield Rule(fragment, total(zip((1, -1), numbers), op="=="))


def _by_slot(node: Node) -> Node | None:
    """Whether two jobs share a group does not depend on its number, which most moves shift."""
    kinds = [arg.attribute.kind if isinstance(arg, Read) else "" for arg in node.args[:3]]
    if node.op not in ("==", "!=") or kinds != ["group"] * 2 or node.offset or sum(node.weights):
        return None
    slots = (
        Read("read", attribute=Attribute("slot", a.attribute.job))
        for a in node.args
        if isinstance(a, Read)
    )
    return total(zip((1, -1), slots), op=node.op)


class _Searcher(Generic[S]):
    """One thread's arrays."""

    def __init__(self, shared: RuleSearch[S], program: Program, room: int, seed: int) -> None:
        self.shared, self.program, self.room, jobs = shared, program, room, shared.jobs
        count, dimensions = jobs.size.shape
        kinds = {key[0] for key in program.inputs}
        inputs = line.Inputs(
            program.table("job", count, 4),
            program.table("member", count * ("member" in kinds), room),
            program.table("slot", room, line.LOAD + dimensions),
            program.table("number", room * ("number" in kinds), line.LOAD + dimensions),
            program.table("whole", 2),
            program.subjects(_ABOUT),
        )
        timed = bool((inputs.job[:, line.START :] != NONE).any())
        ordered = timed or "number" in kinds or bool((inputs.job[:, line.GROUP] != NONE).any())
        deadline, mean = np.minimum(jobs.deadline, NEVER), max(1.0, float(jobs.duration.mean()))
        if jobs.additive:
            tick, haste = float((deadline < jobs.duration.sum()).any() / jobs.capacity[0]), 0.0
        else:
            tick, haste = (
                cost / mean * (shared.then == LESS_LATE) for cost in (BATCH_TICK, BATCH_HASTE)
            )
        self._data = Data(
            jobs.size, jobs.capacity, jobs.duration, deadline, jobs.clashes, jobs.waits,
            jobs.additive, ordered or jobs.waits.some, timed and jobs.additive, tick, haste,
        )  # fmt: skip
        self._inputs, self._graph, self._random = inputs, program.graph(), random_state(seed)
        self._slot_of = ints(count)
        size, excess, weight = np.zeros((3, dimensions + 2, OFFERS))
        jobs_in, sizes = (
            np.full((room, SUBSETS, 2), NONE),
            np.zeros((room, dimensions + 2, SUBSETS)),
        )
        base, cost = np.zeros((2, OFFERS))
        self._subsets = exchange.Subsets(
            jobs_in,
            ints(room),
            sizes,
            ints(OFFERS, 2),
            size,
            excess,
            weight,
            base,
            cost,
            np.zeros(room),
        )
        self._short = exchange.Shortlist(np.zeros(SHORTLIST), ints(SHORTLIST, 2))
        then = shared.then if shared.then != LOWER_GOAL or program.goal != NONE else FIRST_PLAN
        self._found = exchange.Best(
            ints(count), ints(count), ints(1), program.goal, program.limit, then
        )
        fitting = (np.cumsum(np.sort(jobs.size, axis=0), axis=0) <= jobs.capacity).sum(axis=0).min()
        self._width = int(2 * fitting + 4)

    def load(self, groups: Groups, slots: int, value: int | None) -> None:
        """Start from these groups, in search of a plan below `value`."""
        room, data, then = self.room, self._data, self._found.then
        data = data._replace(haste=data.haste * (FIRST_HASTE if value is None else 1))
        members, count = (
            ints(room + 2, max(self._width, *(len(g) + 2 for g in groups))),
            ints(room + 2),
        )
        for slot, group in enumerate(groups):
            members[slot, : len(group)], count[slot] = (
                group if data.sequenced else sorted(group),
                len(group),
            )
        allowance = (
            0 if data.additive else value - 1 if then == LESS_LATE and value is not None else NEVER
        )
        old, places = self._slot_of.copy(), np.arange(slots)
        by_slot = [members, count, ints(room, len(data.capacity)), *ints(5, room), np.arange(room)]
        by_place = [places, *ints(3, slots + 1), ints(slots), np.array([allowance])]
        self._line = line.Line._make([*by_slot, self._slot_of, *by_place])
        weights = line.Weights(
            np.ones((room, len(data.capacity) + 1)), np.ones(room), 1 / data.capacity
        )
        self._state = line.State(data, self._line, weights, self._inputs, self._graph, self._random)
        self._value, self._slots = value, slots
        exchange.load(
            self._state, self._subsets, old, self.program.limit, FAR if value is None else value - 1
        )

    def run(self, slices: int) -> Generator[None, None, bool]:
        """Search for so many slices beyond the last gain, and return whether there was one."""
        shared, found, left, gained = self.shared, self._found, slices, False
        while left > 0:
            left, tries = left - 1, self._graph.counts[TRIES]
            new = exchange.settle(self._state, self._subsets, self._short, found, STEPS_A_SLICE)
            require_agreement(self._graph)
            shared.record.usage.moves += int(self._graph.counts[TRIES] - tries)
            if new:
                cuts = np.flatnonzero(np.diff(found.group)) + 1
                shared.offer(
                    [part.tolist() for part in np.split(found.order, cuts)], not self.program.left
                )
                left, gained, self._value = slices, True, int(found.value[0])
            yield
            if new and found.then == FIRST_PLAN:
                break
            if shared.has_better(
                self._slots + 1 if found.then == FIRST_PLAN and self._value else self._value
            ):
                return True
        return gained
