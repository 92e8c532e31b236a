"""The best plan and bound of a family's compiled engines, which do not see opaque fragments."""

import math
import threading
from typing import Generic

from cpsched.problems.base import S
from cpsched.problems.numbers import Scale
from cpsched.search.running.proofs import Proof
from cpsched.search.running.record import Record


class Incumbent(Generic[S]):
    """`value` and `bound` count in the steps of `scale`."""

    def __init__(self, record: Record[S], value: int, bound: int, scale: Scale) -> None:
        self.record, self.value, self.bound, self._scale = record, value, bound, scale
        self.offering = True  # False where a plan made without the rules is not worth judging
        self._lock = threading.RLock()

    @property
    def closed(self) -> bool:
        return self.value <= self.bound

    def _improves(self, value: int) -> bool:
        with self._lock:
            better, self.value = value < self.value, min(value, self.value)
        return better

    def _rises(self, proof: Proof) -> bool:
        with self._lock:
            bound = math.ceil(proof.bound)
            higher, self.bound = bound > self.bound, max(bound, self.bound)
        return higher

    def prove(self, proof: Proof) -> None:
        self._rises(proof)
        if self.record.model.problem.optional:  # the engines count on every job
            return
        self.record.prove_relaxed(proof._replace(bound=self._scale.units(math.ceil(proof.bound))))
