"""The day's lateness limit: meeting it, or saying why not."""

import numpy as np

from cpsched.errors import quoted
from cpsched.models.pharmacy.data import FAR, DayData, Limit
from cpsched.models.pharmacy.model import PharmacyModel
from cpsched.problems.pharmacy import PharmacySolution
from cpsched.result import Conflict
from cpsched.search.pharmacy.bounds import worst_overload
from cpsched.search.pharmacy.lateness import Lateness
from cpsched.search.pharmacy.local import Day
from cpsched.search.proofs.explain import MEANINGS
from cpsched.search.running.record import Record
from cpsched.search.running.solver import Solver

# When no plan meets the limit, or it is "min": how long to look for the least lateness.
SHARE_FOR_LATENESS, IDLE_ROUNDS = 0.35, 80
MOST_JOBS_FOR_EXACT = 20
RULES_ON_TIMES = ("opening_periods", "allowed_drugs", "stability", "setups")


class LatenessLimit:
    """A limit that is given. `ticks` is the one that the local search keeps to."""

    sought = False  # whether the limit is only known once `meet` has run

    def __init__(
        self, model: PharmacyModel, record: Record[PharmacySolution], solver: Solver
    ) -> None:
        self._model, self._record, self._solver = model, record, solver
        self.data = model.data
        self.ticks: Limit = model.data.limit
        self._lateness: Lateness | None = None

    @property
    def for_bounds(self) -> Limit:
        """A limit that a best plan is sure to keep."""
        return self.ticks

    def kept_by(self, plan: PharmacySolution) -> Limit:
        """The limit within which this valid plan may be changed."""
        return self.ticks

    def begin(self) -> None:
        """Offer any plan that needs no search."""

    def offer(self, plan: PharmacySolution) -> None:
        self._record.offer(plan)

    def meet(self, day: Day, start: PharmacySolution | None) -> bool:
        """Give the day times within the limit, and return whether that worked."""
        record, budget, data = self._record, self._record.budget, self.data
        self._lateness = lateness = Lateness(
            self._solver, day, worst_overload(data), start is not None
        )
        patience, idle = budget.deadline.within(SHARE_FOR_LATENESS * budget.deadline.remaining), 0
        # The kernels always keep to the stations, and the bounds hardly see orders of no length.
        for_the_model = self._model.waives("stations") or data.instant.any()
        for_the_model |= len(data) <= MOST_JOBS_FOR_EXACT and (
            "setups" in data.unit_rules or not data.duration.all()
        )
        for gained in lateness.descend(None if self.sought else self._goal):
            idle = 0 if gained else idle + 1
            hopeless = lateness.bound > self._goal or for_the_model
            hopeless |= self.sought and lateness.best <= data.loosest
            tired = idle > IDLE_ROUNDS or (patience.expired and not budget.repeatable)
            if record.done or (hopeless and tired):
                break
            budget.iterations += not gained and not hopeless
        day.restore(lateness.kept)
        met = lateness.best <= self._goal
        if not met and lateness.proof(self._goal):
            self.report()
        return met

    @property
    def _goal(self) -> int:
        loosest = self.data.loosest
        return loosest if self.ticks is None else min(int(np.max(self.ticks)), loosest)

    def loosen(self, day: Day) -> bool:
        """Allow more lateness, to make the stock do. Returns whether it can."""
        return False

    def tighten(self, day: Day) -> None:
        """Take back what `loosen` allowed, as far as the day's vials permit."""

    def describe(self, plan: PharmacySolution) -> None:
        """Say how late the final plan is, where the limit does not."""

    def report(self) -> None:
        """Say why there is no plan, if the limit is the reason."""
        record, lateness, data = self._record, self._lateness, self.data
        if lateness is None or self._model.waives("stations"):
            return
        if lateness.best > self._goal and record.best is None and not record.infeasible:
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
                words = (f"{MEANINGS[rule]} (fragment {quoted(rule)})" for rule in rules)
                text += f" This allows for {' and '.join(words)}."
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
