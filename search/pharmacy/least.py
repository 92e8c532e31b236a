"""A lateness limit of "min": the delays are settled first, and cost may not add to them."""

from collections.abc import Iterator

import numpy as np

from cpsched.backends.base import BackendError
from cpsched.errors import InputError
from cpsched.models.pharmacy.data import Limit
from cpsched.models.pharmacy.model import PharmacyModel
from cpsched.problems.pharmacy import Delays, PharmacySolution
from cpsched.result import SEARCH
from cpsched.search.pharmacy import delays
from cpsched.search.pharmacy.lateness import Lateness
from cpsched.search.pharmacy.limit import MOST_JOBS_FOR_EXACT, LatenessLimit
from cpsched.search.pharmacy.local import Day
from cpsched.search.pharmacy.practices import draw_greedily
from cpsched.search.running.record import Record
from cpsched.search.running.solver import Solver

# Of the time left once the latest order is settled: for annealing the others, and for the back end.
SHARE_TO_HURRY, SHARE_FOR_THE_MODEL = 0.2, 0.15
IDLE_ROUNDS, STEPS_TO_TIGHTEN = 25, 20_000
MOST_JOBS_FOR_THE_MODEL = 60
_ON_VIALS = ("volume", "lifetime", "sharing", "min_draw", "stock")


class LeastLateness(LatenessLimit):
    """The record's model allows the least delays of any valid plan so far, and no more."""

    def __init__(
        self, model: PharmacyModel, record: Record[PharmacySolution], solver: Solver
    ) -> None:
        super().__init__(model, record, solver)
        if not model.plain:
            raise InputError('max_lateness "min" cannot be combined with fragments; give a number')
        if model.waives("stations") and self.data.unit_rules:
            raise InputError('max_lateness "min" needs the fragment "stations" on this day')
        self.sought = True
        record.provisional = len(self.data) > 0  # with no order waiting, none can be less late
        self._best: Delays | None = None
        self._least: Delays | None = None  # that any plan can have, once that is proved
        self._least_by = SEARCH
        self._loosened = False

    def offer(self, plan: PharmacySolution) -> None:
        """A plan with less delay takes the place of the best, whatever it costs."""
        if not self._model.violations(plan):
            found = self._model.problem.delays_of(plan)
            if self._best is None or found < self._best:
                self._best = found
                self._record.restart(self._model.allowing(found, least=False), plan)
            self._record.offer(plan)
            self._settle_proof()

    def _settle_proof(self) -> None:
        if (best := self._best) is None or not self._record.provisional:
            return
        if self._in_ticks(best) == delays.delays_in(delays.unavoidable(self.data)):
            self._least, self._least_by = best, SEARCH
        if best == self._least:
            self._record.model = self._model.allowing(best, least=True)
            self._record.provisional = False

    def _in_ticks(self, own: Delays) -> Delays:
        ticks = self.data.time.ticks
        return Delays(ticks(own.worst), own.late, ticks(own.total))

    @property
    def for_bounds(self) -> Limit:
        if self._best is None:
            return None
        return delays.limits_for_bounds(self.data, self._in_ticks(self._best))

    def kept_by(self, plan: PharmacySolution) -> Limit:
        return _no_later(np.array(self.data.read(plan)[0]) + self.data.duration - self.data.due)

    def begin(self) -> None:
        """With no stations to wait for, every order starts at its release."""
        if self._model.waives("stations"):
            self.offer(self._drawn(self.data.release.tolist(), [0] * len(self.data)))

    def _drawn(self, starts: list[int], stations: list[int]) -> PharmacySolution:
        return self.data.plan(starts, stations, draw_greedily(self.data, starts, stations, True))

    def _plan_at(self, day: Day) -> PharmacySolution:
        return self._drawn(day.starts.tolist(), day.stations.tolist())

    def meet(self, day: Day, start: PharmacySolution | None) -> bool:
        if not super().meet(day, start) or (lateness := self._lateness) is None:
            return False
        if not self._model.waives("stations"):
            self.offer(self._plan_at(day))
            self._rounds(delays.hurried(day))
            self.offer(self._plan_at(day))
            self._prove_times(day, lateness)
            if start is not None:
                self.offer(start)
        if (best := self._record.best) is not None and not self._model.waives("stations"):
            self._take_times(day, best)
        self.ticks = _no_later(delays.lateness_in(day))
        return True

    def _rounds(self, rounds: Iterator[bool]) -> None:
        budget, idle = self._record.budget, 0
        patience = budget.slice(SHARE_TO_HURRY * budget.deadline.remaining)
        for gained in () if patience.expired else rounds:
            idle = 0 if gained else idle + 1
            if idle > IDLE_ROUNDS or patience.expired:
                break

    def _take_times(self, day: Day, plan: PharmacySolution) -> None:
        """Give the day the plan's times, if they have less delay and the kernels can keep them."""
        if self._in_ticks(self._model.problem.delays_of(plan)) < self._delays(day):
            kept = day.saved()
            day.line_up(*self.data.read(plan)[:2])
            day.set_limit(self.kept_by(plan))
            if day.settle(STEPS_TO_TIGHTEN):
                day.restore(kept)

    def _delays(self, day: Day) -> Delays:
        return delays.delays_in(delays.lateness_in(day))

    def _prove_times(self, day: Day, lateness: Lateness) -> None:
        """Find the least delays that the stations allow, whatever the vials do."""
        plan, found = self._plan_at(day), self._delays(day)
        known = int(lateness.bound >= found.worst)
        if known and found == delays.least_with(found.worst, self.data):
            self._least, self._least_by = self._model.problem.delays_of(plan), lateness.bound_by
            self._settle_proof()
        elif len(self.data) <= (MOST_JOBS_FOR_THE_MODEL if known else MOST_JOBS_FOR_EXACT):
            times = self._model.copy()
            for rule in filter(times.is_standard, _ON_VIALS):
                times.remove(rule)
            if better := self._ask(times, plan, known):
                self._take_times(day, better)
                self.offer(self._drawn(*self.data.read(better)[:2]))

    def _ask(
        self, model: PharmacyModel, plan: PharmacySolution | None, known: int
    ) -> PharmacySolution | None:
        budget, solver = self._record.budget, self._solver
        deadline = budget.slice(SHARE_FOR_THE_MODEL * budget.deadline.remaining)
        try:
            plan, proved = delays.least_by_model(model, plan, solver, deadline, known)
        except BackendError as error:
            self._record.note_failure(solver.name, error)
            return None
        if plan is not None and proved:
            self._least, self._least_by = model.problem.delays_of(plan), solver.name
            self._settle_proof()
        return plan

    def loosen(self, day: Day) -> bool:
        """Allow more than the stations need, to make the stock do. Returns whether it can."""
        worst, loosest = self._goal, self.data.loosest
        if worst == loosest and self._loosened:
            return False
        unloosened = self._lateness.best if self._lateness else worst
        step = max(1, worst - unloosened, int(self.data.duration.mean()) // 2)
        self.ticks, self._loosened = min(loosest, worst + step * self._loosened), True
        day.set_limit(self.ticks)
        return True

    def tighten(self, day: Day) -> None:
        """Take back as much of what `loosen` allowed as the stock permits."""
        if self._loosened and not day.faults.any():
            drugs = enumerate(self.data.drugs)
            ample = [g for g, drug in drugs if all(n is None for n in drug.supply)]
            for g in ample:  # their sharing saves only money, and so may not hold any order back
                day.share_out(g, day.starts.tolist(), sharing=False)
            self._rounds(self._lowering_the_worst(day))
            self._rounds(delays.hurried(day))
            self.ticks = _no_later(delays.lateness_in(day))
            day.set_limit(self.ticks)
            day.settle(0)
            for g in ample:
                day.share_out(g, day.starts.tolist())
        if not day.faults.any():
            self.offer(day.plan())
        if self._record.provisional and self._loosened and len(self.data) <= MOST_JOBS_FOR_EXACT:
            plan = self._ask(self._model, self._record.best, known=0)
            if plan is not None:
                self.offer(plan)

    def _lowering_the_worst(self, day: Day) -> Iterator[bool]:
        floor = self._lateness.bound if self._lateness else 0
        while (worst := self._delays(day).worst) > floor:
            kept = day.saved()
            day.set_limit(worst - max(1, int((worst - floor) * day.rng.random() ** 3)))
            if failed := day.settle(STEPS_TO_TIGHTEN):
                day.restore(kept)
            yield not failed

    def describe(self, plan: PharmacySolution) -> None:
        record, lateness, problem = self._record, self._lateness, self._model.problem
        own = problem.delays_of(plan)
        record.statistics["max_lateness"] = own.worst
        floor = lateness.bound if lateness else int(delays.unavoidable(self.data).max())
        least = not record.provisional or self._in_ticks(own).worst <= floor
        which = "possible" if least else "found"
        record.note(
            f"The plan is made for the least lateness {which}, {problem.show_span(own.worst)}."
        )
        if own.late:
            which = "found" if record.provisional else "possible"
            record.note(f"Within that, it has the fewest and least late orders {which}.")
            record.note(problem.show_late(plan))
            record.statistics["late_orders"] = problem.late_orders(plan)
        by = self._least_by if not record.provisional else lateness and least and lateness.bound_by
        if by and by != SEARCH:
            record.note(f"That none is less rests on the word of {by}.")


def _no_later(lateness: np.ndarray) -> np.ndarray:
    """Limits under which no order is later than this, where on time counts as not late."""
    return np.asarray(np.maximum(lateness, min(0, lateness.max())))
