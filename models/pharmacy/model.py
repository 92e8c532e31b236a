"""The pharmacy model: which orders and vials a scope gets."""

from collections import defaultdict
from typing import Any

from cpsched.errors import InputError
from cpsched.models.base import Model
from cpsched.models.pharmacy import fragments
from cpsched.models.pharmacy.data import DayData
from cpsched.models.pharmacy.variables import PharmacyVariables, Scope
from cpsched.models.variables import TERMS_A_VARIABLE, Window
from cpsched.problems.pharmacy import PharmacyProblem, PharmacySolution

SPARE_VIALS = 2  # for each drug of a window


class PharmacyModel(Model[PharmacySolution, PharmacyVariables]):
    """Fragments "assignment", "volume", "lifetime", "stations", "lateness" and "symmetry"."""

    def __init__(self, problem: PharmacyProblem) -> None:
        if not isinstance(problem, PharmacyProblem):
            raise InputError(
                f"PharmacyModel takes a PharmacyProblem, not a {type(problem).__name__}"
            )
        names = ("assignment", "volume", "lifetime", "stations", "lateness", "symmetry")
        super().__init__(problem, {name: getattr(fragments, name) for name in names})

    @property
    def _data(self) -> DayData:
        return self._cached(
            "data", lambda: DayData(self.problem, list(filter(self._waives, self._standard)))
        )

    def _most_vials(self, jobs: list[int]) -> dict[int, int]:
        """By drug: no optimum needs more vials than to fill each dose from the smallest."""
        data = self._data
        most: dict[int, int] = defaultdict(int)
        for j in jobs:
            smallest = data.drugs[data.drug[j]].volumes[0]
            most[data.drug[j]] += -(-data.dose[j] // smallest) if self.problem.split else 1
        return dict(most)

    def _whole_slots(self, plan: PharmacySolution | None) -> dict[int, int]:
        """Fewer than `_most_vials` where more would cost more than a valid plan does."""
        data = self._data
        most = self._most_vials(list(range(len(data))))
        if plan is None or self._objective is not None or self._waives("volume"):
            return most
        least = {}
        for g in most:
            drug = data.drugs[g]
            need = max(0, sum(data.dose[j] for j in drug.jobs) - sum(s.amount for s in drug.stock))
            least[g] = min(
                need * price // volume for price, volume in zip(drug.prices, drug.volumes)
            )
        spare = data.money.ticks(self.problem.objective_of(plan)) - sum(least.values())
        for g in most:
            if cheapest := min(data.drugs[g].prices):
                most[g] = min(most[g], (least[g] + spare) // cheapest)
        return most

    def _variables(self, plan: PharmacySolution | None, window: Window | None) -> PharmacyVariables:
        data = self._data
        if window is None or plan is None:
            free, slots = list(range(len(data))), self._whole_slots(plan)
        else:
            named = (self.problem.job(job).id for job in window.jobs)
            free = sorted({data.index[job] for job in named if job in data.index})
            slots = self._most_vials(free)
            for g in slots:
                ids = {data.ids[j] for j in free if data.drug[j] == g}
                held = {draw.vial for work in plan.jobs if work.id in ids for draw in work.draws}
                slots[g] = min(slots[g], len(held) + SPARE_VIALS + window.spare)
        tight = not (self._open_ended or self._waives("volume"))
        return PharmacyVariables(
            data, plan, Scope(free, slots, tight, not self._waives("stations"))
        )

    def _standard_objective(self, variables: PharmacyVariables) -> Any:
        return variables.cost

    def _size(self, plan: PharmacySolution | None) -> int:
        drugs = self._data.drugs
        pairs = sum(n * len(drugs[g].jobs) for g, n in self._whole_slots(plan).items())
        return pairs * 10 * TERMS_A_VARIABLE
