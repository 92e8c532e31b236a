"""Any other solver that CPMpy finds installed."""

import contextlib
import math
import time
from dataclasses import dataclass
from typing import Any

import cpmpy as cp
from cpmpy.exceptions import NotSupportedError
from cpmpy.solvers.solver_interface import ExitStatus

from cpsched.backends.base import Answer, Request, chunks, known_hints
from cpsched.magnitudes import largest_for_cpmpy
from cpsched.result import Status

# MIP solvers say "optimal" within a relative gap of 10^-4. From here on that has to be confirmed.
LARGEST_WITHOUT_GAP = 1_000


@dataclass(frozen=True)
class CpmpyBackend:
    """A CPMpy solver by name. One that takes no objective has its bound tightened in steps."""

    name: str
    isolate: str = "always"
    terms_per_second: int = 15_000

    @property
    def largest_trusted(self) -> int:
        return largest_for_cpmpy(self.name)

    def solve(self, request: Request) -> Answer:
        began = time.monotonic()
        solver = cp.SolverLookup.get(self.name)
        for chunk in chunks(request):
            solver.add(chunk)
        objective = request.model.objective_
        optimises = objective is None or _accepts(solver, objective)
        if objective is not None and not optimises:
            solver.add(objective <= objective.get_bounds()[1])
        if hints := known_hints(request):
            with contextlib.suppress(NotSupportedError, NotImplementedError, AssertionError):
                solver.solution_hint([var for var, _ in hints], [value for _, value in hints])
        built = time.monotonic() - began

        deadline = request.deadline.within(request.effort or math.inf)
        values, value, proved = None, None, False
        while not proved and (left := deadline.remaining) > 0:
            found = solver.solve(time_limit=left if math.isfinite(left) else None)
            exit_status = solver.status().exitstatus
            if not found:
                proved = exit_status == ExitStatus.UNSATISFIABLE
                break
            values = request.current_values()
            value = None if objective is None else int(objective.value())
            request.report(values, None)
            if optimises:
                proved = objective is None or exit_status == ExitStatus.OPTIMAL
                if not proved or abs(value or 0) < LARGEST_WITHOUT_GAP:
                    break
                proved = False
            solver.add(objective < value)
        if values is None:
            return Answer("infeasible" if proved else "unknown", None, None, built)
        status: Status = "optimal" if proved else "feasible"
        return Answer(status, values, value if proved else None, built)


def _accepts(solver: Any, objective: Any) -> bool:
    try:
        solver.minimize(objective)
    except (NotSupportedError, NotImplementedError):
        return False
    return True
