"""Best fit, and the beam search tree that it evaluates."""

from typing import NamedTuple

import numpy as np

from cpsched.problems.batch import BatchSolution
from cpsched.search.batch.jobs import Instance, Jobs
from cpsched.search.beam_space import Children
from cpsched.search.jit.arrays import Ints, ints
from cpsched.search.jit.bits import has, members
from cpsched.search.jit.kernels import inline, kernel

NEW = -1
BATCHES_SCANNED = 1_000
CHILDREN = 8


class Filling(NamedTuple):
    """A batch is named after the first job put in it; `following` links its jobs."""

    order: Ints
    batch_of: Ints
    following: Ints
    room: Ints
    length: Ints
    opened: Ints


@inline
def _fits(jobs: Jobs, f: Filling, job: int, batch: int) -> bool:
    fits, member = jobs.size[job] <= f.room[batch], batch
    while fits and len(jobs.clashes) and member != NEW:
        fits, member = not has(jobs.clashes[job], member), f.following[member]
    return bool(fits)


@kernel
def _fill(jobs: Jobs, f: Filling, fixed: int) -> None:
    """Keep the first `fixed` jobs of the order, and put each other where it adds least."""
    count = 0
    for place in range(len(f.order)):
        job = f.order[place]
        best, least = f.batch_of[job] if place < fixed else job, np.inf
        for batch in f.opened[max(0, count - BATCHES_SCANNED) : count if place >= fixed else 0]:
            longer = max(0, jobs.duration[job] - f.length[batch])
            harm = longer / max(1, jobs.duration[job]) + f.room[batch] / jobs.capacity
            if harm < least and 2 * longer <= jobs.duration[job] and _fits(jobs, f, job, batch):
                best, least = batch, harm
        if best == job:
            f.opened[count], f.room[job], f.following[job] = job, jobs.capacity, NEW
            count += 1
        else:
            f.following[job], f.following[best] = f.following[best], job
        f.batch_of[job] = best
        f.room[best] -= jobs.size[job]
        f.length[best] = max(f.length[best], jobs.duration[job])


def best_fit(jobs: Jobs, order: Ints, start: Ints | None = None, fixed: int = 0) -> Ints:
    batch_of = ints(len(order)) if start is None else start.copy()
    _fill(jobs, Filling(order, batch_of, *ints(4, len(order))), fixed)
    return batch_of


def orders(jobs: Jobs) -> list[Ints]:
    """Longest first within blocks of jobs by due date, for blocks from one job to all of them."""
    count = len(jobs.due)
    blocks = {1, *(max(1, count >> shift) for shift in range(5))}
    return [np.lexsort((-jobs.duration, np.arange(count) // block)) for block in sorted(blocks)]


class InsertionTree:
    """A node is a plan: the first jobs of an order as chosen, and the rest by best fit."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.jobs = instance, instance.jobs
        self.order = min(orders(self.jobs), key=lambda o: instance.lateness(best_fit(self.jobs, o)))

    def root(self) -> Ints:
        return best_fit(self.jobs, self.order)

    def _options(self, node: Ints, depth: int) -> list[int]:
        job, placed, jobs = int(self.order[depth]), self.order[:depth], self.jobs
        load = np.bincount(node[placed], jobs.size[placed], len(node))
        able = (np.bincount(node[placed], minlength=len(node)) > 0) & (
            load + jobs.size[job] <= jobs.capacity
        )
        if len(jobs.clashes):
            able[node[np.intersect1d(placed, members(jobs.clashes[job]))]] = False
        batches = np.flatnonzero(able)
        return [job, *batches[np.argsort(-load[batches], kind="stable")[: CHILDREN - 1]].tolist()]

    def branch(self, node: Ints, depth: int) -> Children:
        moves = self._options(node, depth)
        # More jobs can only increase the lateness of those placed, which makes it a bound.
        placed, lateness = np.sort(self.order[: depth + 1]), self.instance.lateness
        children = (self.child(node, depth, move) for move in moves)
        rows = [(lateness(child, placed), lateness(child), len(set(child))) for child in children]
        lower, upper, tie = np.array(rows).T
        job = np.full(len(moves), self.instance.order[self.order[depth]])
        factor = self.instance.scale.factor
        return Children(job, lower / factor, upper / factor, tie, depth, np.array(moves))

    def child(self, node: Ints, depth: int, move: int) -> Ints:
        start = node.copy()
        start[self.order[depth]] = move
        return best_fit(self.jobs, self.order, start, depth + 1)

    def recover(self, node: Ints, depth: int) -> Ints:
        """Try the job just placed in each other batch, judged by the whole plan alone."""
        others = (self.child(node, depth - 1, move) for move in self._options(node, depth - 1))
        return min([node, *others], key=self.instance.lateness)

    def key(self, node: Ints, depth: int) -> bytes:
        return node.tobytes()

    def value(self, node: Ints) -> float:
        return self.instance.lateness(node)

    def placed(self, node: Ints, depth: int) -> list[str]:
        return [self.instance.ids[j] for j in self.order[:depth].tolist()]

    def plan(self, node: Ints) -> BatchSolution:
        return self.instance.plan(node)
