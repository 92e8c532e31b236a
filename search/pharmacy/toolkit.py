"""The pharmacy family's heuristics and bounds."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from cpsched.errors import InputError
from cpsched.models.pharmacy.data import DayData
from cpsched.models.variables import Window
from cpsched.problems.pharmacy import PharmacySolution
from cpsched.result import SEARCH, Certificate, Conflict
from cpsched.search.arrays import Ints
from cpsched.search.pharmacy.bounds import cost_bound, worst_overload
from cpsched.search.pharmacy.lateness import Lateness
from cpsched.search.pharmacy.local import Day
from cpsched.search.pharmacy.practices import by_priority, due_date_plan, poured
from cpsched.search.pharmacy.windows import DayWindows
from cpsched.search.proofs import Proof
from cpsched.search.state import Search
from cpsched.search.toolkit import Neighbourhood, Task, Toolkit

# When no plan meets the limit, or it is "min": how long to look for the least lateness.
SHARE_FOR_LATENESS, IDLE_ROUNDS = 0.35, 80
TRIES_A_SLICE, SLICES_BEHIND = 4, 60
MOST_JOBS_FOR_EXACT = 20


class PharmacyToolkit(Toolkit):
    methods = ("auto", "exact", "edd", "lns")
    fixed_methods = ("edd",)

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self.data = self.model.data
        self.least = self.problem.max_lateness == "min" and not self.model.waives("lateness")
        if self.least and not self.model.plain:
            raise InputError('max_lateness "min" cannot be combined with fragments; give a number')
        self.limit: int | None = self.data.limit
        self.lateness: Lateness | None = None
        self.start: PharmacySolution | None = None
        self.bounds = np.zeros(len(self.data.drugs), np.int64)
        self.best: tuple[int, list[Ints]] | None = None  # of the local search
        self.exact_share = 0.5 if len(self.data) <= MOST_JOBS_FOR_EXACT else 0.03

    @cached_property
    def windows(self) -> DayWindows:
        return DayWindows(self.data)

    def begin(self, start: PharmacySolution | None) -> None:
        search, data = self.search, self.data
        if self.problem.clock:  # so that a later run can tell what this plan's times count from
            search.statistics["clock"] = self.problem.clock
        if not len(data):
            search._settle_empty(data.plan([], [], []))
            return
        if self.least and self.model.waives("stations"):
            self._start_all_at_once()
        if start is not None:
            self.start = _carried_over(start, data)
            search.offer(self.start)
        search._provisional = self.least
        search.offer(due_date_plan(data, sharing=True))
        if not self.least:
            self._prove_bounds()

    def _start_all_at_once(self) -> None:
        """With no stations to wait for, the least lateness is plain, and is an ordinary limit."""
        data, starts = self.data, self.data.release.tolist()
        limit = data.time.units(int((data.release + data.duration - data.due).max()))
        plan = data.plan(starts, [0] * len(data), poured(data, starts, sharing=True))
        self.search._restart(self.model.limited(limit), plan)
        self.search.statistics["max_lateness"] = limit
        self.data, self.least = self.model.data, False
        self.limit = self.data.limit

    def _prove_bounds(self) -> None:
        parts = {}
        for g, drug in enumerate(self.data.drugs):
            if drug.jobs and not self.model.waives("volume"):
                self.bounds[g], _, parts[drug.name] = cost_bound(self.data, drug, self.limit)
        self._publish_bounds({"kind": "drugs", "drugs": parts})

    def _publish_bounds(self, certificate: Certificate | None = None) -> None:
        money, drugs = self.data.money, self.data.drugs
        self.search.statistics["bounds"] = {
            d.name: money.units(b) for d, b in zip(drugs, self.bounds)
        }
        bound = money.units(sum(self.bounds.tolist()))
        self.search._prove_relaxed(
            Proof.certified(bound, certificate) if certificate else Proof(bound)
        )

    def edd(self) -> None:
        """Due-date order, sharing whatever is open, which `begin` has offered."""
        if self.search.best is None:
            late = self.problem.lateness_of(due_date_plan(self.data, sharing=True))
            self.search._note(f"Due-date order is {self.problem.show_span(late)} late.")

    def prepare(self) -> None:
        """Find times that meet the limit, and pour the doses at those times."""
        data, day = self.data, Day(self.data, self.search.rng)
        known = {work.id: work for work in self.start.jobs} if self.start else {}
        priority = [
            data.time.ticks(known[job].start)
            if job in known
            else int(data.due[j] - data.duration[j] * bool(known))
            for j, job in enumerate(data.ids)
        ]
        day.line_up(*by_priority(data, priority))
        if self.limit is not None or self.least:
            self._find_times(day)
            if self.lateness and self.lateness.best > (self.limit or 0) and not self.least:
                if self.lateness.proof(self.limit or 0):
                    self.finish()
                return
        day.set_limit(self.limit)
        day.pack(day.starts.tolist())
        day.settle(0)
        self._put(day)

    def _find_times(self, day: Day) -> None:
        search = self.search
        self.lateness = lateness = Lateness(search, day, worst_overload(self.data))
        patience, idle = search.deadline.within(SHARE_FOR_LATENESS * search.deadline.remaining), 0
        if self.least:
            self._adopt(lateness)
        # The kernels always keep to the stations, and the bounds hardly see orders of no length.
        data = self.data
        for_the_model = self.model.waives("stations") or data.instant.any()
        for_the_model |= len(data) <= MOST_JOBS_FOR_EXACT and not data.duration.all()
        for gained in lateness.descend(self.limit if not self.least else None):
            idle = 0 if gained else idle + 1
            hopeless = self.least or lateness.bound > (self.limit or 0) or for_the_model
            tired = idle > IDLE_ROUNDS or (patience.expired and not search._repeatable)
            if search.done or (hopeless and tired):
                break
            search.iterations += not gained and not hopeless
        day.restore(lateness.kept)
        if self.least:
            self._adopt(lateness)
            self._prove_bounds()

    def _adopt(self, lateness: Lateness) -> None:
        """Plan with the least lateness found, which makes earlier plans void."""
        search, data, day = self.search, self.data, lateness.day
        day.restore(lateness.kept)
        self.limit, starts = lateness.best, day.starts.tolist()
        plan = data.plan(starts, day.stations.tolist(), poured(data, starts, sharing=True))
        search._restart(self.model.limited(data.time.units(self.limit)), plan)
        search._provisional = lateness.bound < lateness.best
        if self.start is not None:
            search.offer(self.start)

    def finish(self) -> None:
        search, lateness, data = self.search, self.lateness, self.data
        if lateness is None or self.limit is None or self.model.waives("stations"):
            return
        best = self.problem.show_span(data.time.units(lateness.best))
        which = "possible" if lateness.bound >= lateness.best else "found"
        if self.least:
            search.statistics["max_lateness"] = data.time.units(self.limit)
            search._note(f"The plan is made for the least lateness {which}, {best}.")
            if which == "possible" and lateness.bound_by != SEARCH:
                search._note(f"That none is less rests on the word of {lateness.bound_by}.")
        elif lateness.best > self.limit and search.best is None and not search._infeasible:
            search.statistics["least_lateness"] = data.time.units(lateness.best)
            ids, why = lateness.culprits(self.limit)
            proof = lateness.proof(self.limit)
            text = (
                f"{'No plan meets' if proof else 'No plan found meets'} the lateness limit. "
                f'{why} The least lateness {which} is {best}; a limit of "min" plans with that.'
            )
            if proof:
                conflict = [Conflict("lateness", tuple(ids)), Conflict("stations", ())]
                search._prove_infeasible(text, conflict, proof)
            else:
                search._note(text)

    def _put(self, day: Day) -> None:
        cost = int(day.costs.sum())
        if self.best is None or cost < self.best[0]:
            self.best = (cost, day.saved())
            self.search.offer(day.plan())

    def tasks(self) -> Sequence[Task]:
        generators = self.search.rng.spawn(self.search.workers) if self.best else []
        tasks = [Task("local search", self._improve(rng)) for rng in generators]
        whole = self.best and not self.problem.split and not self.model.waives("volume")
        return [*tasks, Task("patterns", self._raise_bounds(), 0.5)] if whole else tasks

    def _raise_bounds(self) -> Iterator[None]:
        from cpsched.search.pharmacy.patterns import pattern_bounds

        for g, drug in sorted(enumerate(self.data.drugs), key=lambda each: len(each[1].jobs)):
            for bound in pattern_bounds(self.data, drug, self.limit, self.search.deadline):
                if bound > self.bounds[g]:
                    self.bounds[g] = bound
                    self._publish_bounds()
                yield

    def _improve(self, rng: np.random.Generator) -> Iterator[None]:
        """Work on the drugs that are furthest above their bounds, now and then with more effort."""
        assert self.best is not None
        day = Day(self.data, rng)
        day.set_limit(self.limit)
        day.restore(self.best[1])
        used = np.array([bool(drug.jobs) for drug in self.data.drugs])
        for turn in itertools.count(1):
            if turn % SLICES_BEHIND == 0 and self.best[0] < day.costs.sum():
                day.restore(self.best[1])
            gaps = np.sqrt(np.maximum(0, day.costs - self.bounds))
            if not gaps.any():
                return
            odds = gaps + 0.3 * used * gaps.sum() / used.sum()
            for g in rng.choice(len(odds), TRIES_A_SLICE, p=odds / odds.sum()):
                day.improve(g, min(16, turn & -turn) ** 0.5 if gaps[g] else 0.2)
            self._put(day)
            yield

    def neighbourhoods(self) -> Mapping[str, Neighbourhood]:
        windows = self.windows
        return {"drug": windows.one_drug, "period": windows.period, "drug and period": windows.both}

    def around(
        self, plan: PharmacySolution, jobs: Sequence[str], size: int, rng: np.random.Generator
    ) -> Window:
        return self.windows.around(plan, jobs, size, rng)


def _carried_over(plan: PharmacySolution, data: DayData) -> PharmacySolution:
    """An earlier plan for this day, less the vials that started work has opened since."""
    problem = data.problem
    known = [work for work in plan.jobs if work.id in problem.jobs_by_id]
    needed = {draw.vial for work in known if work.id in data.index for draw in work.draws}
    needed -= {vial.id for vial in problem.open_vials}
    return problem.plan_of([vial for vial in plan.vials if vial.id in needed], known)
