"""The day's lateness limit: meeting it, finding the least if it is "min", and saying why not."""

from cpsched.errors import InputError, quoted
from cpsched.models.pharmacy.data import FAR, DayData
from cpsched.models.pharmacy.model import PharmacyModel
from cpsched.problems.pharmacy import PharmacySolution
from cpsched.result import SEARCH, Conflict
from cpsched.search.explain import MEANINGS
from cpsched.search.pharmacy.bounds import worst_overload
from cpsched.search.pharmacy.lateness import Lateness
from cpsched.search.pharmacy.local import Day
from cpsched.search.pharmacy.practices import draw_greedily
from cpsched.search.record import Record
from cpsched.search.solver import Solver

# When no plan meets the limit, or it is "min": how long to look for the least lateness.
SHARE_FOR_LATENESS, IDLE_ROUNDS = 0.35, 80
MOST_JOBS_FOR_EXACT = 20
RULES_ON_TIMES = ("opening_periods", "allowed_drugs", "stability", "setups")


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
            if data.unit_rules:
                raise InputError('max_lateness "min" needs the fragment "stations" on this day')
            limit = int((data.release + data.duration - data.due).max())
            self.data = self._adopt(limit, data.release.tolist(), [0] * len(data)).data
            self._record.statistics["max_lateness"] = data.time.units(limit)
            self.ticks, self.least = self.data.limit, False

    def _adopt(self, ticks: int, starts: list[int], stations: list[int]) -> PharmacyModel:
        """Plan under this limit, which makes earlier plans void."""
        data, self.ticks = self.data, ticks
        model = self._model.limited(data.time.units(ticks))
        plan = data.plan(starts, stations, draw_greedily(data, starts, stations, sharing=True))
        self._record.restart(model, plan)
        return model

    def meet(self, day: Day, start: PharmacySolution | None) -> bool:
        """Give the day times within the limit, and return whether that worked."""
        record, budget, data = self._record, self._record.budget, self.data
        self._lateness = lateness = Lateness(
            self._solver, day, worst_overload(data), start is not None
        )
        patience, idle = budget.deadline.within(SHARE_FOR_LATENESS * budget.deadline.remaining), 0
        self._take_best(lateness, start)
        # The kernels always keep to the stations, and the bounds hardly see orders of no length.
        for_the_model = self._model.waives("stations") or data.instant.any()
        for_the_model |= len(data) <= MOST_JOBS_FOR_EXACT and (
            "setups" in data.unit_rules or not data.duration.all()
        )
        for gained in lateness.descend(None if self.least else self._goal):
            idle = 0 if gained else idle + 1
            hopeless = lateness.bound > self._goal or for_the_model
            hopeless |= self.least and lateness.best <= data.loosest
            tired = idle > IDLE_ROUNDS or (patience.expired and not budget.repeatable)
            if record.done or (hopeless and tired):
                break
            budget.iterations += not gained and not hopeless
        self._take_best(lateness, start)
        met = lateness.best <= self._goal
        if not met and lateness.proof(self._goal):
            self.report()
        return met

    @property
    def _goal(self) -> int:
        loosest = self.data.loosest
        return loosest if self.ticks is None else min(self.ticks, loosest)

    def loosen(self, day: Day) -> bool:
        """Allow more than the least lateness, to make the stock do. Returns whether it can."""
        if not self.least or self._lateness is None or self._goal == self.data.loosest:
            return False
        step = max(1, self._goal - self._lateness.best, int(self.data.duration.mean()) // 2)
        self._adopt(
            min(self.data.loosest, self._goal + step), day.starts.tolist(), day.stations.tolist()
        )
        self._record.provisional = True
        day.set_limit(self.ticks)
        return True

    def _take_best(self, lateness: Lateness, start: PharmacySolution | None) -> None:
        day = lateness.day
        day.restore(lateness.kept)
        if self.least and lateness.best <= self.data.loosest:
            self._adopt(lateness.best, day.starts.tolist(), day.stations.tolist())
            self._record.provisional = lateness.bound < lateness.best
            if start is not None:
                self._record.offer(start)

    def report(self) -> None:
        record, lateness, data = self._record, self._lateness, self.data
        if lateness is None or self._model.waives("stations"):
            return
        if self.least and self.ticks is not None:
            if record.best is None:
                return
            record.statistics["max_lateness"] = least = data.time.units(self.ticks)
            which = "possible" if lateness.bound >= self.ticks else "found"
            record.note(
                f"The plan is made for the least lateness {which}, {data.problem.show_span(least)}."
            )
            if which == "possible" and lateness.bound_by != SEARCH:
                record.note(f"That none is less rests on the word of {lateness.bound_by}.")
        elif lateness.best > self._goal and record.best is None and not record.infeasible:
            ids, why = lateness.culprits(self._goal)
            proof = lateness.proof(self._goal)
            rules = self._rules_behind(lateness) if proof else []
            text = f"No plan{'' if proof else ' found'} "
            if lateness.best > data.loosest:
                text += f"fits in the time that there is. {why}"
            else:
                record.statistics["least_lateness"] = least = data.time.units(lateness.best)
                which = "possible" if lateness.bound >= lateness.best else "found"
                text += (
                    f"meets the lateness limit. {why} The least lateness {which} is "
                    f'{data.problem.show_span(least)}; a limit of "min" plans with that.'
                )
            if rules:
                named = (f"{MEANINGS[rule]} (fragment {quoted(rule)})" for rule in rules)
                text += f" This allows for {' and '.join(named)}."
            if proof:
                late = ["lateness"] * (lateness.bound <= data.loosest)
                conflict = [Conflict(rule, tuple(ids)) for rule in late + rules]
                record.prove_infeasible(text, [*conflict, Conflict("stations", ())], proof)
            else:
                record.note(text)

    def _rules_behind(self, lateness: Lateness) -> list[str]:
        """The unit's rules on times, less any without which the overload remains."""
        model, waived = self._model, self._model.waived
        rules = [rule for rule in self.data.unit_rules if rule in RULES_ON_TIMES]
        goal = self._goal if lateness.bound <= self.data.loosest else FAR - 1
        for rule in rules if lateness.overload.lateness > goal else ():
            if worst_overload(DayData(model.problem, {*waived, rule}, model.rules)).lateness > goal:
                waived = {*waived, rule}
        return [rule for rule in rules if rule not in waived]
