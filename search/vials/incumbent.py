"""The best packing and bound of the compiled engines, which do not see opaque fragments."""

import threading
from collections import deque

import numpy as np

from cpsched.search.arrays import Ints
from cpsched.search.proofs import Proof
from cpsched.search.state import Search
from cpsched.search.vials.jobs import Instance

STARTS_KEPT = 4


class Incumbent:
    def __init__(self, search: Search, instance: Instance) -> None:
        self.search, self.instance = search, instance
        self.best: Ints | None = None
        self.count, self.bound = len(instance) + 1, 0
        self._starts: deque[Ints] = deque(maxlen=STARTS_KEPT)
        self._lock = threading.Lock()

    def put(self, packing: Ints, source: str) -> None:
        """Take a packing that fits and is on time. Unless it is the best, it is a fresh start."""
        packing = np.unique(packing, return_inverse=True)[1]
        count = int(packing.max()) + 1
        with self._lock:
            better = count < self.count and self.instance.linked(packing)
            if better:
                self.best, self.count = packing, count
            elif count <= self.count + 1:
                self._starts.append(packing)
        hopeful = better or self.search.best is None
        if hopeful and self.search.offer(self.instance.plan(packing)):
            self.search.statistics["plan_from"] = source

    def prove(self, proof: Proof, source: str) -> None:
        if proof.bound > self.bound:
            self.bound = proof.bound
            if not self.instance.has_credit:
                self.search.statistics["bound_from"] = source
                self.search._prove_relaxed(proof)

    def origin(self, attempt: int) -> Ints:
        """A packing to search from. Links are easiest to meet with a vial for every job."""
        with self._lock:
            if self._starts and (self.best is None or attempt % 2 == 0):
                return self._starts.pop()
            return np.arange(len(self.instance)) if self.best is None else self.best
