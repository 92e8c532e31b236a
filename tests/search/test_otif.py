import random

import brute
import pytest

import cpsched as cs
from cpsched.search.otif import labelling


@pytest.mark.parametrize("first", range(0, 400, 50))
def test_auto_equals_brute_force(first):
    for seed in range(first, first + 50):
        problem = brute.otif_problem(seed)
        result = cs.solve(problem, time_limit=60, max_iterations=99)
        assert result.status == "optimal", seed
        assert brute.counts_of(result) == brute.pareto(brute.otif_selections(problem)), seed


@pytest.mark.parametrize("inner", [False, True])
def test_labelling_claims_only_what_holds(inner):
    for seed in range(150):
        problem = brute.otif_problem(seed, inner=inner)
        result = cs.solve(problem, method="labelling", time_limit=60)
        exact = brute.counts_of(result) == brute.pareto(brute.otif_selections(problem))
        assert result.status == "optimal" or inner, seed
        assert result.status == "feasible" or exact, seed


def test_the_counterexample():
    jobs = [cs.OtifJob("A", 0, 8, 5, 1), cs.OtifJob("B", 0, 9, 2, 1), cs.OtifJob("S", 2, 3, 1, 1)]
    problem = cs.OtifProblem(jobs, 9)
    published = cs.solve(problem, method="labelling")
    assert (published.status, brute.counts_of(published)) == ("feasible", [(2, 2)])
    result = cs.solve(problem, time_limit=60)
    assert (result.status, brute.counts_of(result)) == ("optimal", [(2, 2), (3, 0)])
    assert [run.id for run in result.solution.front[1].jobs] == ["B", "S", "A"]


def test_inner_jobs_beyond_the_budget_join_the_order(monkeypatch):
    monkeypatch.setattr(labelling, "MOST_EXTENSIONS", 1)
    for seed in range(20):
        problem = brute.otif_problem(seed)
        result = cs.solve(problem, time_limit=60, max_iterations=99)
        assert brute.counts_of(result) == brute.pareto(brute.otif_selections(problem)), seed


@pytest.mark.parametrize("inner", [False, True])
def test_prizes(inner):
    for seed in range(80):
        problem, rng = brute.otif_problem(seed, inner=inner), random.Random(seed)
        prizes = {job.id: (rng.randint(-2, 5), rng.randint(-1, 9)) for job in problem.jobs}
        best = max(sum(prizes[i][full] for i, full in s) for s in brute.otif_selections(problem))
        found = cs.collect_prizes(problem, prizes)
        assert found.prize == sum(prizes[run.id][run.full] for run in found.schedule.jobs) <= best
        assert found.optimal or inner
        assert found.prize == best or not found.optimal
