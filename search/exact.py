"""The whole model on one back end."""

import math
from dataclasses import dataclass

from cpsched.backends.base import Values, value_at
from cpsched.backends.trust import Doubted
from cpsched.deadline import Deadline
from cpsched.errors import OutOfTimeError
from cpsched.search.lns import repair
from cpsched.search.proofs import Proof
from cpsched.search.state import BackendError, Search

SLOWEST_TERMS_A_SECOND = 50_000
MOST_TERMS = 20_000_000  # about 4 GB of CPMpy expressions
SHARE_FOR_REPAIR = 0.25


@dataclass(frozen=True)
class Exact:
    name: str = "exact"

    def run(self, search: Search) -> None:
        search._toolkit.prepare()
        if search.best is None and build_seconds(search) > 0.02 * search.deadline.remaining:
            # A valid plan makes the model several times smaller.
            patience = search.deadline.within(SHARE_FOR_REPAIR * search.deadline.remaining)
            for _ in repair(search):
                if patience.expired:
                    break
        if not search.done and not refused(search):
            solve_whole(search, search.deadline, workers=search.workers)


def build_seconds(search: Search) -> float:
    """An estimate of the time that the whole model takes to build and load."""
    size = search.model._size(search.best)
    rate = getattr(search._backend, "terms_per_second", SLOWEST_TERMS_A_SECOND)
    return math.inf if size > MOST_TERMS else float(size / rate)


def refused(search: Search) -> bool:
    """Whether the whole model is too large to try, which is then noted in the result."""
    needed = build_seconds(search)
    if needed <= 0.8 * search.deadline.remaining and math.isfinite(needed):
        return False
    how = f"build in the time left (it needs about {needed:.0f} s)" if needed < math.inf else "hold"
    search._note(f'The whole model is too large to {how}. Use method "auto" or "lns".')
    return True


def solve_whole(
    search: Search, deadline: Deadline, effort: float | None = None, workers: int = 1
) -> bool:
    """Solve the whole model, passing on every plan and bound as it is found.

    Returns whether another try with more time could give more.
    """
    try:
        built = search._build(search.best, None, deadline)
    except OutOfTimeError:
        return True
    name, left_out = search._backend.name, search.model._left_out(search.best)

    def take(values: Values | None, bound: int | None) -> None:
        if values is not None:
            plan = built.variables._decode(values)
            verdict = search._judge(plan)
            if not verdict.valid:
                fault = (
                    verdict.violations[0].message if verdict.violations else verdict.broken[0][0]
                )
                raise BackendError(f"its plan fails the check: {fault}")
            search._consider(plan, verdict)
        if bound is not None and not left_out:
            value = built.scale.units(bound)
            if search.objective is not None and value > search.objective:
                raise BackendError(f"its bound of {value} is above a checked plan")
            search._establish(Proof(value, name))

    answer = search._solve(built, deadline, effort, take, workers)
    take(answer.values, answer.bound)
    finished = answer.status in ("optimal", "infeasible")
    if isinstance(answer, Doubted):
        search._note_doubt()
    elif finished and left_out:
        if search.model._left_out(search.best) is None:  # the plan just found limits the rest
            return solve_whole(search, deadline, effort, workers)
        search._note(f"Nothing more is proved, because the model leaves out {left_out}.")
    elif answer.status == "infeasible":
        search._prove_infeasible(proof=Proof(math.inf, name))
    elif finished and answer.values is not None:
        take(None, value_at(built.model.objective_, answer.values))
    return not (finished or isinstance(answer, Doubted))
