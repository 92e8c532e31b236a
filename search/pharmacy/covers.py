"""The cheapest vials of one drug that hold a given amount between them."""

import math

import numpy as np

from cpsched.models.pharmacy.data import DrugData
from cpsched.search.arrays import Ints

MOST_CELLS = 20_000


class Covers:
    """Amounts up to `most`, in cells of the sizes' common divisor if that is coarse enough.

    Otherwise sizes are rounded to cells: down for a plan, and up for a bound (`generous`).
    """

    def __init__(self, drug: DrugData, most: int, generous: bool = False) -> None:
        self.drug, self.cell = drug, math.gcd(*drug.volumes)
        self.cell *= max(1, -(-most // (self.cell * MOST_CELLS)))
        self.cells = [-(-v // self.cell) if generous else v // self.cell for v in drug.volumes]
        self.costs = np.full(-(-most // self.cell) + 1, 2**61)
        self.costs[0] = 0
        places = np.arange(len(self.costs))
        for cells, price in zip(self.cells, drug.prices):
            while cells:  # in lots of 1, 2, 4 ... vials
                self.costs = np.minimum(
                    self.costs, self.costs[np.maximum(0, places - cells)] + price
                )
                cells, price = (2 * cells, 2 * price) if cells < len(places) else (0, 0)

    def cost(self, amounts: Ints) -> Ints:
        return np.asarray(self.costs[-(-amounts // self.cell)])

    def steps(self) -> tuple[Ints, Ints]:
        """The most that each sum of money buys, and those sums."""
        last = np.flatnonzero(np.diff(self.costs, append=2**62))
        return last * self.cell, self.costs[last]

    def kinds(self, amount: int) -> list[int]:
        """The sizes to open, largest first."""
        place, found = -(-amount // self.cell), []
        options = [each for each in enumerate(zip(self.cells, self.drug.prices)) if each[1][0]][
            ::-1
        ]
        while place > 0:
            kind, cells = next(
                (kind, cells)
                for kind, (cells, price) in options
                if self.costs[max(0, place - cells)] + price == self.costs[place]
            )
            found.append(kind)
            place -= cells
        return found


class Singles:
    """As `Covers`, where an amount has to come from one vial."""

    def __init__(self, drug: DrugData) -> None:
        self.volumes = np.array(drug.volumes)
        self.prices = np.array(drug.prices)
        self.costs = np.minimum.accumulate(self.prices[::-1])[::-1]

    def cost(self, amounts: Ints) -> Ints:
        return np.asarray(self.costs[np.searchsorted(self.volumes, amounts)])

    def steps(self) -> tuple[Ints, Ints]:
        last = np.flatnonzero(np.diff(self.costs, append=2**62))
        return self.volumes[last], self.costs[last]

    def kinds(self, amount: int) -> list[int]:
        return [int(np.flatnonzero(self.prices == self.cost(np.array(amount)))[-1])]


def covers_for(drug: DrugData, doses: list[int], split: bool) -> Covers | Singles:
    """What one order may open: up to its dose and one more of the largest vial."""
    if not split:
        return Singles(drug)
    return Covers(drug, max((doses[j] for j in drug.jobs), default=0) + drug.volumes[-1])
