"""`auto`: a family's engines and the model-based ones, sharing the cores and the incumbent."""

import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Generic

from cpsched.backends.base import BackendError
from cpsched.errors import OutOfTimeError
from cpsched.problems.base import S
from cpsched.search.exact import build_seconds, solve_whole
from cpsched.search.lns import improve, mend
from cpsched.search.record import Record
from cpsched.search.solver import Solver
from cpsched.search.state import Search
from cpsched.search.toolkit import Task, Toolkit
from cpsched.search.usage import CHECKED

# Compiled search gets this long to finish a plain problem before CPMpy is even imported.
SECONDS_BEFORE_MODELS = 1.5
# The shares of the back end's tasks, and what they become once a rule is left to it.
LNS_SHARE, EXACT_SHARE, SHARE_WHEN_LEFT = 0.04, 0.15, 4.0
MOST_JOBS_FOR_EXACT = 30
MOST_JOBS_FOR_LNS = 2_000  # beyond it, checking each window's plan costs more than it gains


@dataclass(frozen=True)
class Auto:
    name: str = "auto"

    def run(self, search: Search[S]) -> None:
        toolkit, record, plain = search.toolkit, search.record, search.model.plain
        if recipe := toolkit.recipes().get("auto"):
            recipe()
            return
        record.usage.otherwise = CHECKED
        toolkit.prepare()
        if record.done:
            return
        tasks = list(toolkit.tasks())
        opaque, jobs = toolkit.opaque, len(record.model.problem.jobs)
        for thread, rng in enumerate(toolkit.rng.spawn(search.workers) if opaque else ()):
            tasks.append(Task("rules", toolkit.rule_steps(rng, thread)))
        if not plain or jobs <= MOST_JOBS_FOR_LNS:
            tasks.append(Task("lns", _guarded(toolkit, _windows(toolkit)), LNS_SHARE, late=True))
        share = (
            toolkit.exact_share if plain else 2.0 if jobs <= MOST_JOBS_FOR_EXACT else EXACT_SHARE
        )
        proofs = _guarded(toolkit, _proofs(record, search.solver))
        tasks.append(Task("exact", proofs, share, late=plain or share == EXACT_SHARE))
        run_tasks(record, tasks)


def _guarded(toolkit: Toolkit[S], steps: Iterator[None]) -> Iterator[float | None]:
    """A failing back end ends its own tasks; the compiled ones go on."""
    try:
        for _ in steps:
            yield SHARE_WHEN_LEFT if toolkit.record.usage.left else None
    except BackendError as error:
        toolkit.record.note_failure(toolkit.solver.name, error)


def _windows(toolkit: Toolkit[S]) -> Iterator[None]:
    """LNS, which pauses to mend any better plan that compiled search finds."""
    record = toolkit.record
    while record.best is None and record.nearest is None and not record.done:
        time.sleep(0.005)
        yield
    for _ in improve(toolkit, toolkit.neighbourhoods()):
        yield
        plan, record.promising = record.promising, None
        for attempt, _ in enumerate(mend(toolkit, plan) if plan is not None else ()):
            yield
            if attempt > len(record.model.problem.jobs) // 4:
                break


def _proofs(record: Record[S], solver: Solver) -> Iterator[None]:
    """The whole model, in ever longer runs, as long as it is quick to build."""
    budget, seconds = record.budget, 0.5
    while not record.done:
        needed = build_seconds(record, solver)
        allowed = 0.3 if record.best is None else 0.1
        if needed > allowed * min(budget.deadline.remaining, 20 * seconds):
            if record.best is not None and needed > allowed * budget.deadline.remaining:
                return
            seconds *= 1.05
            time.sleep(0.005)
        else:
            effort = seconds if budget.repeatable else None
            if not solve_whole(record, solver, budget.slice(seconds + 3 * needed), effort):
                return
            seconds *= 3
        yield


class _Scheduler(Generic[S]):
    """Gives each free thread the task that is furthest behind its share."""

    def __init__(self, record: Record[S], tasks: Sequence[Task]) -> None:
        self.record, self.budget, self.tasks = record, record.budget, tasks
        self.idle = list(range(len(tasks)))
        self.spent = [0.0] * len(tasks)
        self.shares = [task.share for task in tasks]
        self.lock = threading.Lock()
        self.errors: list[BaseException] = []

    def _take(self) -> int | None:
        with self.lock:
            searched = sum(self.spent) / self.budget.workers
            searched -= 0 if self.budget.repeatable else self.record.usage.compile_seconds
            early = searched < SECONDS_BEFORE_MODELS
            early &= not self.record.usage.left
            able = [i for i in self.idle if self.tasks[i].ready()]
            ready = [i for i in able if not (early and self.tasks[i].late)] or able
            if not ready:
                return None
            chosen = min(ready, key=lambda i: (self.spent[i] + 0.01) / self.shares[i])
            self.idle.remove(chosen)
            return chosen

    def work(self) -> None:
        record, budget = self.record, self.budget
        while not record.done and (i := self._take()) is not None:
            began = budget.deadline.elapsed
            try:
                self.shares[i] = next(self.tasks[i].steps) or self.shares[i]
            except (StopIteration, OutOfTimeError):
                continue
            except BaseException as error:
                self.errors.append(error)
                budget.deadline.cancel()
                return
            finally:
                nominal = self.tasks[i].late * 0.2 + 0.02
                self.spent[i] += nominal if budget.repeatable else budget.deadline.elapsed - began
            with self.lock:
                budget.iterations += 1
                self.idle.append(i)


def run_tasks(record: Record[S], tasks: Sequence[Task]) -> None:
    """Step the tasks on the budget's threads until all have ended or the search is done."""
    scheduler = _Scheduler(record, [t for t in tasks if t.share > 0])
    helpers = [
        threading.Thread(target=scheduler.work, daemon=True, name="cpsched-worker")
        for _ in range(min(record.budget.workers, len(tasks)) - 1)
    ]
    for helper in helpers:
        helper.start()
    scheduler.work()
    for helper in helpers:
        helper.join()
    if scheduler.errors:
        raise scheduler.errors[0]
