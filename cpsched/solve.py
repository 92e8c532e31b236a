"""`solve` and `check`: from a problem or model to a checked result, within one deadline."""

import atexit
import os
import sys
import threading
from collections.abc import Callable
from typing import Any

from cpsched.backends.base import Backend
from cpsched.backends.registry import find_backend
from cpsched.deadline import POLL_SECONDS, Deadline
from cpsched.errors import InputError, OutOfTimeError, quoted
from cpsched.family import family_of, model_for
from cpsched.models.base import Model
from cpsched.problems import records
from cpsched.problems.base import Problem, Solution
from cpsched.problems.records import amount
from cpsched.result import Progress, Result, Status
from cpsched.search.explain import explain, listed
from cpsched.search.methods import find_method
from cpsched.search.state import BackendError, CallbackError, Method, Search, Settings

# How long a search that has been told to stop is waited for.
GRACE_SECONDS = 0.5
SECONDS_AT_EXIT = 0.3
MOST_WORKERS = 1_024


def solve(
    problem: Problem[Any] | Model[Any],
    *,
    method: str | Method = "auto",
    backend: str | Backend = "ortools",
    time_limit: float | None = 10,
    seed: int = 0,
    workers: int | None = None,
    start: Solution | Result | None = None,
    on_improvement: Callable[[Progress], object] | None = None,
    max_iterations: int | None = None,
    stall: float | None = None,
    gap: float = 0.0,
    stop: Callable[[Progress], bool] | None = None,
) -> Result:
    """Solve a problem, or a model of one. Every plan returned has passed the checker.

    The search ends when it has a proof, after `time_limit` seconds (None for no limit), after
    `max_iterations`, after `stall` seconds without a better plan, once the plan is within the
    fraction `gap` of the bound, when `stop(progress)` is true, or at Ctrl-C. `start` is a plan to
    begin from, repaired if need be. `workers` defaults to every core. With one worker, a seed and
    `max_iterations`, a run that ends within its time limit repeats exactly.

    Raises `InputError` for bad options or fragments. `on_improvement` runs on a worker thread.
    """
    deadline = Deadline(amount("time_limit", time_limit, zero=True))
    stall = amount("stall", stall)
    settings = Settings(
        seed=records.checked("seed", records.whole(0, 10**12), seed),
        workers=records.checked(
            "workers", records.whole(1, MOST_WORKERS), cores() if workers is None else workers
        ),
        max_iterations=records.checked(
            "max_iterations", records.optional(records.whole(0, 10**12)), max_iterations
        ),
        gap=amount("gap", gap, zero=True) or 0.0,
        on_improvement=on_improvement,
    )
    model, strategy = model_for(problem), find_method(method)
    backend_name, make_backend = find_backend(backend)
    plan = None if start is None else _plan_in(start, model, "start")
    search = Search(model, deadline, make_backend, settings)

    def should_stop() -> bool:
        stalled = stall is not None and deadline.elapsed - search._improved_at > stall
        return (stalled and search.best is not None) or bool(stop and stop(search._progress()))

    _Supervisor(search).run(strategy, plan, should_stop)
    if search._refusal and (search.best is None or strategy.name != "auto"):
        raise search._refusal
    return _result(search, strategy.name, backend_name, plan)


def check(problem: Problem[Any] | Model[Any], plan: Solution | Result) -> list[str]:
    """Everything that is wrong with a plan, or with a result's claims; empty if nothing is."""
    model = model_for(problem)
    if isinstance(plan, Result) and plan.solution is None:
        return [f"the result has no plan (its status is {plan.status})"]
    solution = _plan_in(plan, model, "plan")
    if model.plain and model.problem.planned_by_row(solution):
        model.problem = model.problem.numbered()
    verdict = Search(model)._judge(solution)
    faults = [violation.message for violation in verdict.violations]
    for piece in verdict.broken:
        jobs = f" on {listed('job', piece.jobs)}" if piece.jobs else ""
        faults.append(f"fragment {quoted(piece.fragment)} is broken{jobs}")
    if isinstance(plan, Result) and plan.status not in ("optimal", "feasible"):
        faults.append(f"the status is {plan.status}, but there is a plan")
    if isinstance(plan, Result) and not faults and verdict.objective is not None:
        if plan.objective != verdict.objective:
            faults.append(f"the objective is {verdict.objective}, not {plan.objective}")
        if plan.bound is not None and plan.bound > verdict.objective:
            faults.append(f"the bound of {plan.bound} is above the objective")
        elif plan.status == "optimal" and plan.bound != verdict.objective:
            faults.append("the status is optimal, but the bound is not met")
    return faults


def cores() -> int:
    """How many cores this process may use."""
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _plan_in(given: Any, model: Model[Any], role: str) -> Any:
    plan = given.solution if isinstance(given, Result) else given
    kind = model.problem.solution_type
    if not isinstance(plan, kind):
        what = "a result with no plan" if plan is None else f"a {type(plan).__name__}"
        raise InputError(f"{role}: expected a {kind.__name__} or a result with one, not {what}")
    return plan


class _Supervisor:
    """Runs the search on a thread, so that this one can keep the deadline and take Ctrl-C."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self.begun, self.ended = threading.Event(), threading.Event()
        self.error: BaseException | None = None

    def run(self, method: Method, start: Any, should_stop: Callable[[], bool]) -> None:
        search = self.search
        name = "cpsched-search"
        threading.Thread(target=self._work, args=(method, start), daemon=True, name=name).start()
        try:
            while not self.ended.wait(POLL_SECONDS):
                # The first plan is always waited for: it is quick, and better than nothing.
                if self.begun.is_set() and (search.deadline.expired or should_stop()):
                    break
        except KeyboardInterrupt:
            search.statistics["interrupted"] = True
        finally:
            search.deadline.cancel()
        self.begun.wait()
        self.ended.wait(GRACE_SECONDS)
        if isinstance(self.error, CallbackError) and self.error.__cause__:
            raise self.error.__cause__
        if self.error is not None:
            raise self.error

    def _work(self, method: Method, start: Any) -> None:
        search = self.search
        try:
            search._toolkit = toolkit = family_of(search.model.problem).toolkit()(search)
            toolkit.accept(method.name)
            toolkit.begin(start)
            self.begun.set()
            try:
                if not search.done:
                    toolkit.run(method)
            except BackendError as error:
                search._note_failure(error)
            except OutOfTimeError:
                pass
            toolkit.finish()
            if search._infeasible and not search._explained:
                search._note("No plan meets all of the model's fragments.")
                explain(search)
        except OutOfTimeError:
            pass
        except KeyboardInterrupt:
            search.statistics["interrupted"] = True
        except BaseException as error:
            self.error = error
        finally:
            self.begun.set()
            self.ended.set()


@atexit.register
def _wait_for_stragglers() -> None:
    """A thread that is still inside a native solver can abort the interpreter as that exits."""
    patience = Deadline(SECONDS_AT_EXIT)
    for thread in threading.enumerate():
        if thread.name.startswith("cpsched-"):
            thread.join(patience.remaining)


def _result(search: Search, method: str, backend: str, start: Any) -> Result:
    with search._lock:
        search._closed = True
        status: Status = "optimal" if search._optimal and not search._provisional else "feasible"
        notes = list(search._notes)
        if search.best is None:
            status = "infeasible" if search._infeasible else "unknown"
        if status == "unknown" and search._nearest is not None:
            names = list(dict.fromkeys(piece.fragment for piece in search._nearest[1].broken))
            notes.append(f"No plan was found that also meets {listed('fragment', names)}.")
        elif status == "unknown" and not notes:
            notes.append("No plan was found before the search ended.")
        best, certified = search._proofs.best, search._proofs.certified
        return Result(
            problem=search.model.problem.family,
            status=status,
            objective=search.objective,
            bound=None if status == "infeasible" else search.bound,
            solution=search.best and search.model.problem.kept_from(search.best, start),
            method=method,
            backend=backend,
            seed=search.seed,
            seconds=search.deadline.elapsed,
            explanation=" ".join(notes) or None,
            build_seconds=min(search._build_seconds, search.deadline.elapsed),
            conflict=tuple(search._conflict),
            history=tuple(search._history),
            statistics={"iterations": search.iterations, **search.statistics},
            proved_by=search._complete_by or (best.by if best else None),
            certificate=certified.certificate if certified else None,
        )
