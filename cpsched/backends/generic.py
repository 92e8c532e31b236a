"""Any other solver that CPMpy finds installed."""

import math
import random
import time
from dataclasses import dataclass
from typing import Any

import cpmpy as cp
from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.utils import argvals, flatlist
from cpmpy.solvers.solver_interface import ExitStatus

from cpsched.backends.base import Answer, Request, Values, changed, chunks, known_hints, value_at
from cpsched.backends.dialects import dialect_of, is_hazardous
from cpsched.magnitudes import largest_for_cpmpy

# MIP solvers say "optimal" within a relative gap of 10^-4. From here on that has to be confirmed.
LARGEST_WITHOUT_GAP = 1_000
SEEDS = 10**9  # every solver takes this many
LONGEST_LIMIT = 10**6  # in seconds; some solvers count milliseconds in 32 bits


@dataclass(frozen=True)
class CpmpyBackend:
    """A CPMpy solver by name. One that takes no objective has its bound tightened in steps."""

    name: str
    isolate: str = "always"
    terms_per_second: int = 15_000

    @property
    def largest_trusted(self) -> int:
        return largest_for_cpmpy(self.name)

    @property
    def survives_fork(self) -> bool:
        return dialect_of(self.name).survives_fork

    def solve(self, request: Request) -> Answer:
        began = time.monotonic()
        run = _Run(self.name, request)
        built = time.monotonic() - began
        proved = run.search()
        if run.values is None:
            return Answer("infeasible" if proved else "unknown", None, None, built)
        if proved:
            return Answer("optimal", run.values, run.value, built)
        return Answer("feasible", run.values, None, built)


class _Run:
    """A solver with the model loaded, and the best solution that it has found."""

    def __init__(self, name: str, request: Request) -> None:
        self.request, self.objective = request, request.model.objective_
        self.values: Values | None = None
        self.value: int | None = None
        self.dialect = dialect = dialect_of(name)
        settings = request.seed % SEEDS, request.workers
        self.options = dialect.at_solve(*settings) if dialect.at_solve else {}
        at_start = dialect.at_start(*settings) if dialect.at_start else {}
        self.solver = solver = cp.SolverLookup.get(name, **at_start)
        dialect.mend(solver)
        for chunk in chunks(request if dialect.seeded else _shuffled(request)):
            solver.add([self._taken(constraint) for constraint in flatlist(chunk)])
        self.optimises = self.objective is None or _accepts(solver, self.objective)
        if not self.optimises:
            solver.add(self.objective <= self.objective.get_bounds()[1])
        if hints := [(var, x) for var, x in known_hints(request) if var.lb <= x <= var.ub]:
            dialect.hint(solver, hints)

    def _taken(self, constraint: Any) -> Any:
        whole = getattr(constraint, "name", "") in self.solver.supported_global_constraints
        hazardous = whole and is_hazardous(constraint)
        return list(constraint.decompose_positive()) if hazardous else constraint

    def search(self) -> bool:
        """Until time is up, or until nothing better exists, which returns True."""
        deadline = self.request.deadline.within(self.request.effort or math.inf)
        while (left := deadline.remaining) > 0:
            limited = left < LONGEST_LIMIT and self.dialect.takes_limit(self.solver)
            limit = max(0.001, round(left, 3)) if limited else None
            found = self.solver.solve(time_limit=limit, **self.options)
            status, finished = self.solver.status().exitstatus, self.dialect.finished(self.solver)
            if not found:
                return finished and status == ExitStatus.UNSATISFIABLE
            if not self._improved():
                return False
            if self.value is None:
                return True
            if self.optimises:
                if not (finished and status == ExitStatus.OPTIMAL):
                    return False
                if not self.dialect.has_gap or abs(self.value) < LARGEST_WITHOUT_GAP:
                    return True
            self.solver.add(self.objective < self.value)
        return False

    def _improved(self) -> bool:
        """Take the values that the solver has left, if they are a better solution."""
        values = {var.name: int(var.lb) for var in self.request.variables}
        values |= self.request.current_values()  # which lack those that no constraint needs
        value = None if self.objective is None else value_at(self.objective, values)
        if value is not None and self.value is not None and value >= self.value:
            return False
        if not (self.dialect.stopped_with_solution or self._meets_constraints()):
            return False
        self.values, self.value = values, value
        self.request.report(values, None)
        return True

    def _meets_constraints(self) -> bool:
        return all(argvals(flatlist(self.request.model.constraints)))


def _shuffled(request: Request) -> Request:
    """For a solver that takes no seed, the order of the constraints stands in for one."""
    if not request.seed:
        return request
    model, constraints = cp.Model(), request.model.constraints
    model.constraints = random.Random(request.seed).sample(constraints, len(constraints))
    return changed(request, model=model)


def _accepts(solver: Any, objective: Any) -> bool:
    try:
        solver.minimize(objective)
    except (NotSupportedError, NotImplementedError):
        return False
    return True
