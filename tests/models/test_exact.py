"""Every whole model, on every back end, against brute force.

The models are solved with no plan or bound from search, which could hide a fault in them.
"""

import brute
import pytest
from audit.common import lone_search

import cpsched as cs
from cpsched.search.methods.exact import solve_whole


def solved(model, backend="ortools"):
    record, solver = lone_search(model, backend)
    solve_whole(record, solver, cs.Deadline(120), effort=100)
    assert record.objective == record.bound
    assert record.best is not None or record.infeasible
    return record.objective


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("formulation", ["default", "paper"])
def test_vials(backend, formulation, seed):
    problem = brute.vial_problem(seed, 6)
    assert solved(cs.VialModel(problem, formulation), backend) == brute.fewest_vials(problem)


@pytest.mark.parametrize("seed", range(8))
def test_vials_with_running_sums(seed, monkeypatch):
    monkeypatch.setattr("cpsched.models.vials.encoding.JOBS_A_RUNNING_SUM", 3)
    problem = brute.vial_problem(seed, 9)
    assert solved(cs.VialModel(problem)) == brute.fewest_vials(problem)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("formulation", ["default", "mip", "cp"])
def test_batch(backend, formulation, seed):
    problem = brute.batch_problem(seed, 6 if backend == "ortools" else 4)
    assert solved(cs.BatchModel(problem, formulation), backend) == brute.best_batches(problem)


@pytest.mark.parametrize("seed", range(24))
def test_pharmacy(backend, seed):
    problem = brute.pharmacy_problem(seed)
    assert solved(cs.PharmacyModel(problem), backend) == brute.cheapest_day(problem)


@pytest.mark.parametrize("seed", range(12))
def test_otif(backend, seed):
    problem = brute.otif_problem(seed, 5)
    result = cs.solve(problem, method="exact", backend=backend, time_limit=120, max_iterations=99)
    assert result.status == "optimal"
    assert brute.counts_of(result) == brute.pareto(brute.otif_selections(problem))


def test_negative_sizes_give_room_back():
    items = [cs.Item("a", (6, 1, 1)), cs.Item("b", (5, 1, 1)), cs.Item("c", (-1, 1, 1))]
    problem = cs.PackingProblem(items, (10, 10, 10))
    assert solved(cs.VialModel(problem)) == 1
    result = cs.solve(problem, time_limit=60)
    assert (result.status, result.objective) == ("optimal", 1)
