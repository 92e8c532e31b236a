"""The HiGHS mixed-integer solver."""

import math
import time
from dataclasses import dataclass
from typing import Any

import cpmpy as cp
import highspy
import numpy as np
from cpmpy.solvers.highs import CPM_highs

from cpsched.backends.base import Answer, Request, known_hints, load
from cpsched.backends.native import run_until

NODES_A_SECOND = 300
# HiGHS works in floating point. Past this size its tolerances can swallow a whole unit.
LARGEST_TRUSTED = 10**7
PLAIN_TOLERANCE = 1e-6


class _Interface(CPM_highs):
    """CPMpy's interface, marking columns integral in one call: one at a time is quadratic."""

    def solver_var(self, cpm_var: Any) -> Any:
        if hasattr(cpm_var, "lb") and cpm_var.name not in self._varmap:
            self._varmap[cpm_var.name] = self.highs.getNumCol()
            self.highs.addVar(cpm_var.lb, cpm_var.ub)
        return super().solver_var(cpm_var)

    def minimize(self, objective: Any) -> None:
        """Through a variable: CPMpy mistakes a constant term of an objective for a column."""
        value = cp.intvar(*objective.get_bounds())
        self.add(value == objective)
        super().minimize(value)

    def finish(self) -> None:
        count = self.highs.getNumCol()
        columns = np.arange(count, dtype=np.int32)
        self.highs.changeColsIntegrality(count, columns, np.ones(count, dtype=np.uint8))


@dataclass(frozen=True)
class HighsBackend:
    name: str = "highs"
    isolate: str = "always"  # nothing interrupts the linearisation of a global constraint
    terms_per_second: int = 40_000

    def solve(self, request: Request) -> Answer:
        began = time.monotonic()
        interface = _Interface()
        highs = interface.highs
        highs.setOptionValue("output_flag", False)
        load(interface, request)
        columns = {var.name: interface.solver_var(var) for var in request.variables}
        highs.addVar(0, 0)  # HiGHS does not judge a model that has no column
        interface.finish()
        largest = float(np.abs(highs.getLp().a_matrix_.value_).max(initial=1))
        _configure(highs, request, largest)
        if hints := known_hints(request):
            indices = np.array([columns[var.name] for var, _ in hints], dtype=np.int32)
            highs.setSolution(len(hints), indices, np.array([float(v) for _, v in hints]))
        built = time.monotonic() - began

        def read(solution: Any) -> dict[str, int]:
            return {name: round(solution[column]) for name, column in columns.items()}

        if request.effort is None:
            highs.cbMipImprovingSolution.subscribe(
                lambda event: request.report(read(event.data_out.mip_solution), None)
            )
        run_until(highs, request.deadline)
        status, info = highs.getModelStatus(), highs.getInfo()
        trusted = largest <= LARGEST_TRUSTED
        if status == highspy.HighsModelStatus.kInfeasible:
            return Answer("infeasible" if trusted else "unknown", None, None, built)
        bound = None
        if trusted and request.model.objective_ is not None and math.isfinite(info.mip_dual_bound):
            bound = math.ceil(info.mip_dual_bound - 1e-4 - 1e-9 * abs(info.mip_dual_bound))
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return Answer("unknown", None, None, built)
        proved = trusted and status == highspy.HighsModelStatus.kOptimal
        values = read(highs.getSolution().col_value)
        return Answer("optimal" if proved else "feasible", values, bound, built)


def _configure(highs: Any, request: Request, largest: float) -> None:
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("random_seed", request.seed % 2**31)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue(
        "mip_feasibility_tolerance", max(1e-9, min(PLAIN_TOLERANCE, 0.01 / largest))
    )
    if request.effort is not None:
        highs.setOptionValue("mip_max_nodes", max(1, int(request.effort * NODES_A_SECOND)))
