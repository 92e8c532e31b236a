"""Compilation of hot loops, and the few helpers that all of them use."""

import os
import threading
import time
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core.types import unliteral

from cpsched.deadline import POLL_SECONDS
from cpsched.search.jit.arrays import Bits
from cpsched.search.jit.compiler import Compiler
from cpsched.search.jit.kernel_cache import KernelCache
from cpsched.search.jit.linking import PIPELINE
from cpsched.search.jit.patience import Patience, present_patience
from cpsched.search.jit.uncompiled import GivenUpError, arrays_in, run_uncompiled

F = TypeVar("F", bound=Callable[..., Any])

SECONDS_BEFORE_COMPILING = 0.2  # of plain Python in a process, which is all that a small job needs
SECONDS_BEFORE_STANDING_IN = 0.3  # of one call in plain Python
MOST_BYTES_UNCOMPILED = 20_000_000

at_once = threading.Event()  # while it is set, even a solve waits for the compiler

# Kernels never allocate. Without reference counting, passing a tuple of arrays is nearly free.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class _Misses:
    """Answers a solve's calls to a kernel that Numba has not loaded for such arguments.

    The kernel comes from the cache, or else runs as plain Python until it has been compiled.
    """

    compiler, seconds_uncompiled = Compiler(), 0.0

    def __init__(self, compiled: Any, cache: KernelCache | None) -> None:
        self.kernel, self.cache = compiled, cache
        self.absent: set[tuple[Any, ...]] = set()

    def __call__(self, *arguments: Any) -> Callable[..., Any]:
        signature = tuple(map(self.kernel.typeof_pyval, arguments))
        patience = None if at_once.is_set() else present_patience()
        if patience is None or (signature not in self.absent and self._cached(signature)):
            return self.kernel.compile(signature)
        self.absent.add(signature)
        patience.statistics["compiling"] = True
        return partial(self._meanwhile, signature, patience)

    def _cached(self, signature: tuple[Any, ...]) -> bool:
        return self.cache is not None and self.cache.holds(signature, self.kernel.targetctx)

    def _ready(self, signature: tuple[Any, ...]) -> threading.Event:
        return self.compiler.ready(self.kernel, signature, self.cache and self.cache.cache_path)

    def _meanwhile(self, signature: tuple[Any, ...], patience: Patience, *arguments: Any) -> Any:
        began = time.monotonic()

        def give_up() -> bool:
            spent = time.monotonic() - began
            wanted = _Misses.seconds_uncompiled + spent > SECONDS_BEFORE_COMPILING
            long = patience.stand_in is not None and spent > SECONDS_BEFORE_STANDING_IN
            return (wanted and self._ready(signature).is_set()) or long or patience.deadline.expired

        small = sum(array.nbytes for array in arrays_in(arguments)) <= MOST_BYTES_UNCOMPILED
        try:
            if small and not give_up():
                return run_uncompiled(self.kernel, arguments, give_up)
        except GivenUpError:
            pass
        finally:
            _Misses.seconds_uncompiled += time.monotonic() - began
        patience.deadline.check()
        if not (ready := self._ready(signature)).is_set():
            with (patience.stand_in or nullcontext)():
                while not ready.wait(POLL_SECONDS):
                    patience.deadline.check()
        return self.kernel.compile(signature)(*arguments)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_Misses.compiler.reset)


def kernel(function: F) -> F:
    """Compile a function that Python calls, and keep the result on disk.

    It has to do the same as plain Python, in which a solve runs it while it is being compiled.
    """
    compiled: Any = numba.njit(**_OPTIONS)(function)
    if (cache := KernelCache.of(function)) is not None:
        compiled._cache = cache  # noqa: SLF001
    compiled._compile_for_args = _Misses(compiled, cache)  # noqa: SLF001
    return compiled


def inner(function: F, forceinline: bool = False) -> F:
    """Compile a function that only kernels call."""
    own = {"no_cpython_wrapper": True, "forceinline": forceinline, "pipeline_class": PIPELINE}
    compiled: Any = numba.njit(**own, **_OPTIONS)(function)
    template = compiled.get_call_template
    # Numba would compile it again for every constant that it is called with.
    compiled.get_call_template = lambda args, named: template([*map(unliteral, args)], named)
    return compiled


def inline(function: F) -> F:
    """As `inner`, for a small function in a hot loop."""
    return inner(function, forceinline=True)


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
def below(state: Bits, count: int) -> int:
    return int(uniform(state) * count)
