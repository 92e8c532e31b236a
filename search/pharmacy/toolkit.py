"""The pharmacy family's heuristics and bounds."""

import itertools
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from cpsched.models.pharmacy.data import DayData
from cpsched.models.pharmacy.model import PharmacyModel
from cpsched.models.variables import Window
from cpsched.problems.pharmacy import PharmacyProblem, PharmacySolution
from cpsched.result import Certificate
from cpsched.search.arrays import Ints
from cpsched.search.pharmacy.bounds import cost_bound
from cpsched.search.pharmacy.limit import MOST_JOBS_FOR_EXACT, LatenessLimit
from cpsched.search.pharmacy.local import SLICES_BEHIND, Day
from cpsched.search.pharmacy.practices import by_priority, due_date_plan
from cpsched.search.pharmacy.ruled import DaySearch
from cpsched.search.pharmacy.windows import DayWindows
from cpsched.search.proofs import Proof
from cpsched.search.record import Record
from cpsched.search.solver import Solver
from cpsched.search.toolkit import Neighbourhood, Task, Toolkit


class PharmacyToolkit(Toolkit[PharmacySolution]):
    model: PharmacyModel
    problem: PharmacyProblem
    compiled = True
    methods = ("auto", "exact", "edd", "lns")
    fixed_methods = ("edd",)

    def __init__(self, record: Record[PharmacySolution], solver: Solver) -> None:
        super().__init__(record, solver)
        self.limit = LatenessLimit(self.model, record, solver)
        self.data = self.limit.data
        self.start: PharmacySolution | None = None
        self.bounds = np.zeros(len(self.data.drugs), np.int64)
        self.best: tuple[int, list[Ints]] | None = None  # of the local search
        self._ruled: DaySearch | None = None
        self._lock = threading.Lock()
        self.exact_share = 0.5 if len(self.data) <= MOST_JOBS_FOR_EXACT else 0.03

    @cached_property
    def windows(self) -> DayWindows:
        return DayWindows(self.data)

    def begin(self, start: PharmacySolution | None) -> None:
        record, data = self.record, self.data
        if self.problem.clock:  # so that a later run can tell what this plan's times count from
            record.statistics["clock"] = self.problem.clock
        if not len(data):
            record.settle_empty(data.plan([], [], []))
            return
        self.limit.begin()
        self.data = data = self.limit.data
        if start is not None:
            self.start = _carried_over(start, data)
            record.offer(self.start)
        record.provisional = self.limit.least
        record.offer(due_date_plan(data, sharing=True))
        if not self.limit.least:
            self._prove_bounds()

    def _prove_bounds(self) -> None:
        parts = {}
        for g, drug in enumerate(self.data.drugs):
            if drug.jobs and not self.model.waives("volume"):
                self.bounds[g], _, parts[drug.name] = cost_bound(self.data, drug, self.limit.ticks)
        self._publish_bounds({"kind": "drugs", "drugs": parts})

    def _publish_bounds(self, certificate: Certificate | None = None) -> None:
        money, drugs = self.data.money, self.data.drugs
        self.record.statistics["bounds"] = {
            d.name: money.units(b) for d, b in zip(drugs, self.bounds.tolist())
        }
        bound = money.units(sum(self.bounds.tolist()))
        self.record.prove_relaxed(
            Proof.certified(bound, certificate) if certificate else Proof(bound)
        )

    def recipes(self) -> Mapping[str, Callable[[], None]]:
        return {"edd": self._edd}

    def _edd(self) -> None:
        """Due-date order, sharing whatever is open, which `begin` has offered."""
        if self.record.best is None:
            late = self.problem.lateness_of(due_date_plan(self.data, sharing=True))
            self.record.note(f"Due-date order is {self.problem.show_span(late)} late.")

    def prepare(self) -> None:
        """Find times that meet the limit, and draw the doses at those times."""
        data, day = self.data, Day(self.data, self.rng)
        known = {work.id: work for work in self.start.jobs} if self.start else {}
        priority = [
            data.time.ticks(known[job].start)
            if job in known
            else int(data.due[j] - data.duration[j] * bool(known))
            for j, job in enumerate(data.ids)
        ]
        day.line_up(*by_priority(data, priority))
        if not self.limit.meet(day, self.start):
            return
        if self.limit.least:
            self._prove_bounds()
        day.set_limit(self.limit.ticks)
        day.pack(day.starts.tolist())
        day.settle(0)
        self._put(day)

    def finish(self) -> None:
        self.limit.report()

    def _put(self, day: Day) -> None:
        cost = int(day.costs.sum())
        if self.best is None or cost < self.best[0]:
            self.best = (cost, day.saved())
            self.record.offer(day.plan())

    def rule_steps(self, rng: np.random.Generator, thread: int) -> Iterator[None]:
        if self.model.waives("stations"):  # the kernels always keep to them
            self.record.usage.left["stations"] = "the interpreter needs the built-in rule"
        with self._lock:
            self._ruled = self._ruled or DaySearch(self.model, self.record, self.bounds)
        yield from self._ruled.steps(rng)

    def tasks(self) -> Sequence[Task]:
        generators = self.rng.spawn(self.budget.workers) if self.best and self.model.plain else []
        tasks = [Task("local search", self._improve(rng)) for rng in generators]
        whole = self.best and not self.problem.split and not self.model.waives("volume")
        return [*tasks, Task("patterns", self._raise_bounds(), 0.5)] if whole else tasks

    def _raise_bounds(self) -> Iterator[None]:
        from cpsched.search.pharmacy.patterns import pattern_bounds

        for g, drug in sorted(enumerate(self.data.drugs), key=lambda each: len(each[1].jobs)):
            for bound in pattern_bounds(self.data, drug, self.limit.ticks, self.budget.deadline):
                if bound > self.bounds[g]:
                    self.bounds[g] = bound
                    self._publish_bounds()
                yield

    def _improve(self, rng: np.random.Generator) -> Iterator[None]:
        assert self.best is not None
        day = Day(self.data, rng)
        day.set_limit(self.limit.ticks)
        day.restore(self.best[1])
        for turn in itertools.count(1):
            if turn % SLICES_BEHIND == 0 and self.best[0] < day.costs.sum():
                day.restore(self.best[1])
            if (day.costs <= self.bounds).all():
                return
            day.improve_some(self.bounds, turn)
            self._put(day)
            yield

    def neighbourhoods(self) -> Mapping[str, Neighbourhood[PharmacySolution]]:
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
