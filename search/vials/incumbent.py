"""The best packing of the compiled engines, and a few others to start from."""

from collections import deque

import numpy as np

from cpsched.problems.numbers import Scale
from cpsched.problems.vials import VialSolution
from cpsched.search.jit.arrays import Ints
from cpsched.search.running.incumbent import Incumbent
from cpsched.search.running.proofs import Proof
from cpsched.search.running.record import Record
from cpsched.search.vials.jobs import Instance

STARTS_KEPT = 4


class BestPacking(Incumbent[VialSolution]):
    def __init__(self, record: Record[VialSolution], instance: Instance) -> None:
        super().__init__(record, len(instance) + 1, 0, Scale())
        self.instance = instance
        self.ordered: Ints | None = None  # a packing whose vials keep the precedences
        self.best: Ints | None = None
        self._starts: deque[Ints] = deque(maxlen=STARTS_KEPT)

    def put(self, packing: Ints, source: str) -> None:
        """Take a packing that fits and is on time. Unless it is the best, it is a fresh start."""
        packing = np.unique(packing, return_inverse=True)[1]
        count = int(packing.max()) + 1
        with self._lock:
            if better := self.instance.linked(packing) and self._improves(count):
                self.best = packing
            elif count <= self.value + 1:
                self._starts.append(packing)
        hopeful = better or self.record.best is None
        if hopeful and self.offering and self.record.offer(self.instance.plan(packing)):
            self.record.statistics["plan_from"] = source

    def put_in_order(self, packing: Ints, source: str) -> None:
        """Take a packing whose vials are numbered in the order in which they have to run."""
        self.ordered = packing
        plan = self.instance.plan_of(np.argsort(packing, kind="stable"), np.sort(packing))
        if self.record.offer(plan):
            self.record.statistics["plan_from"] = source

    def relaxed(self) -> Ints:
        """The best packing to search from under rules, in the order of its vials."""
        if self.ordered is not None and not self.instance.jobs.dated:
            return self.ordered
        with self._lock:
            found = self.best if self.best is not None else next(reversed(self._starts), None)
        return self.instance.in_time_order(
            np.arange(len(self.instance)) if found is None else found
        )

    def raise_to(self, proof: Proof, source: str) -> None:
        if self._rises(proof) and not self.instance.has_credit:
            self.record.statistics["bound_from"] = source
            self.prove(proof)

    def origin(self, attempt: int) -> Ints:
        """A packing to search from. Links are easiest to meet with a vial for every job."""
        with self._lock:
            if self._starts and (self.best is None or attempt % 2 == 0):
                return self._starts.pop()
            return np.arange(len(self.instance)) if self.best is None else self.best
