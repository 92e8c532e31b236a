import brute
import pytest

import cpsched as cs
from cpsched.search.batch import buckets, layers, partition, prices
from cpsched.search.batch.jobs import Instance, every_job


def finished(steps):
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value


@pytest.mark.parametrize("seed", range(120))
def test_bounds_dominance_and_pools_against_brute_force(seed):
    model = cs.BatchModel(brute.batch_problem(seed))
    instance, best = Instance(model), brute.best_batches(model.problem)
    jobs = instance.jobs
    rounds = [prices.area_prices(jobs), *prices.generate(jobs, cs.Deadline())]
    found, bound = buckets.buckets_of(jobs, every_job(7))
    assert max(bound, model._data.bucket_bound, *(each.bound(jobs) for each in rounds)) <= best
    assert model._data.fewest_batches <= len(cs.solve(model, method="edd").solution.batches)
    for own in (rounds[0], rounds[-1]):
        plan, _ = finished(layers.within(jobs, own, found, best, 1_000))
        assert model.problem.objective_of(instance.plan(plan)) == best
        assert finished(layers.within(jobs, own, found, best - 1, 1_000)) == (None, True)
    pool = partition.cheapest(jobs, own, best - own.bound(jobs) + 1e-3, 1_000, cs.Deadline())
    plan, bound = partition.best_partition(jobs, pool.batches, best, 10**6, cs.Deadline())
    assert instance.lateness(plan) == best >= bound > best - 1


@pytest.mark.parametrize("seed", range(30))
def test_auto_equals_brute_force(seed):
    problem = brute.batch_problem(seed, 8)
    result = cs.solve(problem, time_limit=60)
    assert (result.status, result.objective) == ("optimal", brute.best_batches(problem))


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize("method", ["branch-mip", "branch-cp"])
def test_branch_and_bound_alone_equals_brute_force(method, seed, monkeypatch):
    monkeypatch.setattr("cpsched.search.batch.toolkit.FamilyToolkit.prepare", lambda self: None)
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
