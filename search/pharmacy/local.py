"""Drives the two kernels: repack one drug, and keep that if the work can be retimed for it."""

from collections.abc import Sequence
from itertools import cycle, islice

import numpy as np

from cpsched.deadline import Deadline
from cpsched.models.pharmacy.data import DayData, DrugData, Limit, VialDraws
from cpsched.problems.pharmacy import PharmacySolution
from cpsched.search.jit.arrays import Ints, ints
from cpsched.search.pharmacy import repack
from cpsched.search.pharmacy.offers import is_restricted, offers_for
from cpsched.search.pharmacy.purchase import Drug, Items, list_draws
from cpsched.search.pharmacy.repack import Outcome, Prices
from cpsched.search.pharmacy.timetable import Timetable
from cpsched.search.pharmacy.timing import FAR, NONE

TRIES_A_SLICE, SLICES_BEHIND = 4, 60
RIGID = -1.0
MOST_POURS = 3_000_000  # jobs poured in one repack
SLIVERS_A_VIAL = 10  # of the smallest size


def sliver_of(drug: DrugData) -> int:
    """A draw below this is too small to measure well."""
    return max(drug.least, -(-drug.volumes[0] // SLIVERS_A_VIAL))


class Day(Timetable):
    """A plan in the kernels' arrays. It starts with times alone, and `pack` gives it vials."""

    def __init__(self, data: DayData, rng: np.random.Generator) -> None:
        self.stock = stock = [stock for drug in data.drugs for stock in drug.stock]
        count, places = len(data), len(data) + len(stock)
        super().__init__(data, rng, places)
        width = max(map(len, data.amounts))
        self.items = Items(
            np.array(data.dose + [own.amount for own in stock]),
            np.array([list(islice(cycle(own), width)) for own in data.amounts]),
            data.duration,
            self.timing.jobs.release,
            np.array([0] * count + [own.expires for own in stock]),
            self.timing.times.start,
            self.timing.times.station,
            np.array([NONE] * count + [NONE if s.station is None else s.station for s in stock]),
            ints(places),
            ints(places),
            count,
        )
        for item, own in enumerate(stock, count):  # it may be at a station that has gone
            if own.station is not None and not (
                own.station < len(data.ready) and data.periods[own.station]
            ):
                self.items.latest[item] = -FAR // 2
        stops = np.cumsum([len(drug.jobs) + len(drug.stock) for drug in data.drugs]).tolist()
        self.drugs = list(map(self._drug, data.drugs, [0, *stops], stops))
        most = (
            (own.stop - own.first) * (2 + int(own.offers.counts.sum(axis=1).max()))
            for own in self.drugs
        )
        self.rows, self._spare = ints(max(most) + 1, 4), ints(places)
        self.costs, self.faults = ints(2, len(data.drugs))
        self._changing += [self.items.fresh, self.items.multiple, self.items.amount]
        self._changing += [self.costs, self.faults]

    def _drug(self, drug: DrugData, first: int, stop: int) -> Drug:
        data, supply = self.data, np.array([FAR if n is None else n for n in drug.supply])
        return Drug(
            first, stop, drug.lifetime, data.problem.split, data.vials_stay, is_restricted(drug),
            drug.least, sliver_of(drug), np.array(drug.volumes), supply, offers_for(data, drug),
            float(max(1, drug.prices[-1])), supply.copy(), ints(stop - first + 1, 2),
        )  # fmt: skip

    def set_limit(self, limit: Limit) -> None:
        super().set_limit(limit)
        self.items.latest[: len(self.data)] = self.timing.jobs.latest

    def anneal(self, g: int, steps: int, prices: Prices) -> float:
        """Returns the cost with what guides the search."""
        steps = min(steps, MOST_POURS // (self.drugs[g].stop - self.drugs[g].first))
        self.costs[g], energy, self.faults[g] = self._annealed(g, steps, prices)
        return energy

    def _annealed(self, g: int, steps: int, prices: Prices) -> Outcome:
        bundles, random = self.timing.bundles, self.timing.scratch.random
        return repack.anneal(self.items, self.drugs[g], bundles, self._spare, steps, prices, random)

    def pack(
        self, order: Sequence[float], sharing: bool = True, deadline: Deadline | None = None
    ) -> None:
        """Give every job vials at its present time, starting from draws in this order."""
        for g in range(len(self.drugs)):
            if deadline is not None:
                deadline.check()
            self.share_out(g, order, sharing)

    def share_out(self, g: int, order: Sequence[float], sharing: bool = True) -> None:
        data, drug, own = self.data, self.data.drugs[g], self.drugs[g]
        first = len(data) + sum(len(each.stock) for each in data.drugs[:g])
        at = np.append(self.stations * own.stays, self.items.pin[len(data) :].clip(0)).tolist()
        items = [*range(first, first + len(drug.stock)), *sorted(drug.jobs, key=order.__getitem__)]
        self.timing.bundles.pour[own.first : own.stop] = sorted(items, key=at.__getitem__)
        self.items.fresh[items] = not sharing
        self.items.multiple[items] = 1 if own.split else drug.volumes[-1]
        if drug.jobs:
            self.anneal(g, 30 * len(drug.jobs) * sharing, Prices(0.0, RIGID, False))

    def polish(self, g: int) -> None:
        """Search harder for a drug's cheapest vials at the present times."""
        jobs = len(self.data.drugs[g].jobs)
        self.anneal(g, 100 * jobs**2, Prices(0.05, RIGID, False))

    def improve_some(self, bounds: Ints, turn: int) -> None:
        """Work on the drugs that are furthest above their bounds, now and then with more effort."""
        used = np.array([bool(drug.jobs) for drug in self.data.drugs])
        gaps = np.sqrt(np.maximum(0, self.costs - bounds))
        odds = gaps + 0.3 * used * max(1, gaps.sum()) / used.sum()
        for g in self.rng.choice(len(odds), TRIES_A_SLICE, p=odds / odds.sum()):
            self.improve(g, min(16, turn & -turn) ** 0.5 if gaps[g] else 0.2)

    def improve(self, g: int, effort: float) -> None:
        """Repack a drug, or leave everything as it was."""
        saved, cost, rng = self.saved(), self.costs[g], self.rng
        jobs = len(self.data.drugs[g].jobs)
        prices = Prices(0.1 * 0.03 ** rng.random(), 1.5 * 0.03 ** rng.random(), False)
        self.anneal(g, int(effort * 12 * jobs * (jobs + 10)), prices)
        steps = int(effort * (20_000 if self.costs[g] < cost else 3_000))
        if self._is_worse(g, cost) or self.settle(
            steps, 5 * len(self.data), 4 ** rng.uniform(-0.5, 1)
        ):
            self.restore(saved)

    def _is_worse(self, g: int, cost: int) -> bool:
        return bool(self.costs[g] > cost or self.faults[g])

    def restock(self) -> None:
        """Try to make do with the stock of a drug that has run out, whatever that costs."""
        g = self.rng.choice(np.flatnonzero(self.faults))
        saved, faults, rng = self.saved(), self.faults[g], self.rng
        jobs = len(self.data.drugs[g].jobs)
        prices = Prices(0.02 ** rng.random(), 3 * 0.03 ** rng.random(), False)
        self.anneal(g, 30 * jobs * (jobs + 10), prices)
        if self.faults[g] > faults or self.settle(40_000, 5 * len(self.data), 4 ** rng.random()):
            self.restore(saved)

    def vials(self, g: int) -> list[VialDraws]:
        found: dict[int, VialDraws] = {}
        count = list_draws(self.items, self.drugs[g], self.timing.bundles, self.rows)
        for job, vial, kind, amount in self.rows[:count].tolist():
            name = kind if kind >= 0 else self.stock[-1 - kind - len(self.data)].id
            found.setdefault(vial, VialDraws(g, name, {})).draws[job] = amount
        return list(found.values())

    def plan(self) -> PharmacySolution:
        used = (g for g, drug in enumerate(self.data.drugs) if drug.jobs)
        vials = [vial for g in used for vial in self.vials(g)]
        return self.data.plan(self.starts.tolist(), self.stations.tolist(), vials)
