import brute
import pytest

import cpsched as cs


@pytest.mark.parametrize("seed", range(30))
def test_auto_equals_brute_force(seed):
    problem = brute.batch_problem(seed, 8)
    result = cs.solve(problem, time_limit=60)
    assert (result.status, result.objective) == ("optimal", brute.best_batches(problem))


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize("method", ["branch-mip", "branch-cp"])
def test_branch_and_bound_alone_equals_brute_force(method, seed, monkeypatch):
    monkeypatch.setattr("cpsched.search.batch.toolkit.BatchToolkit.prepare", lambda self: None)
    problem = brute.batch_problem(seed, 5)
    result = cs.solve(problem, method=method, time_limit=120)
    assert (result.status, result.objective) == ("optimal", brute.best_batches(problem))


@pytest.mark.parametrize("method", ["branch-mip", "branch-cp", "lns"])
def test_model_based_methods_on_every_back_end(method, backend):
    problem = brute.batch_problem(3, 4)
    result = cs.solve(problem, method=method, backend=backend, max_iterations=12, time_limit=120)
    assert (result.objective, result.explanation) == (brute.best_batches(problem), None)


def test_windows_survive_huge_times():
    jobs = [
        cs.BatchJob(j.id, j.duration * 10**9, j.size, j.due * 10**9)
        for j in cs.generate_batch(12).jobs
    ]
    result = cs.solve(cs.BatchProblem(jobs, 10), method="lns", max_iterations=2, time_limit=60)
    assert (result.explanation, result.statistics["iterations"]) == (None, 2)


@pytest.mark.parametrize("method", ["rbs", "lns"])
def test_heuristics_improve_on_best_fit(method):
    problem = cs.generate_batch(30, seed=1)
    first, later = (
        cs.solve(problem, method=method, max_iterations=n, time_limit=120) for n in (1, 30)
    )
    assert later.objective < first.objective
