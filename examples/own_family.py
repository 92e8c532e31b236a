"""A family of your own: infusions on chairs, so that the last chair is free as early as can be."""

from dataclasses import dataclass
from typing import NamedTuple

import cpmpy as cp

import cpsched as cs


class Infusion(NamedTuple):
    id: str
    minutes: int


@dataclass(frozen=True)
class Seating(cs.Solution):
    chair: dict[str, int]


@dataclass(frozen=True)
class Ward(cs.Problem):
    """The data, and a checker that knows nothing of the model."""

    family, solution_type = "chairs", Seating
    jobs: tuple[Infusion, ...]
    chairs: int
    most_patients: int

    def violations(self, plan):
        seats = [plan.chair.get(job.id) for job in self.jobs]
        if not set(seats) <= set(range(self.chairs)):
            yield cs.Violation("assignment", "an infusion has no chair")
        for chair in range(self.chairs):
            if seats.count(chair) > self.most_patients:
                yield cs.Violation("patients", f"chair {chair} has too many patients")

    def objective_of(self, plan):
        return max(
            sum(job.minutes for job in self.jobs if plan.chair[job.id] == chair)
            for chair in range(self.chairs)
        )


class WardVariables(cs.Variables):
    """The attributes of a plan, in which fragments are written."""

    def __init__(self, problem, encoding=None):
        super().__init__(problem, encoding)
        self.chairs = range(problem.chairs)
        self.chair_of = {
            job.id: self.integer(cs.Attribute("chair", job.id), 0, problem.chairs - 1)
            for job in problem.jobs
        }

    def minutes_of(self, chair):
        return cp.sum(job.minutes * (self.chair_of[job.id] == chair) for job in self.problem.jobs)


def patients(v):
    for chair in v.chairs:
        yield cp.sum(own == chair for own in v.chair_of.values()) <= v.problem.most_patients


class WardModel(cs.DirectModel):
    vocabulary = WardVariables

    def __init__(self, problem):
        super().__init__(problem, {"patients": patients})

    def standard_objective(self, v):
        return cp.max(v.minutes_of(chair) for chair in v.chairs)

    def values(self, plan):
        return lambda attribute: plan.chair[attribute.job]

    def plan(self, value):
        return Seating({job.id: value(cs.Attribute("chair", job.id)) for job in self.problem.jobs})


class WardToolkit(cs.Toolkit):
    def begin(self, start):
        """A first plan, with the chairs taken in turn, and a bound."""
        ward = self.problem
        self.offer(start or Seating({job.id: k % ward.chairs for k, job in enumerate(ward.jobs)}))
        self.prove(-(-sum(job.minutes for job in ward.jobs) // ward.chairs))


class Chairs(cs.Family):
    name = "chairs"

    def model(self, problem):
        return WardModel(problem)

    def toolkit(self):
        return WardToolkit


cs.register_family(Chairs())

lengths = [30, 5, 10, 25, 5, 10, 20, 5, 15, 15, 5, 5]
ward = Ward(tuple(Infusion(f"P{k}", minutes) for k, minutes in enumerate(lengths)), 3, 5)
model = WardModel(ward)
model.add(lambda v: v.chair_of["P0"] != v.chair_of["P3"], "two long ones")

for method in ("auto", "lns"):
    result = cs.solve(model, method=method)
    print(
        f"{method}: {result.status}, {result.objective} minutes; faults: {cs.check(model, result)}"
    )

for run in cs.compare({"ward": model}, ["exact"], ["ortools", "highs"]).runs:
    print(run.backend, run.status, run.objective)
