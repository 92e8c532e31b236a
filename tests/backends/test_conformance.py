"""What every back end has to do."""

import itertools
import random

import brute
import cpmpy as cp
import pytest
from audit import global_constraints

import cpsched as cs
from cpsched.backends import trial
from cpsched.backends.isolation import solve_isolated
from cpsched.backends.registry import find_backend

EXTRA = ["choco", "exact", "pumpkin", "scip", "z3"]  # pip install ".[solvers]"


def installed(name):
    if name in EXTRA and not cp.SolverLookup.lookup(name).supported():
        pytest.skip(f"{name} is not installed")
    return find_backend(name)[1]()


@pytest.fixture(params=["ortools", "pysat", "highs", "pindakaas", *EXTRA])
def solver(request):
    return installed(request.param)


@pytest.fixture(params=EXTRA)
def extra(request):
    return installed(request.param)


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


@pytest.mark.parametrize("optimised", [False, True])
def test_a_time_out_is_not_a_proof(solver, optimised):
    request = cs.Request(trial.needle(optimised), deadline=cs.Deadline(0.4), effort=0.05)
    answer = solve_isolated(solver, request)
    assert answer.status != "infeasible" and (answer.bound or 0) <= 0
    assert answer.status != "optimal" or answer.values.get("trial miss", 0) == 0
    assert (answer.values is None) == (answer.status == "unknown")


@pytest.mark.parametrize("weight", [999, 1_000, -20_000])
def test_a_large_optimum_is_proved(solver, weight):
    x, y = cp.intvar(1, 4, name="x"), cp.intvar(0, 4, name="y")
    model = cp.Model(x + y == 4, y != 3, minimize=weight * x + y)
    answer = solver.solve(cs.Request(model, deadline=cs.Deadline(30)))
    assert (answer.status, answer.bound) == ("optimal", min(2 * weight + 2, 4 * weight))


def test_every_variable_gets_a_value(solver):
    x, y, z = cp.intvar(2, 5, name="x"), cp.boolvar(name="y"), cp.intvar(1, 3, name="z")
    answer = solver.solve(cs.Request(cp.Model(x >= 0, y | ~y, minimize=-z)))
    assert (answer.status, answer.bound, set(answer.values)) == ("optimal", -3, {"x", "y", "z"})


@pytest.mark.parametrize(("seed", "workers"), [(1, 2), (10**12, 1)])
def test_any_seed_and_workers_give_the_optimum(solver, seed, workers):
    x = cp.intvar(0, 4, shape=3, name="x")
    model = cp.Model(x[0] < x[1], x[1] < x[2], minimize=cp.sum(x))
    answer = solve_isolated(solver, cs.Request(model, seed=seed, workers=workers))
    assert (answer.status, answer.bound) == ("optimal", 3)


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


@pytest.mark.parametrize(
    "problem",
    [
        cs.generate_vials(7, kind=6, seed=3),
        cs.generate_batch(7, seed=1),
        cs.generate_pharmacy(5, seed=1),
        cs.generate_otif(4, seed=1),
    ],
    ids=lambda problem: problem.family,
)
def test_every_family_gets_the_optimum_of_cp_sat(extra, problem):
    ours, theirs = (
        cs.solve(problem, method="exact", backend=backend, time_limit=60, workers=1)
        for backend in ("ortools", extra)
    )
    assert (theirs.status, theirs.objective) == ("optimal", ours.objective), theirs.explanation


def test_windows_run_after_the_solver_has_run_in_this_process(extra):
    extra.solve(cs.Request(trial.needle(True), deadline=cs.Deadline(30), effort=0.05))
    problem = cs.generate_vials(60, kind=6, seed=1)
    result = cs.solve(
        problem, method="lns", backend=extra, max_iterations=8, time_limit=60, workers=1
    )
    assert not result.statistics.get("backend_failed"), result.explanation


def test_globals_hold_to_brute_force(extra):
    for name in global_constraints.NAMES:
        rng = random.Random(f"{name} {extra.name}")
        global_constraints.on_back_end(rng, extra.name, global_constraints.constraint(rng, name))


def test_a_model_too_large_is_refused(backend):
    result = cs.solve(
        cs.generate_vials(3_000, kind=6), method="exact", backend=backend, time_limit=60
    )
    assert result.status == "feasible"
    assert "too large" in result.explanation
    assert '"auto"' in result.explanation
