"""The day's lateness limit: meeting it, finding the least if it is "min", and saying why not."""

from cpsched.errors import InputError
from cpsched.models.pharmacy.model import PharmacyModel
from cpsched.problems.pharmacy import PharmacySolution
from cpsched.result import SEARCH, Conflict
from cpsched.search.pharmacy.bounds import worst_overload
from cpsched.search.pharmacy.lateness import Lateness
from cpsched.search.pharmacy.local import Day
from cpsched.search.pharmacy.practices import draw_greedily
from cpsched.search.record import Record
from cpsched.search.solver import Solver

# When no plan meets the limit, or it is "min": how long to look for the least lateness.
SHARE_FOR_LATENESS, IDLE_ROUNDS = 0.35, 80
MOST_JOBS_FOR_EXACT = 20


class LatenessLimit:
    """`ticks` is the limit in force. While `least` is sought, the record's model follows it."""

    def __init__(
        self, model: PharmacyModel, record: Record[PharmacySolution], solver: Solver
    ) -> None:
        self._model, self._record, self._solver = model, record, solver
        self.data, self.ticks = model.data, model.data.limit
        self.least = model.problem.max_lateness == "min" and not model.waives("lateness")
        if self.least and not model.plain:
            raise InputError('max_lateness "min" cannot be combined with fragments; give a number')
        self._lateness: Lateness | None = None

    def begin(self) -> None:
        """With no stations to wait for, the least lateness is plain, and is an ordinary limit."""
        if self.least and self._model.waives("stations"):
            data = self.data
            limit = int((data.release + data.duration - data.due).max())
            self.data = self._adopt(limit, data.release.tolist(), [0] * len(data)).data
            self._record.statistics["max_lateness"] = data.time.units(limit)
            self.ticks, self.least = self.data.limit, False

    def _adopt(self, ticks: int, starts: list[int], stations: list[int]) -> PharmacyModel:
        """Plan under this limit, which makes earlier plans void."""
        data, self.ticks = self.data, ticks
        model = self._model.limited(data.time.units(ticks))
        plan = data.plan(starts, stations, draw_greedily(data, starts, sharing=True))
        self._record.restart(model, plan)
        return model

    def meet(self, day: Day, start: PharmacySolution | None) -> bool:
        """Give the day times within the limit, and return whether that worked."""
        if self.ticks is None and not self.least:
            return True
        record, budget, data = self._record, self._record.budget, self.data
        self._lateness = lateness = Lateness(self._solver, day, worst_overload(data))
        patience, idle = budget.deadline.within(SHARE_FOR_LATENESS * budget.deadline.remaining), 0
        self._take_best(lateness, start)
        # The kernels always keep to the stations, and the bounds hardly see orders of no length.
        for_the_model = self._model.waives("stations") or data.instant.any()
        for_the_model |= len(data) <= MOST_JOBS_FOR_EXACT and not data.duration.all()
        for gained in lateness.descend(self.ticks if not self.least else None):
            idle = 0 if gained else idle + 1
            hopeless = self.least or lateness.bound > (self.ticks or 0) or for_the_model
            tired = idle > IDLE_ROUNDS or (patience.expired and not budget.repeatable)
            if record.done or (hopeless and tired):
                break
            budget.iterations += not gained and not hopeless
        self._take_best(lateness, start)
        met = self.least or lateness.best <= (self.ticks or 0)
        if not met and lateness.proof(self.ticks or 0):
            self.report()
        return met

    def _take_best(self, lateness: Lateness, start: PharmacySolution | None) -> None:
        day = lateness.day
        day.restore(lateness.kept)
        if self.least:
            self._adopt(lateness.best, day.starts.tolist(), day.stations.tolist())
            self._record.provisional = lateness.bound < lateness.best
            if start is not None:
                self._record.offer(start)

    def report(self) -> None:
        record, lateness, data = self._record, self._lateness, self.data
        if lateness is None or self.ticks is None or self._model.waives("stations"):
            return
        best = data.problem.show_span(data.time.units(lateness.best))
        which = "possible" if lateness.bound >= lateness.best else "found"
        if self.least:
            record.statistics["max_lateness"] = data.time.units(self.ticks)
            record.note(f"The plan is made for the least lateness {which}, {best}.")
            if which == "possible" and lateness.bound_by != SEARCH:
                record.note(f"That none is less rests on the word of {lateness.bound_by}.")
        elif lateness.best > self.ticks and record.best is None and not record.infeasible:
            record.statistics["least_lateness"] = data.time.units(lateness.best)
            ids, why = lateness.culprits(self.ticks)
            proof = lateness.proof(self.ticks)
            text = (
                f"{'No plan meets' if proof else 'No plan found meets'} the lateness limit. "
                f'{why} The least lateness {which} is {best}; a limit of "min" plans with that.'
            )
            if proof:
                conflict = [Conflict("lateness", tuple(ids)), Conflict("stations", ())]
                record.prove_infeasible(text, conflict, proof)
            else:
                record.note(text)
