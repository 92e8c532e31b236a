"""Synthetic problems built around a hidden plan that meets a simple bound, and so is optimal."""

import random
from dataclasses import dataclass, field
from typing import Any

import cpsched as cs


@dataclass
class Planted:
    model: Any
    optimum: int
    rng: random.Random
    groups: list[list[str]] = field(default_factory=list)  # the hidden plan's vials or batches
    start: dict[str, int] = field(default_factory=dict)
    end: dict[str, int] = field(default_factory=dict)
    size: dict[str, int] = field(default_factory=dict)
    station: dict[str, int] = field(default_factory=dict)

    @property
    def by_start(self) -> list[str]:
        return sorted(self.start, key=self.start.__getitem__)

    def load(self, group: list[str]) -> int:
        return sum(self.size[job] for job in group)


def shares(total: int, count: int, rng: random.Random) -> list[int]:
    weights = [rng.uniform(1, 4) for _ in range(count)]
    parts = [int(total * weight / sum(weights)) for weight in weights[1:]]
    return [total - sum(parts), *parts]


def _grouped(count: int, sizes: tuple[int, int], rng: random.Random) -> list[list[str]]:
    names, groups = [f"j{number}" for number in rng.sample(range(count + 9), count + 9)], []
    while len(names) > 9:
        groups.append([names.pop() for _ in range(rng.randint(*sizes))])
    return groups


def vials(count: int, rng: random.Random) -> Planted:
    """Vials of 600 by 600, which together have less than one vial's volume to spare."""
    groups = _grouped(count, (3, 5), rng)
    w, clock, jobs = Planted(None, len(groups), rng, groups), 0, []
    for group in groups:
        volumes = shares(600 - rng.randint(0, 599 // len(groups)), len(group), rng)
        durations = shares(rng.randint(500, 580), len(group), rng)
        for job, volume, duration in zip(group, volumes, durations):
            w.start[job], clock, w.size[job] = clock, clock + duration, volume
            w.end[job] = clock
            jobs.append(cs.Job(job, duration, volume, clock + rng.randint(0, 250 * len(groups))))
    w.model = cs.VialModel(cs.VialProblem(sorted(jobs, key=lambda job: job.id), 600, 600, 0))
    return w


def oven(count: int, rng: random.Random) -> Planted:
    """Full batches of equally long jobs, so that no plan has a shorter makespan."""
    w, jobs = Planted(None, 0, rng, _grouped(count, (2, 4), rng)), []
    for group in w.groups:
        duration = rng.choice([15, 30, 45, 60])
        for job, size in zip(group, shares(20, len(group), rng)):
            w.start[job], w.end[job], w.size[job] = w.optimum, w.optimum + duration, size
            jobs.append(cs.BatchJob(job, duration, size, 0))
        w.optimum += duration
    w.model = cs.BatchModel(cs.BatchProblem(sorted(jobs, key=lambda job: job.id), 20))
    return w


def day(count: int, rng: random.Random) -> Planted:
    """Three stations and ten made-up drugs, with no waste and five idle minutes between vials."""
    drugs = [cs.Drug(f"d{k}", 90, [cs.VialSize(50, rng.randint(20, 400))]) for k in range(10)]
    w, clocks, orders = Planted(None, 0, rng, _grouped(count, (2, 4), rng)), [0, 0, 0], []
    for group in w.groups:
        drug, at = rng.choice(drugs), clocks.index(min(clocks))
        for job, dose in zip(group, shares(50, len(group), rng)):
            start, end = clocks[at], clocks[at] + rng.randint(5, 15)
            w.start[job], w.end[job], w.station[job], clocks[at] = start, end, at + 1, end
            release, due = max(0, start - rng.randint(0, 120)), end + rng.randint(15, 120)
            orders.append(cs.Order(job, drug.name, dose, end - start, release, due))
        clocks[at], w.optimum = clocks[at] + 5, w.optimum + int(drug.vials[0].price)
    w.model = cs.PharmacyModel(cs.PharmacyProblem(sorted(orders, key=lambda o: o.id), drugs, 3))
    return w
