"""Run a back end in a child process, so that its deadline holds and its crash is contained."""

import contextlib
import gc
import os
import signal
import threading
import time
import warnings
from multiprocessing.connection import Connection, Pipe
from typing import Any, NoReturn

from cpsched.backends.base import Answer, Backend, Request, Values, changed, not_an_answer
from cpsched.backends.nursery import Nursery
from cpsched.deadline import POLL_SECONDS, Deadline
from cpsched.errors import OutOfTimeError

# The child is told to stop this much early, so that its bound arrives before it is killed.
MARGIN_SECONDS = 0.1


def solve_isolated(backend: Backend, request: Request) -> Answer:
    """The back end's answer, or the last solution that it reported before the deadline."""
    if not hasattr(os, "fork"):
        return backend.solve(request)
    if not getattr(backend, "survives_fork", True):
        return _solve_afresh(backend, request)
    ours, theirs = Pipe(duplex=False)
    parent = os.getpid()
    with warnings.catch_warnings():
        # Python warns of locks held by other threads. A child stuck on one is killed in time.
        warnings.simplefilter("ignore", DeprecationWarning)
        child = os.fork()
    if child == 0:
        _serve(backend, request, theirs, parent)
    theirs.close()
    try:
        return _listen(ours, request)
    finally:
        ours.close()
        with contextlib.suppress(ProcessLookupError, ChildProcessError):
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)


def _solve_afresh(backend: Backend, request: Request) -> Answer:
    """In a process that shares nothing with this one, where the solver may have been loaded."""
    ours, theirs = Pipe()
    with ours:
        with theirs:
            _nursery.hand_over(theirs)
        if (child := _received(ours, request)) is None:
            return Answer("unknown")
        try:
            settings = request.seed, request.workers, request.effort
            counters = [kind.counter for kind in _kinds_of_variable()]
            ours.send((backend, request.model, list(request.hint), settings, counters))
            ours.send(request.deadline.remaining)
            return _listen(ours, request)
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.kill(child, signal.SIGKILL)


def _serve_afresh(pipe: Connection, parent: int) -> None:
    pipe.send(os.getpid())
    backend, model, hint, settings, counters = pipe.recv()
    for kind, counter in zip(_kinds_of_variable(), counters):
        kind.counter = counter  # or a new variable could get the name of one in the model
    _serve(backend, Request(model, hint, Deadline(pipe.recv()), *settings), pipe, parent)


_nursery = Nursery(_serve_afresh)


def _kinds_of_variable() -> tuple[Any, Any]:
    from cpmpy.expressions.variables import _BoolVarImpl, _IntVarImpl

    return _BoolVarImpl, _IntVarImpl


def _received(pipe: Connection, request: Request) -> Any:
    """The child's next message, or None at the deadline."""
    while not request.deadline.expired:
        if pipe.poll(POLL_SECONDS):
            try:
                return pipe.recv()
            except (EOFError, OSError):
                raise RuntimeError("its process died") from None
    return None


def _listen(pipe: Connection, request: Request) -> Answer:
    best = Answer("unknown")
    while (message := _received(pipe, request)) is not None:
        if isinstance(message, Answer):
            return message
        if isinstance(message, str):
            raise RuntimeError(message)
        best = Answer("feasible", *message)
        request.report(*message)
    return best


def end_with(parent: int) -> None:
    """Have this process end soon after its parent does, however that happens."""

    def follow() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=follow, daemon=True).start()


def _serve(backend: Backend, request: Request, pipe: Connection, parent: int) -> NoReturn:
    def report(values: Values, bound: int | None) -> None:
        pipe.send((values, bound))

    try:
        gc.freeze()  # a collection would copy every page of the parent
        for signal_number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(signal_number, signal.SIG_IGN)
        end_with(parent)
        left = request.deadline.remaining
        deadline = request.deadline.within(max(0.8 * left, left - MARGIN_SECONDS))
        answer = backend.solve(changed(request, deadline=deadline, report=report))
        pipe.send(answer if isinstance(answer, Answer) else not_an_answer(answer))
    except OutOfTimeError:
        pipe.send(Answer("unknown"))
    except Exception as error:
        pipe.send(f"{type(error).__name__}: {error}")
    finally:
        os._exit(0)
