"""A back end of your own: here, CP-SAT through CPMpy, with its LP relaxation turned off."""

import cpmpy as cp
from cpmpy.solvers.solver_interface import ExitStatus

import cpsched as cs

STATUS = {ExitStatus.OPTIMAL: "optimal", ExitStatus.UNSATISFIABLE: "infeasible"}


class NoLP:
    name = "no-lp"

    def solve(self, request):
        solver = cp.SolverLookup.get("ortools", request.model)
        seconds = max(0.01, min(request.deadline.remaining, request.effort or 1e6))
        found = solver.solve(time_limit=seconds, linearization_level=0, num_workers=1)
        status = STATUS.get(solver.status().exitstatus, "feasible" if found else "unknown")
        return cs.Answer(status, request.current_values() if found else None)


result = cs.solve(cs.generate_vials(12, kind=6, seed=2), method="exact", backend=NoLP())
print(result.backend, result.status, result.objective)
