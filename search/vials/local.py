"""Drives the exchange kernel: take a vial away, settle, and do so again."""

import itertools
from collections.abc import Iterator

import numpy as np

from cpsched.search.jit.arrays import Ints, ints
from cpsched.search.jit.kernels import random_state
from cpsched.search.vials import exchange
from cpsched.search.vials.exchange import NONE, SUBSETS, Line, Offers, State, Vials, Weights
from cpsched.search.vials.incumbent import BestPacking
from cpsched.search.vials.jobs import Instance

OFFERS = 1_400
STEPS_A_SLICE = 500
SLICES_A_TRY = 12


class Packing:
    """A packing with a set number of vials, which may be overfull or late."""

    def __init__(self, instance: Instance, packing: Ints, seed: int) -> None:
        jobs, packing = instance.jobs, instance.in_time_order(packing)
        count, dimensions = int(packing.max()) + 1, len(jobs.capacity)
        by_vial = np.argsort(packing, kind="stable")
        following = np.full(len(packing), NONE)
        same = packing[by_vial[1:]] == packing[by_vial[:-1]]
        following[by_vial[:-1][same]] = by_vial[1:][same]
        head = by_vial[np.append(True, ~same)]
        vials = Vials(
            head,
            following,
            packing,
            load=ints(count, dimensions),
            length=ints(count),
            deadline=ints(count),
            clashes=ints(count),
            subsets=np.full((count, SUBSETS, 2), NONE),
            subset_count=ints(count),
            subset_size=np.zeros((count, dimensions, SUBSETS)),
        )
        clash = np.full(count, exchange.CLASH_COST)
        weights = Weights(np.ones((count, dimensions)), clash, np.ones(count), 1 / jobs.capacity)
        offers = Offers(
            ints(OFFERS),
            ints(OFFERS),
            *(np.zeros((dimensions, OFFERS)) for _ in range(3)),
            *(np.zeros(OFFERS) for _ in range(3)),
        )
        line = Line(np.arange(count), ints(count))
        scratch = ints(len(packing) + 2)
        self.state = State(
            jobs,
            instance.links,
            vials,
            line,
            weights,
            offers,
            scratch,
            scratch.copy(),
            random_state(seed),
        )
        self.count, self.fresh = count, True

    @property
    def packing(self) -> Ints:
        return self.state.vials.packing

    def settle(self, steps: int) -> bool:
        fresh, self.fresh = self.fresh, False
        return exchange.settle(self.state, steps, fresh)


def with_fewer(instance: Instance, packing: Ints, target: int, rng: np.random.Generator) -> Ints:
    """Merge light vials into those before them, which makes no job late, until `target` remain."""
    packing = instance.in_time_order(packing)
    count = int(packing.max()) + 1
    fill = np.bincount(packing, instance.share.mean(axis=1)) * rng.uniform(0.8, 1, count)
    merged = 1 + np.argsort(fill[1:] + fill[:-1])[: max(0, count - target)]
    kept = np.ones(count, np.int64)
    kept[merged] = 0
    return np.asarray((np.cumsum(kept) - 1)[packing])


def descend(incumbent: BestPacking, rng: np.random.Generator) -> Iterator[None]:
    """Try for fewer vials than the best packing has, again and again, until the bound is met."""
    instance, stride = incumbent.instance, 1 + (incumbent.value - incumbent.bound) // 8
    steps = max(
        10, 2 * STEPS_A_SLICE // max(2, len(instance.jobs.capacity), len(instance) // 10_000)
    )
    for attempt in itertools.count(1):
        origin = incumbent.origin(attempt)
        target = int(origin.max()) + 1
        if incumbent.best is not None:
            target = max(incumbent.bound, incumbent.value - stride)
        if incumbent.closed:
            return
        trial = Packing(
            instance, with_fewer(instance, origin, target, rng), int(rng.integers(2**62))
        )
        # Mostly short tries, with one twice as long half as often; hurried while strides are long.
        for _ in range(SLICES_A_TRY * (attempt & -attempt if stride == 1 else 1) + stride):
            settled = trial.settle(steps)
            if settled:
                incumbent.put(trial.packing, "local search")
            yield
            if incumbent.value <= target:
                stride += (
                    settled
                    * (stride > 1 or incumbent.value - incumbent.bound > 8)
                    * (1 + stride // 2)
                )
                break
        else:
            stride = max(1, stride // 2)
