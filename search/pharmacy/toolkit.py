"""The pharmacy family's heuristics and bounds."""

import itertools
import math
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from cpsched.deadline import Deadline
from cpsched.errors import OutOfTimeError, named, quoted
from cpsched.models.pharmacy.data import DayData
from cpsched.models.pharmacy.model import PharmacyModel
from cpsched.models.variables import Window
from cpsched.problems.numbers import shown
from cpsched.problems.pharmacy import PharmacyProblem, PharmacySolution
from cpsched.problems.pharmacy.usage import vial_lives
from cpsched.result import Certificate, Conflict
from cpsched.search.jit.arrays import Ints
from cpsched.search.jit.patience import Patience, with_patience
from cpsched.search.pharmacy.anchor import earlier_draft
from cpsched.search.pharmacy.bounds import cost_bound, shortage
from cpsched.search.pharmacy.least import LeastLateness
from cpsched.search.pharmacy.limit import MOST_JOBS_FOR_EXACT, LatenessLimit
from cpsched.search.pharmacy.local import SLICES_BEHIND, Day
from cpsched.search.pharmacy.polish import Polish
from cpsched.search.pharmacy.practices import by_priority, due_date_plan
from cpsched.search.pharmacy.ruled import DaySearch
from cpsched.search.pharmacy.tidy import Draft
from cpsched.search.pharmacy.timing import NONE
from cpsched.search.pharmacy.windows import DayWindows
from cpsched.search.running.proofs import Proof
from cpsched.search.running.record import Record
from cpsched.search.running.scheduler import Task
from cpsched.search.running.solver import Solver
from cpsched.search.toolkit import Neighbourhood, Toolkit

ROUNDS_TO_RESTOCK = 40  # before the other engines join in
SECONDS_TO_TIDY, TIDY_SHARE, TIDY_LIMITS = 1.5, 0.15, (0.1, 1.5)
_KEPT = {"volume", "lifetime", "stations"}  # by the kernels that tidy a plan


class PharmacyToolkit(Toolkit[PharmacySolution]):
    model: PharmacyModel
    problem: PharmacyProblem
    methods = ("auto", "exact", "edd", "lns")
    fixed_methods = ("edd",)

    def __init__(self, record: Record[PharmacySolution], solver: Solver) -> None:
        super().__init__(record, solver)
        kind = LeastLateness if self.model.seeks_least_lateness else LatenessLimit
        self.limit = kind(self.model, record, solver)
        self.data = self.model.data
        self.start: PharmacySolution | None = None
        self.bounds = np.zeros(len(self.data.drugs), np.int64)
        self.best: tuple[int, list[Ints]] | None = None  # of the local search
        self._earlier: Draft | None = None
        self._timed: list[Ints] | None = None  # a day that is on time, though perhaps out of stock
        self._tidying = False
        self._ruled: DaySearch | None = None
        self._lock = threading.Lock()
        self.exact_share = 0.5 if len(self.data) <= MOST_JOBS_FOR_EXACT else 0.03

    @cached_property
    def windows(self) -> DayWindows:
        return DayWindows(self.data)

    def accept(self, method: str) -> None:
        super().accept(method)
        self._tidying = method in ("auto", "exact", "lns") and not self.budget.deadline.expired

    def begin(self, start: PharmacySolution | None) -> None:
        record, data = self.record, self.data
        if self.problem.clock:  # so that a later run can tell what this plan's times count from
            record.statistics["clock"] = self.problem.clock
        if not len(data):
            record.settle_empty(data.plan([], [], []))
            return
        start = start or self.problem.previous
        if not self.budget.repeatable:
            self.budget.reserve = min(
                SECONDS_TO_TIDY, TIDY_SHARE * self.budget.deadline.remaining, len(data) / 200
            )
        if self._short_of_stock():
            return
        self.limit.begin()
        if start is not None:
            self.start, self._earlier = _carried_over(start, data), earlier_draft(data, start)
            self.limit.offer(self.start)
        self.limit.offer(due_date_plan(data, sharing=True))
        if not self.limit.sought:
            self._prove_bounds()

    def _short_of_stock(self) -> bool:
        data = self.data
        for drug in (
            d for d in data.drugs if shortage(data, d) and not self.model.waives("volume")
        ):
            ids = tuple(data.ids[j] for j in drug.jobs)
            need = shown(drug.scale.units(sum(data.dose[j] for j in drug.jobs)))
            self.record.prove_infeasible(
                f"No plan exists, because the stock of {quoted(drug.name)} holds less than the "
                f"{need} that is needed for {named('order', ids)}.",
                [Conflict("stock", ids), Conflict("volume", ())],
                Proof.certified(math.inf, {"kind": "shortage", "drug": drug.name}),
            )
            return True
        return False

    def _prove_bounds(self) -> None:
        parts, limit = {}, self.limit.for_bounds
        for g, drug in enumerate(self.data.drugs):
            if drug.jobs and not self.model.waives("volume"):
                self.bounds[g], _, parts[drug.name] = cost_bound(self.data, drug, limit)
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
            plan = due_date_plan(self.data, sharing=True)
            faults = [fault for fault in self.model.violations(plan) if fault.rule != "lateness"]
            late = f"is {self.problem.show_span(self.problem.lateness_of(plan))} late"
            self.record.note(f"Due-date order {f'fails: {faults[0].message}' if faults else late}.")

    def prepare(self) -> None:
        """Find times that meet the limit, and draw the doses at those times."""
        data, day = self.data, Day(self.data, self.rng)
        day.line_up(*by_priority(data, data.due.tolist()))
        if self._earlier is not None:
            kept = np.array(self._earlier.stations) != NONE
            starts, stations = np.where(kept, self._earlier[:2], [day.starts, day.stations])
            day.line_up(starts.tolist(), stations.tolist())
        if not self.limit.meet(day, self.start):
            return
        day.set_limit(self.limit.ticks)
        day.pack(day.starts.tolist(), deadline=self.budget.deadline)
        day.settle(0)
        for turn in itertools.count(1):
            if not day.faults.any() or self.record.done:
                break
            if turn % ROUNDS_TO_RESTOCK == 0 and not self.limit.loosen(day):
                break
            day.restock()
        self.limit.tighten(day)
        if self.limit.sought:
            self._prove_bounds()
        self._timed = day.saved()
        self._put(day)

    def finish(self) -> None:
        record, budget = self.record, self.budget
        if record.best is None or not len(self.data):
            self.limit.report()
            return
        if self._tidying and record.best is not self.start and not self.model.waived & _KEPT:
            seconds = 0 if record.statistics.get("interrupted") else budget.deadline.unspent
            deadline = Deadline(None if budget.repeatable else np.clip(seconds, *TIDY_LIMITS))
            record.polishing = True
            try:
                with suppress(OutOfTimeError), with_patience(Patience(deadline, record.statistics)):
                    limit = self.limit.kept_by(record.best)
                    Polish(self.data, record, self.rng, limit, deadline).run(
                        self.best, self._earlier
                    )
            finally:
                record.polishing = False

    def describe(self, plan: PharmacySolution) -> None:
        if not len(self.data):
            return
        self.limit.describe(plan)
        torn = [life.id for life in vial_lives(self.problem, plan) if life.in_two_places]
        if torn and not self.model.waives("stations"):
            self.record.note(
                f"Warning: {named('vial', torn)} would be at two stations at once. If a vial has "
                'to stay in its hood, set sharing to "station".'
            )

    def _put(self, day: Day) -> None:
        cost = int(day.costs.sum())
        if not day.faults.any() and (self.best is None or cost < self.best[0]):
            self.best = (cost, day.saved())
            self.record.offer(day.plan())

    def rule_steps(self, rng: np.random.Generator, thread: int) -> Iterator[None]:
        if self.model.waives("stations"):  # the kernels always keep to them
            self.record.usage.left["stations"] = "the interpreter needs the built-in rule"
        with self._lock:
            self._ruled = self._ruled or DaySearch(self.model, self.record, self.bounds)
        yield from self._ruled.steps(rng)

    def tasks(self) -> Sequence[Task]:
        generators = self.rng.spawn(self.budget.workers) if self._timed and self.model.plain else []
        tasks = [Task("local search", self._improve(rng)) for rng in generators]
        whole = self.best and not self.problem.split and not self.model.waives("volume")
        return [*tasks, Task("patterns", self._raise_bounds(), 0.5)] if whole else tasks

    def _raise_bounds(self) -> Iterator[None]:
        from cpsched.search.pharmacy.patterns import pattern_bounds

        limit = self.limit.for_bounds
        for g, drug in sorted(enumerate(self.data.drugs), key=lambda each: len(each[1].jobs)):
            for bound in pattern_bounds(self.data, drug, limit, self.budget.deadline):
                if bound > self.bounds[g]:
                    self.bounds[g] = bound
                    self._publish_bounds()
                yield

    def _improve(self, rng: np.random.Generator) -> Iterator[None]:
        assert self._timed is not None
        day = Day(self.data, rng)
        day.set_limit(self.limit.ticks)
        day.restore(self._timed)
        while self.best is None:
            day.restock()
            self._put(day)
            yield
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
