"""Two ways of working without a planner, against which savings are stated.

Both keep a day's rules where they can. Otherwise they work past closing time, or open vials that
are not in stock, and their plan is not valid.
"""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cpsched.models.pharmacy.data import FAR, DayData, DrugData, VialDraws
from cpsched.problems.pharmacy import PharmacySolution
from cpsched.search.pharmacy.offers import Offers, offers_for


def by_priority(
    data: DayData, priority: Sequence[int], allowed: np.ndarray | None = None
) -> tuple[list[int], list[int]]:
    """Starts and stations when each free station takes the most urgent order that it can.

    `allowed` is by job and station.
    """
    release, duration = data.release.tolist(), data.duration.tolist()
    waiting = sorted(np.flatnonzero(~data.instant).tolist(), key=lambda j: -release[j])
    ends, takes = (
        data.ready.tolist(),
        (data.takes[data.drug] if allowed is None else allowed).tolist(),
    )
    free = sorted((ready, ready, s) for s, ready in enumerate(ends))
    released: list[tuple[int, int]] = []
    starts, stations = [data.now] * len(data), [int(data.begun.argmax())] * len(data)
    set_up = data.set_up_by.copy()

    def after_setup(j: int, s: int, clock: int) -> int:
        return max(clock, int(set_up[s, data.drug[j]])) if len(data.setup) else clock

    def start_of(j: int, s: int, clock: int) -> int | None:
        end = (start := after_setup(j, s, clock)) + duration[j]
        fits = any(a <= clock and end <= b for a, b in data.periods[s])
        return start if fits and takes[j][s] else None

    def run(j: int, s: int, clock: int) -> int:
        starts[j], stations[j] = after_setup(j, s, clock), s
        ends[s] = starts[j] + duration[j]
        if len(data.setup):
            set_up[s] = ends[s] + data.setup[data.drug[j]]
        return int(ends[s])

    while (waiting or released) and free:
        clock, _, s = heapq.heappop(free)
        while waiting and release[waiting[-1]] <= clock:
            heapq.heappush(released, (priority[waiting[-1]], waiting.pop()))
        passed = []
        while released and start_of(released[0][1], s, clock) is None:
            passed.append(heapq.heappop(released))
        wake = min(
            [
                *(a for a, _ in data.periods[s] if a > clock),
                release[waiting[-1]] if waiting else FAR,
            ]
        )
        if released:
            wake = run(heapq.heappop(released)[1], s, clock)
        if wake < FAR:
            heapq.heappush(free, (wake, ends[s], s))
        for each in passed:
            heapq.heappush(released, each)
    for _, j in sorted(released):  # overtime
        able = [s for s in range(len(ends)) if takes[j][s]] or range(len(ends))
        s = min(able, key=lambda s: (not data.periods[s], ends[s]))
        run(j, s, max(ends[s], release[j]))
    return starts, stations


@dataclass
class _Open:
    expires: int
    left: int
    station: int | None
    vial: VialDraws


def _draws(need: int, rooms: Sequence[int], least: int, split: bool) -> list[int] | None:
    """What to take from each of these vials in turn; None if they do not give enough."""
    found = []
    for room in rooms:
        taken = need if need <= room else min(room, need - least) * split
        found.append(taken if taken == need or taken >= max(1, least) else 0)
        need -= found[-1]
    return None if need else found


def _purchases(drug: DrugData, offers: Offers, short: int, left: np.ndarray) -> Iterator[list[int]]:
    """The kinds to open, largest first: none, then from the cheapest, then beyond the stock."""
    yield []
    enough = np.flatnonzero(offers.holds >= short)
    stocked = (offers.counts[enough] <= left).all(axis=1)
    for offer in np.append(enough[stocked], enough[~stocked]):
        yield np.repeat(range(len(drug.volumes)), offers.counts[offer])[::-1].tolist()


def draw_greedily(
    data: DayData, starts: Sequence[int], stations: Sequence[int], sharing: bool
) -> list[VialDraws]:
    """Each order takes what is open, oldest first, and then the cheapest new vials.

    It takes an accepted amount if that is cheaper than its dose.
    """
    vials, split = [], data.problem.split
    for g, drug in ((g, drug) for g, drug in enumerate(data.drugs) if drug.jobs):
        offers, left = (
            offers_for(data, drug),
            np.array([FAR if n is None else n for n in drug.supply]),
        )
        opened = [_Open(s.expires, s.amount, s.station, VialDraws(g, s.id, {})) for s in drug.stock]
        vials += [each.vial for each in opened]
        for j in sorted(drug.jobs, key=starts.__getitem__):
            end, here = starts[j] + data.duration[j], stations[j] if data.vials_stay else None
            opened = [e for e in opened if sharing and e.left and e.expires >= starts[j]]
            usable = [e for e in opened if e.expires >= end and e.station in (None, here)]
            rooms = [each.left for each in usable]
            ways: list[tuple[int, int, list[int], list[int]]] = []
            for need in data.amounts[j]:
                for kinds in _purchases(drug, offers, need - sum(rooms) * split, left):
                    volumes = rooms + [drug.volumes[kind] for kind in kinds]
                    if (taken := _draws(need, volumes, drug.least, split)) is not None:
                        ways.append(
                            (sum(drug.prices[kind] for kind in kinds), len(ways), kinds, taken)
                        )
                        break
            if not ways:  # no draws keep to the least
                kinds = [len(drug.volumes) - 1] * -(-data.dose[j] // drug.volumes[-1])
                ways.append(
                    (
                        0,
                        0,
                        kinds,
                        _draws(data.dose[j], rooms + drug.volumes[-1:] * len(kinds), 0, split)
                        or [],
                    )
                )
            _, _, kinds, taken = min(ways)
            new = [
                _Open(starts[j] + drug.lifetime, drug.volumes[k], here, VialDraws(g, k, {}))
                for k in kinds
            ]
            for each, amount in zip(usable + new, taken):
                if amount:
                    each.vial.draws[j], each.left, each.station = amount, each.left - amount, here
            new = [each for each in new if each.vial.draws]
            np.subtract.at(left, [int(each.vial.kind) for each in new], 1)
            opened += new
            vials += [each.vial for each in new]
    return vials


def due_date_plan(data: DayData, sharing: bool) -> PharmacySolution:
    """Due-date order, sharing whatever is open or with fresh vials for every order."""
    starts, stations = by_priority(data, data.due.tolist())
    return data.plan(starts, stations, draw_greedily(data, starts, stations, sharing))
