"""The pharmacy model: which orders and vials a scope gets."""

from __future__ import annotations

from collections import Counter, defaultdict
from typing import TYPE_CHECKING

from cpsched.errors import InputError
from cpsched.models.base import Model
from cpsched.models.encoding import TERMS_A_VARIABLE, Scope
from cpsched.models.pharmacy.data import AMOUNTS, DayData
from cpsched.models.pharmacy.encoding import DayEncoding
from cpsched.models.pharmacy.fragments import FRAGMENTS, UNIT_RULES
from cpsched.models.pharmacy.variables import DayValues, PharmacyVariables
from cpsched.models.rules.graph import Values
from cpsched.problems.base import Violation
from cpsched.problems.pharmacy import Delays, PharmacyProblem, PharmacySolution

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression

SPARE_VIALS = 2  # for each drug of a window
MOST_WASTED = 12  # further vials of each drug, where fragments ask for waste


class PharmacyModel(Model[PharmacySolution]):
    """Fragments "assignment", "volume", "lifetime", "stations", "lateness" and "symmetry".

    Where the day has their data, also "sharing", "opening_periods", "allowed_drugs", "stability",
    "min_draw", "stock", "accepted" and "setups".
    """

    problem: PharmacyProblem
    vocabulary = PharmacyVariables
    continuous = ("start", "expiry", *AMOUNTS)
    _allowed: Delays | None = None
    _least = False

    def __init__(self, problem: PharmacyProblem) -> None:
        if not isinstance(problem, PharmacyProblem):
            raise InputError(
                f"PharmacyModel takes a PharmacyProblem, not a {type(problem).__name__}"
            )
        super().__init__(
            problem, FRAGMENTS | {rule: UNIT_RULES[rule] for rule in problem.unit_rules}
        )

    @property
    def data(self) -> DayData:
        return self._cached(
            "data", lambda: DayData(self.problem, self.waived, self.rules, self._allowed)
        )

    @property
    def seeks_least_lateness(self) -> bool:
        return self.problem.max_lateness == "min" and not self.waives("lateness")

    def allowing(self, delays: Delays, least: bool) -> PharmacyModel:
        """The same model for plans with these delays at most, which may be known to be `least`."""
        twin = self.copy()
        vars(twin).update(_allowed=delays, _least=least)
        return twin

    def violations(self, plan: PharmacySolution) -> list[Violation]:
        faults = super().violations(plan)
        if not faults and self._allowed and self.problem.delays_of(plan) > self._allowed:
            faults.append(Violation("lateness", "its orders are later than they need be"))
        return faults

    def standard_objective(self, v: PharmacyVariables) -> Expression:
        return v.cost

    def values(self, plan: PharmacySolution) -> Values:
        return DayValues(self.problem, plan, self.rules.finer)

    def _most_vials(self, jobs: list[int]) -> dict[int, int]:
        """By drug: enough to fill each dose from the smallest, and for what fragments demand."""
        data, demands = self.data, self.data.demands
        if not self.problem.split:
            return dict(Counter(data.drug[j] for j in jobs))
        most: dict[int, int] = defaultdict(int)
        for j in jobs:
            drug, dose = data.drugs[data.drug[j]], max(data.amounts[j])
            most[data.drug[j]] += -(-dose // drug.volumes[0]) + bool(demands.sharing)
            if 2 * drug.least > drug.volumes[0]:  # the smallest may not do; each draw may be this
                most[data.drug[j]] += dose // drug.least
        shared = sum(each.kind == "share" for each in demands.sharing)
        return {g: count + shared + min(demands.waste, MOST_WASTED) for g, count in most.items()}

    def _affordable(self, plan: PharmacySolution | None) -> dict[int, int]:
        """By drug, where it is known: any more vials would cost more than this valid plan does."""
        data = self.data
        if plan is None or self.goal is not None:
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
        return bool(self.data.demands.waste) and self.problem.split

    def left_out(self, plan: PharmacySolution | None) -> str | None:
        data = self.data
        if self._allowed and not self._least:
            return "plans with less lateness, of which there may be some"
        if self.data.demands.waiting and data.limit is None:
            end = self.problem.show_time(data.time.units(data.horizon))
            return f"plans that end after {end}; a lateness limit would rule those out"
        if self._wasteful and len(self._affordable(plan)) < len(set(data.drug)):
            return "plans that waste many vials, which a fragment or the objective may reward"
        return super().left_out(plan)

    def encoding(self, scope: Scope[PharmacySolution]) -> DayEncoding:
        data, plan = self.data, scope.plan
        if scope.jobs is None or plan is None:
            return DayEncoding(self, scope, data, list(range(len(data))), self._whole_slots(plan))
        free = sorted({data.index[job] for job in scope.jobs if job in data.index})
        slots = self._most_vials(free)
        for g in slots:
            ids = {data.ids[j] for j in free if data.drug[j] == g}
            held = {draw.vial for work in plan.jobs if work.id in ids for draw in work.draws}
            slots[g] = min(slots[g], len(held) + SPARE_VIALS + scope.spare)
        return DayEncoding(self, scope, data, free, slots)

    def size(self, plan: PharmacySolution | None) -> int:
        drugs = self.data.drugs
        pairs = sum(n * len(drugs[g].jobs) for g, n in self._whole_slots(plan).items())
        pairs += len(self.data) ** 2 * ("setups" in self.data.unit_rules)
        return pairs * 10 * TERMS_A_VARIABLE
