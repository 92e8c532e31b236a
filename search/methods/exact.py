"""The whole model on one back end."""

import math
from dataclasses import dataclass

from cpsched.backends.base import BackendError, Values, value_at
from cpsched.backends.trust import Doubted
from cpsched.deadline import Deadline
from cpsched.errors import OutOfTimeError, quoted
from cpsched.problems.base import S
from cpsched.search.methods.lns import repair
from cpsched.search.methods.state import Search
from cpsched.search.running.judge import judge
from cpsched.search.running.proofs import Proof
from cpsched.search.running.record import Record
from cpsched.search.running.solver import Solver

SLOWEST_TERMS_A_SECOND = 50_000
MOST_TERMS = 20_000_000  # about 4 GB of CPMpy expressions
SHARE_FOR_REPAIR = 0.25


@dataclass(frozen=True)
class Exact:
    name: str = "exact"

    def run(self, search: Search[S]) -> None:
        record, solver = search.record, search.solver
        if recipe := search.toolkit.recipes().get("exact"):
            return recipe()
        search.toolkit.prepare()
        if record.best is None and build_seconds(record, solver) > 0.02 * search.deadline.remaining:
            # A valid plan makes the model several times smaller.
            patience = search.deadline.within(SHARE_FOR_REPAIR * search.deadline.remaining)
            for _ in repair(search.toolkit, patience):
                pass
        if not (record.done or search.toolkit.solve_listed() or refused(record, solver)):
            solve_whole(record, solver, search.deadline, workers=search.workers)
        return None


def build_seconds(record: Record[S], solver: Solver) -> float:
    """An estimate of the time that the whole model takes to build and load."""
    size = record.model.size(record.best)
    rate = getattr(solver.backend, "terms_per_second", SLOWEST_TERMS_A_SECOND)
    return math.inf if size > MOST_TERMS else float(size / rate)


def refused(record: Record[S], solver: Solver) -> bool:
    """Whether the whole model is too large to try, which is then noted in the result."""
    needed = build_seconds(record, solver)
    if needed <= 0.8 * record.budget.deadline.remaining and math.isfinite(needed):
        return False
    how = f"build in the time left (it needs about {needed:.0f} s)" if needed < math.inf else "hold"
    record.note(f'The whole model is too large to {how}. Use method "auto" or "lns".')
    return True


def solve_whole(
    record: Record[S],
    solver: Solver,
    deadline: Deadline,
    effort: float | None = None,
    workers: int = 1,
) -> bool:
    """Solve the whole model, passing on every plan and bound as it is found.

    Returns whether another try with more time could give more.
    """
    try:
        built = solver.build(record.model, record.best, None, deadline)
    except OutOfTimeError:
        return True
    name, left_out = solver.name, record.model.left_out(record.best)

    def take(values: Values | None, bound: int | None) -> None:
        if values is not None:
            plan = built.encoding.decode(values)
            verdict = judge(record.model, plan)
            if not verdict.valid:
                fault = (
                    verdict.violations[0].message
                    if verdict.violations
                    else f"it breaks the fragment {quoted(verdict.broken[0].rule.fragment)}"
                )
                cause = "A floating-point solver may do that on large numbers."
                raise BackendError(f"its plan fails the check: {fault.rstrip('.')}. {cause}")
            record.offer(plan, verdict)
        if bound is not None and not left_out:
            value = built.scale.units(bound)
            if record.objective is not None and value > record.objective:
                raise BackendError(f"its bound of {value} is above a checked plan")
            record.prove(Proof(value, name))

    answer = solver.solve(built, deadline, effort, take, workers)
    take(answer.values, answer.bound)
    finished = answer.status in ("optimal", "infeasible")
    if isinstance(answer, Doubted):
        record.note_doubt(solver.name)
    elif finished and left_out:
        if record.model.left_out(record.best) is None:  # the plan just found limits the rest
            return solve_whole(record, solver, deadline, effort, workers)
        record.note_doubt(solver.name, left_out)
    elif answer.status == "infeasible":
        record.prove_infeasible(proof=Proof(math.inf, name))
    elif finished and answer.values is not None:
        take(None, value_at(built.model.objective_, answer.values))
    return not (finished or isinstance(answer, Doubted))
