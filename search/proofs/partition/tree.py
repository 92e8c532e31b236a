"""Branch and cut over a pool: take the node with the least bound, and plunge from it."""

import heapq
import itertools
import math
import threading
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from cpsched.deadline import Deadline
from cpsched.search.jit.arrays import ints
from cpsched.search.proofs.partition.branching import Brancher
from cpsched.search.proofs.partition.pool import Ids
from cpsched.search.proofs.partition.relaxation import (
    WHOLE,
    Decision,
    Partitioning,
    Relaxation,
    Saved,
)
from cpsched.search.running.scheduler import Task

ROOT_ROUNDS, NODE_ROUNDS, LEAST_PROGRESS = 20, 1, 0.02  # of cuts; the last as a share of the gap
MOST_BYTES = 200_000_000  # in open nodes; beyond it the search goes depth first


class Node(NamedTuple):
    bound: float
    number: int
    saved: Saved
    decision: Decision | None


class Tree:
    """Looks for plans that cost at most `cutoff()`, which may only fall. Threads may share it.

    `take` gets the groups of each plan, which may be a hair late.
    """

    def __init__(
        self,
        task: Partitioning,
        first: Ids,
        cutoff: Callable[[], float],
        take: Callable[[Ids], object],
        deadline: Deadline,
    ) -> None:
        """The simplex starts with the groups `first`."""
        self.task, self.cutoff, self.take, self.deadline = task, cutoff, take, deadline
        every = np.arange(len(task.end), dtype=np.int32)
        self._heap = [
            Node(-math.inf, 0, Saved(every, first, ints(0, 4), ints(0), np.zeros(0)), None)
        ]
        self._stack: list[Node] = []
        self._working: dict[int, float] = {}  # the bounds of the nodes being worked on
        self._lost = math.inf  # the least bound of a node that the simplex could not settle
        self._bytes, self._numbers = every.nbytes, itertools.count(1)
        self._brancher, self._lock = Brancher(task), threading.Lock()
        self.nodes = 0

    @property
    def bound(self) -> float:
        """No plan of the pool that has not been taken costs less than this and the cutoff."""
        with self._lock:
            waiting = (node.bound for node in (*self._heap[:1], *self._stack))
            return min([self._lost, *self._working.values(), *waiting])

    @property
    def finished(self) -> bool:
        with self._lock:
            return not (self._heap or self._stack or self._working)

    def _next(self) -> Node | None:
        with self._lock:
            while self._heap or self._stack:
                node = self._stack.pop() if self._stack else heapq.heappop(self._heap)
                self._bytes -= node.saved.live.nbytes
                if node.bound <= self.cutoff():
                    self._working[node.number] = node.bound
                    return node
        return None

    def _keep(self, lp: Relaxation, decision: Decision) -> None:
        with self._lock:
            node = Node(lp.bound, next(self._numbers), lp.saved(), decision)
            self._bytes += node.saved.live.nbytes
            if self._stack or self._bytes + 20_000 * len(self._heap) > MOST_BYTES:
                self._stack.append(node)
            else:
                heapq.heappush(self._heap, node)

    def steps(self, rng: np.random.Generator) -> Iterator[None]:
        """Work until the tree is finished, yielding after each LP."""
        while not self.finished:
            if (node := self._next()) is None:
                time.sleep(0.001)  # another thread has the only node
            else:
                yield from self._plunge(node, rng)
                with self._lock:
                    del self._working[node.number]
            yield

    def _plunge(self, node: Node, rng: np.random.Generator) -> Iterator[None]:
        lp, decision = Relaxation(self.task, node.saved, self.deadline), node.decision
        lp.bound = node.bound
        while True:
            if decision is not None:
                lp.decide(decision)
            self.nodes += 1
            solved = lp.solve(self.cutoff)
            for _ in range(ROOT_ROUNDS if decision is None else NODE_ROUNDS):
                before = lp.bound
                if not (solved and lp.cut()):
                    break
                yield
                solved = lp.solve(self.cutoff)
                if lp.bound - before < LEAST_PROGRESS * (self.cutoff() - before):
                    break
            self._working[node.number] = lp.bound
            yield
            if solved and (lp.used()[1] > 1 - WHOLE).all():
                self.take(lp.used()[0])
            elif solved:
                lp.tidy()
                if split := self._brancher.split(lp, self.cutoff(), rng):
                    self._keep(lp, split[1])
                    decision = split[0]
                    continue
            if lp.bound <= self.cutoff():
                with self._lock:
                    self._lost = min(self._lost, lp.bound)
            return


class Crew:
    """Further threads for whichever tree is being searched."""

    def __init__(self) -> None:
        self.tree: Tree | None = None

    def tasks(self, rng: np.random.Generator, workers: int, share: float) -> list[Task]:
        return [
            Task(
                "tree",
                self._steps(own),
                share,
                ready=lambda: bool(self.tree and self.tree.nodes > 5),
            )
            for own in rng.spawn(workers - 1)
        ]

    def lead(self, tree: Tree, rng: np.random.Generator) -> Iterator[None]:
        self.tree = tree
        try:
            yield from tree.steps(rng)
        finally:
            self.tree = None

    def _steps(self, rng: np.random.Generator) -> Iterator[None]:
        while True:
            for _ in tree.steps(rng) if (tree := self.tree) else ():
                yield
                if tree is not self.tree:
                    break
            time.sleep(0.001)
            yield
