"""Two ways of working without a planner, against which savings are stated."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cpsched.models.pharmacy.data import DayData, VialDraws
from cpsched.problems.pharmacy import PharmacySolution
from cpsched.search.pharmacy.covers import covers_for


def by_priority(data: DayData, priority: Sequence[int]) -> tuple[list[int], list[int]]:
    """Starts and stations when each free station takes the most urgent order that is released."""
    release, duration = data.release.tolist(), data.duration.tolist()
    waiting = sorted(np.flatnonzero(~data.instant).tolist(), key=lambda j: -release[j])
    free = sorted((ready, s) for s, ready in enumerate(data.ready.tolist()))
    released: list[tuple[int, int]] = []
    clock = data.now
    starts, stations = [clock] * len(data), [int(data.begun.argmax())] * len(data)
    while waiting or released:
        ready, station = heapq.heappop(free)
        clock = max(clock, ready, clock if released else release[waiting[-1]])
        while waiting and release[waiting[-1]] <= clock:
            heapq.heappush(released, (priority[waiting[-1]], waiting.pop()))
        _, j = heapq.heappop(released)
        starts[j], stations[j] = clock, station
        heapq.heappush(free, (clock + duration[j], station))
    return starts, stations


@dataclass
class _Open:
    expires: int
    left: int
    vial: VialDraws


def draw_greedily(data: DayData, starts: list[int], sharing: bool) -> list[VialDraws]:
    """Each order takes what is open, oldest first, and then the cheapest new vials."""
    vials, split = [], data.problem.split
    for g, drug in enumerate(data.drugs):
        covers = covers_for(drug, data.dose, split)
        opened = [_Open(own.expires, own.amount, VialDraws(g, own.id, {})) for own in drug.stock]
        vials += [each.vial for each in opened]
        for j in sorted(drug.jobs, key=starts.__getitem__):
            need, end = data.dose[j], starts[j] + data.duration[j]
            opened = [
                each for each in opened if sharing and each.left and each.expires >= starts[j]
            ]
            usable = [e for e in opened if e.expires >= end and (split or e.left >= need)]
            short = need - sum(each.left for each in usable)
            for kind in covers.kinds(short) if short > 0 else ():
                vials.append(VialDraws(g, kind, {}))
                opened.append(_Open(starts[j] + drug.lifetime, drug.volumes[kind], vials[-1]))
                usable.append(opened[-1])
            for each in usable:
                if taken := min(need, each.left):
                    each.vial.draws[j], each.left, need = taken, each.left - taken, need - taken
    return vials


def due_date_plan(data: DayData, sharing: bool) -> PharmacySolution:
    """Due-date order, sharing whatever is open or with fresh vials for every order."""
    starts, stations = by_priority(data, data.due.tolist())
    return data.plan(starts, stations, draw_greedily(data, starts, sharing))
