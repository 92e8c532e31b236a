"""The HiGHS mixed-integer solver."""

import time
from dataclasses import dataclass
from typing import Any

import cpmpy as cp
import highspy
import numpy as np
from cpmpy.solvers.highs import CPM_highs

from cpsched.backends.base import Answer, Request, known_hints, load, value_at
from cpsched.backends.native import dual_bound, run_until
from cpsched.backends.trust import doubted

NODES_A_SECOND = 300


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
    prefers_lists: bool = True

    def solve(self, request: Request) -> Answer:
        began = time.monotonic()
        interface = _Interface()
        highs = interface.highs
        highs.setOptionValue("output_flag", False)
        load(interface, request)
        columns = {var.name: interface.solver_var(var) for var in request.variables}
        highs.addVar(0, 0)  # HiGHS does not judge a model that has no column
        interface.finish()
        _configure(highs, request)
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
        trusted = run_until(highs, request.deadline)
        status, info = highs.getModelStatus().name, highs.getInfo()
        answer = Answer("infeasible" if status == "kInfeasible" else "unknown", None, None, built)
        if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            values, objective = read(highs.getSolution().col_value), request.model.objective_
            bound, proved = None, objective is None
            if objective is not None and (bound := dual_bound(highs)) is not None:
                # Rounding its solution to whole numbers may have made that worse.
                proved = value_at(objective, values) <= bound
            answer = Answer("optimal" if proved else "feasible", values, bound, built)
        return answer if trusted else doubted(answer)


def _configure(highs: Any, request: Request) -> None:
    """Tolerances stay as they are: with tighter ones, HiGHS proves wrong optima."""
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("random_seed", request.seed % 2**31)
    highs.setOptionValue("mip_rel_gap", 0.0)
    if request.effort is not None:
        highs.setOptionValue("mip_max_nodes", max(1, int(request.effort * NODES_A_SECOND)))
