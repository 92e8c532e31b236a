"""The cheapest vials of one drug that hold a given amount between them."""

import math
from collections.abc import Sequence

import numpy as np

from cpsched.models.pharmacy.data import DrugData
from cpsched.search.jit.arrays import Ints

MOST_CELLS, NO_COVER = 20_000, 2**61


class Covers:
    """Amounts up to `most`, in cells of the sizes' common divisor if that is coarse enough.

    Otherwise sizes are rounded to cells: down for a plan, and up for a bound (`generous`). Only a
    bound keeps to the stock, as far as that reaches.
    """

    def __init__(self, drug: DrugData, most: int, generous: bool = False) -> None:
        self.drug, self.cell = drug, math.gcd(*drug.volumes)
        self.cell *= max(1, -(-most // (self.cell * MOST_CELLS)))
        self.cells = [-(-v // self.cell) if generous else v // self.cell for v in drug.volumes]
        self.costs = self._cheapest(-(-most // self.cell), [None] * len(self.cells))
        if generous and any(count is not None for count in drug.supply):
            stocked = self._cheapest(len(self.costs) - 1, drug.supply)
            self.costs = np.where(stocked < NO_COVER, stocked, self.costs)

    def _cheapest(self, most: int, supply: Sequence[int | None]) -> Ints:
        costs, places = np.full(most + 1, NO_COVER), np.arange(most + 1)
        costs[0] = 0
        for cells, price, stock in zip(self.cells, self.drug.prices, supply):
            left, lot = -(-most // cells) if cells else 0, 1
            left = left if stock is None else min(left, stock)
            while lot := min(lot, left):  # in lots of 1, 2, 4 ... vials
                costs = np.minimum(costs, costs[np.maximum(0, places - lot * cells)] + lot * price)
                left, lot = left - lot, 2 * lot
        return costs

    def cost(self, amounts: Ints) -> Ints:
        return np.asarray(self.costs[-(-amounts // self.cell)])

    def steps(self) -> Ints:
        """The most that each sum of money buys."""
        return np.flatnonzero(np.diff(self.costs, append=2**62)) * self.cell

    def counts(self, amounts: Ints) -> Ints:
        """By amount and kind, the vials to open. Of equally cheap sizes, the largest is taken."""
        places, rows = -(-amounts // self.cell), np.arange(len(amounts))
        counts = np.zeros((len(amounts), len(self.cells)), np.int64)
        while len(rows := rows[places[rows] > 0]):
            chosen = np.zeros(len(rows), np.int64)
            for kind, (cells, price) in enumerate(zip(self.cells, self.drug.prices)):
                rest = self.costs[np.maximum(0, places[rows] - cells)]
                chosen[(rest + price == self.costs[places[rows]]) & (cells > 0)] = kind
            counts[rows, chosen] += 1
            places[rows] -= np.array(self.cells)[chosen]
        return counts


class Singles:
    """As `Covers`, where an amount has to come from one vial."""

    def __init__(self, drug: DrugData) -> None:
        self.volumes = np.array(drug.volumes)
        self.costs = np.minimum.accumulate(drug.prices[::-1])[::-1]

    def cost(self, amounts: Ints) -> Ints:
        return np.asarray(self.costs[np.searchsorted(self.volumes, amounts)])
