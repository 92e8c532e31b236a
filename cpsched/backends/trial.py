"""Small models with known answers, which another solver has to pass before it is used."""

import random
from collections.abc import Iterator

import cpmpy as cp

from cpsched.backends.base import Backend, Request
from cpsched.backends.isolation import solve_isolated
from cpsched.deadline import Deadline

PATIENCE_SECONDS = 30
TIME_OUTS = (0.01, 0.03)  # in seconds, without an objective and with one
KILLED_AFTER_SECONDS = 0.3  # beyond its time-out


def fault_of(backend: Backend) -> str | None:
    """What it gets wrong, if anything. It runs in a child process, as it does in a solve."""
    try:
        return next(_faults(backend), None)
    except Exception as error:
        text = " ".join(str(error).split()).removeprefix("RuntimeError: ")
        return text[:200] or type(error).__name__


def _faults(backend: Backend) -> Iterator[str]:
    x, y = cp.boolvar(shape=3, name="trial"), cp.intvar(0, 3, name="trial y")
    covers = cp.sum(x * [3, 4, 5]) + y >= 8
    model = cp.Model(covers, minimize=cp.sum(x * [1_002, 1_001, 1_004]) + 400 * y)
    hint = [*((var, 1) for var in x), (y, 2)]
    answer = solve_isolated(backend, Request(model, hint, Deadline(PATIENCE_SECONDS), 1, 2))
    if (answer.status, answer.bound) != ("optimal", 2_005):
        yield f"it says {answer.status}, with a bound of {answer.bound}, where the optimum is 2005"

    model = cp.Model(covers, cp.sum(x) + y <= 1)
    answer = solve_isolated(backend, Request(model, (), Deadline(PATIENCE_SECONDS)))
    if answer.status != "infeasible":
        yield f"it says {answer.status} of a model that has no solution"

    for optimised, seconds in zip((False, True), TIME_OUTS):
        model, deadline = needle(optimised), Deadline(seconds + KILLED_AFTER_SECONDS)
        answer = solve_isolated(backend, Request(model, (), deadline, effort=seconds))
        if answer.status == "infeasible" or (answer.bound or 0) > 0:
            yield "it takes a time-out for a proof"


def needle(optimised: bool) -> cp.Model:
    """A market split with a planted solution, which is hard to find. Its optimum is 0."""
    rng, x = random.Random(0), cp.boolvar(shape=40, name="trial")
    rows = [[rng.randint(1, 99) for _ in x] for _ in range(5)]
    misses = [cp.sum(x * row) - sum(row[::2]) for row in rows]
    if not optimised:
        return cp.Model([miss == 0 for miss in misses])
    most = cp.intvar(0, 999, name="trial miss")
    return cp.Model([[miss <= most, -miss <= most] for miss in misses], minimize=most)
