"""The pharmacy model: which orders and vials a scope gets."""

from collections import Counter, defaultdict
from typing import Any

from cpsched.errors import InputError
from cpsched.models.base import Model
from cpsched.models.pharmacy import fragments
from cpsched.models.pharmacy.data import DayData
from cpsched.models.pharmacy.demands import DOWN, UP, Demands
from cpsched.models.pharmacy.variables import PharmacyVariables, Scope
from cpsched.models.variables import TERMS_A_VARIABLE, Window
from cpsched.problems.pharmacy import PharmacyProblem, PharmacySolution

SPARE_VIALS = 2  # for each drug of a window
MOST_WASTED = 12  # further vials of each drug, where fragments ask for waste


class PharmacyModel(Model[PharmacySolution]):
    """Fragments "assignment", "volume", "lifetime", "stations", "lateness" and "symmetry"."""

    def __init__(self, problem: PharmacyProblem) -> None:
        if not isinstance(problem, PharmacyProblem):
            raise InputError(
                f"PharmacyModel takes a PharmacyProblem, not a {type(problem).__name__}"
            )
        names = ("assignment", "volume", "lifetime", "stations", "lateness", "symmetry")
        super().__init__(problem, {name: getattr(fragments, name) for name in names})

    @property
    def _demands(self) -> Demands:
        def read() -> Demands:
            demands = Demands()
            if not self.plain:
                trial = PharmacyVariables(DayData(self.problem), None, Scope([], {}, False, False))
                for piece in self._pieces(trial, standard=False):
                    demands.push(piece.constraints, UP)
                demands.push(self._objective_of(trial).ticks, DOWN)
            return demands

        return self._cached("demands", read)

    @property
    def data(self) -> DayData:
        def make() -> DayData:
            return DayData(self.problem, list(filter(self.waives, self._standard)), self._demands)

        return self._cached("data", make)

    def _most_vials(self, jobs: list[int]) -> dict[int, int]:
        """By drug: enough to fill each dose from the smallest, and for what fragments demand."""
        data, demands = self.data, self._demands
        if not self.problem.split:
            return dict(Counter(data.drug[j] for j in jobs))
        most: dict[int, int] = defaultdict(int)
        for j in jobs:
            smallest = data.drugs[data.drug[j]].volumes[0]
            most[data.drug[j]] += -(-data.dose[j] // smallest) + bool(demands.sharing)
        shared = sum(name.startswith("share") for name in demands.sharing)
        return {g: count + shared + min(demands.waste, MOST_WASTED) for g, count in most.items()}

    def _affordable(self, plan: PharmacySolution | None) -> dict[int, int]:
        """By drug, where it is known: any more vials would cost more than this valid plan does."""
        data = self.data
        if plan is None or self.objective is not None:
            return {}
        least = dict.fromkeys(data.drug, 0)
        for g in () if self.waives("volume") else least:
            drug = data.drugs[g]
            need = max(0, sum(data.dose[j] for j in drug.jobs) - sum(s.amount for s in drug.stock))
            least[g] = min(
                need * price // volume for price, volume in zip(drug.prices, drug.volumes)
            )
        spare = data.money.ticks(self.problem.objective_of(plan)) - sum(least.values())
        cheapest = {g: min(data.drugs[g].prices) for g in least}
        return {g: (least[g] + spare) // price for g, price in cheapest.items() if price}

    def _whole_slots(self, plan: PharmacySolution | None) -> dict[int, int]:
        most = self._most_vials(list(range(len(self.data))))
        for g, count in self._affordable(plan).items():
            most[g] = count if self._wasteful else min(most[g], count)
        return most

    @property
    def _wasteful(self) -> bool:
        """Whether only their cost limits the vials of a best plan."""
        return bool(self._demands.waste) and self.problem.split

    def _left_out(self, plan: PharmacySolution | None) -> str | None:
        data = self.data
        if self._demands.waiting and data.limit is None:
            end = self.problem.show_time(data.time.units(data.horizon))
            return f"plans that end after {end}; a lateness limit would rule those out"
        if self._wasteful and len(self._affordable(plan)) < len(set(data.drug)):
            return "plans that waste many vials, which a fragment or the objective may reward"
        return None

    def _variables(self, plan: PharmacySolution | None, window: Window | None) -> PharmacyVariables:
        data = self.data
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
        tight = not (self._open_ended or self.waives("volume"))
        return PharmacyVariables(data, plan, Scope(free, slots, tight, not self.waives("stations")))

    def _standard_objective(self, variables: PharmacyVariables) -> Any:
        return variables.cost

    def _size(self, plan: PharmacySolution | None) -> int:
        drugs = self.data.drugs
        pairs = sum(n * len(drugs[g].jobs) for g, n in self._whole_slots(plan).items())
        return pairs * 10 * TERMS_A_VARIABLE
