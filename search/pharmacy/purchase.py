"""Which vials a bundle gets, and how its jobs' portions are drawn from them."""

from typing import NamedTuple

from cpsched.search.jit.arrays import Ints
from cpsched.search.jit.kernels import inline, inner, kernel
from cpsched.search.pharmacy.offers import Offers
from cpsched.search.pharmacy.timing import NONE, Bundles

JOB, VIAL, KIND, AMOUNT = range(4)  # of a draw. The kind of an open vial is -1 less its item


class Items(NamedTuple):
    """Jobs, and after them the vials that are open already, whose `latest` is their expiry."""

    amount: Ints
    options: Ints  # by job, its dose and its accepted amounts, repeated to fill the row
    duration: Ints
    release: Ints
    latest: Ints
    start: Ints
    station: Ints
    pin: Ints  # the station that an open vial may not leave, or `NONE`
    fresh: Ints  # whether it leaves the open bundle alone
    multiple: Ints  # what it opens is rounded up to a multiple of this volume
    jobs: int


class Drug(NamedTuple):
    first: int  # its places in the pouring order
    stop: int
    lifetime: int
    split: bool
    stays: bool  # at its station
    restricted: bool  # by stock or a least draw
    least: int
    sliver: int  # a draw below this is unwelcome
    sizes: Ints
    supply: Ints
    offers: Offers
    unit: float  # the price of the largest vial
    left: Ints  # scratch: what the bundles so far leave of the supply
    portions: Ints  # and the open bundle's jobs and amounts


@inline
def offer_for(drug: Drug, amount: int) -> int:
    """The cheapest that holds the amount, or else the last."""
    reach = drug.offers.reach
    low, high = 0, len(reach) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if reach[middle] < amount else (low, middle)
    return low


@inline
def _vial(items: Items, drug: Drug, pool: Ints, offer: int, k: int) -> tuple[int, int]:
    """The kind and volume of the k-th vial, largest first, or of the `pool`; volume 0 for none."""
    if offer == NONE:
        return (-1 - pool[k], items.amount[pool[k]]) if k < len(pool) else (0, 0)
    for kind in range(len(drug.sizes) - 1, -1, -1):
        k -= drug.offers.counts[offer, kind]
        if k < 0:
            return kind, drug.sizes[kind]
    return 0, 0


@inner
def fill(items: Items, drug: Drug, pool: Ints, offer: int, count: int, draws: Ints) -> int:
    """Draw `count` portions from one vial after another, keeping to the least draw.

    Returns what is lost in that way, or `NONE` if they do not fit. Unless `draws` has no rows, they
    are added to it; its last row has their number, and that of the vials.
    """
    k, kind, room, lost = NONE, 0, 0, 0
    for i in range(count):
        need = drug.portions[i, 1]
        while need > 0:
            taken = need if need <= room else min(room, need - drug.least)
            taken = taken if taken == need or taken >= drug.least else 0
            if taken and len(draws):
                row, draws[-1, 0] = draws[draws[-1, 0]], draws[-1, 0] + 1
                row[JOB], row[VIAL], row[KIND] = drug.portions[i, 0], draws[-1, 1], kind
                row[AMOUNT] = taken
            need, room = need - taken, room - taken
            if need:
                k, lost = k + 1, lost + room
                kind, room = _vial(items, drug, pool, offer, k)
                if room == 0:
                    return NONE
                if len(draws):
                    draws[-1, 1] += 1
    return lost


@inner
def buy(items: Items, drug: Drug, amount: int, count: int) -> tuple[int, int]:
    """The cheapest offer in stock that holds the amount and the portions, and what is lost."""
    offers = drug.offers
    for offer in range(offer_for(drug, amount), len(offers.costs)):
        able, vials = offers.holds[offer] >= amount, 0
        for kind in range(len(drug.sizes)):
            able &= offers.counts[offer, kind] <= drug.left[kind]
            vials += offers.counts[offer, kind]
        lost = 0
        if able and vials > 1 and drug.least:
            lost = fill(items, drug, drug.left, offer, count, drug.portions[:0])
        if able and lost != NONE:
            return offer, lost
    return NONE, 0


@kernel
def list_draws(items: Items, drug: Drug, out: Bundles, draws: Ints) -> int:
    """Write the draws of the drug's bundles, and return their number."""
    draws[-1, 0] = draws[-1, 1] = 0
    for bundle in range(drug.first, drug.stop):
        item, count, stop = out.pour[bundle], 0, bundle
        for place in range(bundle, out.last[bundle] + 1):
            job = out.pour[place]
            stop += job >= items.jobs and count == 0
            if job < items.jobs and (out.old[job] == bundle or out.new[job] == bundle):
                own = (
                    out.taken[job] if out.old[job] == bundle else items.amount[job] - out.taken[job]
                )
                drug.portions[count, 0], drug.portions[count, 1], count = job, own, count + 1
        offer = out.offer[bundle] if item < items.jobs else NONE
        fill(items, drug, out.pour[bundle:stop], offer, count, draws)
    return int(draws[-1, 0])
