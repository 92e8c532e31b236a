"""The linear program of a column generation: HiGHS, kept warm between solves."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike

from cpsched.backends.native import dual_bound, run_until
from cpsched.deadline import Deadline, in_a_solver
from cpsched.errors import OutOfTimeError
from cpsched.search.jit.arrays import Floats, Ints

INFINITY = highspy.kHighsInf
SOLVER = "highs"  # on whose word a proof by `solve_whole` rests
PRIMAL_SIMPLEX, DUAL_SIMPLEX = 4, 1


class Outcome(NamedTuple):
    """Of an integer solve: the values of a solution's integer columns, if any, and what is proved.

    The bound is infinite if there is no solution, and minus infinity if nothing is proved.
    """

    amounts: Ints | None
    bound: float


class Master:
    """Minimise over non-negative columns, subject to rows with these bounds."""

    def __init__(self, lower: ArrayLike, upper: ArrayLike) -> None:
        self.highs = highspy.Highs()
        for option, value in (("output_flag", False), ("threads", 1), ("presolve", "off")):
            self.highs.setOptionValue(option, value)
        lower, upper = np.asarray(lower, float), np.asarray(upper, float)
        none = np.zeros(0, np.int32)
        self.highs.addRows(len(lower), lower, upper, 0, none, none, np.zeros(0))
        self.tightened = False
        self.value, self.primal, self.dual = 0.0, np.zeros(0), np.zeros(0)

    def add_columns(self, costs: ArrayLike, matrix: Floats) -> None:
        """Add the rows of `matrix` as columns."""
        columns, rows = np.nonzero(matrix)
        self.add_entries(np.full(len(matrix), costs, float), columns, rows, matrix[columns, rows])

    def add_entries(self, costs: Floats, columns: Ints, rows: Ints, entries: Floats) -> None:
        """Add a column for each cost. The entries come in the order of their columns."""
        count = len(costs)
        starts = np.searchsorted(columns, np.arange(count)).astype(np.int32)
        ends = np.zeros(count), np.full(count, INFINITY)
        self.highs.addCols(count, costs, *ends, len(rows), starts, rows.astype(np.int32), entries)

    def limit_columns(self, upper: ArrayLike) -> None:
        """Upper bounds for the first columns."""
        most = np.asarray(upper, float)
        self.highs.changeColsBounds(len(most), np.arange(len(most), dtype=np.int32), 0 * most, most)

    def add_slacks(self, first: int, count: int) -> None:
        """For rows that each hold the work due since the one before: slack carried to the next."""
        if count:
            rows = np.arange(first, first + count, dtype=np.int32).repeat(2)[1:]
            starts, signs = 2 * np.arange(count, dtype=np.int32), np.resize([1.0, -1.0], len(rows))
            zeros = np.zeros(count)
            self.highs.addCols(
                count, zeros, zeros, zeros + INFINITY, len(rows), starts, rows, signs
            )

    def change_rows(self, lower: Floats, upper: Floats) -> None:
        self.highs.changeRowsBounds(len(lower), np.arange(len(lower), dtype=np.int32), lower, upper)
        self.tightened = True

    def delete_columns(self, columns: Sequence[int] | np.ndarray) -> None:
        self.highs.deleteCols(len(columns), np.asarray(columns, np.int32))

    def solve(self, deadline: Deadline) -> bool:
        """Whether there is an optimum, which is then in `value`, `primal` and `dual`."""
        highs = self.highs
        highs.setOptionValue("simplex_strategy", DUAL_SIMPLEX if self.tightened else PRIMAL_SIMPLEX)
        highs.setOptionValue("time_limit", highs.getRunTime() + deadline.remaining + 1e-3)
        self.tightened = False
        with in_a_solver():
            highs.run()
        if deadline.expired:
            raise OutOfTimeError
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return False
        solution = highs.getSolution()
        self.value = highs.getObjectiveValue()
        self.primal, self.dual = np.array(solution.col_value), np.array(solution.row_dual)
        return True

    def solve_whole(self, first: int, nodes: int, deadline: Deadline) -> Outcome:
        """Solve with the columns from `first` on as integers, within a number of nodes."""
        highs = self.highs
        whole = np.arange(first, highs.getNumCol(), dtype=np.int32)
        highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
        for option, value in (("presolve", "on"), ("mip_rel_gap", 0.0), ("mip_max_nodes", nodes)):
            highs.setOptionValue(option, value)
        trusted = run_until(highs, deadline)
        status = highs.getInfo().primal_solution_status
        found = status == highspy.SolutionStatus.kSolutionStatusFeasible
        amounts = np.round(highs.getSolution().col_value[first:]).astype(int) if found else None
        if not trusted:
            return Outcome(amounts, -math.inf)
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return Outcome(None, math.inf)
        return Outcome(amounts, -math.inf if (bound := dual_bound(highs)) is None else bound)
