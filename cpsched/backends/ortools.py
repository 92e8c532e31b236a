"""OR-Tools CP-SAT."""

import time
from dataclasses import dataclass
from typing import Any

from cpmpy.solvers.ortools import CPM_ortools
from ortools.sat.python import cp_model

from cpsched.backends.base import Answer, Request, known_hints, load
from cpsched.backends.linear import Linear, linear, row_of
from cpsched.backends.trust import doubted
from cpsched.magnitudes import LARGEST_FOR_CP_SAT, LARGEST_FOR_INTEGERS, reach
from cpsched.result import Status

# CP-SAT's deterministic clock runs at about this fraction of the wall's on small models.
DETERMINISTIC_TIME_A_SECOND = 0.3


class _Interface(CPM_ortools):
    """CPMpy's interface, with a short cut for what is linear."""

    def _sum(self, terms: Linear) -> Any:
        variables = [self.solver_var(var) for var in terms.variables.values()]
        return cp_model.LinearExpr.weighted_sum(variables, list(terms.weights.values()))

    def add(self, constraints: Any) -> Any:
        others = []
        for constraint in constraints if isinstance(constraints, list) else [constraints]:
            if (row := row_of(constraint)) is None:
                others.append(constraint)
                continue
            low = cp_model.INT_MIN if row.low is None else row.low
            high = cp_model.INT_MAX if row.high is None else row.high
            posted = self.ort_model.add_linear_constraint(self._sum(row.terms), low, high)
            if row.conditions:
                posted.only_enforce_if(self.solver_vars(row.conditions))
        return super().add(others) if others else self

    def minimize(self, objective: Any) -> None:
        if (terms := linear(objective)) is None:
            super().minimize(objective)
        else:
            self.ort_model.minimize(self._sum(terms) + terms.constant)


@dataclass(frozen=True)
class OrToolsBackend:
    name: str = "ortools"
    isolate: str = "whole"
    terms_per_second: int = 100_000

    def solve(self, request: Request) -> Answer:
        began = time.monotonic()
        interface = _Interface() if request.largest <= LARGEST_FOR_INTEGERS else CPM_ortools()
        load(interface, request)
        native = {var.name: interface.solver_var(var) for var in request.variables}
        for var, value in known_hints(request):
            interface.ort_model.add_hint(native[var.name], value)
        built = time.monotonic() - began

        solver = configured(request)
        trusted = word_counts(request, interface.ort_model)
        bounded = trusted and request.model.objective_ is not None

        def read(source: Any) -> tuple[dict[str, int], int | None]:
            values = {name: source.value(var) for name, var in native.items()}
            return values, _whole(source.best_objective_bound) if bounded else None

        class Reporter(cp_model.CpSolverSolutionCallback):
            def on_solution_callback(self) -> None:
                request.report(*read(self))

        with request.deadline.interrupting(solver.stop_search):
            status = solver.solve(interface.ort_model, None if request.effort else Reporter())
        if status == cp_model.MODEL_INVALID:
            raise ValueError(f"CP-SAT rejects the model: {interface.ort_model.validate()[:200]}")
        # Stopped early, CP-SAT gives 0 for a bound that it never computed, so none is passed on.
        ended: Status = "infeasible" if status == cp_model.INFEASIBLE else "unknown"
        answer = Answer(ended, None, None, built)
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            ended = "optimal" if status == cp_model.OPTIMAL else "feasible"
            answer = Answer(ended, *read(solver), built)
        return answer if trusted else doubted(answer)


def word_counts(request: Request, loaded: Any) -> bool:
    """Whether the constraints, and the variables that CPMpy has made of the model, are small."""
    if request.largest <= LARGEST_FOR_CP_SAT:
        return True
    ends = [end for variable in loaded.proto.variables for end in variable.domain]
    return reach([ends, request.model.constraints]) <= LARGEST_FOR_CP_SAT


def configured(request: Request) -> Any:
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.max_time_in_seconds = max(1e-3, min(request.deadline.remaining, 1e9))
    parameters.num_workers = request.workers
    parameters.random_seed = request.seed % 2**31
    parameters.catch_sigint_signal = False
    parameters.absolute_gap_limit = 0  # any other limit is tested in doubles
    if request.lean:
        parameters.linearization_level = 0
    if request.effort is not None:
        parameters.max_deterministic_time = request.effort * DETERMINISTIC_TIME_A_SECOND
    if request.effort is not None or request.lean:
        parameters.max_presolve_iterations = 1
        parameters.cp_model_probing_level = 0
        parameters.symmetry_level = 0
    return solver


def _whole(bound: float) -> int | None:
    return round(bound) if abs(bound) <= LARGEST_FOR_INTEGERS else None
