"""Jobs left out and the parts of an objective, as they are shown and checked."""

import json
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest
from rich.console import Console

import cpsched as cs
from cpsched.report.terminal import show_result

SAMPLES = Path(__file__).parent.parent / "samples" / "format-3"
HEADLINES = {
    "vials": "2 vials for 3 jobs, costing 11, with 1 job left out, objective 13.5: optimal.",
    "packing": "2 vials for 4 jobs, with 1 job left out, objective 2.5: optimal.",
    "batch": "1 batch, maximum lateness -1, with 1 job left out, objective 4: optimal.",
}


def stored(name):
    return cs.read(SAMPLES / f"{name}.json"), cs.read_result(SAMPLES / f"{name}-result.json")


def printed(problem, result):
    with (console := Console(width=120)).capture() as capture:
        show_result(console, problem, result, False)
    return capture.get()


@pytest.mark.parametrize("name", HEADLINES)
def test_every_output_has_the_job_left_out_and_the_parts(name, tmp_path):
    problem, result = stored(name)
    (job,), (own, paid) = result.solution.left_out, result.breakdown.values()
    cs.write_report(problem, result, page := tmp_path / "plan.html")
    for text in (printed(problem, result), page.read_text(encoding="utf-8")):
        assert HEADLINES[name] in text and "Left out" in text
        assert f"{own} before penalties, {paid} for jobs left out" in text
    assert f"<td>{job}</td>" in result._repr_html_().partition("left_out")[2]
    assert f"<td>left out</td><td>{paid}</td>" in result._repr_html_()
    frame = cs.to_frame(problem, result)
    assert (len(frame), [*frame.id[frame.left_out == "yes"]]) == (len(problem.jobs), [job])
    book = openpyxl.load_workbook(*cs.write_plan(problem, result, tmp_path / "plan.xlsx"))
    assert [*book["Left out"].values][1:] == [(job, paid)]
    assert [value for _, value in book["Costs"].values][1:] == [own, paid]


NO_VIAL, NO_ROOM = cs.VialSolution([], left_out=["a"]), [cs.VialType("t", (3, 0))]


@pytest.mark.parametrize(
    ("problem", "plan"),
    [
        (cs.VialProblem([cs.Job("a", 1, 0, 5, penalty=0)], vial_types=NO_ROOM), NO_VIAL),
        (cs.PackingProblem([cs.Item("a", (1,), penalty=0)], (3,)), NO_VIAL),
        (cs.BatchProblem([cs.BatchJob("a", 1, 1, 1, penalty=0)], 3), cs.BatchSolution([], ["a"])),
        (cs.VialProblem([("a", 1, 0)], vial_types=NO_ROOM), cs.VialSolution([["a"]], ["t"])),
        (cs.PackingProblem([("a", (1, 0))], vial_types=NO_ROOM), cs.VialSolution([["a"]], ["t"])),
    ],
)
def test_no_group_and_no_room_can_be_shown(problem, plan, tmp_path):
    value = problem.objective_of(plan)
    result = cs.Result(problem.family, "feasible", value, None, plan, "edd", "", 0, 0.0)
    assert ("left out" in printed(problem, result)) == bool(plan.left_out)
    cs.write_report(problem, result, tmp_path / "plan.html")
    cs.write_plan(problem, result, tmp_path / "plan.xlsx")
    assert [*cs.to_frame(problem, result).id] == ["a"]


@pytest.mark.parametrize("name", HEADLINES)
def test_an_altered_result_is_refuted_or_not_verified(name):
    problem, result = stored(name)
    plan, (own, paid) = result.solution, result.breakdown.values()
    for change in (
        {"breakdown": {"objective": own + 1, "left out": paid - 1}},
        {"breakdown": {"objective": own, "allergy": paid}},
        {"solution": replace(plan, left_out=[])},
        {"solution": replace(plan, left_out=plan.left_out * 2)},
        {"solution": replace(plan, left_out=[*plan.left_out, problem.jobs[0].id])},
        {"solution": replace(plan, left_out=[*plan.left_out, "nobody"])},
    ):
        assert cs.examine(problem, replace(result, **change)).faults, change
    needed = replace(problem, jobs=[replace(job, penalty=None) for job in problem.jobs])
    assert "has no penalty" in cs.check(needed, result)[0]
    findings = cs.examine(problem, replace(result, breakdown={**result.breakdown, "allergy": 0}))
    assert any('"allergy"' in claim for claim in findings.unverified)


def test_a_stored_breakdown_of_one_false_part_is_refused(tmp_path):
    data = stored("batch")[1].to_dict() | {"breakdown": {"objective": 99}}
    (path := tmp_path / "result.json").write_text(json.dumps(data))
    with pytest.raises(cs.InputError, match="breakdown"):
        cs.read_result(path)


def test_a_soft_rule_is_named_among_the_parts():
    problem = cs.PackingProblem([("a", (1,)), ("b", (1,))], (3,))
    model = cs.VialModel(problem)
    model.add(cs.keep_apart("a", "b"), "allergy", penalty=0.5)
    result = cs.solve(model, method="exact", workers=1)
    text = printed(problem, result)
    assert "1 vial for 2 jobs, objective 1.5" in text and '0.5 for breaking "allergy"' in text
