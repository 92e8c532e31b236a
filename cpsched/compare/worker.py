"""The process that does runs, one after another, until its input closes."""

import contextlib
import dataclasses
import os
import pickle
import sys
from importlib import import_module
from typing import Any

from cpsched.backends.isolation import end_with
from cpsched.compare.runs import Run
from cpsched.errors import printable
from cpsched.result import Result
from cpsched.solve import solve

MOST_STEPS = 300
WARM_UP_SECONDS = 0.3


def _filled(run: Run, result: Result) -> Run:
    objective = result.objective
    history = [[round(s, 4), float(value)] for s, value, _ in result.history if value is not None]
    if result.problem == "otif" and result.solution is not None:
        counts = [(point.scheduled, point.full) for point in result.solution.front]
        objective = -sum(
            (s - last) * (f + 1) for (s, f), last in zip(counts, [-1, *(s for s, _ in counts)])
        )
        history = [[round(result.history[-1].seconds, 4), float(objective)]]
    history = [step for k, step in enumerate(history) if k == 0 or step[1] != history[k - 1][1]]
    return dataclasses.replace(
        run,
        status="error" if result.statistics.get("backend_failed") else result.status,
        objective=objective,
        bound=result.bound,
        seconds=round(result.seconds, 4),
        build_seconds=round(result.build_seconds, 4),
        seconds_to_best=history[-1][0] if history else None,
        note=printable(result.explanation or ""),
        history=history[:: -1 - len(history) // MOST_STEPS][::-1],
    )


def _perform(run: Run, payload: bytes, warm: set[str]) -> Run:
    try:
        model, method, backend = pickle.loads(payload)
        if (family := model.problem.family) not in warm:  # so that no run pays for imports
            warm.add(family)
            for module in ("ortools", "pysat", "highs"):
                import_module(f"cpsched.backends.{module}")
            with contextlib.suppress(Exception):
                solve(model.problem, time_limit=WARM_UP_SECONDS, workers=1)
        options: dict[str, Any] = {
            "time_limit": run.time_limit,
            "seed": run.seed,
            "workers": run.workers,
        }
        return _filled(run, solve(model, method=method, backend=backend, **options))
    except Exception as error:
        return dataclasses.replace(run, note=printable(f"{type(error).__name__}: {error}")[:2_000])


def serve() -> None:
    requests, replies = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a solver prints must not pass for a reply
    end_with(os.getppid())
    warm: set[str] = set()
    with contextlib.suppress(EOFError, BrokenPipeError):
        while True:
            run, payload = pickle.load(requests)
            pickle.dump(_perform(run, payload, warm), replies)
            replies.flush()
    os._exit(0)
