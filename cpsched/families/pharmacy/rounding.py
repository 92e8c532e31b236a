"""Doses that would save a vial if the prescriber let them be rounded down."""

import math
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cpsched.errors import InputError
from cpsched.families.pharmacy.tables import money
from cpsched.family import plan_and_problem
from cpsched.models.pharmacy.data import DayData, VialDraws
from cpsched.problems import records
from cpsched.problems.numbers import Number, shown
from cpsched.problems.pharmacy import PharmacyProblem, PharmacySolution
from cpsched.result import Result
from cpsched.tables import Table

MOST_PERCENT = 50
MOST_JOINED = 8  # orders of two chains that might share once they are rounded


class Rounding(NamedTuple):
    """If these orders all had these amounts accepted, the plan's times would save that much."""

    drug: str
    amounts: dict[str, Number]
    saving: Number


def roundings(
    problem: PharmacyProblem, result: Result | PharmacySolution, percent: Number
) -> list[Rounding]:
    """Proposals within `percent` of the doses, the largest saving first. Their savings add up."""
    from cpsched.search.pharmacy.tidy import chains

    day, plan = plan_and_problem(problem, result)
    if not isinstance(day, PharmacyProblem):
        raise InputError("rounding is for a pharmacy day")
    share = records.checked("percent", records.at_most(MOST_PERCENT, "the limit"), percent)
    data = DayData(day)
    starts, stations, vials = data.read(plan)
    used = Counter((vial.drug, vial.kind) for vial in vials if vial.draws)

    def best(jobs: list[int]) -> Rounding | None:
        own = [vial for vial in vials if not vial.draws.keys().isdisjoint(jobs)]
        used.subtract((vial.drug, vial.kind) for vial in own)
        rounding, opened = _Chain(data, sorted(jobs), own, used, (starts, stations)).best(share)
        # The prescriber may refuse, so no other proposal counts on a vial that this one frees.
        then, now = (Counter((v.drug, v.kind) for v in vials) for vials in (own, opened))
        used.update(then | now)
        return rounding

    found, last = [], dict[tuple[int, int], list[int]]()  # by drug and place, with no proposal
    groups = chains(len(data), (vial.draws for vial in vials))
    for jobs in sorted(groups, key=lambda jobs: min(starts[j] for j in jobs)):
        key = data.drug[jobs[0]], stations[jobs[0]] * data.vials_stay
        both = jobs + last.pop(key, [])
        if rounding := best(jobs) or (best(both) if len(jobs) < len(both) <= MOST_JOINED else None):
            found.append(rounding)
        else:
            last[key] = jobs
    return sorted(found, key=lambda rounding: -rounding.saving)


class _Chain:
    """Orders that share vials with each other and no others, at their planned times."""

    def __init__(
        self,
        data: DayData,
        jobs: list[int],
        vials: list[VialDraws],
        used: Counter[tuple[int, int | str]],
        places: tuple[list[int], list[int]],
    ) -> None:
        from cpsched.search.pharmacy.local import Day

        self._g, self._vials, self._data = data.drug[jobs[0]], vials, data
        drug, kinds = data.drugs[self._g], {vial.kind for vial in vials}
        supply = [n if n is None else n - used[self._g, k] for k, n in enumerate(drug.supply)]
        self._drug = replace(drug, stock=[s for s in drug.stock if s.id in kinds], supply=supply)
        self._day = Day(data.only(jobs, self._drug), np.random.default_rng(0))
        self._day.set_limit(None)
        self._day.line_up(*([own[j] for j in jobs] for own in places))
        self._planned = [sum(vial.draws.get(j, 0) for vial in vials) for j in jobs]

    def _cost(self, amounts: list[int]) -> float:
        day = self._day
        day.items.amount[: len(amounts)] = amounts
        day.items.options[:] = np.array(amounts)[:, None]
        day.pack(day.starts.tolist())
        day.polish(0)
        return math.inf if day.faults[0] else int(day.costs[0])

    def best(self, percent: Number) -> tuple[Rounding | None, list[VialDraws]]:
        """One order if that will do, or else several; and the vials that are then opened."""
        planned, data = self._planned, self._day.data
        doses = [own[0] for own in data.amounts]
        floors = [
            min(now, max(1, dose - math.floor(dose * percent / 100)))
            for now, dose in zip(planned, doses)
        ]
        paid = sum(self._drug.prices[v.kind] for v in self._vials if isinstance(v.kind, int))
        before = min(paid, self._cost(planned))
        tries = [[*planned[:k], floor, *planned[k + 1 :]] for k, floor in enumerate(floors)]
        cost, amounts = min((self._cost(amounts), amounts) for amounts in tries)
        if cost >= before:
            cost, amounts = self._cost(floors), floors
        if cost >= before:
            return None, self._vials
        self._cost(amounts)
        for k, high in enumerate(planned):  # round each by no more than it takes
            while amounts[k] < high:
                middle = [*amounts[:k], (amounts[k] + high + 1) // 2, *amounts[k + 1 :]]
                amounts, high = (
                    (middle, high) if self._cost(middle) <= cost else (amounts, middle[k] - 1)
                )
        if amounts == planned or self._cost(amounts) > cost:
            return None, self._vials
        units = self._drug.scale.units
        changed = {job: units(a) for job, a, now in zip(data.ids, amounts, planned) if a != now}
        rounding = Rounding(self._drug.name, changed, data.money.units(int(before - cost)))
        return rounding, [vial._replace(drug=self._g) for vial in self._day.vials(0)]


def rounding_table(problem: PharmacyProblem, found: list[Rounding], percent: Number) -> Table:
    rows = []
    for drug, amounts, saving in found:
        for k, (order, amount) in enumerate(amounts.items()):
            dose, unit = problem.job(order).dose, problem.drug(drug).unit
            together = ", ".join(other for other in amounts if other != order) or None
            saved = None if k else money(problem, saving)
            rows.append(
                (order, drug, dose, amount, unit, f"{amount / dose - 1:.1%}", saved, together)
            )
    header = ("order", "drug", "dose", "proposed", "unit", "change", "saving", "only with")
    return Table(f"Rounding within {shown(percent)}%, for the prescriber to accept", header, rows)
