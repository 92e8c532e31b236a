"""Drives the two kernels: repack one drug, and keep that if the work can be retimed for it."""

from collections.abc import Iterable, Sequence

import numpy as np

from cpsched.models.pharmacy.data import DayData, VialDraws
from cpsched.problems.pharmacy import PharmacySolution
from cpsched.search.arrays import Ints, ints
from cpsched.search.kernels import random_state
from cpsched.search.pharmacy import repack, retime
from cpsched.search.pharmacy.covers import covers_for
from cpsched.search.pharmacy.retime import NONE, Bundles, Jobs, Scratch, Times, Timing

LOG_ROWS_A_JOB = 60  # a bundle with more jobs than this keeps its opening time
TRIES_A_SLICE, SLICES_BEHIND = 4, 60
RIGID = -1.0
TIME_HEAT = 0.06  # in mean durations
MOST_POURS = 3_000_000  # jobs poured in one repack


class Day:
    """A plan in the kernels' arrays. It starts with times alone, and `pack` gives it vials."""

    def __init__(self, data: DayData, rng: np.random.Generator) -> None:
        self.data, self.rng = data, rng
        count, nodes = len(data), len(data) + len(data.ready)
        self.stock = [stock for drug in data.drugs for stock in drug.stock]
        places = count + len(self.stock)
        release = data.release.copy()
        jobs = Jobs(np.pad(data.duration, (0, len(data.ready))), release, ints(count), count)
        times = Times(*ints(7, nodes))
        times.start[count:], times.station[count:] = data.ready, range(len(data.ready))
        bundles = Bundles(*ints(8, places))
        log = ints(LOG_ROWS_A_JOB * count + 10, 3)
        scratch = Scratch(
            np.arange(nodes), ints(nodes), ints(nodes), log, random_state(int(rng.integers(2**62)))
        )
        self.timing = Timing(jobs, times, bundles, scratch)
        amounts = np.array(data.dose + [stock.amount for stock in self.stock])
        latest = np.append(
            jobs.latest, ints(len(self.stock)) + [s.expires for s in self.stock]
        ).astype(np.int64)
        self.items = repack.Items(
            amounts,
            data.duration,
            release,
            latest,
            times.start,
            ints(places),
            ints(places),
            count,
        )
        self.covers = [covers_for(drug, data.dose, data.problem.split) for drug in data.drugs]
        stops = np.cumsum([len(drug.jobs) + len(drug.stock) for drug in data.drugs]).tolist()
        self.drugs = [
            repack.Drug(
                first,
                stop,
                drug.lifetime,
                data.problem.split,
                np.array(drug.volumes),
                *covers.steps(),
                float(max(1, drug.prices[-1])),
            )
            for first, stop, drug, covers in zip([0, *stops], stops, data.drugs, self.covers)
        ]
        self.costs, self._spare = ints(len(data.drugs)), ints(places)
        self.heat = TIME_HEAT * float(data.duration.mean())
        self._changing = [*times, *bundles, self.items.fresh, self.items.multiple, self.costs]

    @property
    def starts(self) -> Ints:
        return self.timing.times.start[: len(self.data)]

    @property
    def stations(self) -> Ints:
        return self.timing.times.station[: len(self.data)]

    def saved(self) -> list[Ints]:
        return [array.copy() for array in self._changing]

    def restore(self, saved: list[Ints]) -> None:
        for array, copy in zip(self._changing, saved):
            array[:] = copy

    def set_limit(self, limit: int | None) -> None:
        self.timing.jobs.latest[:] = self.items.latest[: len(self.data)] = self.data.latest_starts(
            limit
        )

    def line_up(self, starts: Sequence[int], stations: Sequence[int]) -> None:
        """Take this order of work, with no vials."""
        count, times = len(self.data), self.timing.times
        self.starts[:], self.stations[:], times.after[:] = starts, stations, NONE
        self.timing.bundles.old[:] = self.timing.bundles.new[:] = NONE
        last = list(range(count, len(times.start)))
        for j in np.lexsort((self.data.duration, self.starts)).tolist():
            times.before[j], times.after[last[stations[j]]] = last[stations[j]], j
            last[stations[j]] = j
        self.timing.scratch.by_time[:] = np.argsort(times.start, kind="stable")

    def settle(self, steps: int, wander: int = 0, heat: float = 1.0) -> int:
        return retime.settle(self.timing, steps, wander, heat * self.heat)

    def _anneal(self, g: int, steps: int, heat: float, strain: float) -> None:
        drug, timing = self.drugs[g], self.timing
        steps = min(steps, MOST_POURS // (drug.stop - drug.first))
        self.costs[g] = repack.anneal(
            self.items,
            drug,
            timing.bundles,
            self._spare,
            steps,
            heat,
            strain,
            timing.scratch.random,
        )

    def pack(self, order: Sequence[float], sharing: bool = True) -> None:
        """Give every job vials at its present time, starting from draws in this order."""
        for g in range(len(self.drugs)):
            self.share_out(g, order, sharing)

    def share_out(self, g: int, order: Sequence[float], sharing: bool = True) -> None:
        drug, own = self.data.drugs[g], self.drugs[g]
        first = len(self.data) + sum(len(each.stock) for each in self.data.drugs[:g])
        items = [*range(first, first + len(drug.stock)), *sorted(drug.jobs, key=order.__getitem__)]
        self.timing.bundles.pour[own.first : own.stop] = items
        self.items.fresh[items] = not sharing
        self.items.multiple[items] = 1 if own.split else drug.volumes[-1]
        if drug.jobs:
            self._anneal(g, 30 * len(drug.jobs) * sharing, 0.0, RIGID)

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
        heat, strain = 0.1 * 0.03 ** rng.random(), 1.5 * 0.03 ** rng.random()
        self._anneal(g, int(effort * 12 * jobs * (jobs + 10)), heat, strain)
        steps = int(effort * (20_000 if self.costs[g] < cost else 3_000))
        if self._is_worse(g, cost) or self.settle(
            steps, 5 * len(self.data), 4 ** rng.uniform(-0.5, 1)
        ):
            self.restore(saved)

    def _is_worse(self, g: int, cost: int) -> bool:
        return bool(self.costs[g] > cost)

    def _kinds(self, g: int, amount: int) -> list[int]:
        return self.covers[g].kinds(amount)

    def plan(self) -> PharmacySolution:
        data, b = self.data, Bundles(*(array.tolist() for array in self.timing.bundles))
        draws: dict[int, dict[int, int]] = {}
        for j in (j for j in b.pour if j < len(data)):
            for bundle, amount in ((b.old[j], b.taken[j]), (b.new[j], data.dose[j] - b.taken[j])):
                if amount:
                    draws.setdefault(bundle, {})[j] = amount
        vials = [
            vial
            for bundle, own in draws.items()
            for vial in self._vials(b.pour[bundle : b.last[bundle] + 1], own)
        ]
        return data.plan(self.starts.tolist(), self.stations.tolist(), vials)

    def _vials(self, items: Iterable[int], draws: dict[int, int]) -> list[VialDraws]:
        """Share a bundle's draws out among its vials, one vial after another."""
        data = self.data
        g = data.drug[next(iter(draws))]
        sources: list[tuple[int | str, int]] = [
            self.stock[i - len(data)][:2] for i in items if i >= len(data)
        ]
        if not sources:
            sources += [(k, data.drugs[g].volumes[k]) for k in self._kinds(g, sum(draws.values()))]
        vials = []
        for kind, room in sources:
            vials.append(VialDraws(g, kind, {}))
            for j, need in draws.items():
                if taken := min(need, room):
                    vials[-1].draws[j], draws[j], room = taken, need - taken, room - taken
        return vials
