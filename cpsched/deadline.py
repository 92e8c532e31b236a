"""One clock for a whole call, shared by its threads."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from cpsched.errors import OutOfTimeError

POLL_SECONDS = 0.02
in_solvers: set[threading.Thread] = set()


@contextmanager
def in_a_solver() -> Iterator[None]:
    """Marks a thread that would abort the process if it came back while Python is exiting."""
    in_solvers.add(thread := threading.current_thread())
    try:
        yield
    finally:
        in_solvers.discard(thread)


class Deadline:
    """A wall-clock limit that can also be cancelled. `seconds=None` means no limit."""

    def __init__(self, seconds: float | None = None, parent: "Deadline | None" = None) -> None:
        self._limit = math.inf if seconds is None else seconds
        self._parent = parent
        self._began = self._now()
        self._cancelled = False
        self._paused_at: float | None = None

    def _now(self) -> float:
        return self._parent.elapsed if self._parent else time.monotonic()

    @property
    def elapsed(self) -> float:
        """Seconds on this clock so far."""
        return (self._paused_at or self._now()) - self._began

    @property
    def remaining(self) -> float:
        """Seconds left: 0 once expired or cancelled, infinity without a limit."""
        own = 0.0 if self._cancelled else max(0.0, self._limit - self.elapsed)
        return min(own, self._parent.remaining) if self._parent else own

    @property
    def unspent(self) -> float:
        """Seconds left of the limit, even if it is cancelled."""
        return max(0.0, self._limit - self.elapsed)

    @property
    def expired(self) -> bool:
        return self.remaining == 0

    def check(self) -> None:
        """Abandon the current step if time is up."""
        if self.expired:
            raise OutOfTimeError

    def cancel(self) -> None:
        self._cancelled = True

    def within(self, seconds: float) -> "Deadline":
        """A deadline that ends after `seconds`, or with this one."""
        return Deadline(seconds, self)

    def pause(self) -> None:
        """Stop the clock, until `resume`."""
        self._paused_at = self._paused_at or self._now()

    def resume(self) -> None:
        if self._paused_at is not None:
            self._began += self._now() - self._paused_at
            self._paused_at = None

    @contextmanager
    def interrupting(self, interrupt: Callable[[], object]) -> Iterator[None]:
        """Keep calling `interrupt` from another thread once time is up, until the block ends."""
        finished = threading.Event()

        def watch() -> None:
            while not finished.wait(POLL_SECONDS):
                if self.expired:
                    interrupt()

        watcher = threading.Thread(target=watch, daemon=True, name="cpsched-watch")
        watcher.start()
        try:
            with in_a_solver():
                yield
        finally:
            finished.set()
            watcher.join()


class NoSoonerThan(Deadline):
    """Ends with another deadline, but not within the first `seconds`."""

    def __init__(self, other: Deadline, seconds: float) -> None:
        super().__init__(seconds)
        self._other = other

    @property
    def remaining(self) -> float:
        return max(super().remaining, self._other.remaining)
