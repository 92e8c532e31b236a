"""Compilation of hot loops, and the few helpers that all of them use."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache

from cpsched.deadline import Deadline
from cpsched.search.arrays import Bits

F = TypeVar("F", bound=Callable[..., Any])

log = logging.getLogger("cpsched")

# Kernels never allocate. Without reference counting, passing a tuple of arrays is nearly free.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class _ForgivingCache(FunctionCache):
    """A cache that is damaged, full or unwritable costs a compilation, and nothing else."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling damaged bytes can raise anything
            with suppress(OSError):
                self.flush()  # or saving would trip over the same index
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:
            log.info("A compiled kernel could not be kept: %s", error)
            with suppress(OSError):
                self.flush()  # the index is written first, and may now point at older code


def kernel(function: F) -> F:
    """Compile a function that Python calls, and keep the result on disk."""
    compiled: F = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError, OSError):  # there is nowhere to write
        compiled._cache = _ForgivingCache(function)  # type: ignore[attr-defined]  # noqa: SLF001
    return compiled


def inner(function: F) -> F:
    """Compile a function that only kernels call."""
    compiled: F = numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)
    return compiled


def inline(function: F) -> F:
    """As `inner`, for a small function in a hot loop."""
    compiled: F = numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)
    return compiled


def random_state(seed: int) -> Bits:
    """The state for `uniform` and `below`."""
    return np.random.SeedSequence(seed).generate_state(1, np.uint64) | np.uint64(1)


@inline
def uniform(state: Bits) -> float:
    """A number in [0, 1), by Marsaglia's xorshift."""
    x = state[0]
    x ^= x << np.uint64(13)
    x ^= x >> np.uint64(7)
    x ^= x << np.uint64(17)
    state[0] = x
    return float(np.int64(x >> np.uint64(11))) / 2.0**53


@inline
def zero() -> int:
    """Passed on in place of a literal 0, for which Numba would compile the callee a second time."""
    return np.int64(0)  # type: ignore[return-value]


@inline
def below(state: Bits, count: int) -> int:
    return int(uniform(state) * count)


class _Compilations(event.Listener):
    """Stops the clock of every running solve while one of our kernels compiles."""

    def __init__(self) -> None:
        self.clocks: list[Deadline] = []
        self.lock = threading.Lock()
        self.depth = 0
        self.announced = False

    def _ours(self, happening: Any) -> bool:
        return str(happening.data["dispatcher"].py_func.__module__).startswith("cpsched.")

    def on_start(self, happening: Any) -> None:
        if not self._ours(happening):
            return
        if not self.announced:
            self.announced = True
            log.warning("Compiling kernels. This happens once, outside the time limit.")
        with self.lock:
            self.depth += 1
            for clock in self.clocks:
                clock.pause()

    def on_end(self, happening: Any) -> None:
        if not self._ours(happening):
            return
        with self.lock:
            self.depth -= 1
            for clock in self.clocks if self.depth == 0 else ():
                clock.resume()


_compilations = _Compilations()
event.register("numba:compile", _compilations)


def has_compiled() -> bool:
    """Whether this process has had to compile a kernel."""
    return _compilations.announced


@contextmanager
def uncounted_compilation(deadline: Deadline) -> Iterator[None]:
    """Within the block, time spent compiling kernels does not count against the deadline."""
    with _compilations.lock:
        _compilations.clocks.append(deadline)
        if _compilations.depth:
            deadline.pause()
    try:
        yield
    finally:
        with _compilations.lock:
            _compilations.clocks.remove(deadline)
            deadline.resume()
