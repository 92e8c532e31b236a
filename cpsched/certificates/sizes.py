"""Prices for sizes, which bound the cost of vials that come in types."""

import math
from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cpsched.certificates.fields import in_steps, listing, mapping, named, need, whole
from cpsched.certificates.packing import Packing
from cpsched.deadline import Deadline

CELLS, MOST_ENTRIES, MOST_COSTS = 1_000, 20_000_000, 100_000


class Kind(NamedTuple):
    capacity: list[int]
    price: Fraction
    stock: int


class Piece(NamedTuple):
    size: tuple[int, ...]
    price: int
    number: int


def size_bound(
    packing: Packing, kinds: list[Kind], certificate: Mapping[str, object], deadline: Deadline
) -> Fraction | float:
    """A job's price is that of all of its size. No vial is worth more than its type's claim."""
    given, numbers = mapping(certificate.get("jobs")), Counter(map(tuple, packing.sizes.values()))
    need(all(min(size) >= 0 for size in numbers))
    prices = dict(zip(map(tuple, named(list(given), packing.sizes)), given.values()))
    pieces = [
        Piece(size, whole(price, most=10**12), numbers[size]) for size, price in prices.items()
    ]
    pieces = [piece for piece in pieces if piece.price]
    pieces.sort(key=lambda p: sum(s / c for s, c in zip(p.size, packing.capacity)) / p.price)
    claims, vials = listing(certificate.get("worths")), _Vials(pieces, packing.capacity, deadline)
    need(len(claims) == len(kinds))
    worths = [vials.most_worth(kind.capacity, whole(claim)) for kind, claim in zip(kinds, claims)]
    needed = sum(piece.price * piece.number for piece in pieces)
    steps, factor = in_steps([kind.price for kind in kinds])
    step = max(1, math.gcd(*steps))
    offers = [(worth, own // step, kind.stock) for worth, own, kind in zip(worths, steps, kinds)]
    least = _least_cost([offer for offer in offers if offer[0]], needed)
    return math.inf if least is None else least * Fraction(step, factor)


def _least_cost(offers: list[tuple[int, int, int]], needed: int) -> int | None:
    """Of vials of a worth, a price and a stock: first in fractions, and then whole."""
    cost, left = Fraction(0), needed
    for worth, price, stock in sorted(offers, key=lambda offer: Fraction(offer[1], offer[0])):
        used = min(left, worth * stock)
        cost, left = cost + Fraction(price * used, worth), left - used
    costs = math.ceil(cost) + max((price for _, price, _ in offers), default=0)
    if left or costs > MOST_COSTS:
        return None if left else math.ceil(cost)
    most = np.zeros(costs + 1, object)  # by cost
    for worth, price, stock in offers:
        lot = 1
        while (lot := min(lot, stock)) and lot * price <= costs:
            more = most[: costs + 1 - lot * price] + lot * worth
            most[lot * price :] = np.maximum(most[lot * price :], more)
            stock, lot = stock - lot, 2 * lot
    return int((most < needed).sum())


class _Vials:
    def __init__(self, pieces: list[Piece], capacity: list[int], deadline: Deadline) -> None:
        cells = max(20, CELLS // len(capacity))
        need(len(capacity) * len(pieces) * cells <= MOST_ENTRIES)
        self._pieces, self._deadline, self._cell = (
            pieces,
            deadline,
            [-(-c // cells) for c in capacity],
        )
        # By dimension, first piece and cells, the most worth when sizes are rounded down.
        self._table = np.zeros((len(capacity), len(pieces) + 1, cells + 1), np.int64)
        for rows, cell, axis in zip(self._table, self._cell, range(len(capacity))):
            for k, piece in reversed(list(enumerate(pieces))):
                rows[k], left, lot = rows[k + 1], _fitting(piece, capacity), 1
                while lot := min(lot, left):
                    width = lot * (piece.size[axis] // cell)
                    fuller = rows[k, : cells + 1 - width] + lot * piece.price
                    rows[k, width:] = np.maximum(rows[k, width:], fuller)
                    left, lot = left - lot, 2 * lot

    def most_worth(self, capacity: list[int], claim: int) -> int:
        """The claim, or more if some vial is worth more."""
        pending = [(0, capacity, 0)]
        while pending:
            self._deadline.check()
            k, room, worth = pending.pop()
            claim, tables = max(claim, worth), zip(self._table, room, self._cell)
            if worth + min(int(rows[k, own // cell]) for rows, own, cell in tables) > claim:
                piece = self._pieces[k]
                pending += [
                    (k + 1, [r - n * s for r, s in zip(room, piece.size)], worth + n * piece.price)
                    for n in range(_fitting(piece, room) + 1)
                ]
        return claim


def _fitting(piece: Piece, room: list[int]) -> int:
    return min([piece.number, *(own // size for own, size in zip(room, piece.size) if size)])
