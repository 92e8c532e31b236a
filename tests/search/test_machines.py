"""Parallel machines: what the audit's brute force does not show."""

import math
from dataclasses import replace

import cpmpy as cp
import pytest
from audit.interpreter import searched

import cpsched as cs
from cpsched.search.batch.machines import MachineToolkit

JOBS = [
    cs.BatchJob("a", 9, 4, 20, family="steel"),
    cs.BatchJob("b", 8, 4, 12, family="glass"),
    cs.BatchJob("c", 2, 4, 5, family="glass"),
]
OVENS = [cs.Machine("north", 10, [(0, 10), (10, 20)]), cs.Machine("south", 4)]


def ovens(*changes, **fields):
    jobs = [replace(job, **own) for job, own in zip(JOBS, [*changes, {}, {}, {}])]
    return cs.BatchProblem(jobs, **{"machines": OVENS, "objective": "tardiness"} | fields)


NORTH = {"machines": ["north"]}


@pytest.mark.parametrize(
    ("problem", "fragment", "jobs", "where"),
    [
        (ovens(NORTH | {"duration": 11}), "shifts", "a", 'machine "north"'),
        (ovens({"release": 3, "deadline": 11}), "deadlines", "a", '"north" and "south"'),
        (
            ovens(*[{"deadline": 12, "machines": ["south"]}] * 2),
            "deadlines",
            "ab",
            'machine "south"',
        ),
        (ovens(*[NORTH | {"release": 5}] * 2), "shifts", "ab", 'machine "north"'),
    ],
)
def test_no_plan_is_explained_by_jobs_and_machine(problem, fragment, jobs, where):
    result = cs.solve(problem, workers=1)
    assert result.status == "infeasible" and where in result.explanation
    assert {part.fragment: "".join(part.jobs) for part in result.conflict}[fragment] == jobs


@pytest.mark.parametrize(
    ("changes", "fields", "message"),
    [
        ([{"machines": ["nort"]}], {}, 'job "a", machines: there is no machine "nort"; did you'),
        ([{"size": 5, "machines": ["south"]}], {}, "more than the capacity of its machines, 4"),
        ([{"max_duration": 8}], {}, 'job "a", max_duration: 8 is less than its duration'),
        ([{"size": (1, 2)}], {}, "2 sizes for 1 dimensions"),
        ([], {"setups": [("steel", "glass", 1), ("steel", "glas", 2)]}, '"glas", which row 2'),
        ([], {"setup_costs": [("steel", "glas", 1), ("glas", "steel", 2)]}, 'no family "glas"'),
        (
            [],
            {"machines": [("x", 10, None, "stel")]},
            'machine "x", set_up_for: there is no family',
        ),
        ([], {"machines": 2}, "capacity: the value is missing"),
        ([], {"objective": {"tardyness": 1}}, 'did you mean "tardiness"'),
        ([], {"objective": {"tardiness": -1}}, "-1 is negative"),
        ([], {"setups_need": ["opened"]}, 'unknown need "opened"'),
    ],
)
def test_bad_data_is_named(changes, fields, message):
    with pytest.raises(cs.InputError, match=message):
        ovens(*changes, **fields)


def test_a_whole_table_may_name_a_family_that_has_no_job():
    names = ["steel", "glass", "copper"]
    problem = ovens(setups=[(a, b, 1) for a in names for b in names])
    assert 'no job is of family "copper"' in cs.solve(problem, workers=1).explanation


def test_a_plan_may_wait_and_list_its_machines_in_any_order():
    model = cs.BatchModel(ovens())
    model.add(lambda v: (v.batch_of("a") == 1) & (v.machine_of("a") == 2))
    plan = cs.BatchSolution([["a"], ["b", "c"]], (), ["south", "north"], [30, 1])
    assert cs.check(model, plan) == [] and model.problem.objective_of(plan) == 19 + 4
    result = cs.solve(model, start=plan, method="lns", max_iterations=3, workers=1)
    assert (result.objective, result.solution.starts) == (3, [0, 0])
    assert "not within one open period" in cs.check(model, replace(plan, starts=[0, 3]))[0]


def test_tardiness_by_hand_needs_no_interpreter():
    model = cs.BatchModel(ovens())
    model.minimize(
        lambda v: (
            cp.sum([2.5 * cp.max([v.completion_of(j.id) - j.due, 0]) for j in JOBS])
            - cp.sum([v.completion_of(j.id) <= j.due for j in JOBS])
        )
    )
    toolkit = searched(MachineToolkit, model, 20, until=-3)
    assert toolkit.record.objective == -3 and not toolkit.local_search.compiled(3).program.inputs


def test_the_search_waits_for_a_rule():
    model = cs.BatchModel(ovens())
    model.add(lambda v: v.start_of("a") >= 100)
    assert searched(MachineToolkit, model, 20, until=89).record.objective == 89
    result = cs.solve(model, method="exact", workers=1)
    assert (result.status, result.objective) == ("optimal", 89)


def test_nothing_is_proved_where_any_wait_could_pay():
    model = cs.BatchModel(ovens())
    model.maximize(lambda v: v.start_of("a"))
    result = cs.solve(model, method="exact", workers=1)
    assert result.status == "feasible" and "plans that end after" in result.explanation


def test_quantities_and_named_dimensions():
    jobs = [{"id": "tray", "duration": 5, "area": 2, "mass": 6, "quantity": 4}]
    problem = cs.BatchProblem(jobs, {"area": 10, "mass": 12}, objective="completion", machines=2)
    model = cs.BatchModel(problem)
    assert cs.solve(model, workers=1).objective == 20
    model.add(cs.each(lambda g: g.load_of("area") <= 3))
    assert cs.solve(model, workers=1).objective == 30


LINES = cs.VialProblem(
    [(f"J{k}", p, 3, 0) for k, p in enumerate([2, 2, 2, 3, 3])], 10, 10, "min", machines=2
)


def test_the_least_lateness_on_lines_beats_due_date_order():
    result = cs.solve(LINES, workers=1)
    assert (LINES.least_lateness, LINES.lateness_of(result.solution)) == (7, 6)
    assert (result.status, result.objective) == ("optimal", 2)
    assert any("less late" in claim for claim in cs.examine(LINES, result).unverified)
    one_line = replace(result.solution, machines=["1", "1"])
    assert "due-date order is less late" in str(cs.check(LINES, replace(result, solution=one_line)))


def test_the_front_of_lines():
    problem = replace(LINES, lifetime=12, volume=15)
    front = cs.tradeoff(problem, time_limit=20, workers=1)
    assert [(point.max_lateness, point.vials) for point in front.points] == [(6, 2), (12, 1)]
    assert front.complete


@pytest.mark.parametrize("method", ["edd", "rbs", "rbs-mh", "lns"])
def test_each_method_plans_lines(method):
    problem = replace(cs.generate_vials(20), max_lateness="min", machines=3)
    result = cs.solve(problem, method=method, workers=1, max_iterations=25)
    assert cs.check(problem, result) == [] and result.objective < math.inf


def test_the_search_waits_for_a_job_on_another_machine():
    model = cs.BatchModel(ovens({"machines": ["south"]}, NORTH, NORTH))
    model.add(cs.precedence("a", "c"), "after")
    toolkit = searched(MachineToolkit, model, 20, until=7)
    assert toolkit.record.objective == 7 and toolkit.record.usage.recognised["after"] == {"waits"}
    assert cs.solve(model, method="exact", workers=1).bound == 7


def test_deadlines_end_the_horizon():
    model = cs.BatchModel(ovens(*[{"deadline": 900}] * 3))
    model.maximize(lambda v: v.start_of("a"))
    result = cs.solve(model, method="exact", workers=1)
    assert (result.status, result.objective) == ("optimal", 891)
