"""Compiles kernels in the background, in a process that leaves them in the cache.

That process has a core of its own, and finishes what it was asked even if this one has ended.
"""

import importlib
import logging
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

log = logging.getLogger("cpsched")

_SERVE = (
    "import sys; sys.path[:] = sys.argv[1:]; from cpsched.search.jit.compiler import serve; serve()"
)


class Compiler:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._ready: dict[tuple[Any, ...], threading.Event] = {}
        self._orders: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()

    def ready(self, kernel: Any, signature: tuple[Any, ...], folder: str | None) -> threading.Event:
        """Order a kernel, unless that is done. `folder` is its cache, if it has one."""
        with self._lock:
            if (kernel, signature) not in self._ready:
                if not self._ready:
                    log.warning("Compiling kernels in the background. This happens once.")
                    self._process = _started()
                    threading.Thread(target=self._collect, daemon=True, name="compiler").start()
                self._ready[kernel, signature] = threading.Event()
                self._orders.put((kernel, signature, self._sent(kernel, signature, folder)))
            return self._ready[kernel, signature]

    def _sent(self, kernel: Any, signature: tuple[Any, ...], folder: str | None) -> bool:
        if folder and self._process and self._process.stdin:
            with suppress(OSError):
                order = kernel.__module__, kernel.__name__, signature, folder
                self._process.stdin.write(pickle.dumps(order))
                return True
        return False

    def _collect(self) -> None:
        """Load each kernel as it arrives. One that could not be cached is compiled here."""
        while True:
            kernel, signature, sent = self._orders.get()
            if sent and self._process and self._process.stdout:
                self._process.stdout.read(1)
            with suppress(Exception):  # the caller meets it again, and can raise it
                kernel.compile(signature)
            self._ready[kernel, signature].set()


def _started() -> subprocess.Popen[bytes] | None:
    with suppress(OSError):
        return subprocess.Popen(
            [sys.executable, "-c", _SERVE, *sys.path],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
    return None


@contextmanager
def _alone(path: Path) -> Iterator[None]:
    """Of several processes that want a kernel, one compiles it and the others load it."""
    with path.open("w") as file:
        if sys.platform != "win32":
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX)
        yield


def serve() -> None:
    with suppress(EOFError):
        while True:
            module, name, signature, folder = pickle.load(sys.stdin.buffer)
            with _alone(Path(folder, f"{module}.{name}.lock")):
                getattr(importlib.import_module(module), name).compile(signature)
            with suppress(OSError):
                os.write(sys.stdout.fileno(), b".")
