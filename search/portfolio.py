"""`auto`: a family's engines and the model-based ones, sharing the cores and the incumbent."""

import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from cpsched.errors import OutOfTimeError
from cpsched.search.exact import build_seconds, solve_whole
from cpsched.search.lns import improve, mend
from cpsched.search.state import BackendError, Search
from cpsched.search.toolkit import Task

# Compiled search gets this long to finish a plain problem before CPMpy is even imported.
SECONDS_BEFORE_MODELS = 1.5
LNS_SHARE_WHEN_PLAIN = 0.04
MOST_JOBS_FOR_LNS = 2_000  # beyond it, checking each window's plan costs more than it gains


@dataclass(frozen=True)
class Auto:
    name: str = "auto"

    def run(self, search: Search) -> None:
        toolkit, plain = search._toolkit, search.model.plain
        toolkit.prepare()
        if search.done:
            return
        tasks = list(toolkit.tasks())
        opaque = toolkit.opaque
        if not plain or len(search.model.problem.jobs) <= MOST_JOBS_FOR_LNS:
            share = 4.0 if opaque else LNS_SHARE_WHEN_PLAIN
            tasks.append(Task("lns", _guarded(search, _windows(search)), share, late=not opaque))
        share = 2.0 if opaque or not plain else toolkit.exact_share
        tasks.append(Task("exact", _guarded(search, _proofs(search)), share, late=not opaque))
        run_tasks(search, tasks)


def _guarded(search: Search, steps: Iterator[None]) -> Iterator[None]:
    """A failing back end ends its own tasks; the compiled ones go on."""
    try:
        yield from steps
    except BackendError as error:
        search._note_failure(error)


def _windows(search: Search) -> Iterator[None]:
    """LNS, which pauses to mend any better plan that compiled search finds."""
    while search.best is None and search._nearest is None and not search.done:
        time.sleep(0.005)
        yield
    for _ in improve(search, search._toolkit.neighbourhoods()):
        yield
        plan, search._promising = search._promising, None
        for attempt, _ in enumerate(mend(search, plan) if plan is not None else ()):
            yield
            if attempt > len(search.model.problem.jobs) // 4:
                break


def _proofs(search: Search) -> Iterator[None]:
    """The whole model, in ever longer runs, as long as it is quick to build."""
    seconds = 0.5
    while not search.done:
        needed = build_seconds(search)
        allowed = 0.3 if search.best is None else 0.1
        if needed > allowed * min(search.deadline.remaining, 20 * seconds):
            if search.best is not None and needed > allowed * search.deadline.remaining:
                return
            seconds *= 1.05
            time.sleep(0.005)
        else:
            effort = seconds if search._repeatable else None
            if not solve_whole(search, search._slice(seconds + 3 * needed), effort):
                return
            seconds *= 3
        yield


class _Scheduler:
    """Gives each free thread the task that is furthest behind its share."""

    def __init__(self, search: Search, tasks: Sequence[Task]) -> None:
        self.search, self.tasks = search, tasks
        self.idle = list(range(len(tasks)))
        self.spent = [0.0] * len(tasks)
        self.shares = [task.share for task in tasks]
        self.lock = threading.Lock()
        self.errors: list[BaseException] = []

    def _take(self) -> int | None:
        with self.lock:
            early = sum(self.spent) < SECONDS_BEFORE_MODELS * self.search.workers
            ready = [i for i in self.idle if not (early and self.tasks[i].late)] or self.idle
            if not ready:
                return None
            chosen = min(ready, key=lambda i: (self.spent[i] + 0.01) / self.shares[i])
            self.idle.remove(chosen)
            return chosen

    def work(self) -> None:
        search = self.search
        while not search.done and (i := self._take()) is not None:
            began = search.deadline.elapsed
            try:
                self.shares[i] = next(self.tasks[i].steps) or self.shares[i]
            except (StopIteration, OutOfTimeError):
                continue
            except BaseException as error:
                self.errors.append(error)
                search.deadline.cancel()
                return
            finally:
                nominal = self.tasks[i].late * 0.2 + 0.02
                self.spent[i] += nominal if search._repeatable else search.deadline.elapsed - began
            with self.lock:
                search.iterations += 1
                self.idle.append(i)


def run_tasks(search: Search, tasks: Sequence[Task]) -> None:
    """Step the tasks on `search.workers` threads until all have ended or the search is done."""
    scheduler = _Scheduler(search, [t for t in tasks if t.share > 0])
    helpers = [
        threading.Thread(target=scheduler.work, daemon=True, name="cpsched-worker")
        for _ in range(min(search.workers, len(tasks)) - 1)
    ]
    for helper in helpers:
        helper.start()
    scheduler.work()
    for helper in helpers:
        helper.join()
    if scheduler.errors:
        raise scheduler.errors[0]
