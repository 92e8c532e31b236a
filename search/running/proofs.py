"""What one solve has proved, and on what each claim rests."""

from typing import NamedTuple

from cpsched.problems.numbers import Number
from cpsched.result import CERTIFICATE, SEARCH, Certificate


class Proof(NamedTuple):
    """A lower bound, which is infinite if there is no plan. `by` is as `Result.proved_by`."""

    bound: Number
    by: str = SEARCH
    certificate: Certificate | None = None

    @classmethod
    def certified(cls, bound: Number, certificate: Certificate) -> "Proof":
        return cls(bound, CERTIFICATE, certificate)


class Proofs:
    """The best bound, and the best that has a certificate."""

    def __init__(self) -> None:
        self.best: Proof | None = None
        self.certified: Proof | None = None

    def add(self, proof: Proof) -> bool:
        """Returns whether the bound rose. Of equal bounds, one with a certificate is kept."""
        rose = self.best is None or proof.bound > self.best.bound
        if proof.certificate and (self.certified is None or proof.bound > self.certified.bound):
            self.certified = proof
        if rose or (proof.certificate and self.best and proof.bound == self.best.bound):
            self.best = proof
        return rose

    def withdraw_above(self, objective: Number) -> Proof | None:
        """Drop whatever a checked plan of this objective refutes, and return the best of that."""
        refuted = self.best
        if refuted is None or refuted.bound <= objective:
            return None
        if self.certified and self.certified.bound > objective:
            self.certified = None
        self.best = self.certified
        return refuted
