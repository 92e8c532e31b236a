"""What the trials of every family share."""

import math
from decimal import Decimal

import cpsched as cs
from cpsched.backends.base import BackendError
from cpsched.backends.registry import find_backend
from cpsched.result import Result
from cpsched.search.methods.exact import solve_whole
from cpsched.search.running.budget import Budget
from cpsched.search.running.record import Record
from cpsched.search.running.solver import Solver

BACKENDS = ("ortools", "ortools", "highs", "pysat")
UNITS = (1, 1, 1, 1, Decimal("0.000000001"), 1_000, 30_000, 10**6, 10**8, 3 * 10**9)


def magnitude(rng, units=UNITS):
    """Multiplies a small number by some unit. A large one is blurred, so that no step divides."""
    unit = rng.choice(units)
    return lambda value, blur=True: (
        value * unit + (rng.randint(-1, 1) if blur and unit > 1 and value else 0)
    )


def without_some(rng, model, rules):
    """Removes none of these rules, or one, or now and then two. Returns those removed."""
    removed = set(rng.sample(rules, min(len(rules), rng.choice([0, 0, 1, 1, 1, 2]))))
    for rule in sorted(removed):
        if rng.random() < 0.8:
            model.remove(rule)
        else:
            model.replace(rule, lambda v: [])
    return removed


def certified(model, certificate):
    result = Result("", "unknown", None, None, None, "", "", 0, 0.0, certificate=certificate)
    return cs.certified_bound(model, result)


def lone_search(model, backend="ortools"):
    """A record with no first plan and no first bound, which a proof does not stop, and a solver."""
    budget = Budget(cs.Deadline(60))
    return Record(model, budget, -math.inf), Solver(find_backend(backend)[1], budget)


def whole_model_holds(model, backend, best, small=True):
    """The model alone claims nothing false, and on small numbers it proves the optimum."""
    record, solver = lone_search(model, backend)
    try:
        solve_whole(record, solver, cs.Deadline(20 if small else 2), effort=None if small else 2)
    except BackendError as error:  # floating point may give a plan that is a step out
        if small or "fails the check" not in str(error):
            raise AssertionError(str(error)) from error
    bound = math.inf if record.infeasible else record.bound
    assert bound is None or bound <= best
    assert record.objective is None or record.objective >= best
    assert "refutes" not in str(record.notes)
    assert bound == best or not small
    return record, solver


def result_holds(model, result, best):
    """A result's claims are true, and a certificate shows all that is said to rest on it."""
    bound = math.inf if result.status == "infeasible" else result.bound
    assert bound is None or bound <= best
    assert result.objective is None or result.objective >= best
    assert not any(word in (result.explanation or "") for word in ("refutes", "above a checked"))
    shown = cs.certified_bound(model, result)
    assert shown is None or shown <= best
    assert result.proved_by != "certificate" or shown >= bound


def finished(steps):
    """What a generator returns."""
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value
