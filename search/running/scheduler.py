"""Tasks that share the cores, each in proportion to its share."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Generic, NamedTuple

from cpsched.errors import OutOfTimeError
from cpsched.problems.base import S
from cpsched.search.jit.patience import Patience, with_patience
from cpsched.search.running.record import Record

# Compiled search gets this long to finish a plain problem before CPMpy is even imported.
SECONDS_BEFORE_MODELS = 1.5


class Task(NamedTuple):
    """Work that yields after each short step, and its share of the processor.

    A step may yield a new share. A `late` task waits until the others have had a moment, in which
    they often finish the job. No task takes a step unless it is `ready`.
    """

    name: str
    steps: Iterator[float | None]
    share: float = 1.0
    late: bool = False
    ready: Callable[[], bool] = lambda: True


class _Scheduler(Generic[S]):
    """Gives each free thread the task that is furthest behind its share."""

    def __init__(self, record: Record[S], tasks: Sequence[Task]) -> None:
        self.record, self.budget, self.tasks = record, record.budget, tasks
        self.idle = list(range(len(tasks)))
        self.spent = [0.0] * len(tasks)
        self.shares = [task.share for task in tasks]
        self.lock = threading.Lock()
        self.errors: list[BaseException] = []
        self.helpers: list[threading.Thread] = []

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

    def start(self, until: threading.Event) -> None:
        helper = threading.Thread(
            target=self.work, args=[until], daemon=True, name="cpsched-worker"
        )
        helper.start()
        self.helpers.append(helper)

    @contextmanager
    def _stand_in(self, i: int) -> Iterator[None]:
        """Another thread works while this one waits for the compiler."""
        began, back = self.budget.deadline.elapsed, threading.Event()
        self.start(back)
        try:
            yield
        finally:
            back.set()
            self.spent[i] -= self.budget.deadline.elapsed - began

    def work(self, until: threading.Event) -> None:
        record, budget = self.record, self.budget
        while not (record.done or until.is_set()) and (i := self._take()) is not None:
            began = budget.deadline.elapsed
            stand_in = None if budget.repeatable else partial(self._stand_in, i)
            try:
                with with_patience(Patience(budget.deadline, record.statistics, stand_in)):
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
    scheduler, never = _Scheduler(record, [t for t in tasks if t.share > 0]), threading.Event()
    for _ in range(min(record.budget.workers, len(tasks)) - 1):
        scheduler.start(never)
    scheduler.work(never)
    for helper in scheduler.helpers:  # which may grow meanwhile
        helper.join()
    if scheduler.errors:
        raise scheduler.errors[0]
