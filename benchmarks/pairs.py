"""Every pair of features on random instances, against a greedy pass; and problems said twice."""

import itertools
import random
import sys
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from statistics import median
from typing import Any

import cpmpy as cp
from common import arguments, measured, table, warm_up

import cpsched as cs
from cpsched.search.running.judge import judge

JOBS, CAPACITY = 200, 100
TYPES = [("small", 60, 7), ("medium", 100, 11), ("large", 150, 17)]
SHARED = ["conflicts", "precedences", "families", "optional", "each", "soft", "cost", "ordered"]
OF_VIALS, OF_OVENS = ["types", "quantities", "due dates"], ["waiting", "count"]


class Trial:
    """A random problem with these features, and what a greedy pass has to know of them."""

    def __init__(self, features: Collection[str], oven: bool = False) -> None:
        self.has, self.oven, self.rng = set(features), oven, random.Random(0)
        problem = self._oven() if oven else self._vials()
        self.problem, self.ids = problem, [job.id for job in problem.jobs]
        self.model = cs.BatchModel(problem) if oven else cs.VialModel(problem)
        self.colour = {job: self.rng.randrange(8) for job in self.ids}
        pairs = list(itertools.combinations(self.ids, 2))
        self.apart = set(self.rng.sample(pairs, len(pairs) // 5 * ("conflicts" in self.has)))
        self.arcs = self.rng.sample(pairs, JOBS // 2 * ("precedences" in self.has))
        self._add_rules()

    def _fields(self) -> dict[str, Any]:
        family, penalty = self.rng.choice("ABCD"), self.rng.choice([None, None, 1, 2, 4])
        return {
            "family": family if {"families", "waiting"} & self.has else None,
            "penalty": penalty if "optional" in self.has else None,
        }

    def _vials(self) -> cs.VialProblem:
        """Jobs come in the order of their due dates, which that order meets."""
        copies, jobs, clock = 4 if "quantities" in self.has else 1, [], 0
        for j in range(JOBS // copies):
            duration, size = self.rng.randint(1, 9), self.rng.randint(10, 55)
            clock += duration * copies
            due = clock + 150 if "due dates" in self.has else None
            jobs.append(cs.Job(f"J{j}", duration, size, due, quantity=copies, **self._fields()))
        limit = 0 if "due dates" in self.has else None
        if "types" not in self.has:
            return cs.VialProblem(jobs, 10_000, CAPACITY, limit)
        types = [cs.VialType(name, (10_000, room), price) for name, room, price in TYPES]
        return cs.VialProblem(jobs, max_lateness=limit, vial_types=types)

    def _oven(self) -> cs.BatchProblem:
        jobs = []
        for j in range(JOBS):
            duration, size = self.rng.randint(10, 60), self.rng.randint(10, 55)
            release = max(0, 15 * j - self.rng.randint(0, 300)) * ("waiting" in self.has)
            jobs.append(cs.BatchJob(f"J{j}", duration, size, 12 * j, release, **self._fields()))
        return cs.BatchProblem(jobs, CAPACITY, setups=5 if "waiting" in self.has else None)

    def _add_rules(self) -> None:
        model, colour = self.model, self.colour
        if self.apart:
            model.add(cs.keep_apart(sorted(self.apart)))
        if self.arcs:
            model.add(
                lambda v: [
                    (v.is_scheduled(a) & v.is_scheduled(b)).implies(v.group_of(a) <= v.group_of(b))
                    if "optional" in self.has
                    else v.group_of(a) <= v.group_of(b)
                    for a, b in self.arcs
                ]
            )
        if "each" in self.has:
            model.add(cs.each(lambda g: g.distinct(colour) <= 2))
        if "count" in self.has:
            model.add(cs.at_most_jobs(3))
        if "soft" in self.has:
            model.add(cs.each(lambda g: g.max(colour) - g.min(colour) <= 3), penalty=2)
        if "cost" in self.has:
            model.minimize(cs.total(lambda g: 5 + 3 * (g.load > 70) + g.max(colour)))
        if "ordered" in self.has:
            model.then_minimize(cs.total(lambda g: g.distinct(colour)))

    def _load(self, group: list[str]) -> int:
        jobs = map(self.problem.job, group)
        return sum(job.size if self.oven else job.consumption for job in jobs)

    def _may_join(self, group: list[str], job: str) -> bool:
        return (
            self._load([*group, job]) <= CAPACITY
            and self.problem.job(job).family == self.problem.job(group[0]).family
            and not any((other, job) in self.apart for other in group)
            and ("each" not in self.has or len({self.colour[j] for j in [*group, job]}) <= 2)
            and ("count" not in self.has or len(group) < 3)
        )

    def greedy(self) -> Any:
        """First fit; among the last few groups, where time matters."""
        groups: list[list[str]] = []
        place: dict[str, int] = {}
        reach = 5 if self.oven or "due dates" in self.has else JOBS
        for job in self.ids:
            first = max([0, len(groups) - reach, *(place[a] for a, b in self.arcs if b == job)])
            fitting = (k for k in range(first, len(groups)) if self._may_join(groups[k], job))
            place[job] = next(fitting, len(groups))
            groups += [[]] * (place[job] == len(groups))
            groups[place[job]] = [*groups[place[job]], job]
        if self.oven:
            return cs.BatchSolution(groups)
        names = [next(name for name, room, _ in TYPES if self._load(g) <= room) for g in groups]
        return cs.VialSolution(groups, names if "types" in self.has else ())


def pairs_row(oven: bool) -> list[object]:
    own = OF_OVENS if oven else OF_VIALS
    pairs = [pair for pair in itertools.combinations(own + SHARED, 2) if not oven or pair[0] in own]
    gains = []
    for pair in pairs:
        trial = Trial(pair, oven)
        verdict = judge(trial.model, trial.greedy())
        result = cs.solve(trial.model, time_limit=options.seconds)
        assert verdict.valid, pair
        print(*pair, verdict.objective, result.objective, result.bound, sep=", ", file=sys.stderr)
        if result.objective is not None:
            gains.append(100 * (1 - result.objective / verdict.objective))
    behind = sum(gain < 0 for gain in gains)
    return ["ovens" if oven else "vials", len(pairs), len(gains), behind, min(gains), median(gains)]


def _with(features: list[str], change: Callable[[Trial], object], oven: bool = False) -> Trial:
    change(trial := Trial(features, oven))
    return trial


def said_twice() -> Iterator[tuple[str, Trial, Trial]]:
    def colours(t: Trial) -> None:
        sets = [[t.colour[job] == c for job in t.ids] for c in range(8)]
        t.model.add(
            lambda v: [cp.sum(cp.any(v.assigned[own, k]) for own in sets) <= 2 for k in v.vials]
        )

    def by_load(t: Trial) -> None:
        t.model.minimize(
            lambda v: cp.sum(7 * v.opened[k] + 4 * (v.load_of(k) > 60) for k in v.vials)
        )

    def by_total(t: Trial) -> None:
        t.model.minimize(cs.total(lambda g: 7 + 4 * (g.load > 60)))

    def two_types(t: Trial) -> None:
        types = [cs.VialType(name, (10_000, room), price) for name, room, price in TYPES[:2]]
        t.model = cs.VialModel(cs.VialProblem(t.problem.jobs, vial_types=types))

    def families(t: Trial) -> None:
        family = {job.id: job.family for job in Trial(["families"]).problem.jobs}
        t.model.add(cs.each(lambda g: g.distinct(family) == 1))

    def smaller(t: Trial) -> None:
        t.model = cs.BatchModel(replace(t.problem, capacity=2 * CAPACITY))
        t.model.add(cs.each(lambda g: g.load <= CAPACITY))

    yield "two colours: each, or for every k", Trial(["each", "types"]), _with(["types"], colours)
    yield "price by load: total, or for every k", _with([], by_total), _with([], by_load)
    yield "price by load: types, or total", _with([], two_types), _with([], by_total)
    yield "families: data, or a rule", Trial(["families", "types"]), _with(["types"], families)
    waiting = Trial(["waiting"], oven=True), _with(["waiting"], smaller, oven=True)
    yield "a waiting oven's capacity: data, or a rule", *waiting


def twice_row(name: str, *trials: Trial) -> list[object]:
    a, b = (cs.solve(trial.model, time_limit=10).objective for trial in trials)
    return [name, a, b, 100 * abs(a - b) / min(a, b)]


LARGE = """
import random, cpsched as cs
rng = random.Random(0)
items = [cs.Item(f"i{j}", (rng.randint(10, 55),)) for j in range(5_000)]
colour = {item.id: rng.randrange(40) for item in items}
model = cs.VialModel(cs.PackingProblem(items, (100,)))
model.add(cs.each(lambda g: RULE))
result = cs.solve(model, time_limit=20)
volume = sum(item.sizes[0] for item in items) / 100
first = next(step.seconds for step in result.history if step.objective is not None)
found = [first, result.objective, 100 * (result.objective / volume - 1)]
"""
RULES = ["g.distinct(colour) <= 2", "g.max(colour) - g.min(colour) <= 3"]


def large_row(rule: str) -> list[object]:
    found, megabytes = measured(LARGE.replace("RULE", rule))
    return [f"`{rule}`", *found, megabytes]


if __name__ == "__main__":
    parser = arguments(__doc__, seconds=2)
    parser.add_argument("--parts", nargs="*", default=["pairs", "twice", "large"])
    options = parser.parse_args()
    warm_up()
    if "pairs" in options.parts:
        header = ["problem", "pairs", "plans", "behind greedy", "least gain %", "median gain %"]
        table("Pairs of features", header, map(pairs_row, (False, True)))
    if "twice" in options.parts:
        header = ["said as", "first", "second", "apart %"]
        table("One problem, said twice", header, (twice_row(*row) for row in said_twice()))
    if "large" in options.parts:
        header = ["rule", "s to a plan", "vials", "% above the volume bound", "MB"]
        table("5,000 jobs", header, map(large_row, RULES))
