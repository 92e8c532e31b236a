import dataclasses
import itertools
from decimal import Decimal

import brute
import numpy as np
import pytest

import cpsched as cs
from cpsched.models.pharmacy.data import DayData
from cpsched.search.pharmacy.bounds import cost_bound
from cpsched.search.pharmacy.covers import Covers
from cpsched.search.pharmacy.local import Day
from cpsched.search.pharmacy.patterns import pattern_bounds
from cpsched.search.pharmacy.practices import by_priority

QUICK = {"max_iterations": 40, "workers": 1, "time_limit": 120}


def test_the_pattern_bound_sees_what_does_not_fit_together():
    orders = [cs.Order(str(dose), "A", dose, 1, 0, 9) for dose in (40, 41, 42, 43, 44)]
    data = DayData(
        cs.PharmacyProblem(
            orders, [cs.Drug("A", 9, [cs.VialSize(50, 6), cs.VialSize(100, 10)])], split=False
        )
    )
    assert max(pattern_bounds(data, data.drugs[0], 0, cs.Deadline())) == 26


def test_the_bound_sees_sizes_and_windows():
    drug = cs.Drug("A", 10, [cs.VialSize(10, 6), cs.VialSize(30, 15)])

    def bound(second_release):
        orders = [cs.Order("a", "A", 14, 1, 0, 5), cs.Order("b", "A", 14, 1, second_release, 99)]
        data = DayData(cs.PharmacyProblem(orders, [drug]))
        return cost_bound(data, data.drugs[0], 0).bound

    assert (bound(13), bound(14)) == (15, 24)


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("method", ["auto", "exact"])
def test_equals_brute_force(method, seed):
    problem = brute.pharmacy_problem(seed)
    best, result = (
        brute.cheapest_day(problem),
        cs.solve(
            problem,
            method=method,
            time_limit=120,
            stall=0.4 if method == "auto" and seed > 5 else None,
        ),
    )
    assert result.status in (["infeasible"] if best is None else ["optimal", "feasible"])
    assert best is None or result.bound <= best <= result.objective
    assert result.status == "optimal" or best is None or (method == "auto" and seed > 5)


@pytest.mark.parametrize("seed", range(12))
def test_the_kernels_keep_a_valid_plan_and_its_true_cost(seed):
    day = cs.generate_pharmacy(30, drugs=3, stations=1 + seed % 3, split=seed % 2 == 0, seed=seed)
    stock = [cs.OpenVial(f"old {k}", "drug-A", 15 + k, 40 * k) for k in range(seed % 4)]
    problem = dataclasses.replace(day, open_vials=stock, max_lateness=30)
    data = DayData(problem)
    state = Day(data, np.random.default_rng(seed))
    state.line_up(*by_priority(data, data.due.tolist()))
    state.set_limit(data.limit)
    state.pack(state.starts.tolist())
    assert state.settle(0) == 0
    for step in range(25):
        plan = state.plan()
        assert list(problem.violations(plan)) == []
        assert problem.objective_of(plan) == data.money.units(state.costs.sum())
        state.improve(data.drug[step], 0.3)


def test_covers_on_a_coarse_grid_stay_on_the_safe_side():
    sizes = [cs.VialSize(99_991, 10), cs.VialSize(250_007, 23)]
    drug = DayData(cs.PharmacyProblem([], [cs.Drug("A", 1, sizes)])).drugs[0]
    plan, bound = Covers(drug, 10**6), Covers(drug, 10**6, generous=True)
    for amount in (1, 99_991, 99_992, 349_998, 349_999, 10**6):
        combinations = itertools.product(range(12), range(5))
        best = min(10 * a + 23 * b for a, b in combinations if 99_991 * a + 250_007 * b >= amount)
        assert bound.cost(np.array(amount)) <= best
        assert plan.counts(np.array([amount]))[0] @ drug.volumes >= amount


def overloaded(limit=0):
    orders = [cs.Order(f"P{k}", "A", 4, 20, 60, 100) for k in range(3)] + [
        cs.Order("calm", "A", 4, 5, 0, 300)
    ]
    return cs.PharmacyProblem(
        orders, [cs.Drug("A", 90, [cs.VialSize(8, 9.5)])], 1, limit, clock="08:00"
    )


@pytest.mark.parametrize("method", ["auto", "exact", "lns"])
def test_an_overloaded_day_is_explained(method):
    result = cs.solve(overloaded(), method=method, time_limit=60)
    assert result.status == "infeasible"
    assert all(
        text in result.explanation for text in ("09:00", "09:40", '"P0"', '"P2"', "is 20 min")
    )
    assert "calm" not in result.explanation


def test_min_plans_with_the_least_lateness():
    result = cs.solve(overloaded("min"), time_limit=60)
    assert (result.status, result.objective) == ("optimal", Decimal(19))
    assert overloaded().lateness_of(result.solution) == result.statistics["max_lateness"] == 20


@pytest.mark.parametrize("seed", range(1, 16, 2))
def test_min_equals_brute_force(seed):
    problem = brute.pharmacy_problem(seed)
    result = cs.solve(
        dataclasses.replace(problem, max_lateness="min"), method="exact", time_limit=120
    )
    least, timetables = brute.least_delays(problem)
    assert problem.delays_of(result.solution) == least
    assert result.objective == brute.cheapest_day(problem, among=timetables)


@pytest.mark.parametrize("method", ["auto", "lns"])
def test_planning_again_keeps_started_work_and_uses_open_vials(method):
    day = cs.generate_pharmacy(30, drugs=3, stations=2, seed=2)
    morning = cs.solve(day, **QUICK)
    noon = day.replan(morning.solution, 100)
    result = cs.solve(noon, start=morning, method=method, **{**QUICK, "max_iterations": 5})
    begun = [work for work in morning.solution.jobs if work.start < 100]
    opened = {draw.vial for work in begun for draw in work.draws}
    assert [work for work in result.solution.jobs if work.start < 100] == begun
    assert noon.open_vials
    assert result.objective <= sum(
        day.price_of(v.drug, v.volume) for v in morning.solution.vials if v.id not in opened
    )
    urgent = dataclasses.replace(noon, jobs=[*day.jobs, cs.Order("new", "drug-A", 5, 5, 0, 400)])
    assert cs.check(urgent, cs.solve(urgent, start=morning, **QUICK)) == []


def test_a_third_plan_needs_only_the_day_and_the_second(tmp_path):
    day = cs.generate_pharmacy(30, drugs=3, stations=2, seed=2)
    day = dataclasses.replace(day, open_vials=[cs.OpenVial("old", "drug-A", 3, 999)])
    noon = day.replan(cs.solve(day, **QUICK).solution, 80)
    cs.write(cs.solve(noon, **QUICK), tmp_path / "noon.json")
    second = cs.read_result(tmp_path / "noon.json").solution
    assert day.replan(second, 80) == noon
    assert day.replan(second, 120) == noon.replan(second, 120)
    assert "old" not in [vial.id for vial in day.replan(second, 500).open_vials]


def test_savings_are_against_two_practices():
    orders = [cs.Order(name, "A", 5, 10, 0, due) for name, due in zip("abcd", (10, 20, 99, 99))]
    orders.insert(1, cs.Order("other", "B", 1, 30, 0, 80))
    drugs = [cs.Drug("A", 40, [cs.VialSize(20, 100)]), cs.Drug("B", 40, [cs.VialSize(1, 1)])]
    problem = cs.PharmacyProblem(orders, drugs)
    found = cs.savings(problem, cs.solve(problem, time_limit=60))
    assert [(each.cost, each.saving) for each in found.values()] == [(401, 300), (201, 100)]
