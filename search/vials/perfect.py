"""When the bound leaves almost no room, every vial has to be nearly full: an exact cover.

Belief propagation estimates how likely each such vial is to be part of a cover. The likeliest is
fixed, the vials that it rules out are dropped, and the estimates are renewed. That uses up the
awkward jobs first, and leaves the last vials, which are searched in full, the most choice.
"""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from cpsched.search.jit.arrays import Floats, Ints, ints
from cpsched.search.jit.kernels import kernel
from cpsched.search.vials.incumbent import BestPacking
from cpsched.search.vials.patterns import TOLERANCE, PatternLP, Patterns, Prices
from cpsched.search.vials.pricing import Aim

MOST_ROOM_A_VIAL, MOST_JOBS_A_VIAL = 0.002, 5  # in the tightest dimension; on average
MOST_SURPRISE = 9.0  # of a listed vial's waste, as minus the logarithm of its weight
VIALS_A_LEADER, NODES_A_LEADER, MOST_VIALS = 8_000, 2_000_000, 400_000
VIALS_IN_A_STAGE = 25_000
LEFT_BY_A_STAGE = 0.68  # the share of the vials that it leaves to choose
FIRST_SWEEPS, LATER_SWEEPS = 15, 4
SOFTNESS = 1e-4  # keeps the odds finite for a job that has one vial left
NOISE = 0.7  # lets tries differ
LAST_VIALS, NODES_FOR_THE_LAST = 14, 200
MOST_TRIES, TRIES_FROM_A_START = 2_000, 12


class Rest(NamedTuple):
    """The vials to choose from, fullest first, as rows of jobs padded with the number of jobs."""

    vials: Ints
    waste: Ints  # by vial and dimension
    loose: np.ndarray  # by job, whether it has no vial yet
    room: Ints  # that may still be wasted
    chosen: tuple[list[int], ...]

    def only(self, rows: Ints | slice) -> "Rest":
        return self._replace(vials=self.vials[rows], waste=self.waste[rows])

    def possible(self) -> Ints:
        fits = (self.waste <= self.room).all(axis=1)
        return np.flatnonzero(self.loose[self.vials].all(axis=1) & fits)

    def after(self, k: int) -> "Rest":
        """With vial k chosen. Those that it rules out are still there."""
        loose = self.loose.copy()
        loose[jobs := self.vials[k][self.vials[k] < len(loose) - 1]] = False
        chosen = (*self.chosen, jobs.tolist())
        return self._replace(loose=loose, room=self.room - self.waste[k], chosen=chosen)


def suits(incumbent: BestPacking) -> bool:
    instance, count = incumbent.instance, incumbent.bound
    tight = instance.share.sum(axis=0).max() >= count * (1 - MOST_ROOM_A_VIAL)
    return tight and not instance.jobs.dated and len(instance) <= MOST_JOBS_A_VIAL * count


def _rates(room: Ints, vials: int) -> Floats:
    """If the room is spread at random over the vials, each tick is this much less likely."""
    return np.asarray(np.log1p(vials / (room + 0.3)))


def _last(count: int) -> int:
    """How many vials are left to the search in full."""
    return min(LAST_VIALS, count // 3)


def cover(incumbent: BestPacking, lp: PatternLP, rng: np.random.Generator) -> Iterator[None]:
    """Try again and again for a plan that meets the bound, as long as that stands."""
    instance, count = incumbent.instance, incumbent.bound
    root = yield from _listed(lp, count)
    for attempt in range(MOST_TRIES):
        if attempt % TRIES_FROM_A_START == 0:
            start = yield from _stage(root, count, rng)
        rest = start
        while len(rest.vials) and count - len(rest.chosen) > _last(count):
            rest = yield from _stage(rest, count, rng)
        found = _completed(rest, iter(range(NODES_FOR_THE_LAST))) or rest
        incumbent.put(instance.packing_of(found.chosen), "cover")
        yield
        if incumbent.closed or incumbent.bound > count or not len(root.vials):
            return


def _listed(lp: PatternLP, count: int) -> Generator[None, None, Rest]:
    size, capacity, jobs = lp.jobs.size, lp.jobs.capacity, len(lp.jobs.size)
    rates = _rates(room := count * capacity - size.sum(axis=0), count)
    full, most = float(rates @ capacity), min(MOST_SURPRISE, float(rates @ room))
    prices = Prices(size @ rates / full, ints(0), np.zeros(0), 0.0)
    aim = Aim(1 - most / full - TOLERANCE, VIALS_A_LEADER, NODES_A_LEADER, True)
    found: Patterns = (yield from lp.listed(prices, aim)).vials
    vials = found.jobs[:, (found.jobs >= 0).any(axis=0)] % (jobs + 1)
    waste = capacity - found.summed(size)
    kept = np.flatnonzero((waste <= room).all(axis=1))
    kept = kept[np.argsort(waste[kept] @ rates, kind="stable")[:MOST_VIALS]]
    vials, loose = np.ascontiguousarray(vials[kept]), np.ones(jobs + 1, bool)
    return Rest(vials, waste[kept], loose, room, ())


def _stage(whole: Rest, count: int, rng: np.random.Generator) -> Generator[None, None, Rest]:
    """Choose some of the `count` vials among the fullest. Later stages need the others too."""
    rest, sweeps = whole.only(slice(VIALS_IN_A_STAGE)), FIRST_SWEEPS
    odds = np.ones(rest.vials.shape)  # of each vial, as told to each of its jobs
    last = max(_last(count), int(LEFT_BY_A_STAGE * (count - len(rest.chosen))))
    while len(rest.vials) and (left := count - len(rest.chosen)) > last:
        belief = np.exp(-(rest.waste * _rates(rest.room, left)).sum(axis=1))
        _propagate(rest.vials, odds, belief, np.zeros(len(rest.loose)), sweeps)
        rest = rest.after(int(np.argmax(belief * rng.uniform(1 - NOISE, 1, len(belief)))))
        rest, odds, sweeps = rest.only(kept := rest.possible()), odds[kept], LATER_SWEEPS
        yield
    rest = rest._replace(vials=whole.vials, waste=whole.waste)
    return rest.only(rest.possible())


@kernel
def _propagate(vials: Ints, odds: Floats, belief: Floats, offers: Floats, sweeps: int) -> None:
    """Turn each vial's weight in `belief` into its odds of being in the cover."""
    padding = len(offers) - 1
    for sweep in range(sweeps):
        for job in range(len(offers)):
            offers[job] = 0.0
        for k in range(len(vials)):
            for i in range(vials.shape[1]):
                offers[vials[k, i]] += odds[k, i]
        for k in range(len(vials)):
            rivals = 1.0
            for i in range(vials.shape[1]):
                if vials[k, i] != padding:
                    rivals *= max(0.0, offers[vials[k, i]] - odds[k, i]) + SOFTNESS
            own = belief[k] / rivals
            for i in range(vials.shape[1]):
                if vials[k, i] != padding:
                    others = max(0.0, offers[vials[k, i]] - odds[k, i])
                    odds[k, i] = np.sqrt(odds[k, i] * own * (others + SOFTNESS))
                    offers[vials[k, i]] = others + odds[k, i]
            if sweep == sweeps - 1:
                belief[k] = own


def _completed(rest: Rest, nodes: Iterator[int]) -> Rest | None:
    """Depth first, on the job that has the fewest vials, while there are `nodes` left."""
    if not len(jobs := np.flatnonzero(rest.loose[:-1])):
        return rest
    job = jobs[np.bincount(rest.vials.ravel(), minlength=len(rest.loose))[jobs].argmin()]
    for k, _ in zip(np.flatnonzero((rest.vials == job).any(axis=1)).tolist(), nodes):
        child = rest.after(k)
        if found := _completed(child.only(child.possible()), nodes):
            return found
    return None
