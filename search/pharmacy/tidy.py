"""Among plans of one cost: few draws, no slivers, few moves of a vial, and few changes."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from cpsched.deadline import Deadline
from cpsched.models.pharmacy.data import DayData, VialDraws
from cpsched.search.arrays import Ints
from cpsched.search.pharmacy.local import Day, sliver_of
from cpsched.search.pharmacy.repack import MOVE, ROUNDED, SLIVER, Prices
from cpsched.search.pharmacy.timetable import Timetable
from cpsched.search.pharmacy.timing import NONE

T = TypeVar("T")
ROUNDS, STEPS_A_TRY = 3, 4_000


class Draft(NamedTuple):
    """A plan in ticks, as `DayData.plan` takes it."""

    starts: list[int]
    stations: list[int]
    vials: list[VialDraws]


def repack_tidily(day: Day, deadline: Deadline) -> None:
    def mess(g: int) -> float:
        data, vials, sliver = day.data, day.vials(g), sliver_of(day.data.drugs[g])
        draws = [(j, amount) for vial in vials for j, amount in vial.draws.items()]
        slivers = sum(amount < min(sliver, day.items.amount[j]) for j, amount in draws)
        moves = sum(len({day.stations[j] for j in vial.draws}) - 1 for vial in vials)
        rounded = sum(day.items.amount[j] != data.amounts[j][0] for j in data.drugs[g].jobs)
        return float(len(draws) + SLIVER * slivers + MOVE * moves + ROUNDED * rounded)

    for g in [g for g, drug in enumerate(day.data.drugs) if drug.jobs] * ROUNDS:
        jobs, before = len(day.data.drugs[g].jobs), mess(g)
        if deadline.expired or before == jobs:
            continue
        saved, cost = day.saved(), day.costs[g]
        prices = Prices(day.rng.uniform(0.3, 1.5), 30 * 0.1 ** day.rng.random(), True)
        day.anneal(g, min(20 * jobs * (jobs + 10), 300_000 // jobs), prices)
        if day.costs[g] > cost or day.faults[g] or mess(g) >= before or day.settle(STEPS_A_TRY):
            day.restore(saved)


def redraw(data: DayData, vials: list[VialDraws]) -> None:
    """Use what is left in each order's vials to give it its very dose, in fewer, larger draws."""
    held = {stock.id: stock.amount for drug in data.drugs for stock in drug.stock}

    def spare(vial: VialDraws) -> int:
        kind = vial.kind
        volume = held[kind] if isinstance(kind, str) else data.drugs[vial.drug].volumes[kind]
        return volume - sum(vial.draws.values())

    for j, own in by_job(vials).items():
        drug, missing = data.drugs[data.drug[j]], data.amounts[j][0] - sum(v.draws[j] for v in own)
        least = max(1, sliver_of(drug) * (len(own) > 1))
        for vial in [v for v in own if least <= v.draws[j] + missing and missing <= spare(v)][:1]:
            vial.draws[j] += missing
        for small in sorted(own, key=lambda vial: vial.draws[j]):
            others = [vial for vial in own if vial is not small and j in vial.draws]
            short = sliver_of(drug) - small.draws[j]
            if taker := next((v for v in others if spare(v) >= small.draws[j]), None):
                taker.draws[j] += small.draws.pop(j)
            elif 0 < short <= spare(small):
                for giver in [v for v in others if v.draws[j] - short >= sliver_of(drug)][:1]:
                    giver.draws[j], small.draws[j] = giver.draws[j] - short, small.draws[j] + short


def by_job(vials: Iterable[VialDraws]) -> dict[int, list[VialDraws]]:
    found = defaultdict(list)
    for vial in vials:
        for j in vial.draws:
            found[j].append(vial)
    return found


def chains(count: int, groups: Iterable[Iterable[int]]) -> list[list[int]]:
    """The jobs that these groups connect."""
    chain = [[j] for j in range(count)]
    for group in groups:
        first, *rest = sorted({id(chain[j]): chain[j] for j in group}.values(), key=len)[::-1] or [
            []
        ]
        for j in (j for other in rest for j in other):
            first.append(j)
            chain[j] = first
    return list({id(each): each for each in chain}.values())


def as_many_as_can(
    items: Sequence[T], works: Callable[[Sequence[T]], bool], deadline: Deadline
) -> list[T]:
    """Try them all at once, and else each half. Returns those for which it did not work."""
    if not items or deadline.expired or works(items):
        return []
    if len(items) == 1:
        return list(items)
    halves = items[: len(items) // 2], items[len(items) // 2 :]
    return [item for half in halves for item in as_many_as_can(half, works, deadline)]


class Retimer(Timetable):
    """Other times and stations for given draws."""

    def __init__(
        self, data: DayData, rng: np.random.Generator, draft: Draft, limit: int | None
    ) -> None:
        super().__init__(data, rng, len(data) + sum(len(vial.draws) for vial in draft.vials))
        self.vials, jobs, b = draft.vials, self.timing.jobs, self.timing.bundles
        self.set_limit(limit)
        self.line_up(draft.starts, draft.stations)
        self._changing += [jobs.release, jobs.latest]
        stock, place = {own.id: own for drug in data.drugs for own in drug.stock}, 0
        for vial in draft.vials:
            own, lifetime = list(vial.draws), data.drugs[vial.drug].lifetime
            if isinstance(vial.kind, str):
                self._confine(own, data.now, stock[vial.kind].expires)
                b.pin[own] = b.pin[own] if (at := stock[vial.kind].station) is None else at
            elif len(own) > 1 and (b.new[own] != NONE).any():  # a job has room for two bundles
                self._confine(own, opens := min(self.starts[own]), opens + lifetime)
            elif len(own) > 1:
                b.pour[place : place + len(own)], b.last[place] = own, place + len(own) - 1
                b.old[own], b.new[own] = place, b.old[own]
                b.movable[place], b.closes[place] = 1, lifetime
                place += len(own)
        self._open_around(np.ones(len(data), bool))
        for chain in chains(len(data), (vial.draws for vial in draft.vials)):
            chain.sort(key=draft.starts.__getitem__)
            b.partner[chain[1:]], b.follower[chain[:-1]] = chain[:-1], chain[1:]
            together = self.stations[chain[1:]] == self.stations[chain[:-1]]
            b.tied[chain[1:]] = together | data.vials_stay

    def _confine(self, own: list[int], opens: int, closes: int) -> None:
        jobs = self.timing.jobs
        jobs.release[own] = np.maximum(jobs.release[own], opens)
        jobs.latest[own] = np.minimum(jobs.latest[own], closes - jobs.duration[own])

    def _open_around(self, moved: np.ndarray) -> None:
        """Centre the life of these jobs' vials on their draws."""
        b, ends = self.timing.bundles, self.starts + self.data.duration
        touched = {*b.old[: len(moved)][moved].tolist(), *b.new[: len(moved)][moved].tolist()}
        for place in touched - {NONE}:
            own, lifetime = b.pour[place : b.last[place] + 1], b.closes[place] - b.opens[place]
            b.opens[place] = (self.starts[own].min() + ends[own].max() - lifetime) // 2
            b.closes[place] = b.opens[place] + lifetime

    def draft(self) -> Draft:
        return Draft(self.starts.tolist(), self.stations.tolist(), self.vials)

    def _holds(self, saved: list[Ints]) -> bool:
        if failed := self.settle(STEPS_A_TRY, 0, 4 ** self.rng.random()):
            self.restore(saved)
        return not failed

    def gather(self, deadline: Deadline) -> None:
        """Bring one order after another to the station of its vial."""
        b, count = self.timing.bundles, len(self.data)
        for j in np.tile(np.flatnonzero(b.partner[:count] != NONE), ROUNDS):
            if not (b.tied[j] or deadline.expired):
                saved, b.tied[j] = self.saved(), 1
                self._holds(saved)

    def put_back(self, jobs: Sequence[int], earlier: Draft, timed: bool) -> bool:
        """Hold these jobs at their earlier stations, and times, if the others can make way."""
        saved, own, b, bounds = self.saved(), list(jobs), self.timing.bundles, self.timing.jobs
        starts, stations, moved = (
            self.starts.copy(),
            self.stations.copy(),
            np.zeros(len(self.data), bool),
        )
        starts[own], stations[own] = np.take(earlier.starts, own), np.take(earlier.stations, own)
        if ((b.pin[own] != NONE) & (b.pin[own] != stations[own])).any():
            return False
        b.pin[own], moved[own] = stations[own], True
        if timed:
            bounds.release[own] = np.maximum(bounds.release[own], starts[own])
            bounds.latest[own] = np.minimum(bounds.latest[own], starts[own])
        self.reorder(starts.tolist(), stations.tolist())
        self._open_around(moved)
        return self._holds(saved)
