"""Child processes that have none of this one's libraries, for solvers that do not survive a fork.

Starting Python takes longer than most windows do. So one new process is started, which loads no
solver, and forks a child for each pipe that it is sent.
"""

import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from importlib import import_module
from multiprocessing.connection import Connection

_START = "import sys; sys.path[:] = sys.argv[3:]; from cpsched.backends.nursery import run; run()"


class Nursery:
    """`task` is a module's function, which each child calls with its pipe and its parent's id."""

    def __init__(self, task: Callable[[Connection, int], object]) -> None:
        self._task = task.__module__, task.__name__
        self._lock = threading.Lock()
        self._running: tuple[subprocess.Popen[bytes], socket.socket] | None = None

    def hand_over(self, pipe: Connection) -> None:
        """Have a new child serve this end of a pipe."""
        with self._lock:
            if self._running is None or self._running[0].poll() is not None:
                ours, theirs = socket.socketpair()
                with theirs:
                    command = [sys.executable, "-c", _START, *self._task, *map(str, sys.path)]
                    process = subprocess.Popen(
                        command, stdin=theirs.fileno(), start_new_session=True
                    )
                self._running = process, ours
            socket.send_fds(self._running[1], [b"."], [pipe.fileno()])


def run() -> None:
    """Until the process that started this one ends, which closes the socket."""
    import_module("cpmpy")
    task, parent = getattr(import_module(sys.argv[1]), sys.argv[2]), os.getpid()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that children need no waiting for
    requests = socket.socket(fileno=0)
    while pipes := socket.recv_fds(requests, 1, 1)[1]:
        if os.fork() == 0:
            try:
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                task(Connection(pipes[0]), parent)
            finally:
                os._exit(0)
        os.close(pipes[0])
