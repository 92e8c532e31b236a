"""Two ways of working without a planner, against which savings are stated."""

import heapq
from collections.abc import Sequence

from cpsched.models.pharmacy.data import DayData, Poured
from cpsched.problems.pharmacy import PharmacySolution
from cpsched.search.pharmacy.covers import covers_for


def by_priority(data: DayData, priority: Sequence[int]) -> tuple[list[int], list[int]]:
    """Starts and stations when each free station takes the most urgent order that is released."""
    release, duration = data.release.tolist(), data.duration.tolist()
    waiting = sorted(range(len(data)), key=lambda j: -release[j])
    free = sorted((ready, s) for s, ready in enumerate(data.ready.tolist()))
    released: list[tuple[int, int]] = []
    starts, stations, clock = [0] * len(data), [0] * len(data), data.now
    while waiting or released:
        ready, station = heapq.heappop(free)
        clock = max(clock, ready, clock if released else release[waiting[-1]])
        while waiting and release[waiting[-1]] <= clock:
            heapq.heappush(released, (priority[waiting[-1]], waiting.pop()))
        _, j = heapq.heappop(released)
        starts[j], stations[j] = clock, station
        heapq.heappush(free, (clock + duration[j], station))
    return starts, stations


def poured(data: DayData, starts: list[int], sharing: bool) -> list[Poured]:
    """Each order takes what is open, soonest to expire first, and then the cheapest new vials."""
    vials, split = [], data.problem.split
    for g, drug in enumerate(data.drugs):
        covers = covers_for(drug, data.dose, split)
        shelf = [[stock.expires, stock.amount, Poured(g, stock.id, {})] for stock in drug.stock]
        vials += [entry[2] for entry in shelf]
        for j in sorted(drug.jobs, key=starts.__getitem__):
            need, end = data.dose[j], starts[j] + data.duration[j]
            shelf = [entry for entry in shelf if sharing and entry[1] and entry[0] >= starts[j]]
            usable = [e for e in shelf if e[0] >= end and (split or e[1] >= need)]
            short = need - sum(entry[1] for entry in usable)
            for kind in covers.kinds(short) if short > 0 else ():
                vials.append(Poured(g, kind, {}))
                shelf.append([starts[j] + drug.lifetime, drug.volumes[kind], vials[-1]])
                usable.append(shelf[-1])
            for entry in usable:
                if taken := min(need, entry[1]):
                    entry[2].draws[j], entry[1], need = taken, entry[1] - taken, need - taken
    return vials


def due_date_plan(data: DayData, sharing: bool) -> PharmacySolution:
    """Due-date order, sharing whatever is open or with fresh vials for every order."""
    starts, stations = by_priority(data, data.due.tolist())
    return data.plan(starts, stations, poured(data, starts, sharing))
