"""The pattern LP for sizes that come in numbers and vials that come in types. It ignores dates.

docs/proofs.md has the argument for its bound.
"""

import math
from collections.abc import Callable, Generator, Iterator
from fractions import Fraction

import numpy as np

from cpsched.deadline import Deadline
from cpsched.models.vials.data import Types
from cpsched.result import Certificate
from cpsched.search.jit.arrays import Floats, Ints, ints
from cpsched.search.proofs.master import INFINITY, Master
from cpsched.search.vials.jobs import Instance
from cpsched.search.vials.knapsack import best_fill, pieces_for

MOST_SIZES, COLUMNS_A_TYPE, ROUNDS_IN_A_DIVE = 1_000, 6, 4
NODES, MOST_NODES, FURTHER_NODES = 20_000, 2_000_000, 3_000
SCALE, TOLERANCE = 10**9, 1e-6  # whole prices count in that part of the dearest vial's price
MOST_COSTS = 100_000
UNMET = 1e3  # the cost of a piece that is left out, in such prices


def least_cost(types: Types, worths: list[int], needed: int) -> float:
    """Of vials whose worths add up to what is needed: whole ones, unless the costs are many."""
    cost, left = Fraction(0), needed
    own = zip(worths, types.price.tolist(), types.stock.tolist())
    for worth, price, stock in sorted((t for t in own if t[0]), key=lambda t: Fraction(t[1], t[0])):
        used = min(left, worth * stock)
        cost, left = cost + Fraction(used * price, worth), left - used
    step = max(1, math.gcd(*types.price.tolist()))
    if left:
        return math.inf
    least, prices = -(-cost // step), (types.price // step).tolist()
    if least + max(prices) > MOST_COSTS:
        return least * step
    most = ints(least + max(prices) + 1)  # by cost, the worth of whole vials
    for worth, price, stock in zip(worths, prices, types.stock.tolist()):
        for lot in (min(2**k, stock + 1 - 2**k) for k in range(stock.bit_length())):
            if (width := lot * price) < len(most):
                most[width:] = np.maximum(most[width:], most[: len(most) - width] + lot * worth)
    return int(np.searchsorted(most, needed)) * step


class Cutting:
    """A column is the number of each size, and then a flag for each type."""

    def __init__(self, instance: Instance, deadline: Deadline) -> None:
        self.instance, self.types, self.deadline = instance, instance.types, deadline
        found = np.unique(
            instance.jobs.size, axis=0, return_index=True, return_inverse=True, return_counts=True
        )
        self.size, self._first, self._size_of, self.demand = found
        self.cost = self.types.price / max(1, self.types.price.max())
        self.columns = ints(0, len(self.demand) + len(self.cost))
        self.bound = -math.inf
        self._nodes = NODES

    def _master(self, columns: Ints) -> Master:
        sizes, kinds = len(self.demand), len(self.cost)
        master = Master(
            np.append(self.demand, np.full(kinds, -INFINITY)),
            np.append(np.full(sizes, INFINITY), self.types.stock),
        )
        master.add_columns(UNMET, np.eye(sizes, sizes + kinds))
        master.add_columns(columns[:, sizes:] @ self.cost, columns.astype(float))
        return master

    def _price(self, dual: Floats, demand: Ints) -> tuple[Ints, Ints, list[int]]:
        """Columns that pay, whole prices, and the most that each type can be worth at those."""
        sizes, capacity = len(demand), self.instance.jobs.capacity
        prices = (np.maximum(0, dual[:sizes]) * SCALE).astype(np.int64) * (demand > 0)
        own = np.flatnonzero(prices)
        own = own[np.argsort((self.size[own] / capacity).mean(axis=1) / prices[own], kind="stable")]
        pieces, taken = (
            pieces_for(self.size[own], demand[own], prices[own], capacity),
            ints(len(own)),
        )
        columns, ceilings = [], []
        for kind, room in enumerate(self.types.capacity):
            count, price = demand[own], self.cost[kind] - min(0, dual[sizes + kind])
            for turn in range(COLUMNS_A_TYPE):
                worth, ceiling = best_fill(
                    pieces, count, room, FURTHER_NODES if turn else self._nodes, taken
                )
                ceilings += [] if turn else [ceiling]
                if worth / SCALE <= price + TOLERANCE:
                    break
                columns.append(column := ints(sizes + len(self.cost)))
                column[own], column[sizes + kind], count = taken, 1, count * (taken == 0)
        return np.array(columns, np.int64).reshape(-1, self.columns.shape[1]), prices, ceilings

    def solve(self, packing: Ints, prove: Callable[[float, Certificate], None]) -> Iterator[None]:
        """Generate columns, from those of a packing. Each higher bound goes to `prove`."""
        sizes = len(self.demand)
        counts = ints(min(2 * MOST_SIZES, int(packing.max()) + 1), sizes)
        np.add.at(counts, (packing[some := packing < len(counts)], self._size_of[some]), 1)
        counts = np.unique(counts, axis=0)
        vial, kind = np.nonzero(((counts @ self.size)[:, None] <= self.types.capacity).all(axis=2))
        self.columns = np.hstack([counts[vial], np.eye(len(self.cost), dtype=np.int64)[kind]])
        master = self._master(self.columns)
        for share in (self.size / self.instance.jobs.capacity).T:  # the bounds by volume
            self._bound(*self._price(np.append(share, 0 * self.cost), self.demand)[1:], prove)
        while master.solve(self.deadline):
            new, prices, ceilings = self._price(master.dual, self.demand)
            self._bound(prices, ceilings, prove)
            yield
            if not len(new) and self._nodes >= MOST_NODES:
                return
            self._nodes *= 1 if len(new) else 10
            self.columns = np.vstack([self.columns, new])
            master.add_columns(new[:, sizes:] @ self.cost, new.astype(float))

    def _bound(
        self, prices: Ints, ceilings: list[int], prove: Callable[[float, Certificate], None]
    ) -> None:
        needed = sum(p * n for p, n in zip(prices.tolist(), self.demand.tolist()))
        if (bound := least_cost(self.types, ceilings, needed)) > self.bound:
            self.bound, ids = bound, (self.instance.ids[j] for j in self._first)
            prove(
                bound,
                {"kind": "sizes", "jobs": dict(zip(ids, prices.tolist())), "worths": ceilings},
            )

    def dive(self, rng: np.random.Generator) -> Generator[None, None, tuple[Ints, Ints] | None]:
        """Fix the vials that the LP opens, and solve it again. Gives each job's vial and type."""
        sizes, columns, fixed = len(self.demand), self.columns, []
        master, left = self._master(columns), np.append(self.demand, self.types.stock)
        while left[:sizes].any():
            for turn in range(ROUNDS_IN_A_DIVE + 1):
                if not master.solve(self.deadline):
                    return None
                amounts = master.primal[sizes:]
                new = self._price(master.dual, left[:sizes])[0]
                if not len(new) or turn == ROUNDS_IN_A_DIVE:
                    break
                columns = np.vstack([columns, new])
                master.add_columns(new[:, sizes:] @ self.cost, new.astype(float))
            if not len(amounts) or amounts.max() < TOLERANCE:
                return None
            copies = np.floor(amounts + TOLERANCE).astype(np.int64)
            chosen = np.argmax(amounts * rng.uniform(0.6, 1, len(amounts)))
            copies[chosen] += not copies.any()
            for k in np.flatnonzero(copies):
                while (
                    copies[k]
                    and (columns[k, sizes:] <= left[sizes:]).all()
                    and (own := np.minimum(columns[k], left))[:sizes].any()
                ):
                    count = min(copies[k], (left[own > 0] // own[own > 0]).min())
                    fixed += [own] * count
                    left, copies[k] = left - count * own, copies[k] - count
            spent = (columns > left).any(axis=1)
            master.delete_columns(sizes + np.flatnonzero(spent))
            columns = columns[~spent]
            master.change_rows(
                np.append(left[:sizes], np.full(len(self.cost), -INFINITY)),
                np.append(np.full(sizes, INFINITY), left[sizes:]),
            )
            yield
        counts, packing = np.array(fixed), ints(len(self.instance))
        size, vial = np.nonzero(counts[:, :sizes].T)
        packing[np.argsort(self._size_of, kind="stable")] = np.repeat(vial, counts[vial, size])
        return packing, counts[:, sizes:].argmax(axis=1)[packing]
