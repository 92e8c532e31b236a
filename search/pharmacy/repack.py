"""Annealing over the order in which one drug's doses are poured.

A dose takes what is left in the open bundle, if its window allows, and opens a new bundle for the
rest. A bundle costs the cheapest vials that hold what is drawn from it. The search also pays for
how far jobs would have to move from their present places, which `retime` then tries to bring about.
"""

import math
from typing import NamedTuple

from cpsched.search.jit.arrays import Bits, Ints
from cpsched.search.jit.kernels import below, inline, inner, kernel, uniform
from cpsched.search.pharmacy.purchase import Drug, Items, buy, fill, offer_for
from cpsched.search.pharmacy.timing import FAR, NONE, Bundles

GENE_MOVES, REVERSALS = 0.12, 0.2  # cumulative chances; the rest exchange two short runs
# In prices of the largest vial. Gathering waste in one bundle is the way to be rid of a vial.
WASTE_REWARD, FAULT_COST = 0.5, 4.0
STRAY = 0.1  # in lifetimes: the strain of a job that would have to change its station
# In tidying, as further draws: a sliver, a vial's move, an amount that is not the dose, and money.
SLIVER, MOVE, ROUNDED, MONEY = 2.0, 1.0, 0.7, 200.0
BACKWARDS, STANDING = 0.6, 0.4  # a draw out of time order, and a vial in use for its whole life


class Prices(NamedTuple):
    heat: float
    strain: float  # if negative, no job may move at all
    tidy: bool  # whether to look for few draws and moves, and not for a lower cost


class Open(NamedTuple):
    """The open bundle: what it holds, when it may open, and its jobs' present span."""

    place: int
    pool: int  # how many vials that were open already it has; 0 for new ones
    volume: int
    used: int
    jobs: int
    work: int
    low: int
    high: int
    first_start: int
    last_end: int


class Outcome(NamedTuple):
    cost: int
    energy: float
    faults: int  # bundles that are out of stock, or cannot keep to the least draw


@inline
def _joined(b: Open, items: Items, drug: Drug, job: int, amount: int) -> Open:
    start, length = items.start[job], items.duration[job]
    low, high, first = b.low, b.high, b.first_start
    if not b.pool:
        low = max(low, items.release[job] + length - drug.lifetime)
        high, first = min(high, items.latest[job]), min(first, start)
    drug.portions[b.jobs, 0], drug.portions[b.jobs, 1] = job, amount
    work, last = b.work + length * drug.stays, max(b.last_end, start + length)
    return Open(
        b.place, b.pool, b.volume, b.used + amount, b.jobs + 1, work, low, high, first, last
    )


@inline
def _taken(b: Open, items: Items, drug: Drug, job: int) -> int:
    """The most that the job can take from the open bundle."""
    need = items.amount[job]
    taken = min(need, b.volume - b.used)
    if taken < need:
        taken = min(taken, need - drug.least) * drug.split
        taken = taken if taken >= drug.least else 0
    late = b.pool and items.release[job] + items.duration[job] > b.high + drug.lifetime
    return 0 if late or items.fresh[job] else taken


@inner
def _opened(items: Items, drug: Drug, place: int, job: int, need: int) -> Open:
    b = _joined(Open(place, 0, 0, 0, 0, 0, -FAR, FAR, FAR, -FAR), items, drug, job, need)
    wanted = -(-need // items.multiple[job]) * items.multiple[job]
    volume = drug.offers.reach[offer_for(drug, wanted)]
    if drug.restricted:
        offer, lost = buy(items, drug, min(wanted, max(need, volume)), b.jobs)
        volume = need if offer == NONE else drug.offers.holds[offer] - lost
    return Open(place, 0, volume, need, 1, b.work, b.low, b.high, b.first_start, b.last_end)


@inline
def _closed(b: Open, items: Items, drug: Drug, order: Ints, prices: Prices) -> tuple[int, Outcome]:
    """What is bought for the bundle, its cost, and what is added to guide the search."""
    stretch = max(0, b.last_end - b.first_start - drug.lifetime) if b.used else 0
    guide = abs(prices.strain) * stretch / max(1, drug.lifetime)
    if b.pool or b.used == 0:
        pool, nowhere = order[b.place : b.place + b.pool], drug.portions[:0]
        fault = b.pool > 1 and drug.least > 0 and fill(items, drug, pool, NONE, b.jobs, nowhere) < 0
        return NONE, Outcome(0, guide, int(fault))
    offer = buy(items, drug, b.used, b.jobs)[0] if drug.restricted else offer_for(drug, b.used)
    if offer == NONE:
        return NONE, Outcome(
            drug.offers.costs[offer_for(drug, b.used)], guide + b.used / drug.sizes[-1], 1
        )
    vials = 0
    for kind in range(len(drug.sizes) if drug.restricted or prices.tidy else 0):
        drug.left[kind] -= drug.offers.counts[offer, kind]
        vials += drug.offers.counts[offer, kind]
    waste = min(1.0, (drug.offers.holds[offer] - b.used) / drug.sizes[-1])
    standing = STANDING * (b.last_end - b.first_start) / max(1, drug.lifetime)
    guide += vials - 1 + standing if prices.tidy else -WASTE_REWARD * waste * waste
    return offer, Outcome(drug.offers.costs[offer], guide, 0)


@inline
def _record(b: Open, drug: Drug, out: Bundles, last: int, offer: int) -> None:
    at = drug.first + b.place
    opens = min(max((b.first_start + b.last_end - drug.lifetime) // 2, b.low), b.high)
    out.last[at], out.movable[at] = drug.first + last, not b.pool and last > b.place
    out.opens[at], out.offer[at] = opens if out.movable[at] else -FAR, offer
    out.closes[at] = (
        b.high + drug.lifetime if b.pool else opens + drug.lifetime if out.movable[at] else FAR
    )


@inline
def _link(drug: Drug, out: Bundles, job: int, partner: int, pin: int) -> None:
    out.partner[job], out.follower[job], out.tied[job], out.pin[job] = (
        partner,
        NONE,
        drug.stays,
        pin,
    )
    if partner != NONE:
        out.follower[partner] = job


@inline
def _pools(b: Open, place: int) -> bool:
    """Whether a vial that is open already may join those just before it."""
    return b.pool > 0 and b.place + b.pool == place


@inner
def _mess(items: Items, drug: Drug, job: int, taken: int, partner: int) -> float:
    rest = items.amount[job] - taken
    split = taken > 0 and rest > 0
    mess = split + SLIVER * (split and min(taken, rest) < drug.sliver)
    if taken and partner != NONE:
        mess += MOVE * (items.station[partner] != items.station[job] and not drug.stays)
        mess += BACKWARDS * (items.start[partner] > items.start[job])
    return float(mess + ROUNDED * (items.amount[job] != items.options[job, 0]))


@inner
def pour(
    items: Items, drug: Drug, order: Ints, prices: Prices, out: Bundles, write: bool
) -> Outcome:
    b, cost, guide, faults = Open(0, 0, 0, 0, 0, 0, 0, 0, 0, 0), 0, 0.0, 0
    last, partner, pin, rigid = 0, NONE, NONE, prices.strain < 0
    for kind in range(len(drug.left)):
        drug.left[kind] = drug.supply[kind]
    for place in range(len(order) + 1):
        item = order[place] if place < len(order) else items.jobs
        need = items.amount[item] if item < items.jobs else FAR
        if write and place < len(order):
            out.last[drug.first + place] = NONE
        if item < items.jobs:
            taken = _taken(b, items, drug, item)
            joined = _joined(b, items, drug, item, taken)
            home = pin if partner == NONE else items.station[partner]
            stray = home != NONE and home != items.station[item]
            able = joined.low <= joined.high and (b.pool or joined.work <= drug.lifetime)
            moved = joined.last_end - joined.first_start > drug.lifetime or (stray and drug.stays)
            taken = taken if able and not (rigid and moved) else 0
            guide += abs(prices.strain) * STRAY * (taken > 0 and stray and drug.stays)
            guide += _mess(items, drug, item, taken, partner) if prices.tidy else 0.0
            if write:
                items.fresh[item] = (
                    taken == 0 and b.used < b.volume and (rigid or items.fresh[item] > 0)
                )
                out.taken[item], out.old[item] = taken, drug.first + b.place if taken else NONE
                out.new[item] = drug.first + place if need > taken else NONE
                _link(drug, out, item, partner if taken else NONE, pin if taken else NONE)
            if taken:
                b, need, last, partner, pin = joined, need - taken, place, item, NONE
        elif place < len(order) and drug.split and _pools(b, place) and items.pin[item] == pin:
            high = min(b.high, items.latest[item] - drug.lifetime)
            b = Open(
                b.place, b.pool + 1, b.volume + items.amount[item], 0, 0, 0, -FAR, high, high, -FAR
            )
            need, last = 0, place
        if need == 0:
            continue
        offer, own = _closed(b, items, drug, order, prices)
        cost, guide, faults = cost + own.cost, guide + own.energy, faults + own.faults
        if write and b.volume:
            _record(b, drug, out, last, offer)
        last = place
        if item < items.jobs:
            b, partner, pin = _opened(items, drug, place, item, need), item, NONE
        elif place < len(order):
            high, partner, pin = items.latest[item] - drug.lifetime, NONE, items.pin[item]
            b = Open(place, 1, items.amount[item], 0, 0, 0, -FAR, high, high, -FAR)
    money = (MONEY if prices.tidy else 1.0) * (cost / drug.unit + FAULT_COST * faults)
    return Outcome(cost, money + guide, faults)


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
    items: Items, drug: Drug, order: Ints, trial: Ints, random: Bits, rounding: bool
) -> tuple[int, tuple[int, int, int], bool]:
    """Change an item's genes, among them its amount if `rounding`, or write an order to `trial`.

    Returns the item, its genes as they were, and whether it was the order.
    """
    kind, item = uniform(random), order[below(random, len(order))]
    genes = items.fresh[item], items.multiple[item], items.amount[item]
    if kind >= GENE_MOVES:
        _reorder(items, drug, order, trial, random, kind < REVERSALS)
    elif rounding and item < items.jobs and uniform(random) < 0.3:
        items.amount[item] = items.options[item, below(random, items.options.shape[1])]
    elif len(drug.sizes) > 1 and uniform(random) < 0.7:
        size = below(random, len(drug.sizes) + 1)
        items.multiple[item] = drug.sizes[size - 1] if size else 1
    else:
        items.fresh[item] = 1 - genes[0] if genes[0] or uniform(random) < 0.3 else 0
    return item, genes, kind >= GENE_MOVES


@kernel
def anneal(
    items: Items, drug: Drug, out: Bundles, spare: Ints, steps: int, prices: Prices, random: Bits
) -> Outcome:
    """Cool from the heat to nothing, and write the drug's bundles to `out`."""
    order, trial, write = out.pour[drug.first : drug.stop], spare[drug.first : drug.stop], steps < 0
    now = pour(items, drug, order, prices, out, write)
    for step in range(steps):
        rounding = prices.tidy or now.faults > 0
        item, genes, reordered = propose(items, drug, order, trial, random, rounding)
        found = pour(items, drug, trial if reordered else order, prices, out, write)
        if found.energy > now.energy - prices.heat * (1 - step / steps) * math.log(
            1 - uniform(random)
        ):
            items.fresh[item], items.multiple[item], items.amount[item] = genes
            continue
        now = found
        if reordered:
            _copy(trial, 0, len(order), order, 0)
    return pour(items, drug, order, prices, out, not write)
