"""The best packing of the compiled engines, and a few others to start from."""

from collections import deque

import numpy as np

from cpsched.problems.numbers import Scale
from cpsched.problems.vials import VialSolution
from cpsched.search.arrays import Ints
from cpsched.search.incumbent import Incumbent
from cpsched.search.proofs import Proof
from cpsched.search.record import Record
from cpsched.search.vials.jobs import Instance

STARTS_KEPT = 4


class BestPacking(Incumbent[VialSolution]):
    def __init__(self, record: Record[VialSolution], instance: Instance) -> None:
        super().__init__(record, len(instance) + 1, 0, Scale())
        self.instance = instance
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
        if hopeful and self.record.offer(self.instance.plan(packing)):
            self.record.statistics["plan_from"] = source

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
