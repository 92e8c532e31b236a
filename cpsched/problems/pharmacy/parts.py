"""The records that a pharmacy day and its plan are made of."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from cpsched.problems.base import Solution, optional_field
from cpsched.problems.numbers import Number


@dataclass(frozen=True, slots=True)
class VialSize:
    """One size in which a drug is sold. At most `stock` may be opened, counted from the start."""

    volume: Number
    price: Number
    stock: int | None = None


@dataclass(frozen=True, slots=True)
class Drug:
    """A drug keeps for `lifetime` once its vial is open. `unit` labels its volumes and doses.

    A prepared dose keeps for `stability` from the start of its preparation. One that is split
    takes at least `min_draw` from each vial. `concentration`, the amount in 1 mL, is for worklists.
    """

    name: str
    lifetime: Number
    vials: Sequence[VialSize]
    unit: str | None = None
    stability: Number | None = None
    min_draw: Number | None = None
    concentration: Number | None = None


@dataclass(frozen=True, slots=True)
class Order:
    """A dose to prepare, at one station, between `release` and `due`.

    It has to keep until it is `given`, or without that time, until it is due. The prescriber
    allows the `accepted` amounts in its place. `known` is when the order arrives, for `replay`.
    """

    id: str
    drug: str
    dose: Number
    duration: Number
    release: Number = 0
    due: Number = None
    given: Number | None = None
    accepted: Sequence[Number] = optional_field(())
    known: Number | None = None

    @property
    def amounts(self) -> tuple[Number, ...]:
        """The dose, and then what may be prepared instead."""
        return self.dose, *self.accepted

    @property
    def needed_until(self) -> Number:
        """The time until which the prepared dose has to keep."""
        return self.due if self.given is None else self.given


@dataclass(frozen=True, slots=True)
class Station:
    """A preparation lies within one `open` period, and is of one of `drugs`. None allows any."""

    name: str | None = None
    open: Sequence[tuple[Number, Number]] | None = None
    drugs: Sequence[str] | None = None


@dataclass(frozen=True, slots=True)
class Outage:
    """A station is down from `start` until `end`, or for good."""

    station: int
    start: Number
    end: Number | None = None


@dataclass(frozen=True, slots=True)
class OpenVial:
    """A vial that is already paid for: `amount` is left, for work that ends by `expires`.

    Where vials stay at their station, it is at `station`, or else at whichever first draws on it.
    """

    id: str
    drug: str
    amount: Number
    expires: Number
    station: int | None = None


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


class Delays(NamedTuple):
    """How late a plan is. Of two, the less late is the one with less in the first that differs."""

    worst: Number  # lateness, which is negative if every order is early
    late: int  # how many orders
    total: Number  # of the late ones' lateness

    @classmethod
    def of(cls, lateness: Collection[Number]) -> "Delays":
        late = [own for own in lateness if own > 0]
        return cls(max(lateness, default=0), len(late), sum(late))


@dataclass(frozen=True)
class PharmacySolution(Solution):
    """The vials to open, and every order's preparation. Draws may also name open vials.

    The other fields record the state that the plan was made from, as the problem has them, so that
    the day can be planned again from it.
    """

    vials: Sequence[Vial]
    jobs: Sequence[Preparation]
    open_vials: Sequence[OpenVial] = optional_field(())
    started: Sequence[str] = optional_field(())
    spent: Sequence[Vial] = optional_field(())
    dropped: Sequence[str] = optional_field(())
    outages: Sequence[Outage] = optional_field(())
    stations: Sequence[str | None] = optional_field(())  # their names, if any has one

    def job_ids(self) -> set[str]:
        return {work.id for work in self.jobs}
