"""`solve`: from a problem or model to a checked result, within one deadline."""

import atexit
import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, Generic

from cpsched.backends.base import Backend, BackendError
from cpsched.backends.registry import find_backend
from cpsched.deadline import POLL_SECONDS, Deadline, NoSoonerThan, in_solvers
from cpsched.errors import OutOfTimeError, named, unknown
from cpsched.family import Settled, family_of, model_for, plan_in
from cpsched.models.base import Model
from cpsched.models.lazy import cp
from cpsched.problems import records
from cpsched.problems.base import Problem, S
from cpsched.problems.numbers import plain
from cpsched.problems.records import amount
from cpsched.result import Interrupted, Progress, Result
from cpsched.search.jit.patience import Patience, with_patience
from cpsched.search.methods.goals import in_order, signed
from cpsched.search.methods.names import find_method
from cpsched.search.methods.state import Method, Search
from cpsched.search.proofs.explain import explain
from cpsched.search.running.budget import Budget
from cpsched.search.running.judge import UNTIL_EXIT, breakdown
from cpsched.search.running.record import CallbackError, Record
from cpsched.search.running.solver import Solver
from cpsched.search.toolkit import Toolkit

# How long a search that has been told to stop is waited for.
GRACE_SECONDS = 0.5
SECONDS_AT_EXIT, SECONDS_FOR_A_SOLVER = 0.3, 20
SECONDS_TO_TRACE, SECONDS_TO_POLISH = 0.5, 1.5
# A first plan gets this long even if the time limit is shorter, and with few jobs, any time.
SECONDS_FOR_A_FIRST_PLAN, MOST_JOBS_WAITED_FOR = 2.5, 200
TOO_LARGE = "The problem is too large for a first plan in this time limit."
MOST_WORKERS = 1_024
SECONDS_TO_INSIST = 2.0
_interrupted: list[Deadline] = []  # until when another Ctrl-C is passed on


def solve(
    problem: Problem[S] | Model[S],
    *,
    method: str | Method = "auto",
    backend: str | Backend = "ortools",
    time_limit: float | None = 10,
    seed: int = 0,
    workers: int | None = None,
    start: S | Result | None = None,
    on_improvement: Callable[[Progress], object] | None = None,
    max_iterations: int | None = None,
    stall: float | None = None,
    gap: float = 0.0,
    stop: Callable[[Progress], bool] | None = None,
    interrupt: str = "return",
) -> Result:
    """Solve a problem, or a model of one. Every plan returned has passed the checker.

    The search ends when it has a proof, after `time_limit` seconds (None for no limit), after
    `max_iterations`, after `stall` seconds without a better plan, once the plan is within the
    fraction `gap` of the bound, when `stop(progress)` is true, or at Ctrl-C. `start` is a plan to
    begin from, repaired if need be. `workers` defaults to every core. With one worker, a seed and
    `max_iterations`, a run that ends within its time limit repeats exactly.

    With `interrupt="raise"`, Ctrl-C raises `Interrupted`, which ends a loop of solves. So does a
    second Ctrl-C within two seconds of one that has ended a solve.

    Raises `InputError` for bad options or fragments. `on_improvement` runs on a worker thread.
    """
    deadline = Deadline(amount("time_limit", time_limit, zero=True))
    stall = amount("stall", stall)
    seed = records.checked("seed", records.whole(0, 10**12), seed)
    threads = records.whole(1, MOST_WORKERS)
    workers = records.checked("workers", threads, cores() if workers is None else workers)
    counted = records.optional(records.whole(0, 10**12))
    max_iterations = records.checked("max_iterations", counted, max_iterations)
    gap = amount("gap", gap, zero=True) or 0.0
    if interrupt not in ("return", "raise"):
        raise unknown("interrupt", interrupt, ["return", "raise"])
    model, strategy = model_for(problem), find_method(method)
    backend_name, make_backend = find_backend(backend)
    plan = None if start is None else plan_in(start, model, "start")

    def minimised(model: Model[S], plan: S | None, deadline: Deadline) -> Result:
        def improved(progress: Progress) -> object:
            return on_improvement and on_improvement(signed(progress, model.sign))

        def should_stop() -> bool:
            stalled = stall is not None and deadline.elapsed - record.improved_at > stall
            asked = stop is not None and stop(signed(record.progress(), model.sign))
            return (stalled and record.best is not None) or bool(asked)

        budget = Budget(deadline, workers, max_iterations)
        record, solver = Record(model, budget, gap, improved), Solver(make_backend, budget, seed)
        supervisor = _Supervisor(record, solver)
        supervisor.run(strategy, plan, should_stop)
        if solver.refusal and (record.best is None or strategy.name != "auto"):
            raise solver.refusal
        return _result(record, solver, strategy.name, backend_name, supervisor.final_plan(plan))

    def beforehand(problem: Problem[Any], share: float) -> Result:
        seconds = None if time_limit is None else share * deadline.remaining
        idle = seconds / 2 if seconds and max_iterations is None else None
        limits: dict[str, Any] = {"time_limit": seconds, "max_iterations": max_iterations}
        found = solve(
            problem, backend=backend, seed=seed, workers=workers, stall=stall or idle, **limits
        )
        if found.interrupted:
            deadline.cancel()
            first_statistics["interrupted"] = True
        return found

    first_statistics: dict[str, object] = {}
    settled = family_of(model.problem).settled(model, plan, beforehand)
    model, plan = settled.model, settled.start
    alone = model.sign > 0 and not model.later
    result = (
        minimised(model, plan, deadline) if alone else in_order(model, plan, deadline, minimised)
    )
    result = _after(result, settled, first_statistics)
    if result.interrupted:
        again, _interrupted[:] = (
            any(not own.expired for own in _interrupted),
            [Deadline(SECONDS_TO_INSIST)],
        )
        if again or interrupt == "raise":
            _interrupted.clear()
            raise Interrupted(result)
    return result


def _after(result: Result, settled: Settled[S], statistics: dict[str, object]) -> Result:
    """With what was found before the search."""
    _, _, proved, explanation, found = settled
    if not (explanation or statistics):
        return result
    status = "feasible" if result.status == "optimal" and not proved else result.status
    known = {name: plain(value) for name, value in {**found, **statistics}.items()}
    text = " ".join(filter(None, [explanation, result.explanation]))
    return replace(
        result, status=status, explanation=text or None, statistics={**result.statistics, **known}
    )


def cores() -> int:
    """How many cores this process may use."""
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class _Supervisor(Generic[S]):
    """Runs the search on a thread, so that this one can keep the deadline and take Ctrl-C."""

    def __init__(self, record: Record[S], solver: Solver) -> None:
        self.record, self.solver = record, solver
        self.begun, self.ended = threading.Event(), threading.Event()
        self.error: BaseException | None = None
        self._first_plan = Deadline()
        self._toolkit: Toolkit[S] | None = None

    @property
    def _overdue(self) -> bool:
        """Whether a large problem's first plan has had its time. A small one's is waited for."""
        out_of_time = self._first_plan.expired and not self.record.budget.deadline.unspent
        return out_of_time and not self.begun.is_set()

    def run(self, method: Method, start: S | None, should_stop: Callable[[], bool]) -> None:
        record, budget = self.record, self.record.budget
        name = "cpsched-search"
        worker = threading.Thread(target=self._work, args=(method, start), daemon=True, name=name)
        try:
            worker.start()  # the search may be under way before this returns
            while not self.ended.wait(POLL_SECONDS):
                if self._overdue or (
                    self.begun.is_set() and (budget.deadline.expired or should_stop())
                ):
                    break
        except KeyboardInterrupt:
            if worker.ident is None:  # there is no first plan to wait for
                raise
            record.statistics["interrupted"] = True
        finally:
            budget.deadline.cancel()
        while not self.begun.wait(POLL_SECONDS):
            if self._overdue:
                record.note(TOO_LARGE * (record.best is None))
                return
        self.ended.wait(GRACE_SECONDS)
        patience = Deadline(None if budget.repeatable else SECONDS_TO_POLISH)
        with suppress(KeyboardInterrupt):
            while record.polishing and not patience.expired:
                self.ended.wait(POLL_SECONDS)
        if isinstance(self.error, CallbackError) and self.error.__cause__:
            raise self.error.__cause__
        if self.error is not None:
            raise self.error

    def final_plan(self, start: S | None) -> S | None:
        """Close the record, and describe its plan whether or not the worker has ended."""
        record = self.record
        record.close()
        if record.best is None or self._toolkit is None:
            return None
        plan = record.model.problem.kept_from(record.best, start)
        self._toolkit.describe(plan)
        return plan

    def _read_rules(self) -> None:
        """Small fragments are always read, so that even a limit of 0 gives a first plan."""
        record = self.record
        if record.model.plain:
            return
        _ = cp.Model  # the import cannot be interrupted
        try:
            record.model.read_rules(NoSoonerThan(record.budget.deadline, SECONDS_TO_TRACE))
        except OutOfTimeError as error:
            record.note(
                f"Time ran out in reading the {error.args[0] if error.args else 'fragments'}."
            )
            raise
        record.usage.rules, record.ceiling = record.model.rules, record.model.ceiling()

    def _work(self, method: Method, start: S | None) -> None:
        record, solver = self.record, self.solver
        try:
            self._read_rules()
            kind = family_of(problem := record.model.problem).toolkit_for(problem)
            if len(problem.jobs) > MOST_JOBS_WAITED_FOR:
                self._first_plan = Deadline(SECONDS_FOR_A_FIRST_PLAN)
            self._toolkit = toolkit = kind(record, solver)
            toolkit.accept(method.name)
            if self._overdue:
                record.note(TOO_LARGE)
                return
            with with_patience(Patience(Deadline(), record.statistics)):
                toolkit.begin(start)
            self.begun.set()
            try:
                if not record.done:
                    with with_patience(Patience(record.budget.deadline, record.statistics)):
                        method.run(Search(toolkit))
            except BackendError as error:
                record.note_failure(solver.name, error)
            except OutOfTimeError:
                pass
            toolkit.finish()
            if record.infeasible and not record.explained:
                record.note("No plan meets all of the model's fragments.")
                explain(record)
        except OutOfTimeError:
            pass
        except KeyboardInterrupt:
            record.statistics["interrupted"] = True
        except BaseException as error:
            self.error = error
        finally:
            self.begun.set()
            self.ended.set()


@atexit.register
def _wait_for_stragglers() -> None:
    """A thread that is still inside a native solver can abort the interpreter as that exits."""
    UNTIL_EXIT.cancel()
    patience = Deadline(SECONDS_AT_EXIT)
    for thread in threading.enumerate():
        if thread.name.startswith("cpsched-"):
            thread.join(patience.remaining)
    patience = Deadline(SECONDS_FOR_A_SOLVER)
    while in_solvers and not patience.expired:
        time.sleep(POLL_SECONDS)


def _result(record: Record[S], solver: Solver, method: str, backend: str, plan: S | None) -> Result:
    status, notes, problem = record.status, list(record.notes), record.model.problem
    if status == "unknown" and record.nearest is not None:
        names = list(dict.fromkeys(breach.rule.fragment for breach in record.nearest[1].broken))
        notes.append(f"No plan was found that also meets {named('fragment', names)}.")
    elif status == "unknown" and not notes:
        notes.append("No plan was found before the search ended.")
    if status != "unknown":
        conflict = {part.fragment for part in record.conflict} or record.model.fragments
        notes += record.model.remarks(record.best, conflict if status == "infeasible" else ())
    if status in ("feasible", "unknown") and record.statistics.get("compiling"):
        notes.append(
            "The search was slow, because its kernels were not compiled yet. They soon will be, "
            "or `cpsched compile` does it at once."
        )
    notes += (f"Warning: {text}" for text in problem.cautions())
    best, certified = record.proofs.best, record.proofs.certified
    seconds = record.budget.deadline.elapsed
    return Result(
        problem=problem.family,
        status=status,
        objective=record.objective,
        bound=None if status == "infeasible" else record.bound,
        solution=plan,
        method=method,
        backend=backend,
        seed=solver.seed,
        seconds=seconds,
        explanation=" ".join(notes) or None,
        build_seconds=min(solver.build_seconds, seconds),
        conflict=tuple(record.conflict),
        history=tuple(record.history),
        statistics={
            "iterations": record.budget.iterations,
            **record.statistics,
            **record.usage.statistics(),
        },
        proved_by=record.complete_by or (best.by if best else None),
        certificate=certified.certificate if certified else None,
        breakdown=breakdown(record.model, record.best),
    )
