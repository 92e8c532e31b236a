"""Annealing over the order in which one drug's doses are poured.

A dose takes what is left in the open bundle, if its window allows, and opens a new bundle for the
rest. A bundle costs the cheapest vials that hold what is drawn from it. The search also pays for
how far jobs would have to move from their present times, which `retime` then tries to bring about.
"""

import math
from typing import NamedTuple

from cpsched.search.arrays import Bits, Ints
from cpsched.search.kernels import below, inline, inner, kernel, uniform
from cpsched.search.pharmacy.retime import NONE, Bundles

FAR = 2**60
GENE_MOVES, REVERSALS = 0.12, 0.2  # cumulative chances; the rest exchange two short runs
# In prices of the largest vial. Gathering waste in one bundle is the way to be rid of a vial.
WASTE_REWARD = 0.5


class Items(NamedTuple):
    """Jobs, and after them the vials that are open already, whose `latest` is their expiry."""

    amount: Ints
    duration: Ints
    release: Ints
    latest: Ints
    start: Ints
    fresh: Ints  # whether it leaves the open bundle alone
    multiple: Ints  # what it opens is rounded up to a multiple of this volume
    jobs: int


class Drug(NamedTuple):
    first: int  # its places in the pouring order
    stop: int
    lifetime: int
    split: bool
    sizes: Ints
    volumes: Ints  # what can be bought, ascending, and its cost
    costs: Ints
    unit: float  # the price of the largest vial


class Open(NamedTuple):
    """The open bundle: what it holds, when it may open, and its jobs' present span."""

    place: int
    volume: int
    used: int
    low: int
    high: int
    first_start: int
    last_end: int
    free: bool


@inline
def offer_for(drug: Drug, amount: int) -> int:
    low, high = 0, len(drug.volumes) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if drug.volumes[middle] < amount else (low, middle)
    return low


@inline
def _joined(b: Open, items: Items, drug: Drug, job: int, amount: int) -> Open:
    start, end = items.start[job], items.start[job] + items.duration[job]
    if b.free:
        return Open(
            b.place,
            b.volume,
            b.used + amount,
            b.low,
            b.high,
            b.first_start,
            max(b.last_end, end),
            True,
        )
    low = max(b.low, items.release[job] + items.duration[job] - drug.lifetime)
    high = min(b.high, items.latest[job])
    return Open(
        b.place,
        b.volume,
        b.used + amount,
        low,
        high,
        min(b.first_start, start),
        max(b.last_end, end),
        False,
    )


@inline
def _closed(b: Open, drug: Drug, strain: float) -> tuple[int, float]:
    """The bundle's cost, and what is added to guide the search."""
    stretch = max(0, b.last_end - b.first_start - drug.lifetime) if b.used else 0
    guide = strain * stretch / max(1, drug.lifetime)
    if b.free or b.used == 0:
        return 0, guide
    offer = offer_for(drug, b.used)
    waste = min(1.0, (drug.volumes[offer] - b.used) / drug.sizes[-1])
    return drug.costs[offer], guide - WASTE_REWARD * waste * waste


@inline
def _record(b: Open, drug: Drug, out: Bundles, last: int) -> None:
    at = drug.first + b.place
    opens = min(max((b.first_start + b.last_end - drug.lifetime) // 2, b.low), b.high)
    out.last[at], out.movable[at] = drug.first + last, not b.free and last > b.place
    out.opens[at] = opens if out.movable[at] else -FAR
    out.closes[at] = (
        b.high + drug.lifetime if b.free else opens + drug.lifetime if out.movable[at] else FAR
    )


@inner
def pour(
    items: Items, drug: Drug, order: Ints, strain: float, out: Bundles, write: bool
) -> tuple[int, float]:
    """The cost and the guided cost of an order. A negative `strain` lets no job move at all."""
    b, cost, guide, last = Open(0, 0, 0, 0, 0, 0, 0, False), 0, 0.0, 0
    for place in range(len(order) + 1):
        item = order[place] if place < len(order) else items.jobs
        need = items.amount[item] if item < items.jobs else FAR
        if item < items.jobs:
            taken = min(need, b.volume - b.used)
            joined = _joined(b, items, drug, item, taken)
            able = joined.low <= joined.high and (drug.split or taken == need)
            able &= (
                not b.free or items.release[item] + items.duration[item] <= b.high + drug.lifetime
            )
            able &= strain >= 0 or joined.last_end - joined.first_start <= drug.lifetime
            taken = taken if able and not items.fresh[item] else 0
            if write:
                items.fresh[item] = (
                    taken == 0 and b.used < b.volume and (strain < 0 or items.fresh[item] > 0)
                )
                out.taken[item], out.old[item] = taken, drug.first + b.place if taken else NONE
                out.new[item] = drug.first + place if need > taken else NONE
            if taken:
                b, need, last = joined, need - taken, place
        elif place < len(order) and drug.split and b.free and b.used == 0:  # open vials pool
            high = min(b.high, items.latest[item] - drug.lifetime)
            b, need, last = (
                Open(b.place, b.volume + items.amount[item], 0, -FAR, high, high, -FAR, True),
                0,
                place,
            )
        if need == 0:
            continue
        price, extra = _closed(b, drug, abs(strain))
        cost, guide = cost + price, guide + extra
        if write and b.volume:
            _record(b, drug, out, last)
        last = place
        if item < items.jobs:
            volume = drug.volumes[
                offer_for(drug, -(-need // items.multiple[item]) * items.multiple[item])
            ]
            b = _joined(
                Open(place, volume, 0, -FAR, FAR, FAR, -FAR, False), items, drug, item, need
            )
        elif place < len(order):
            high = items.latest[item] - drug.lifetime
            b = Open(place, items.amount[item], 0, -FAR, high, high, -FAR, True)
    return cost, cost / drug.unit + guide


@inline
def _copy(source: Ints, first: int, stop: int, target: Ints, at: int) -> int:
    for i in range(first, stop):
        target[at + i - first] = source[i]
    return at + stop - first


@inline
def _could_share(items: Items, drug: Drug, a: int, b: int) -> bool:
    if max(a, b) >= items.jobs:
        return True
    return bool(
        max(items.release[a], items.release[b])
        <= min(items.latest[a], items.latest[b]) + drug.lifetime
    )


@inner
def _reorder(
    items: Items, drug: Drug, order: Ints, trial: Ints, random: Bits, reverse: bool
) -> None:
    count = len(order)
    a, b = below(random, count), 0
    for _ in range(4):
        b = below(random, count)
        if a != b and _could_share(items, drug, order[a], order[b]):
            break
    a, b = min(a, b), max(a, b)
    if reverse:
        for i in range(count):
            trial[i] = order[a + b - i] if a <= i <= b else order[i]
        return
    # Runs of 0 to 3 items, and most often of one.
    a_stop = min(b, a + int(0.7 + 2.6 * uniform(random) ** 3))
    b_stop = min(count, b + max(int(a_stop == a), int(0.7 + 2.6 * uniform(random) ** 3)))
    at = _copy(order, 0, a, trial, 0)
    at = _copy(order, b, b_stop, trial, at)
    at = _copy(order, a_stop, b, trial, at)
    at = _copy(order, a, a_stop, trial, at)
    _copy(order, b_stop, count, trial, at)


@inline
def propose(
    items: Items, drug: Drug, order: Ints, trial: Ints, random: Bits
) -> tuple[int, int, int, bool]:
    """Change an item's genes, or write a new order to `trial`.

    Returns the item, its genes as they were, and whether it was the order.
    """
    kind, item = uniform(random), order[below(random, len(order))]
    fresh, multiple = items.fresh[item], items.multiple[item]
    if kind >= GENE_MOVES:
        _reorder(items, drug, order, trial, random, kind < REVERSALS)
    elif len(drug.sizes) > 1 and uniform(random) < 0.7:
        size = below(random, len(drug.sizes) + 1)
        items.multiple[item] = drug.sizes[size - 1] if size else 1
    else:
        items.fresh[item] = 1 - fresh if fresh or uniform(random) < 0.3 else 0
    return item, fresh, multiple, kind >= GENE_MOVES


@kernel
def anneal(
    items: Items,
    drug: Drug,
    out: Bundles,
    spare: Ints,
    steps: int,
    heat: float,
    strain: float,
    random: Bits,
) -> int:
    """Cool from `heat` to nothing, write the drug's bundles to `out`, and return their cost."""
    order, trial, write = out.pour[drug.first : drug.stop], spare[drug.first : drug.stop], steps < 0
    _, energy = pour(items, drug, order, strain, out, write)
    for step in range(steps):
        item, fresh, multiple, reordered = propose(items, drug, order, trial, random)
        _, found = pour(items, drug, trial if reordered else order, strain, out, write)
        if found > energy - heat * (1 - step / steps) * math.log(1 - uniform(random)):
            items.fresh[item], items.multiple[item] = fresh, multiple
            continue
        energy = found
        if reordered:
            _copy(trial, 0, len(order), order, 0)
    return pour(items, drug, order, strain, out, not write)[0]
