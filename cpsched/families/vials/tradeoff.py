"""The front of vials against the lateness limit Q."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from cpsched.backends.base import Backend
from cpsched.deadline import Deadline
from cpsched.errors import InputError
from cpsched.families.vials.least_lateness import least_lateness
from cpsched.family import model_for
from cpsched.models.vials.model import VialModel
from cpsched.problems.base import as_json
from cpsched.problems.numbers import Number, Scale
from cpsched.problems.records import amount
from cpsched.problems.vials import VialProblem, VialSolution
from cpsched.search.methods.state import Method
from cpsched.solve import solve

FIRST_SHARE = 1 / 40  # of the time limit, for each solve of the first round
LONGEST_FOR_LATENESS = 20.0  # seconds, of which a share finds the least on several machines
UNLIMITED = math.inf
NEEDS_DUE_DATES = "a trade-off needs a vial problem whose jobs have due dates"


@dataclass(frozen=True)
class TradeoffPoint:
    """`vials` are enough from `max_lateness` on. `proved`: neither can fall on its own."""

    max_lateness: Number
    vials: int
    proved: bool
    solution: VialSolution


@dataclass(frozen=True)
class Tradeoff:
    """Points by rising lateness. `complete` says that they are proved to be the whole front."""

    points: Sequence[TradeoffPoint]
    complete: bool

    def to_dict(self) -> dict[str, object]:
        return dict(as_json(self))


def tradeoff(
    problem: VialProblem | VialModel,
    *,
    method: str | Method = "auto",
    backend: str | Backend = "ortools",
    time_limit: float | None = 30,
    seed: int = 0,
    workers: int | None = None,
) -> Tradeoff:
    """How many vials each lateness limit needs. The problem's own limit is ignored.

    `time_limit` is for the whole front, and Ctrl-C returns the points so far.
    """
    model = model_for(problem)
    if not isinstance(model.problem, VialProblem) or model.problem.least_lateness is None:
        raise InputError(NEEDS_DUE_DATES)
    if model.problem.vial_types:
        raise InputError("a trade-off counts vials, so it takes no vial types")
    if model.problem.optional:
        raise InputError("a trade-off counts vials, so it takes no job with a penalty")
    if model.goal or model.later or model.waives("lateness"):
        raise InputError(
            'a trade-off needs the count of vials as its objective, and fragment "lateness"'
        )
    left = amount("time_limit", time_limit) or math.inf
    problem, seconds = model.problem, min(10.0, left * FIRST_SHARE)
    start, least, bound = None, problem.least_lateness, problem.least_lateness
    if len(problem.machine_names) > 1:
        clock, allowed = Deadline(), min(left, LONGEST_FOR_LATENESS)
        options: dict[str, Any] = {"backend": backend, "seed": seed, "workers": workers}
        start, least, bound = least_lateness(
            problem, lambda own, share: solve(own, time_limit=share * allowed, **options)
        )
        left = max(seconds, left - clock.elapsed)
    front = _Front(problem, least, bound)
    while left > 0 and not front.complete:
        if (limit := front.next_limit()) is None:
            if not front.timed_out:
                break
            front.start_again()
            seconds *= 4
            continue
        result = solve(
            model.limited(None if limit == UNLIMITED else front.scale.units(int(limit))),
            method=method,
            backend=backend,
            time_limit=min(left, seconds),
            seed=seed,
            workers=workers,
            start=front.plan_within(limit) or start,
        )
        bound = math.inf if result.status == "infeasible" else result.bound or 0
        front.record(limit, result.solution, bound, result.seconds > 0.9 * seconds)
        left = 0 if result.interrupted else left - result.seconds
    return Tradeoff(list(front.points()), front.complete)


class _Front:
    """The plans found and the bounds proved, by lateness in ticks."""

    def __init__(self, problem: VialProblem, least: Number, bound: Number) -> None:
        """Some order of the jobs has the `least` lateness, and none is below the `bound`."""
        self.problem = problem
        self.scale = Scale.fitting((t for j in problem.jobs for t in (j.duration, j.due)), "times")
        self.least = self.scale.ticks(least)
        self.plans: list[tuple[int, int, VialSolution]] = []
        self.bounds: dict[float, float] = {self.scale.ticks(bound) - 1: math.inf}
        self.start_again()

    def start_again(self) -> None:
        self.tried: set[float] = set()
        self.timed_out = False

    def record(
        self, limit: float, plan: VialSolution | None, bound: float, timed_out: bool
    ) -> None:
        self.tried.add(limit)
        self.bounds[limit] = max(bound, self.bounds.get(limit, 0))
        self.timed_out |= timed_out
        if plan is not None:
            late = self.scale.ticks(self.problem.lateness_of(plan))
            self.plans.append((late, len(plan.vials), plan))
        ranked, self.plans = sorted(self.plans, key=lambda each: each[:2]), []
        for each in ranked:
            if not self.plans or each[1] < self.plans[-1][1]:
                self.plans.append(each)

    def plan_within(self, limit: float) -> VialSolution | None:
        return next((plan for late, _, plan in self.plans[::-1] if late <= limit), None)

    def _bound(self, limit: float) -> float:
        return max((b for own, b in self.bounds.items() if own >= limit), default=0)

    def _settled(self, limit: float) -> bool:
        plan = self.plan_within(limit)
        return self._bound(limit) >= (math.inf if plan is None else len(plan.vials))

    @property
    def complete(self) -> bool:
        return all(map(self._settled, [*(late - 1 for late, _, _ in self.plans), UNLIMITED]))

    def next_limit(self) -> float | None:
        """The two ends first, and then the middle of the widest gap below a point."""
        for end in (self.least, UNLIMITED):
            if end not in self.tried and not self._settled(end):
                return end
        known = [*self.tried, *filter(self._settled, self.bounds)]
        known += [late for late, _, _ in self.plans]
        gaps = [(late - max(k for k in known if k < late), late) for late, _, _ in self.plans]
        width, late = max(gaps, default=(0, 0))
        return late - width // 2 if width > 1 else None

    def points(self) -> Iterator[TradeoffPoint]:
        for late, vials, plan in self.plans:
            proved = self._bound(late) >= vials < self._bound(late - 1)
            yield TradeoffPoint(self.scale.units(late), vials, proved, plan)
