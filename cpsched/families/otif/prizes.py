"""On time in full with prizes, as a pricing step of column generation needs it."""

from collections.abc import Mapping, Sequence, Sized
from dataclasses import dataclass

from cpsched.checking import check
from cpsched.deadline import Deadline
from cpsched.errors import InputError, quoted, require_kind
from cpsched.models.otif.data import Slot
from cpsched.problems import records
from cpsched.problems.numbers import Number, exact
from cpsched.problems.otif import OtifPoint, OtifProblem, OtifSolution
from cpsched.search.otif.prizes import best_prize


@dataclass(frozen=True)
class PrizeResult:
    """A checked schedule and its prize. It is proved `optimal` only if no window is inner."""

    prize: Number
    schedule: OtifPoint
    optimal: bool


def collect_prizes(
    problem: OtifProblem, prizes: Mapping[str, Sequence[Number]], time_limit: float | None = 10
) -> PrizeResult:
    """The schedule that earns most. `prizes[id]` is the job's prize when cut, and when in full."""
    require_kind("problem", problem, OtifProblem)
    if not hasattr(prizes, "items"):
        raise InputError("prizes: expected two for each job, by its id")
    deadline, pairs = Deadline(time_limit), {}
    for job, pair in prizes.items():
        if not isinstance(pair, Sized) or len(pair) != 2:
            raise InputError(f"prizes of job {quoted(job)}: expected two, for cut and for full")
        cut, full = (records.checked(f"prize of job {quoted(job)}", exact, prize) for prize in pair)
        pairs[problem.job(records.name(job)).id] = (cut, full)
    result = PrizeResult(*best_prize(Slot(problem), pairs, deadline))
    if faults := check(problem, OtifSolution([result.schedule])):
        raise AssertionError(faults[0])
    return result
