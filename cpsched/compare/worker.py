"""The process that does runs, one after another, until its input closes."""

import contextlib
import dataclasses
import os
import pickle
import sys
from functools import partial

from cpsched.backends.isolation import end_with
from cpsched.backends.registry import find_backend
from cpsched.compare.runs import Run
from cpsched.compiling import compile_kernels
from cpsched.errors import printable
from cpsched.family import Family, register_family
from cpsched.problems.base import P, S
from cpsched.result import Result
from cpsched.search.methods.goals import as_minimised
from cpsched.solve import solve

MOST_STEPS = 300
WARM_UP_SECONDS = 0.3


def _filled(run: Run, result: Result, family: Family[P, S]) -> Run:
    result = as_minimised(result)
    objective = result.objective
    history = [[round(s, 4), float(value)] for s, value, _ in result.history if value is not None]
    if result.solution is not None and (score := family.score(result.solution)) is not None:
        objective, history = score, [[round(result.history[-1].seconds, 4), float(score)]]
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
        family, model, method, backend = pickle.loads(payload)
        register_family(family)  # one from the user's script is known nowhere else
        if family.name not in warm:  # so that no run pays for imports or compiling
            warm.add(family.name)
            from cpsched.backends import highs, ortools, pysat  # noqa: F401

            with contextlib.suppress(Exception):
                trial = solve(model.problem, time_limit=WARM_UP_SECONDS, workers=1)
                if trial.statistics.get("compiling"):
                    compile_kernels(family.name)
        find_backend(backend)  # nor for the trial of another solver
        run_with = partial(solve, time_limit=run.time_limit, seed=run.seed, workers=run.workers)
        return _filled(run, run_with(model, method=method, backend=backend), family)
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
