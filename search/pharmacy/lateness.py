"""The search for times that meet the lateness limit, or come as near to it as they can."""

import math
from collections.abc import Iterator

import numpy as np

from cpsched.backends.base import Request
from cpsched.models.lazy import cp
from cpsched.result import SEARCH
from cpsched.search.explain import listed
from cpsched.search.pharmacy.bounds import Overload
from cpsched.search.pharmacy.local import Day
from cpsched.search.proofs import Proof
from cpsched.search.solver import Solver

STEPS_A_ROUND = 60_000
ROUNDS_BEFORE_THE_MODEL = 25
MOST_JOBS_FOR_THE_MODEL = 300


class Lateness:
    """Keeps the least late times in `day`, and a bound on their lateness."""

    def __init__(self, solver: Solver, day: Day, overload: Overload) -> None:
        self.solver, self.day, self.data = solver, day, day.data
        self.overload, self.bound = overload, overload.lateness
        self.bound_by = SEARCH
        self._keep()

    def _keep(self) -> None:
        self.best = int((self.day.starts + self.data.duration - self.data.due).max())
        self.kept = self.day.saved()

    def descend(self, goal: int | None) -> Iterator[bool]:
        """Yields after each round, whether it gained; ends at the goal or the bound."""
        day, idle, stride, seconds = self.day, 0, 2**60, 0.5
        while self.best > (floor := self.bound if goal is None else max(goal, self.bound)):
            stride = min(stride, self.best - floor)
            day.set_limit(self.best - stride)
            before = self.best
            if (
                day.settle(STEPS_A_ROUND + 100 * len(self.data), heat=4 ** day.rng.uniform(-0.5, 1))
                == 0
            ):
                self._keep()
            else:
                stride = -(-stride // 2)
            idle = 0 if self.best < before else idle + 1
            if (
                idle >= ROUNDS_BEFORE_THE_MODEL * seconds
                and len(self.data) <= MOST_JOBS_FOR_THE_MODEL
            ):
                self._ask_model(floor, seconds)
                idle, seconds = 0, 3 * seconds
            yield self.best < before

    def _ask_model(self, floor: int, seconds: float) -> None:
        """Minimise the lateness on a cumulative resource, with no regard to vials."""
        data, solver, budget = self.data, self.solver, self.solver.budget
        self.day.restore(self.kept)
        lengths, latest = data.duration.tolist(), data.latest_starts(self.best).tolist()
        starts = [
            cp.intvar(low, high, name=f"start[{j}]")
            for j, (low, high) in enumerate(zip(data.release.tolist(), latest))
        ]
        worst = cp.intvar(floor, self.best, name="worst")
        runs = [*zip(starts, lengths), *((data.now, end - data.now) for end in data.ready.tolist())]
        model = cp.Model(
            [s + p - d <= worst for s, p, d in zip(starts, lengths, data.due.tolist())],
            minimize=worst,
        )
        if runs := [run for run in runs if run[1]]:
            model.add(
                cp.Cumulative(
                    *map(list, zip(*runs)), demand=[1] * len(runs), capacity=len(data.ready)
                )
            )
        hint = [*zip(starts, self.day.starts.tolist()), (worst, self.best)]
        effort = seconds if budget.repeatable else None
        answer = solver.ask(
            Request(model, hint, budget.slice(seconds + 0.3), solver.seed, budget.workers, effort)
        )
        if answer.bound is not None and answer.bound > floor:
            self.bound, self.bound_by = answer.bound, solver.name
        if answer.values is not None and answer.values["worst"] < self.best:
            found = [answer.values[var.name] for var in starts]
            self.day.line_up(found, data.stations_for(found))
            self.day.set_limit(answer.values["worst"])
            if self.day.settle(STEPS_A_ROUND) == 0:
                self._keep()

    def proof(self, limit: int) -> Proof | None:
        """That no plan meets the limit, if that is known."""
        if self.overload.lateness > limit:
            jobs = [self.data.ids[j] for j in self.overload.jobs]
            return Proof.certified(math.inf, {"kind": "overload", "jobs": jobs})
        return Proof(math.inf, self.bound_by) if self.bound > limit else None

    def culprits(self, limit: int) -> tuple[list[str], str]:
        """The orders that break the limit, and a sentence on them and their period."""
        data, found = self.data, self.overload

        def at(ticks: int) -> str:
            return data.problem.show_time(data.time.units(ticks))

        if found.lateness > limit:
            ids = [data.ids[j] for j in found.jobs]
            work = data.problem.show_span(data.time.units(int(data.duration[found.jobs].sum())))
            return ids, (
                f"Between {at(found.begin)} and {at(found.end)} the stations cannot do the {work} "
                f"of work on {listed('order', ids)}."
            )
        self.day.restore(self.kept)
        ends = self.day.starts + data.duration
        late = np.flatnonzero(ends - data.due > limit)
        ids = [data.ids[j] for j in late[np.argsort(data.due[late], kind="stable")]]
        period = f"{at(int(data.release[late].min()))} and {at(int(ends[late].max()))}"
        return ids, f"The stations are too busy between {period} for {listed('order', ids)}."
