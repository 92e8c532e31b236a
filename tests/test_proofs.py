"""Claims on edge cases, through the public interface, each with the right value."""

import dataclasses
import json
import math
from decimal import Decimal

import brute
import cpmpy as cp
import pytest

import cpsched as cs


def one_drug(orders, *options, size=10, **named):
    return cs.PharmacyProblem(orders, [cs.Drug("D", 99, [cs.VialSize(size, 1)])], *options, **named)


def exact(model, **options):
    return cs.solve(model, method="exact", workers=1, time_limit=60, **options)


@pytest.mark.parametrize(("weight", "status"), [(10**12, "optimal"), (3 * 10**17, "feasible")])
def test_a_huge_objective_is_exact_and_proved_only_within_the_limit(weight, status):
    model = cs.VialModel(brute.six_jobs(None))
    model.minimize(
        lambda v: weight * v.vials_opened + v.completion_of("J6") + v.completion_of("J5")
    )
    result = exact(model)
    assert (result.status, result.objective) == (status, 2 * weight + 14)
    assert ("too large" in (result.explanation or "")) == (result.bound is None)


@pytest.mark.parametrize(
    "product",
    [
        lambda v: sum(v.consumption[j] * v.completion_of(job) for j, job in enumerate("ab")),
        lambda v: cp.sum(v.consumption * v.duration * v.assigned[:, 0]),
    ],
)
def test_values_past_64_bits_are_refused_by_name(product):
    problem = cs.VialProblem([(job, 4 * 10**9, 4 * 10**9) for job in "ab"], 10**10, 10**10)
    model = cs.VialModel(problem)
    model.add(lambda v: product(v) >= v.count_of(1), "area")
    with pytest.raises(cs.InputError, match=r'fragment "area": .* 64 bits'):
        exact(model)
    model = cs.VialModel(problem)
    model.minimize(product)
    with pytest.raises(cs.InputError, match=r"objective: .* 64 bits"):
        exact(model)


def test_numpy_may_not_wrap_inside_a_fragment():
    model = cs.VialModel(brute.six_jobs())
    model.add(lambda v: [v.load_of(0) <= v.consumption[2] * (4 * 10**18)], "wraps")
    with pytest.raises(cs.InputError, match=r'"wraps".*overflow'):
        exact(model)


@pytest.mark.parametrize(("unit", "status"), [(1_000, "optimal"), (10**6, "feasible")])
def test_highs_proves_only_on_moderate_numbers(unit, status):
    jobs = [(j.id, j.duration * unit, j.consumption, j.due * unit) for j in brute.six_jobs().jobs]
    result = exact(
        cs.VialModel(cs.VialProblem(jobs, 10 * unit, 10, 5 * unit), "paper"), backend="highs"
    )
    assert (result.status, result.objective) == (status, 3)
    assert result.proved_by == ("highs" if status == "optimal" else "certificate")


def test_an_untrusted_infeasible_is_unknown():
    model = cs.VialModel(brute.six_jobs(9))
    model.add(lambda v: 10**16 * v.vials_opened + v.count_of(0) <= 10**16)
    result = exact(model)
    assert (result.status, result.proved_by) == ("unknown", "certificate")
    assert "too large" in result.explanation


def test_a_refuted_bound_is_withdrawn():
    class Boastful:
        name = "boastful"

        def run(self, search):
            search.prove(99)

    result = cs.solve(brute.six_jobs(5), method=Boastful())
    assert (result.status, result.bound, result.proved_by) == ("feasible", 2, "certificate")
    assert "refutes the bound of 99" in result.explanation


def test_labelling_proves_nothing_without_the_machine():
    model = cs.OtifModel(cs.OtifProblem([cs.OtifJob(j, 0, 3, 2, 1) for j in "abc"], 3))
    model.remove("machine")
    assert cs.solve(model, method="labelling").status == "feasible"
    result = cs.solve(model, time_limit=60)
    assert (result.status, brute.counts_of(result)) == ("optimal", [(3, 3)])


def test_without_windows_jobs_stay_in_the_slot():
    model = cs.OtifModel(cs.OtifProblem([cs.OtifJob(j, 0, 1, 2, 0) for j in "ab"], 2))
    model.remove("windows")
    late = cs.OtifPoint.of([cs.OtifRun("a", 0, True), cs.OtifRun("b", 2, True)])
    assert brute.counts_of(cs.solve(model)) == [(1, 1)]
    assert "ends too late" in cs.check(model, cs.OtifSolution([late]))[0]


def test_the_least_lateness_without_stations():
    model = cs.PharmacyModel(one_drug([cs.Order(j, "D", 1, 5, 0, 4) for j in "abc"], 1, "min"))
    model.remove("stations")
    result = cs.solve(model, time_limit=60)
    assert (result.status, model.problem.lateness_of(result.solution)) == ("optimal", 1)


@pytest.mark.parametrize("method", ["auto", "exact", "lns", "edd"])
def test_an_order_of_no_length_goes_before_work_that_begins_now(method):
    orders = [cs.Order("label", "D", 1, 0, 0, 5), cs.Order("long", "D", 1, 4, 0, 9)]
    day = one_drug(orders, started=[cs.Preparation("long", 1, 5)])
    assert cs.solve(day, method=method, time_limit=60).objective == 1
    later = cs.solve(dataclasses.replace(day, now=6, max_lateness=3), method="exact")
    assert (later.status, cs.certified_bound(day, later)) == ("infeasible", None)


def test_a_fragment_may_demand_waiting():
    model = cs.PharmacyModel(one_drug([cs.Order(j, "D", 1, 1, 0, 2) for j in "ab"], 1, None))
    model.add(lambda v: [v.start_of("a") >= 500, v.start_of("b") >= v.completion_of("a") + 200])
    assert (exact(model).status, exact(model).objective) == ("optimal", 2)
    model.minimize(lambda v: -v.start_of("a"))
    result = exact(model)
    assert (result.status, result.bound) == ("feasible", None)
    assert "leaves out plans that end after" in result.explanation


def test_a_fragment_may_demand_waste():
    model = cs.PharmacyModel(one_drug([cs.Order("a", "D", 9, 1, 0, 2)]))
    model.add(lambda v: v.draws_of("a") >= 4)
    result = exact(model)
    assert (result.status, result.objective) == ("optimal", 4)


def test_a_deadline_inside_a_lambda_frees_the_order():
    model = cs.VialModel(brute.six_jobs(None))
    model.add(lambda v: [cs.finish_by("J6", 1)(v), v.count_of(0) == 3])
    result = exact(model)
    assert (result.status, result.objective, result.solution.vials[0][0]) == ("optimal", 2, "J6")


def test_the_capacity_is_the_machines_when_its_rule_is_replaced():
    jobs = [cs.BatchJob(j, 3, 4) for j in "abc"]
    model = cs.BatchModel(cs.BatchProblem(jobs, 9, objective="makespan"))
    model.replace("capacity", lambda v: [v.load_of(k) <= v.capacity for k in v.batches])
    assert exact(model).objective == 6


CERTIFIED = {
    "volume": (brute.six_jobs(6), 2),
    "prices": (brute.six_jobs(5), 3),
    "overload": (brute.six_jobs(4), math.inf),
    "dual feasible": (cs.PackingProblem([(j, [Decimal("3.4")]) for j in range(7)], [10]), 4),
    "clique": (cs.PackingProblem([(0, [6, 6, 0]), (1, [6, 0, 6]), (2, [0, 6, 6])], [9] * 3), 3),
    "buckets": (cs.BatchProblem([(j, 2.5, 6, 1) for j in "ab"], 10), 4),
    "drugs": (one_drug([cs.Order(j, "D", 6, 1, 0, 9) for j in "abc"]), 2),
}


@pytest.mark.parametrize("kind", CERTIFIED)
def test_a_certificate_is_saved_and_verified(kind, tmp_path):
    problem, bound = CERTIFIED[kind]
    cs.write(cs.solve(problem, workers=1, max_iterations=99), tmp_path / "result.json")
    result = cs.read_result(tmp_path / "result.json")
    assert json.loads((tmp_path / "result.json").read_text())["format"] == 2
    assert (result.proved_by, result.certificate["kind"]) == ("certificate", kind)
    assert cs.certified_bound(problem, result) == bound


@pytest.mark.parametrize("duration", [Decimal("100000000.005859375"), Decimal("400000000000.5")])
def test_saving_keeps_every_digit_of_a_bound(duration, tmp_path):
    problem = cs.BatchProblem([(j, duration, 1) for j in "abc"], 1, objective="makespan")
    for item, name in ((problem, "p.json"), (cs.solve(problem), "r.json")):
        cs.write(item, tmp_path / name)
    result = cs.read_result(tmp_path / "r.json")
    assert cs.read(tmp_path / "p.json") == problem
    assert result.bound == cs.certified_bound(problem, result) == 3 * duration


def test_cp_sat_proves_no_front_on_times_in_the_billions():
    jobs = [cs.OtifJob(j, 0, 9 * 10**9, 4 * 10**9, 10**9) for j in "abc"]
    result = exact(cs.OtifProblem(jobs, 9 * 10**9))
    assert (result.status, brute.counts_of(result)) == ("feasible", [(2, 1)])
    assert "too large" in result.explanation


def test_a_certificate_speaks_only_of_the_problem_or_model_given():
    result = cs.solve(brute.six_jobs(5), workers=1, max_iterations=99)
    assert cs.certified_bound(brute.six_jobs(6), result) in (None, 1, 2)
    assert cs.certified_bound(cs.generate_batch(6), result) is None
    model = cs.VialModel(brute.six_jobs(5))
    model.minimize(lambda v: v.vials_opened - 9)
    assert cs.certified_bound(model, result) is None
    model = cs.VialModel(brute.six_jobs(None))
    model.add(cs.keep_apart("J1", "J2", "J3", "J4"))
    apart = cs.solve(model)
    assert (cs.certified_bound(model, apart), cs.certified_bound(model.problem, apart)) == (4, None)


def test_a_back_ends_word_is_named_beside_the_best_certificate():
    result = exact(brute.six_jobs(5), backend="pysat")
    assert (result.bound, result.proved_by) == (3, "pysat")
    assert cs.certified_bound(brute.six_jobs(5), result) == 2


def test_verifying_can_be_given_a_time_limit():
    result = cs.solve(brute.six_jobs(5), workers=1, max_iterations=99)
    with pytest.raises(TimeoutError):
        cs.certified_bound(brute.six_jobs(5), result, time_limit=1e-9)
