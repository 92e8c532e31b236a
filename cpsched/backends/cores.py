"""Minimal conflicts among groups of constraints, found with CP-SAT's assumptions."""

from collections.abc import Sequence
from typing import Any

import cpmpy as cp
from cpmpy.solvers.ortools import CPM_ortools
from ortools.sat.python import cp_model

from cpsched.backends.base import Request, load
from cpsched.backends.ortools import configured, word_counts
from cpsched.deadline import Deadline


def minimal_conflict(
    hard: Sequence[Any], groups: Sequence[Sequence[Any]], deadline: Deadline
) -> tuple[list[int], bool] | None:
    """Indices of groups that cannot hold together with `hard`, and whether none can be spared.

    None when no conflict is proved in time.
    """
    guards = [cp.boolvar(name=f"guard[{i}]") for i in range(len(groups))]
    guarded = [guard.implies(rule) for guard, group in zip(guards, groups) for rule in group]
    interface = CPM_ortools()
    request = Request(cp.Model([*hard, *guarded]), deadline=deadline)
    load(interface, request)
    literals = [interface.solver_var(guard) for guard in guards]
    model = interface.ort_model
    if not word_counts(request, model):
        return None

    def solve(kept: list[int], share: float) -> tuple[Any, list[int]]:
        model.clear_assumptions()
        model.add_assumptions([literals[i] for i in kept])
        solver = configured(request)
        solver.parameters.max_time_in_seconds *= share
        solver.parameters.cp_model_probing_level = 0
        solver.parameters.symmetry_level = 0
        solver.parameters.max_presolve_iterations = 1
        with deadline.interrupting(solver.stop_search):
            status = solver.solve(model)
        if status != cp_model.INFEASIBLE:
            return status, kept
        core = set(solver.sufficient_assumptions_for_infeasibility())
        return status, [i for i in kept if literals[i].index in core] or kept

    status, conflict = solve(list(range(len(groups))), 0.7)
    if status != cp_model.INFEASIBLE:
        return None
    minimal = True
    for candidate in list(conflict):
        if deadline.expired:
            return conflict, False
        if candidate in conflict:
            status, rest = solve([i for i in conflict if i != candidate], 0.4)
            conflict = rest if status == cp_model.INFEASIBLE else conflict
            minimal &= status != cp_model.UNKNOWN
    return conflict, minimal
