"""Drives the exchange kernel: take a vial away, settle, and do so again."""

import os
from collections.abc import Callable, Iterator

import numpy as np

from cpsched.search.kernels import Ints, ints, random_state
from cpsched.search.vials import exchange
from cpsched.search.vials.exchange import LOTS, NONE, Line, Offers, State, Vials, Weights
from cpsched.search.vials.jobs import Instance

OFFERS = 1_400
TUNING = np.array(eval(os.environ.get("TUNE", "[0.01, 0.3, 0.9, 1, 1, 0.5, 6, 1.0]")), float)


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
            lots=np.full((count, LOTS, 2), NONE),
            lot_count=ints(count),
            lot_size=np.zeros((count, dimensions, LOTS)),
        )
        weights = Weights(
            np.ones((count, dimensions)),
            np.full(count, 0.1),
            np.full(count, TUNING[3]),
            1 / jobs.capacity,
            TUNING,
        )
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
