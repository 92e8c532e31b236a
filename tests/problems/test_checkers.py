"""Each rule, broken on its own, is found."""

from dataclasses import replace

import brute
import pytest

import cpsched as cs


def rules(problem, plan):
    return {fault.rule for fault in problem.violations(plan)}


@pytest.mark.parametrize(
    ("vials", "limit", "rule"),
    [
        ("135 24", 9, "assignment"),
        ("135 246 6", 9, "assignment"),
        ("135  246", 9, "assignment"),
        ("135 246", 5, "lateness"),
        ("124 35 6", 9, "lifetime"),
        ("1 236 45", 9, "volume"),
    ],
)
def test_vials(vials, limit, rule):
    plan = cs.VialSolution([[f"J{k}" for k in vial] for vial in vials.split(" ")])
    assert rules(brute.six_jobs(limit), plan) == {rule}


def test_batches():
    problem = cs.BatchProblem(
        [("a", 3, 6, 1), ("b", 5, 5, 9), ("c", 1, 1, 0)], 10, [("a", "b"), ("a", "c")]
    )
    assert rules(problem, cs.BatchSolution(["ab", "c"])) == {"capacity"}
    assert rules(problem, cs.BatchSolution(["a", "bc"])) == {"compatibility"}
    assert problem.objective_of(cs.BatchSolution(["ac", "b"])) == 3


@pytest.mark.parametrize(
    ("runs", "rule"),
    [
        ([("a", 0, False)], "windows"),
        ([("a", 4, True)], "windows"),
        ([("a", 1, False), ("b", 2, False)], "machine"),
    ],
)
def test_fronts(runs, rule):
    problem = cs.OtifProblem([("a", 1, 9, 2, 2), ("b", 0, 9, 1, 1)], 7)
    assert rules(
        problem, cs.OtifSolution([cs.OtifPoint.of([cs.OtifRun(*run) for run in runs])])
    ) == {rule}


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ({}, None),
        ({"start": 1}, "stations"),
        ({"start": 9}, "lifetime"),
        ({"station": 2}, "assignment"),
        ({"draws": [cs.Draw("V", 5)]}, "assignment"),
        ({"draws": [cs.Draw("W", 6)]}, "assignment"),
    ],
)
def test_pharmacy(change, rule):
    orders = [cs.Order("a", "A", 4, 2, 0, 20), cs.Order("b", "A", 6, 2, 0, 20)]
    problem = cs.PharmacyProblem(
        orders, [cs.Drug("A", 10, [cs.VialSize(10, 1), cs.VialSize(9, 1)])]
    )
    work = [
        cs.Preparation("a", 1, 0, [cs.Draw("V", 4)]),
        replace(cs.Preparation("b", 1, 8, [cs.Draw("V", 6)]), **change),
    ]
    plan = cs.PharmacySolution([cs.Vial("V", "A", 10)], work)
    assert rules(problem, plan) == {rule} - {None}
    if rule is None:
        assert rules(replace(problem, max_lateness=-11), plan) == {"lateness"}
        assert rules(problem, replace(plan, vials=[cs.Vial("V", "A", 9)])) == {"volume"}


@pytest.mark.parametrize("claim", [{"objective": 1}, {"bound": 3}, {"bound": 1}])
def test_false_claims_are_found(claim):
    result = cs.solve(brute.six_jobs(), time_limit=60)
    assert cs.check(brute.six_jobs(), result) == []
    assert len(cs.check(brute.six_jobs(), replace(result, **claim))) == 1
