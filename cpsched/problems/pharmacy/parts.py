"""The records that a pharmacy day and its plan are made of."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from cpsched.problems.base import Solution, optional_field
from cpsched.problems.numbers import Number


@dataclass(frozen=True, slots=True)
class VialSize:
    """One size in which a drug is sold."""

    volume: Number
    price: Number


@dataclass(frozen=True, slots=True)
class Drug:
    """A drug keeps for `lifetime` once its vial is open. `unit` labels its volumes and doses."""

    name: str
    lifetime: Number
    vials: Sequence[VialSize]
    unit: str | None = None


@dataclass(frozen=True, slots=True)
class Order:
    """A dose to prepare, at one station, between `release` and `due`."""

    id: str
    drug: str
    dose: Number
    duration: Number
    release: Number = 0
    due: Number = None


@dataclass(frozen=True, slots=True)
class OpenVial:
    """A vial that is already paid for: `amount` is left, for work that ends by `expires`."""

    id: str
    drug: str
    amount: Number
    expires: Number


@dataclass(frozen=True, slots=True)
class Draw:
    """An amount taken from one vial."""

    vial: str
    amount: Number


@dataclass(frozen=True, slots=True)
class Preparation:
    """Where, when and from what an order is made. Stations count from 1.

    `drug` is kept for started work, whose vials may be gone, so that a change of drug is noticed.
    """

    id: str
    station: int
    start: Number
    draws: Sequence[Draw] = ()
    drug: str | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class Vial:
    """A vial that the plan opens."""

    id: str
    drug: str
    volume: Number


@dataclass(frozen=True)
class PharmacySolution(Solution):
    """The vials to open, and every order's preparation. Draws may also name open vials.

    `open_vials` and the ids in `started` record the state that the plan was made from, so that
    the day can be planned again from it.
    """

    vials: Sequence[Vial]
    jobs: Sequence[Preparation]
    open_vials: Sequence[OpenVial] = optional_field(())
    started: Sequence[str] = optional_field(())

    def job_ids(self) -> set[str]:
        return {work.id for work in self.jobs}
