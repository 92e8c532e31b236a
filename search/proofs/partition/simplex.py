"""A linear program that is changed a little and solved again, thousands of times."""

import copy
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from cpsched.deadline import Deadline
from cpsched.search.jit.arrays import Floats, Ints, ints
from cpsched.search.proofs.partition import pivoting
from cpsched.search.proofs.partition.pivoting import ADRIFT, OPTIMAL, Matrix, Tableau, Trials

PENALTY = 1_000.0  # for each unit by which a row is missed
STEPS_A_CALL, STEPS_A_ROW = 500, 100
AT_MOST, EQUAL, AT_LEAST = -1, 0, 1


class Simplex:
    """Minimise over non-negative columns. A row may be missed at a penalty, which caps its price.

    In `basis`, a column has its number, and the two slacks of row r are -1 - 2r and -2 - 2r.
    No array is changed in place but `basis` and the inverse, so copies share all others.
    """

    def __init__(self) -> None:
        self._column, self._row, self._entry = ints(0), ints(0), np.zeros(0)
        self.side, self.sense, self.cost = np.zeros(0), ints(0), np.zeros(0)
        self.barred = np.zeros(0, bool)  # by column: it has to be 0
        self.basis = ints(0)
        self._inverse: Floats | None = np.zeros((0, 0))
        self._matrix: Matrix | None = None
        self.value, self.steps = 0.0, 0
        self.primal, self.dual, self.reduced = np.zeros(0), np.zeros(0), np.zeros(0)

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin._inverse = None if self._inverse is None else self._inverse.copy()  # noqa: SLF001
        return twin

    def start_from(self, basis: Ints) -> None:
        self.basis, self._inverse = basis, None

    def _add(self, columns: Ints, rows: Ints, entries: Floats) -> None:
        self._column, self._row = np.append(self._column, columns), np.append(self._row, rows)
        self._entry, self._matrix = np.append(self._entry, entries), None

    def add_columns(self, cost: ArrayLike, matrix: Floats) -> None:
        """Add the rows of `matrix` as columns."""
        cells = np.flatnonzero(matrix != 0)
        columns, rows = np.divmod(cells, max(1, matrix.shape[1]))
        self._add(columns + len(self.cost), rows, matrix.ravel()[cells])
        self.cost = np.append(self.cost, np.full(len(matrix), cost, float))
        self.barred = np.append(self.barred, np.zeros(len(matrix), bool))

    def add_rows(self, sense: ArrayLike, side: ArrayLike, matrix: Floats) -> None:
        """Add a row for each row of `matrix`."""
        old, count = len(self.side), len(matrix)
        rows, columns = np.nonzero(matrix)
        self._add(columns, rows + old, matrix[rows, columns])
        self.side = np.append(self.side, np.full(count, side, float))
        self.sense = np.append(self.sense, np.full(count, sense))
        sign = np.where(self.sense[old:] == AT_LEAST, -1, 1)
        if self._inverse is not None:
            inverse = np.zeros((old + count, old + count))
            inverse[:old, :old], inverse[old:, old:] = self._inverse, np.diag(sign)
            basic = np.hstack([matrix, np.zeros((count, 1))])[:, np.maximum(-1, self.basis)]
            inverse[:old, old:] = -sign * np.einsum("rp,np->rn", self._inverse, basic)
            self._inverse = inverse
        self.basis = np.append(self.basis, -1 - 2 * np.arange(old, old + count) - (sign < 0))

    @property
    def basic(self) -> np.ndarray:
        """By column, whether it is in the basis."""
        return np.bincount(self.basis[self.basis >= 0], minlength=len(self.cost)) > 0

    @property
    def loose(self) -> np.ndarray:
        """By row, whether a slack of it is in the basis."""
        return np.bincount((-1 - self.basis[self.basis < 0]) // 2, minlength=len(self.side)) > 0

    def _keep(self, entries: np.ndarray) -> None:
        self._column, self._row = self._column[entries], self._row[entries]
        self._entry, self._matrix = self._entry[entries], None

    def keep_columns(self, kept: np.ndarray) -> None:
        """Delete the others, none of which may be `basic`."""
        number = np.cumsum(kept) - 1
        self._keep(kept[self._column])
        self._column, self.cost = number[self._column], self.cost[kept]
        self.barred, self.primal = self.barred[kept], self.primal[kept]
        self.reduced = self.reduced[kept]
        self.basis = np.where(self.basis < 0, self.basis, number[np.maximum(0, self.basis)])

    def keep_rows(self, kept: np.ndarray) -> None:
        """Delete the others, all of which have to be `loose`."""
        number, (row, second) = np.cumsum(kept) - 1, np.divmod(np.maximum(0, -1 - self.basis), 2)
        self._keep(kept[self._row])
        self._row, self.side, self.sense = number[self._row], self.side[kept], self.sense[kept]
        places = (self.basis >= 0) | kept[row]
        self.basis = np.where(self.basis < 0, -1 - 2 * number[row] - second, self.basis)[places]
        if self._inverse is not None:
            self._inverse = np.compress(places, self._inverse[kept], axis=1)
        self.dual = self.dual[kept]

    def _compressed(self) -> Matrix:
        if self._matrix is None:
            slacks, count = np.arange(2 * len(self.side)), 2 * len(self.side) + len(self._entry)
            first = np.zeros(len(slacks) + len(self.cost) + 2, np.uint32)
            self._matrix = Matrix(first, np.empty(count, np.uint32), np.empty(count))
            pivoting.compress(
                np.append(slacks, self._column + len(slacks)),
                np.append(slacks // 2, self._row),
                np.append(1.0 - 2 * (slacks % 2), self._entry),
                self._matrix,
            )
        return self._matrix

    def _tableau(self) -> Tableau:
        rows, count = len(self.side), 2 * len(self.side) + len(self.cost)
        slacks = PENALTY * np.column_stack([self.sense != AT_MOST, self.sense != AT_LEAST])
        value, dual, entering, leaving, norm = np.zeros((5, rows))
        reduced, along, edge = np.zeros((3, count))
        return Tableau(
            self._compressed(),
            np.append(slacks, self.cost),
            self.side,
            np.append(np.zeros(2 * rows, bool), self.barred),
            np.where(self.basis < 0, -1 - self.basis, self.basis + 2 * rows),
            np.empty((rows, rows)) if self._inverse is None else self._inverse,
            *(value, dual, reduced, np.zeros(count, bool), entering, leaving, along, edge, norm),
        )

    def solve(self, deadline: Deadline, most: int | None = None) -> bool:
        """Whether an optimum is reached within `most` steps. The attributes say where it ended."""
        t, slacks = self._tableau(), 2 * len(self.side)
        left = STEPS_A_ROW * (10 + len(self.side)) if most is None else most
        state = ADRIFT if self._inverse is None else pivoting.UNFINISHED
        while state != OPTIMAL and left > 0:
            deadline.check()
            if state == ADRIFT:
                pivoting.factor(t, np.sort(t.basis))
            state, steps = pivoting.optimise(t, min(left, STEPS_A_CALL))
            left -= steps or STEPS_A_CALL * (state != OPTIMAL)
            self.steps += steps
        self.basis = np.where(t.basis < slacks, -1 - t.basis, t.basis - slacks)
        self._inverse, amounts = t.inverse, np.zeros(len(t.cost))
        amounts[t.basis] = t.value
        self.primal, self.dual, self.reduced = amounts[slacks:], t.dual, t.reduced[slacks:]
        self.value = float((t.dual * self.side).sum())
        return state == OPTIMAL

    def probe(self, bars: np.ndarray, rows: Ints, shifts: Floats, most: int) -> Floats:
        """After a solve, about how far the optimum rises in each of several trials.

        The first ones bar the columns in a row of `bars`. Each other one moves the side of a loose
        row by its shift, and then has it met exactly.
        """
        t, spare, first = self._tableau(), self._tableau(), len(bars)
        count, slacks = first + len(rows), 2 * len(self.side)
        trials = Trials(np.zeros((count, len(t.cost)), bool), ints(count), *np.zeros((2, count)))
        trials.bars[:first, slacks:] = bars
        trials.bars[np.arange(first, count), 2 * rows] = True
        trials.place[first:], trials.shift[first:] = (
            (t.basis == 2 * rows[:, None]).argmax(axis=1),
            shifts,
        )
        pivoting.probe(t, spare._replace(inverse=np.empty_like(t.inverse)), trials, most)
        return trials.gain
