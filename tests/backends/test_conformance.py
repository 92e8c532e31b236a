"""What every back end has to do."""

import itertools
import random

import brute
import cpmpy as cp
import pytest

import cpsched as cs
from cpsched.backends.registry import find_backend
from cpsched.errors import OutOfTimeError


@pytest.fixture(params=["ortools", "pysat", "highs", "pindakaas"])
def solver(request):
    return find_backend(request.param)[1]()


def pigeons(count):
    x = cp.boolvar(shape=(count, count - 1), name="x")
    return [cp.sum(row) == 1 for row in x] + [cp.sum(column) <= 1 for column in x.T]


@pytest.mark.parametrize("seed", range(6))
def test_optimum_equals_brute_force(solver, seed):
    rng = random.Random(seed)
    weights, costs = ([rng.randint(-9, 9) for _ in range(4)] for _ in range(2))
    x = [cp.intvar(-1, 2, name=f"x{k}") for k in range(4)]

    def dot(factors, values):
        return sum(a * b for a, b in zip(factors, values))

    points = itertools.product(range(-1, 3), repeat=4)
    best = min(dot(costs, p) for p in points if dot(weights, p) <= 3 and p[0] != p[1])
    answer = solver.solve(
        cs.Request(cp.Model(dot(weights, x) <= 3, x[0] != x[1], minimize=dot(costs, x) + 7))
    )
    assert (answer.status, answer.bound) == ("optimal", best + 7)
    assert dot(costs, [answer.values[var.name] for var in x]) == best


def test_infeasible(solver):
    answer = solver.solve(cs.Request(cp.Model(pigeons(4))))
    assert (answer.status, answer.values) == ("infeasible", None)


def test_a_time_out_is_not_a_proof(solver):
    rng = random.Random(0)
    x = cp.boolvar(shape=40, name="x")
    rows = [
        [rng.randint(1, 99) for _ in x] for _ in range(5)
    ]  # a market split, with a planted answer
    model = cp.Model([cp.sum(x * row) == sum(row[::2]) for row in rows])
    if (
        solver.name == "pindakaas"
    ):  # it cannot be interrupted, so `solve` runs it in a child process
        from cpsched.backends.isolation import solve_isolated

        answer = solve_isolated(solver, cs.Request(model, deadline=cs.Deadline(0.3)))
    else:
        try:
            answer = solver.solve(cs.Request(model, deadline=cs.Deadline(0.3)))
        except OutOfTimeError:
            answer = cs.Answer("unknown")
    assert answer.status != "infeasible"
    assert (answer.values is None) == (answer.status == "unknown")


@pytest.mark.parametrize("good", [True, False])
def test_a_hint_never_changes_the_optimum(solver, good):
    x, y = cp.intvar(0, 9, name="x"), cp.boolvar(name="y")
    model = cp.Model(x + 5 * y >= 7, minimize=x + 2 * y)
    answer = solver.solve(cs.Request(model, hint=[(x, 7 if good else 0), (y, 0)]))
    assert (answer.status, answer.values) == ("optimal", {"x": 2, "y": 1})


def test_a_hint_is_followed(backend):
    x = cp.boolvar(shape=30, name="x")
    rows = [[random.Random(k * 31 + j).randint(1, 99) for j in range(30)] for k in range(4)]
    model = cp.Model([cp.sum(x * row) == sum(row[::2]) for row in rows])
    hint = [(var, 1 - j % 2) for j, var in enumerate(x)]
    answer = find_backend(backend)[1]().solve(cs.Request(model, hint, cs.Deadline(60)))
    assert answer.values == {var.name: value for var, value in hint}


def test_serves_exact_and_lns(solver):
    assert (
        cs.solve(brute.six_jobs(5), method="exact", backend=solver, time_limit=60).status
        == "optimal"
    )
    assert cs.solve(brute.six_jobs(6), method="lns", backend=solver, time_limit=60).objective == 2


def test_a_model_too_large_is_refused(backend):
    result = cs.solve(
        cs.generate_vials(3_000, kind=6), method="exact", backend=backend, time_limit=60
    )
    assert result.status == "feasible"
    assert "too large" in result.explanation
    assert '"auto"' in result.explanation
