"""The descent, beam search tree and matheuristics of Billaut, Della Croce and Grosso."""

from collections.abc import Iterator, Sequence

import numpy as np

from cpsched.deadline import Deadline
from cpsched.problems.vials import VialSolution
from cpsched.search.beam_space import Children
from cpsched.search.jit.arrays import Ints, ints
from cpsched.search.running.judge import judge
from cpsched.search.running.record import Record
from cpsched.search.running.solver import Solver
from cpsched.search.vials.jobs import Instance
from cpsched.search.vials.neighbourhoods import VialWindows
from cpsched.search.vials.sequences import (
    ChildScores,
    Tables,
    best_move,
    evaluate_children,
    moved,
    tables_for,
)

PAIRS_BETWEEN_CLOCK_READINGS = 100_000
WINDOW_SECONDS, WINDOW_VIALS = 1.0, 4


def descent(instance: Instance, deadline: Deadline) -> Tables:
    """Both phases, from due-date order; that order itself if they do not improve on it."""
    start = tables_for(instance, np.arange(len(instance)))
    swapped = tables_for(instance, _smallest_last(instance, start, deadline))
    inserted = tables_for(instance, _into_earlier_vials(instance, swapped, deadline))
    return inserted if inserted.ahead[0] <= start.ahead[0] else start


def _smallest_last(instance: Instance, tables: Tables, deadline: Deadline) -> Ints:
    """From the back, swap each job with the smallest before it, where no job becomes late."""
    jobs, sequence, slack = instance.jobs, tables.sequence.copy(), tables.slack.copy()
    surface = tables.surface[sequence]
    for k in range(len(sequence) - 1, 0, -1):
        if deadline.expired:
            break
        i = int(np.argmin(surface[: k + 1]))
        small, own = sequence[i], sequence[k]
        delay = jobs.duration[own] - jobs.duration[small]
        shift = jobs.deadline[own] - jobs.deadline[small]
        if i < k and shift <= slack[k] and delay <= slack[i + 1 : k].min(initial=delay):
            slack[i:k] -= delay
            slack[i] += shift
            slack[k] -= shift
            sequence[[i, k]], surface[[i, k]] = sequence[[k, i]], surface[[k, i]]
    return sequence


def _into_earlier_vials(instance: Instance, tables: Tables, deadline: Deadline) -> Ints:
    """From the back, move each job to the end of the first earlier vial that can take it."""
    jobs, sequence, vial = instance.jobs, tables.sequence, tables.vial
    room = np.tile(jobs.capacity, (int(tables.ahead[0]), 1))
    np.subtract.at(room, vial, jobs.size[sequence])
    for job in tables.sequence[::-1].tolist():
        if deadline.expired:
            break
        k = int(np.flatnonzero(sequence == job)[0])
        slack = jobs.deadline[sequence[:k]] - np.cumsum(jobs.duration[sequence[:k]])
        blocking = np.flatnonzero(slack < jobs.duration[job])
        first = int(vial[blocking[-1]]) if len(blocking) else 0
        fitting = np.flatnonzero((room[first : vial[k]] >= jobs.size[job]).all(axis=1))
        if len(fitting):
            target = first + int(fitting[0])
            at = int(np.searchsorted(vial, target, "right"))
            room[target] -= jobs.size[job]
            room[vial[k]] += jobs.size[job]
            sequence, vial = moved(sequence, at, k, False), moved(vial, at, k, False)
            vial[at] = target
    return sequence


class SequenceTree:
    """A node is a whole sequence: the jobs placed, then the rest in their parent's order."""

    def __init__(self, instance: Instance, deadline: Deadline) -> None:
        self.instance, self.deadline = instance, deadline

    def root(self) -> Tables:
        return descent(self.instance, self.deadline)

    def branch(self, node: Tables, depth: int) -> Children:
        count = len(node.sequence)
        scores = ChildScores(ints(count), ints(count), np.zeros(count))
        evaluate_children(self.instance.jobs, node, depth, scores)
        able = np.flatnonzero(scores.upper)
        jobs = self.instance.order[node.sequence[able]]
        tie = scores.tie[able].round(12)
        return Children(jobs, scores.lower[able], scores.upper[able], tie, depth, able)

    def child(self, node: Tables, depth: int, move: int) -> Tables:
        return self._after(node, depth, move, False)

    def _after(self, node: Tables, i: int, j: int, swap: bool) -> Tables:
        return node if i == j else tables_for(self.instance, moved(node.sequence, i, j, swap))

    def recover(self, node: Tables, depth: int) -> Tables:
        step = max(1, PAIRS_BETWEEN_CLOCK_READINGS // len(node.sequence))
        for swap in (True, False):
            moves = []
            for first in range(0, depth, step):
                self.deadline.check()
                rows = (first, min(depth, first + step))
                moves.append(best_move(self.instance.jobs, node, depth, rows, swap))
            vials, _, i, j = min(moves)
            if vials < node.ahead[0]:
                node = self._after(node, i, j, swap)
        return node

    def key(self, node: Tables, depth: int) -> bytes:
        return node.sequence.tobytes()

    def value(self, node: Tables) -> float:
        return float(node.ahead[0])

    def placed(self, node: Tables, depth: int) -> list[str]:
        return [self.instance.ids[j] for j in node.sequence[:depth].tolist()]

    def plan(self, node: Tables) -> VialSolution:
        return self.instance.plan_of(node.sequence, node.vial)


class Matheuristics:
    """Windows of `width` vials, each of which empties one of them as far as it can."""

    def __init__(
        self,
        record: Record[VialSolution],
        solver: Solver,
        rng: np.random.Generator,
        windows: VialWindows,
        width: int,
    ) -> None:
        assert record.best is not None
        self.record, self.solver, self.rng = record, solver, rng
        self.windows, self.width, self.plan = windows, width, record.best

    def _empty(self, vials: Sequence[Sequence[str]]) -> bool:
        """Empty the last of these vials. Returns whether the objective fell."""
        record, solver, budget = self.record, self.solver, self.record.budget
        before = record.objective
        window = self.windows.emptying(self.plan, vials, vials[-1], self.windows.published_weights)
        found, _ = solver.solve_window(record.model, self.plan, window, WINDOW_SECONDS)
        budget.iterations += 1
        if found is not None and (verdict := judge(record.model, found)).valid:
            self.plan = found if verdict.objective <= before else self.plan
            record.offer(found, verdict)
        return bool(record.objective < before)

    def slide(self) -> None:
        """With due dates: move the window along, and start again whenever a vial is saved."""
        while not self.record.done:
            for first in range(max(1, len(self.plan.vials) - self.width + 1)):
                if self._empty(self.plan.vials[first : first + self.width]) or self.record.done:
                    break
            else:
                if len(self.plan.vials) <= self.width:
                    return

    def regroup(self) -> None:
        """Without: empty one vial in each of several disjoint groups, then join those vials."""
        while not self.record.done:
            whole = len(self.plan.vials) <= self.width
            if not any(self._round()) and whole:
                return

    def _round(self) -> Iterator[bool]:
        order = self.rng.permutation(len(self.plan.vials))[: self.width**2].tolist()
        targets = []
        count = len(self.plan.vials)
        for first in range(0, len(order), self.width):
            group = order[first : first + self.width]
            if len(group) > 1 and len(self.plan.vials) == count and not self.record.done:
                yield self._empty([self.plan.vials[k] for k in group])
            targets.append(group[-1])
        if len(targets) > 1 and len(self.plan.vials) == count and not self.record.done:
            vials = [self.plan.vials[k] for k in targets]
            yield self._empty(sorted(vials, key=len, reverse=True))
