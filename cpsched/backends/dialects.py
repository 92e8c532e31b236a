"""How each of CPMpy's solvers takes a seed, threads and hints, and whose status is its own."""

import contextlib
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.utils import flatlist, get_bounds, is_num

Hints = Sequence[tuple[Any, int]]
Options = Callable[[int, int], dict[str, Any]]  # from a seed and a number of workers


def _plain_hints(solver: Any, hints: Hints) -> None:
    with contextlib.suppress(NotSupportedError, NotImplementedError, AssertionError):
        solver.solution_hint([var for var, _ in hints], [value for _, value in hints])


@dataclass(frozen=True)
class Dialect:
    """The defaults are for a solver whose interface takes its status from the solver itself."""

    at_start: Options | None = None  # keywords of its constructor
    at_solve: Options | None = None  # and of `solve`
    mend: Callable[[Any], None] = lambda solver: None  # its interface, before anything is loaded
    hint: Callable[[Any, Hints], None] = _plain_hints
    has_gap: bool = False  # it may say "optimal" within a relative gap
    survives_fork: bool = True  # once its library is loaded
    takes_limit: Callable[[Any], bool] = lambda solver: True
    finished: Callable[[Any], bool] = lambda solver: True  # if CPMpy's claim needs confirming
    stopped_with_solution: bool = True  # the values that it leaves at a time-out are a solution

    @property
    def seeded(self) -> bool:
        return self.at_start is not None or self.at_solve is not None


def _choco_hints(solver: Any, hints: Hints) -> None:
    native = [(solver.solver_var(var), value) for var, value in hints]
    search = solver.chc_model.get_solver()
    for var, value in native:
        search.add_hint(var, value)


def _choco_tells_its_state(solver: Any) -> bool:
    return hasattr(solver.chc_model.get_solver(), "get_search_state")


def _choco_finished(solver: Any) -> bool:
    """CPMpy goes by the clock, and Choco can stop just before its limit."""
    state = getattr(solver.chc_solver, "get_search_state", None)
    return state is None or state() == "TERMINATED"


def _pumpkin_mend(solver: Any) -> None:
    """It aborts on a sum with no terms, which CPMpy makes of one whose weights are all 0."""
    terms = type(solver)._sum_args  # noqa: SLF001
    own = weakref.proxy(solver)  # a cycle would leave it to any thread, which it does not allow

    def never_empty(*args: Any, **named: Any) -> list[Any]:
        return list(terms(own, *args, **named)) or [own.to_pum_ivar(0)]

    solver._sum_args = never_empty  # noqa: SLF001


def _pumpkin_hints(solver: Any, hints: Hints) -> None:
    """CPMpy passes on Boolean variables, where Pumpkin wants whole numbers."""
    if not solver.pum_solver.is_inconsistent():
        solver._solhint = {solver.to_pum_ivar(var): value for var, value in hints}  # noqa: SLF001


def is_hazardous(constraint: Any) -> bool:
    """Whether it is a global on arguments with which solvers that take it go wrong.

    Pumpkin and SCIP overlook what happens before time 0. Choco and Pumpkin mistake tasks that
    last or need nothing. Choco crashes on an automaton with a negative value, and Pumpkin on an
    `AllDifferent` with a number or a Boolean.
    """
    name, args = constraint.name.removesuffix("_optional"), constraint.args
    if name == "alldifferent":
        return any(is_num(arg) or arg.is_bool() for arg in args)
    if name == "regular":
        return min(*get_bounds(args[0])[0], *(value for _, value, _ in args[1])) < 0
    if name not in ("cumulative", "no_overlap"):
        return False
    starts, durations, *rest = args[:-1] if name != constraint.name else args
    amounts = flatlist([durations, rest[-2:] if name == "cumulative" else []])
    return min(get_bounds(starts)[0]) < 0 or not all(is_num(x) and x > 0 for x in amounts)


_DIALECTS = {
    "choco": Dialect(
        hint=_choco_hints,
        survives_fork=False,  # its Java runtime collects garbage with threads that a fork loses
        takes_limit=_choco_tells_its_state,
        finished=_choco_finished,
    ),
    "exact": Dialect(at_start=lambda seed, workers: {"seed": seed + 1}),  # it refuses 0
    "pumpkin": Dialect(
        at_start=lambda seed, workers: {"seed": seed},
        mend=_pumpkin_mend,
        hint=_pumpkin_hints,
    ),
    "scip": Dialect(
        at_solve=lambda seed, workers: {
            "randomization/randomseedshift": seed,
            "lp/threads": min(workers, 64),
        }
    ),
    "z3": Dialect(
        at_solve=lambda seed, workers: {"random_seed": seed, "threads": workers},
        stopped_with_solution=False,
    ),
    "z3:opt": Dialect(
        at_solve=lambda seed, workers: {"random_seed": seed}, stopped_with_solution=False
    ),
    "gurobi": Dialect(
        at_solve=lambda seed, workers: {"Seed": seed, "Threads": workers}, has_gap=True
    ),
    "cplex": Dialect(
        at_solve=lambda seed, workers: {"randomseed": seed, "threads": workers}, has_gap=True
    ),
    "cpo": Dialect(
        at_solve=lambda seed, workers: {"RandomSeed": seed, "Workers": workers}, has_gap=True
    ),
    "hexaly": Dialect(
        at_solve=lambda seed, workers: {"seed": seed, "nb_threads": workers}, has_gap=True
    ),
    "minizinc": Dialect(has_gap=True),  # which options it takes depends on the solver behind it
    "gcs": Dialect(),
    "pindakaas": Dialect(),
    "rc2": Dialect(),
}
# With no time limit, no status can be guessed from the clock. Its process is killed instead.
_UNKNOWN = Dialect(has_gap=True, takes_limit=lambda solver: False)


def dialect_of(name: str) -> Dialect:
    return _DIALECTS.get(name) or _DIALECTS.get(name.partition(":")[0], _UNKNOWN)
