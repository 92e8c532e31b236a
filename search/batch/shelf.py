"""The best lateness and bound of the compiled engines, which do not see opaque fragments."""

import math
import threading

from cpsched.search.arrays import Ints
from cpsched.search.batch.jobs import Instance
from cpsched.search.state import Search


class Shelf:
    def __init__(self, search: Search, instance: Instance) -> None:
        self.search, self.instance = search, instance
        self.best, self.bound = 2**62, -(2**62)
        self._lock = threading.Lock()

    def put(self, batch_of: Ints) -> None:
        lateness = self.instance.lateness(batch_of)
        with self._lock:
            better, self.best = lateness < self.best, min(lateness, self.best)
        if better:
            self.search.offer(self.instance.plan(batch_of))

    def prove(self, bound: float) -> None:
        with self._lock:
            self.bound = math.ceil(max(self.bound, bound))
        self.search._prove_relaxed(self.instance.scale.units(self.bound))
