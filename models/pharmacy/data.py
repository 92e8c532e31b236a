"""A pharmacy day in ticks, without the work that has already started."""

import copy
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple, TypeAlias

import numpy as np

from cpsched.models.pharmacy.demands import Demands
from cpsched.models.rules.tracing import NO_RULES, Rules
from cpsched.models.setups import setup_table
from cpsched.problems.numbers import Number, Scale
from cpsched.problems.pharmacy import (
    Delays,
    Draw,
    PharmacyProblem,
    PharmacySolution,
    Preparation,
    Vial,
)

FAR = 2**60
AMOUNTS = ("left", "least", "amount")  # the attributes that count in a drug's steps

Limit: TypeAlias = int | np.ndarray | None  # on lateness: for all jobs, for each, or none


class Stock(NamedTuple):
    """A vial that is open already."""

    id: str
    amount: int
    expires: int
    station: int | None = None  # that it may not leave


@dataclass(frozen=True)
class DrugData:
    name: str
    lifetime: int
    volumes: list[int]  # by kind, ascending
    prices: list[int]
    scale: Scale
    jobs: list[int]
    stock: list[Stock]
    supply: list[int | None]  # by kind, how many may be opened
    least: int  # that a split dose takes from a vial


class VialDraws(NamedTuple):
    """One vial's draws, by job. `kind` is a size of the drug, or the id of an open vial."""

    drug: int
    kind: int | str
    draws: dict[int, int]


class DayData:
    """Jobs are the orders not yet started, in the order given. Stations count from 0.

    It has only the rules that are in force. A job's `dose` is the least of its `amounts`, and its
    `release` allows for its stability, which its `arrival` does not.
    """

    def __init__(
        self,
        problem: PharmacyProblem,
        waived: Collection[str] = (),
        rules: Rules = NO_RULES,
        allowed: Delays | None = None,
    ) -> None:
        """The delays that are `allowed` take the place of a lateness limit of "min"."""
        self.problem, self.money = problem, problem.price_scale
        self.unit_rules = [rule for rule in problem.unit_rules if rule not in waived]
        self.vials_stay, self.exclusive = "sharing" in self.unit_rules, "stations" not in waived
        self.time = Scale(problem.time_scale.factor * rules.finer)
        finer = 1 if rules.kinds.isdisjoint(AMOUNTS) else rules.finer
        self._amounts = {
            name: Scale(own.factor * finer) for name, own in problem.volume_scales.items()
        }
        self.demands = Demands(rules)
        ticks, self.started = self.time.ticks, {work.id: work for work in problem.started}
        orders = [job for job in problem.jobs if job.id not in self.started]
        self.ids = [job.id for job in orders]
        self.index = {job: j for j, job in enumerate(self.ids)}
        number = {drug.name: g for g, drug in enumerate(problem.drugs)}
        self.drug = [number[job.drug] for job in orders]
        self.amounts = [list(map(self._amounts[job.drug].ticks, job.amounts)) for job in orders]
        self.dose = list(map(min, self.amounts))
        rows = [(ticks(job.duration), ticks(job.release), ticks(job.due)) for job in orders]
        self.duration, release, self.due = np.array(rows, np.int64).reshape(-1, 3).T.copy()
        self.now = min(release.tolist(), default=0) if problem.now is None else ticks(problem.now)
        # By station: when the started work that runs past now began, and when it ends.
        self.begun, self.ready = np.full((2, problem.station_count), self.now)
        for work in problem.started:
            if (end := ticks(work.start + problem.job(work.id).duration)) > self.now:
                self.begun[work.station - 1], self.ready[work.station - 1] = ticks(work.start), end
        self.arrival = np.maximum(release, self.now)
        keeps = [
            problem.keeps_from(job) if "stability" in self.unit_rules else None for job in orders
        ]
        fresh = [self.now if time is None else ticks(time) for time in keeps]
        self.release = np.maximum(self.arrival, np.array(fresh, np.int64))
        self.periods, self.takes = self._periods(), self._takes()
        self.stations_differ = bool(
            {"opening_periods", "allowed_drugs", "setups"} & {*self.unit_rules}
        )
        self.setup, self.set_up_by = self._setups()
        # Orders of no length need not wait for a station whose work begins only now.
        blocked = self.ready.min() > self.now == self.begun.max()
        self.instant = (self.duration == 0) & (self.release == self.now) & blocked
        self.allowed, limit = allowed, allowed.worst if allowed else problem.lateness_limit
        self.limit = None if limit is None or "lateness" in waived else ticks(limit)
        self.horizon = self._horizon(self.demands)
        self.loosest = self.horizon - min(self.due.tolist(), default=0)  # a limit that never binds
        self.drugs = [self._drug(g, "lifetime" in waived) for g in range(len(problem.drugs))]
        for j, g in enumerate(self.drug):
            self.drugs[g].jobs.append(j)

    def _periods(self) -> list[list[tuple[int, int]]]:
        """By station, those that are not yet over."""
        if "opening_periods" not in self.unit_rules:
            return [[(-FAR, FAR)]] * len(self.ready)

        def ticks(time: Number) -> int:
            return self.time.ticks(time) if -FAR < time < FAR else FAR if time > 0 else -FAR

        own = ([(ticks(a), ticks(b)) for a, b in periods] for periods in self.problem.periods)
        return [[(a, b) for a, b in periods if b >= self.now] for periods in own]

    def _setups(self) -> tuple[np.ndarray, np.ndarray]:
        """By the drugs before and after; and by station and drug, when started work allows it.

        Both are empty without setups.
        """
        problem, ticks = self.problem, self.time.ticks
        names = list(problem.drugs_by_name) if "setups" in self.unit_rules else []
        setup = setup_table(problem.setup, names, self.time, "drugs")
        ready = np.full((len(self.ready), len(names)), self.now)
        for work in sorted(problem.started, key=lambda work: work.start) if names else ():
            job, s = problem.job(work.id), slice(work.station - 1, work.station)
            ready[s] = ticks(work.start + job.duration) + setup[names.index(job.drug)]
        return setup, ready

    def _takes(self) -> np.ndarray:
        """By drug and station."""
        takes = np.ones((len(self.problem.drugs), len(self.ready)), bool)
        for s, station in enumerate(self.problem.station_list):
            if station.drugs is not None and "allowed_drugs" in self.unit_rules:
                takes[:, s] = [drug.name in station.drugs for drug in self.problem.drugs]
        return takes

    def _horizon(self, demands: Demands) -> int:
        """No plan gains from ending later than this, unless fragments reward waiting for ever."""
        last = max([*self.release.tolist(), *self.due.tolist(), *self.ready.tolist()])
        last = max([last, *(t for own in self.periods for pair in own for t in pair if t < FAR)])
        if demands.spaced or demands.waiting:
            last = max(last, demands.moment) + len(demands.spaced) * demands.gap
        if demands.waiting and self.limit is not None:
            last = max(last, max(self.due.tolist(), default=0) + self.limit)
        return int(last + self.duration.sum() + len(self) * self.setup.max(initial=0))

    def _drug(self, g: int, keeps: bool) -> DrugData:
        drug, ticks = self.problem.drugs[g], self.time.ticks
        scale = self._amounts[drug.name]
        stock = [
            Stock(
                vial.id,
                scale.ticks(vial.amount),
                self.horizon if keeps else ticks(vial.expires),
                vial.station - 1 if vial.station and self.vials_stay else None,
            )
            for vial in self.problem.open_vials
            if vial.drug == drug.name
        ]
        return DrugData(
            drug.name,
            self.horizon - self.now if keeps else ticks(drug.lifetime),
            [scale.ticks(size.volume) for size in drug.vials],
            [self.money.ticks(size.price) for size in drug.vials],
            scale,
            [],
            sorted(stock, key=lambda vial: vial.expires),
            [
                self.problem.in_stock(drug.name, size) if "stock" in self.unit_rules else None
                for size in drug.vials
            ],
            scale.ticks(drug.min_draw or 0) if "min_draw" in self.unit_rules else 0,
        )

    def __len__(self) -> int:
        return len(self.ids)

    def only(self, jobs: list[int], drug: DrugData) -> "DayData":
        """The same for these jobs of one drug, without the means to make a plan."""
        part = copy.copy(self)
        part.takes, part.drug = self.takes[self.drug[jobs[0]]][None], [0] * len(jobs)
        part.drugs = [replace(drug, jobs=list(range(len(jobs))))]
        for name in ("ids", "amounts", "dose", "duration", "release", "due"):
            own = getattr(self, name)
            setattr(part, name, [own[j] for j in jobs] if isinstance(own, list) else own[jobs])
        return part

    def latest_starts(self, limit: Limit) -> np.ndarray:
        ends = self.horizon if limit is None else np.minimum(self.due + limit, self.horizon)
        return np.asarray(ends - self.duration)

    def first_starts(self, ready: np.ndarray | None = None) -> np.ndarray:
        """When a station that takes each job is first open for it, and `ready`; or `FAR`."""
        found = np.full(len(self), FAR)
        for s, able, begin, end in self._openings():
            start = np.maximum(self.release, begin if ready is None else max(begin, ready[s]))
            found = np.where(able & (start + self.duration <= end), np.minimum(found, start), found)
        return found

    def start_window(self, limit: Limit) -> tuple[np.ndarray, np.ndarray]:
        """The first and the last such time, or for a job that has none, its own window."""
        found, latest = np.full(len(self), -FAR), self.latest_starts(limit)
        if not self.stations_differ:
            return self.release, latest
        for _, able, begin, end in self._openings():
            start = np.minimum(latest, end - self.duration)
            found = np.where(able & (start >= begin), np.maximum(found, start), found)
        some = (first := self.first_starts()) <= found
        return np.where(some, first, self.release), np.where(some, found, latest)

    def _openings(self) -> Iterator[tuple[int, np.ndarray, int, int]]:
        for s, periods in enumerate(self.periods):
            able = self.takes[self.drug, s]
            yield from ((s, able, begin, end) for begin, end in periods)

    def plan(
        self, starts: Sequence[int], stations: Sequence[int], vials: Iterable[VialDraws]
    ) -> PharmacySolution:
        """The plan in the user's units. New vials are numbered as they are opened."""
        problem = self.problem
        taken = {vial.id for vial in problem.open_vials}
        taken |= {draw.vial for work in problem.started for draw in work.draws}
        names = (name for k in count(1) if (name := f"V{k}") not in taken)
        opened: list[Vial] = []
        draws: list[list[Draw]] = [[] for _ in self.ids]
        used = (vial for vial in vials if vial.draws)
        for vial in sorted(used, key=lambda vial: min(starts[j] for j in vial.draws)):
            drug = self.drugs[vial.drug]
            name = vial.kind if isinstance(vial.kind, str) else next(names)
            if not isinstance(vial.kind, str):
                opened.append(Vial(name, drug.name, drug.scale.units(drug.volumes[vial.kind])))
            for j, amount in vial.draws.items():
                draws[j].append(Draw(name, drug.scale.units(amount)))
        jobs = [
            Preparation(self.ids[j], stations[j] + 1, self.time.units(starts[j]), tuple(draws[j]))
            for j in sorted(
                range(len(self)), key=lambda j: (starts[j], self.duration[j], stations[j])
            )
        ]
        return problem.plan_of(opened, [*problem.started, *jobs])

    def read(self, plan: PharmacySolution) -> tuple[list[int], list[int], list[VialDraws]]:
        """The inverse of `plan`, for one that breaks no rule of assignment."""
        starts, stations = [0] * len(self), [0] * len(self)
        vials = {
            vial.id: VialDraws(g, vial.id, {}) for g, d in enumerate(self.drugs) for vial in d.stock
        }
        number = {drug.name: g for g, drug in enumerate(self.drugs)}
        for vial in plan.vials:
            drug = self.drugs[number[vial.drug]]
            vials[vial.id] = VialDraws(
                number[vial.drug], drug.volumes.index(drug.scale.ticks(vial.volume)), {}
            )
        for work in plan.jobs:
            if (j := self.index.get(work.id)) is not None:
                starts[j], stations[j] = self.time.ticks(work.start), work.station - 1
                for draw in work.draws:
                    amount = self.drugs[self.drug[j]].scale.ticks(draw.amount)
                    vials[draw.vial].draws[j] = vials[draw.vial].draws.get(j, 0) + amount
        return starts, stations, list(vials.values())

    def stations_for(self, starts: Sequence[int]) -> list[int]:
        """Give each job, in order of start, the station that has been free the longest."""
        free, stations = self.ready.tolist(), [0] * len(self)
        for j in sorted(range(len(self)), key=lambda j: (starts[j], self.duration[j])):
            stations[j] = free.index(min(free))
            free[stations[j]] = starts[j] + int(self.duration[j])
        return stations
