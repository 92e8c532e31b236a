"""The whole model on one back end."""

import math
from dataclasses import dataclass
from typing import Any

from cpsched.backends.base import Values
from cpsched.deadline import Deadline
from cpsched.errors import OutOfTimeError
from cpsched.search.lns import repair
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
) -> None:
    """Solve the whole model, passing on every plan and bound as it is found."""
    try:
        built = search._build(search.best, None, deadline)
    except OutOfTimeError:
        return
    floor: list[Any] = []

    def take(values: Values, bound: int | None) -> None:
        plan = built.variables._decode(values)
        verdict = search._judge(plan)
        if not verdict.valid:
            fault = verdict.violations[0].message if verdict.violations else verdict.broken[0][0]
            raise BackendError(f"its plan fails the check: {fault}")
        search._consider(plan, verdict)
        floor[:] = [verdict.objective]
        prove(bound)

    def prove(bound: int | None) -> None:
        if bound is not None:
            value = built.scale.units(bound)
            if search.objective is not None and value > search.objective:
                raise BackendError(f"its bound of {value} is above a checked plan")
            search.prove(value)

    answer = search._solve(built, deadline, effort, take, workers)
    if answer.status == "infeasible":
        search._prove_infeasible()
    elif answer.values is None:
        prove(answer.bound)
    else:
        take(answer.values, answer.bound)
        if answer.status == "optimal" and floor[0] == search.objective:
            search.prove(floor[0])
