"""The best lateness and bound of the compiled engines, which do not see opaque fragments."""

import math
import threading
from collections.abc import Sequence

from cpsched.result import CERTIFICATE, SEARCH, Certificate
from cpsched.search.arrays import Ints
from cpsched.search.batch.jobs import Instance
from cpsched.search.proofs import Proof
from cpsched.search.state import Search


class Incumbent:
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

    def prove(self, ticks: float, by: str = SEARCH, certificate: Certificate | None = None) -> None:
        bound = math.ceil(ticks)
        with self._lock:
            self.bound = max(self.bound, bound)
        self.search._prove_relaxed(Proof(self.instance.scale.units(bound), by, certificate))

    def prove_bucket(
        self, ticks: int, jobs: list[str], functions: Sequence[tuple[int, int]] = ((0, 0),)
    ) -> None:
        named = [{"steps": steps, "threshold": threshold} for steps, threshold in functions]
        self.prove(ticks, CERTIFICATE, {"kind": "buckets", "jobs": jobs, "functions": named})
