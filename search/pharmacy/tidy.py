"""Among plans of one cost: one with few draws and no slivers."""

import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

from cpsched.deadline import Deadline
from cpsched.models.pharmacy.data import DayData, VialDraws
from cpsched.search.pharmacy.local import Day, sliver_of
from cpsched.search.pharmacy.purchase import Drug
from cpsched.search.pharmacy.repack import Prices

ROUNDS, STEPS_A_TRY, MOST_POURS = 5, 4_000, 400_000


class Draft(NamedTuple):
    """A plan in ticks, as `DayData.plan` takes it."""

    starts: list[int]
    stations: list[int]
    vials: list[VialDraws]


def repack_tidily(day: Day, deadline: Deadline) -> None:
    """Slivers and moves of a vial are forbidden outright for each drug that can do without."""
    for turn, g in product(range(ROUNDS), sorted({*day.data.drug})):
        own = day.drugs[g]
        if turn and not deadline.expired and own.split and own.least < own.sliver:
            _repack(day, g, own._replace(least=own.sliver, restricted=True))
        if turn and not deadline.expired and not own.stays:
            _repack(day, g, day.drugs[g]._replace(stays=True))
        if not deadline.expired:
            _repack(day, g, day.drugs[g])


def _repack(day: Day, g: int, rules: Drug) -> None:
    """Keep a packing under these rules if it is no dearer, and they are new or it is tidier."""
    saved, cost, old = day.saved(), day.costs[g], day.drugs[g]
    jobs, measuring = len(day.data.drugs[g].jobs), Prices(0.0, 0.0, True)
    before, day.drugs[g] = day.anneal(g, 0, measuring) if rules is old else math.inf, rules
    prices = Prices(day.rng.uniform(0.3, 1.5), 30 * 0.1 ** day.rng.random(), True)
    day.anneal(g, min(20 * jobs * (jobs + 10), MOST_POURS // jobs), prices)
    worse = day.costs[g] > cost or day.faults[g] or day.anneal(g, 0, measuring) >= before
    if worse or day.settle(STEPS_A_TRY * (1 if rules is old else 5), 0, 4 ** day.rng.random()):
        day.restore(saved)
        day.drugs[g] = old


def redraw(data: DayData, vials: list[VialDraws]) -> None:
    """Use what is left in each order's vials to give it its very dose, in fewer, larger draws."""
    held = {stock.id: stock.amount for drug in data.drugs for stock in drug.stock}

    def spare(vial: VialDraws) -> int:
        kind = vial.kind
        volume = held[kind] if isinstance(kind, str) else data.drugs[vial.drug].volumes[kind]
        return volume - sum(vial.draws.values())

    for j, own in by_job(vials).items():
        drug, missing = data.drugs[data.drug[j]], data.amounts[j][0] - sum(v.draws[j] for v in own)
        least = max(1, sliver_of(drug) * (len(own) > 1))
        for vial in [v for v in own if least <= v.draws[j] + missing and missing <= spare(v)][:1]:
            vial.draws[j] += missing
        for small in sorted(own, key=lambda vial: vial.draws[j]):
            others = [vial for vial in own if vial is not small and j in vial.draws]
            short = sliver_of(drug) - small.draws[j]
            if taker := next((v for v in others if spare(v) >= small.draws[j]), None):
                taker.draws[j] += small.draws.pop(j)
            elif 0 < short <= spare(small):
                for giver in [v for v in others if v.draws[j] - short >= sliver_of(drug)][:1]:
                    giver.draws[j], small.draws[j] = giver.draws[j] - short, small.draws[j] + short


def by_job(vials: Iterable[VialDraws]) -> dict[int, list[VialDraws]]:
    found = defaultdict(list)
    for vial in vials:
        for j in vial.draws:
            found[j].append(vial)
    return found


def chains(count: int, groups: Iterable[Iterable[int]]) -> list[list[int]]:
    """The jobs that these groups connect."""
    chain = [[j] for j in range(count)]
    for group in groups:
        first, *rest = sorted({id(chain[j]): chain[j] for j in group}.values(), key=len)[::-1] or [
            []
        ]
        for j in (j for other in rest for j in other):
            first.append(j)
            chain[j] = first
    return list({id(each): each for each in chain}.values())
