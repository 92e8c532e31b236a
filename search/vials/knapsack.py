"""The most that one vial can be worth, where pieces of one size come in numbers."""

from typing import NamedTuple

from cpsched.search.jit.arrays import Ints, ints
from cpsched.search.jit.kernels import inline, kernel

CELLS = 1_000  # of each dimension's table


class Pieces(NamedTuple):
    """Those with a price, the most promising first."""

    size: Ints
    price: Ints
    cell: Ints  # by dimension
    table: Ints  # by dimension, first piece and cells: the most worth, with sizes rounded down
    taken: Ints  # scratch
    room: Ints


def pieces_for(size: Ints, count: Ints, price: Ints, capacity: Ints) -> Pieces:
    """`capacity` is the most of any vial."""
    cells = max(20, CELLS // len(capacity))
    cell = -(-capacity // cells)
    table = ints(len(capacity), len(size) + 1, cells + 1)
    pieces = Pieces(size, price, cell, table, ints(len(size)), ints(len(capacity)))
    _tabulate(pieces, count, capacity)
    return pieces


@inline
def _most(p: Pieces, piece: int, count: int, room: Ints) -> int:
    for d in range(len(room)):
        count = min(count, room[d] // p.size[piece, d]) if p.size[piece, d] else count
    return count


@kernel
def _tabulate(p: Pieces, count: Ints, capacity: Ints) -> None:
    for d in range(len(capacity)):
        for piece in range(len(count) - 1, -1, -1):
            row, left, lot = p.table[d, piece], _most(p, piece, count[piece], capacity), 1
            for c in range(len(row)):
                row[c] = p.table[d, piece + 1, c]
            while left:
                lot = min(lot, left)
                width, gain = lot * (p.size[piece, d] // p.cell[d]), lot * p.price[piece]
                for c in range(len(row) - 1, width - 1, -1):
                    row[c] = max(row[c], row[c - width] + gain)
                left, lot = left - lot, 2 * lot


@inline
def _hope(p: Pieces, piece: int) -> int:
    hope = p.table[0, piece, p.room[0] // p.cell[0]]
    for d in range(1, len(p.room)):
        hope = min(hope, p.table[d, piece, p.room[d] // p.cell[d]])
    return int(hope)


@inline
def _take(p: Pieces, piece: int, count: int) -> int:
    p.taken[piece] += count
    for d in range(len(p.room)):
        p.room[d] -= count * p.size[piece, d]
    return int(count * p.price[piece])


@kernel
def best_fill(p: Pieces, count: Ints, capacity: Ints, budget: int, best: Ints) -> tuple[int, int]:
    """Write the best numbers found within `budget` nodes. Returns their worth, and a ceiling."""
    for d in range(len(capacity)):
        p.room[d] = capacity[d]
    for piece in range(len(count)):
        p.taken[piece] = best[piece] = 0
    ceiling, piece, worth, most = _hope(p, 0), 0, 0, 0
    while budget > 0 and most < ceiling:
        while piece < len(count) and worth + _hope(p, piece) > most:
            worth += _take(p, piece, _most(p, piece, count[piece], p.room))
            piece, budget = piece + 1, budget - 1
        if worth > most:
            most = worth
            for i in range(len(count)):
                best[i] = p.taken[i]
        while piece > 0 and p.taken[piece - 1] == 0:
            piece -= 1
        if piece == 0:
            return most, most
        worth += _take(p, piece - 1, -1)
    return most, max(most, ceiling)
