"""Each claim of a result is refuted when it is false, or else said not to be verified."""

import dataclasses
import math
from dataclasses import replace
from functools import cache

import pytest

import cpsched as cs
from cpsched.checking import RECORD
from cpsched.result import Conflict, Goal, Step

QUICK = {"workers": 1, "max_iterations": 50, "time_limit": 120}
OF_THE_RUN = {"method", "backend", "seed", "seconds", "build_seconds", "explanation", "statistics"}


def vials(**options):
    return cs.VialProblem([cs.Job(name, 4, 4, 16) for name in "abcd"], 10, 10, **options)


def day(limit="min"):
    orders = [cs.Order("a", "X", 5, 5, 0, 5), cs.Order("b", "X", 5, 5, 105, 110)]
    return cs.PharmacyProblem(orders, [cs.Drug("X", 10, [(10, 10)])], [cs.Station("one")], limit)


def ordered():
    model = cs.VialModel(vials())
    model.then_maximize(lambda v: v.completion_of("a"))
    return model


PROBLEMS = {
    "vials": vials,
    "infeasible": lambda: vials(max_lateness=-1),
    "day": day,
    "batch": lambda: cs.generate_batch(6),
    "front": lambda: cs.generate_otif(5),
    "ordered": ordered,
}


@cache
def solved(name):
    return (problem := PROBLEMS[name]()), cs.solve(problem, **QUICK)


def alterations(result):
    """By field, values that make the result say something false."""
    numbers = [result.objective + step for step in (-1, 1)] if result.objective is not None else [7]
    goals = list(result.objectives) or [Goal("min", result.objective, result.bound, "optimal")]
    last, planned = goals[-1], result.solution is not None
    changes = [{"value": -5}, {"sense": "min" if last.sense == "max" else "max"}]
    changes += [{"status": "unknown"}] + [{"bound": None}] * (last.value is not None)
    return {
        "problem": ["otif" if result.problem == "vials" else "vials"],
        "status": ["best", *(["infeasible", "unknown"] if planned else ["optimal", "feasible"])],
        "objective": numbers + [None] * (result.objective is not None),
        "bound": numbers + [None] * (result.bound is not None),
        "solution": [None] * planned,
        "conflict": [[Conflict("lateness", ("nobody",))]],
        "history": [
            [Step(0, *pair)]
            for pair in ([(numbers[0], None), (None, numbers[1])] if numbers[1:] else [])
        ],
        "breakdown": [{"objective": 0, "left out": 1}],
        "proved_by": ["certificate"] * (result.proved_by != "certificate"),
        "certificate": [None, {"kind": "luck"}] * (result.proved_by == "certificate"),
        "objectives": [[*goals[:-1], last._replace(**change)] for change in changes],
    }


@pytest.mark.parametrize("name", PROBLEMS)
def test_altering_each_field_in_turn(name):
    problem, result = solved(name)
    assert cs.examine(problem, result).faults == ()
    changes = alterations(result)
    assert {*changes} | OF_THE_RUN == {field.name for field in dataclasses.fields(result)}
    for field, values in changes.items():
        for value in values:
            assert cs.examine(problem, replace(result, **{field: value})).faults, (field, value)


@pytest.mark.parametrize(
    ("name", "optimal", "doubts"),
    [
        ("vials", True, []),
        ("day", True, []),
        ("infeasible", False, []),
        ("front", False, ["the front complete"]),
        ("ordered", False, ["on objective 2"]),
    ],
)
def test_what_is_not_verified_is_said(name, optimal, doubts):
    findings = cs.examine(*solved(name))
    *said, record = findings.unverified
    assert (findings.optimal, len(said), record) == (optimal, len(doubts), RECORD)
    assert all(words in text for words, text in zip(doubts, said))
    assert name != "infeasible" or findings.certified == math.inf


def test_a_false_optimum_is_never_confirmed():
    problem, result = solved("vials")
    plan = cs.VialSolution([["a", "b"], ["c"], ["d"]])
    false = replace(result, solution=plan, objective=3, bound=3, history=())
    assert "more than its certificate shows" in cs.examine(problem, false).faults[0]
    for findings in (
        cs.examine(problem, false, certificate=False),
        cs.examine(problem, replace(false, proved_by="search")),
    ):
        assert not findings.optimal and "no plan is below 3" in findings.unverified[0]


def test_a_late_plan_is_not_optimal_under_min():
    late = cs.solve(day(None), **QUICK)
    assert (late.status, late.objective) == ("optimal", 10)
    assert "due-date order is less late" in cs.check(day(), late)[0]
    findings = cs.examine(day(), replace(late, status="feasible"))
    assert not findings.optimal and "no plan is less late" in findings.unverified[0]


@pytest.mark.parametrize(
    "change",
    [
        {"open_vials": [cs.OpenVial("old", "X", 5, 999)]},
        {"started": ["a"]},
        {"spent": [cs.Vial("V9", "X", 10)]},
        {"dropped": ["V9"]},
        {"outages": [cs.Outage(1, 500)]},
        {"stations": ["two"]},
    ],
)
def test_the_state_that_planning_again_trusts(change):
    problem, result = solved("day")
    assert cs.check(problem, replace(result, solution=replace(result.solution, **change)))


@pytest.mark.parametrize(
    "field", ["open_vials", "started", "spent", "dropped", "outages", "stations"]
)
def test_state_that_is_left_out(field):
    drug = cs.Drug("X", 500, [cs.VialSize(10, 10, stock=5)])
    first = replace(day(), drugs=[drug], open_vials=[cs.OpenVial("old", "X", 1, 999)])
    problem = first.replan(cs.solve(first, method="edd").solution, 20, down={1: 30})
    problem = replace(problem, dropped=["lost"])
    result = cs.solve(problem, method="edd")
    assert cs.examine(problem, result).faults == ()
    emptied = replace(result, solution=replace(result.solution, **{field: ()}))
    findings = cs.examine(problem, emptied)
    said = findings.unverified if field == "stations" else findings.faults
    assert any(field in text for text in said)


@pytest.mark.parametrize("stated", [-1, "none"])
def test_the_lateness_that_a_result_states(stated):
    problem, result = solved("day")
    altered = replace(result, statistics={"max_lateness": stated})
    assert cs.check(problem, altered) == [f"the maximum lateness is 0, not {stated}"]


def test_arguments_of_the_wrong_kind(tmp_path):
    problem, result = solved("vials")
    for call in (
        lambda: cs.changes(result, result),
        lambda: cs.changes(solved("day")[1], solved("infeasible")[1]),
        lambda: cs.examine(problem, result.solution),
        lambda: cs.write_report(problem, result.solution, tmp_path / "page.html"),
        lambda: cs.plot_tradeoff(result),
        lambda: cs.collect_prizes(problem, {}),
    ):
        with pytest.raises(cs.InputError):
            call()
