"""The search for times that meet the lateness limit, or come as near to it as they can."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from cpsched.backends.base import Request
from cpsched.errors import named
from cpsched.models.encoding import one_at_a_time
from cpsched.models.lazy import cp
from cpsched.models.pharmacy.encoding import fits_in
from cpsched.result import SEARCH
from cpsched.search.pharmacy.bounds import Overload
from cpsched.search.pharmacy.local import Day
from cpsched.search.running.proofs import Proof
from cpsched.search.running.solver import Solver

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression

STEPS_A_ROUND = 60_000
ROUNDS_BEFORE_THE_MODEL = 25
MOST_JOBS_FOR_THE_MODEL, MOST_JOBS_WITH_SETUPS = 300, 60


class Lateness:
    """Keeps the least late times in `day`, and a bound on their lateness.

    A lateness above the day's `loosest` means that the work does not fit the opening periods.
    """

    best: int

    def __init__(self, solver: Solver, day: Day, overload: Overload, carried_over: bool) -> None:
        """Times that are `carried_over` from another plan may overlap."""
        self.solver, self.day, self.data = solver, day, day.data
        self.overload, self.bound = overload, min(overload.lateness, self.data.loosest + 1)
        self.bound_by = SEARCH
        self._keep()
        if self.data.stations_differ or carried_over:
            day.set_limit(None)
            fits = self.bound <= self.data.loosest and day.settle(0) == 0
            self._keep()
            self.best = self.best if fits else self.data.loosest + 1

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
        """Minimise the lateness, with no regard to vials."""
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
        at = self._stations(model, starts) if data.stations_differ else []
        hint = [*zip(starts, self.day.starts.tolist()), (worst, self.best)]
        effort = seconds if budget.repeatable else None
        answer = solver.ask(
            Request(model, hint, budget.slice(seconds + 0.3), solver.seed, budget.workers, effort)
        )
        bound = self.best if answer.status == "infeasible" else answer.bound
        if bound is not None and bound > floor:
            self.bound, self.bound_by = bound, solver.name
        if answer.values is not None and answer.values["worst"] < self.best:
            found = [answer.values[var.name] for var in starts]
            places = [[answer.values[var.name] for var in row].index(1) for row in at]
            self.day.line_up(found, places or data.stations_for(found))
            self.day.set_limit(answer.values["worst"])
            if self.day.settle(STEPS_A_ROUND) == 0:
                self._keep()

    def _stations(self, model: "cp.Model", starts: list["Expression"]) -> list[list["Expression"]]:
        """Give each job a station that takes it and is open."""
        data, lengths = self.data, self.data.duration.tolist()
        at = [
            [cp.boolvar(name=f"at[{j},{s}]") for s in range(len(data.ready))]
            for j in range(len(data))
        ]
        model.add([cp.sum(row) == 1 for row in at])
        for s, (ready, periods) in enumerate(zip(data.ready.tolist(), data.periods)):
            runs = [(start, length, row[s]) for start, length, row in zip(starts, lengths, at)]
            for (start, length, there), able in zip(runs, data.takes[data.drug, s]):
                free = [(max(a, ready) if length else a, b) for a, b in periods if able]
                model.add(there.implies(fits_in(start, length, free)))
            model.add(one_at_a_time([run for run in runs if run[1]]))
        # Another order may come between two, so only the shortest way from one to the other counts.
        ways = data.setup.copy()
        for g in set(data.drug) if len(ways) else ():
            shortest = min(n for n, own in zip(lengths, data.drug) if own == g)
            ways = np.minimum(ways, ways[:, [g]] + shortest + ways[[g]])
        for i, j in (
            combinations(range(len(data)), 2)
            if len(ways) and len(data) <= MOST_JOBS_WITH_SETUPS
            else ()
        ):
            apart = [
                starts[a] + lengths[a] + int(ways[data.drug[a], data.drug[b]]) <= starts[b]
                for a, b in ((i, j), (j, i))
            ]
            model.add([cp.any([~x, ~y, *apart]) for x, y in zip(at[i], at[j])])
        return at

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
            if found.lateness > data.loosest:
                return ids, (
                    f"From {at(found.begin)} on, the stations are not open for long enough to do "
                    f"the {work} of work on {named('order', ids)}."
                )
            return ids, (
                f"Between {at(found.begin)} and {at(found.end)} the stations cannot do the {work} "
                f"of work on {named('order', ids)}."
            )
        self.day.restore(self.kept)
        ends = self.day.starts + data.duration
        over = ends - data.due > limit
        late = np.flatnonzero(over if over.any() else ends == ends.max())
        ids = [data.ids[j] for j in late[np.argsort(data.due[late], kind="stable")]]
        period = f"{at(int(data.release[late].min()))} and {at(int(ends[late].max()))}"
        return ids, f"The stations are too busy between {period} for {named('order', ids)}."
