"""What a plan does with each vial."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import NamedTuple

from cpsched.problems.numbers import Number
from cpsched.problems.pharmacy.day import Day
from cpsched.problems.pharmacy.parts import OpenVial, PharmacySolution


class Use(NamedTuple):
    order: str
    start: Number
    end: Number
    amount: Number
    station: int


@dataclass(frozen=True)
class VialLife:
    """One vial over the day. `opened` is None for one that was open already."""

    id: str
    drug: str
    volume: Number
    price: Number
    opened: Number | None
    expires: Number
    uses: list[Use]
    found_at: int | None = None  # the station of one that was open already

    @property
    def stations(self) -> list[int]:
        """Where it is, from first to last."""
        return [*filter(None, [self.found_at]), *(use.station for use in self.uses)]

    @property
    def moves(self) -> int:
        return sum(a != b for a, b in pairwise(self.stations))

    @property
    def in_two_places(self) -> bool:
        """Whether preparations at two stations need it at the same time."""
        pairs = combinations(self.uses, 2)
        return any(
            a.station != b.station and max(a.start, b.start) < min(a.end, b.end) for a, b in pairs
        )

    @property
    def left(self) -> Number:
        return self.volume - sum(use.amount for use in self.uses)


def vial_lives(problem: Day, solution: PharmacySolution) -> list[VialLife]:
    """The open vials, then the new ones that are drawn on. Started work has had its dose."""
    fixed = {work.id for work in problem.started}
    uses: dict[str, list[Use]] = defaultdict(list)
    for work in sorted(solution.jobs, key=lambda work: work.start):
        if work.id not in fixed:
            end = work.start + problem.job(work.id).duration
            for draw in work.draws:
                uses[draw.vial].append(Use(work.id, work.start, end, draw.amount, work.station))
    lives = [
        VialLife(v.id, v.drug, v.amount, 0, None, v.expires, uses.pop(v.id, []), v.station)
        for v in problem.open_vials
    ]
    for new in solution.vials:
        if own := uses.get(new.id):
            price, opened = problem.price_of(new.drug, new.volume), own[0].start
            expires = opened + problem.drug(new.drug).lifetime
            lives.append(VialLife(new.id, new.drug, new.volume, price, opened, expires, own))
    return lives


def still_usable(problem: Day, solution: PharmacySolution, time: Number) -> list[OpenVial]:
    """The vials that have something left and have not expired before `time`."""
    return [
        OpenVial(
            life.id,
            life.drug,
            life.left,
            life.expires,
            life.stations[-1] if problem.vials_stay and life.stations else None,
        )
        for life in vial_lives(problem, solution)
        if life.left > 0 and life.expires >= time
    ]
