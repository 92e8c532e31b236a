"""Plans on several machines, as people see them, and the generators of such problems."""

import csv
import dataclasses
import json

import openpyxl
import pytest

import cpsched as cs

JOBS = [
    cs.BatchJob("a", 60, (4, 1), 50, family="steel", weight=2),
    cs.BatchJob("b", 50, (4, 1), 100, family="steel"),
    cs.BatchJob("c", 30, (2, 2), 200, family="glass", deadline=300),
    cs.BatchJob("d", 30, (2, 2), 200, family="glass", penalty=9),
]
SHOP = cs.BatchProblem(
    JOBS,
    {"weight": 10, "trays": 4},
    objective={"tardiness": 3, "running_time": 1},
    setups=15,
    machines=[cs.Machine("big", open=[(0, 70), (90, 400)]), cs.Machine("a/b [2]"), "idle"],
)
PLAN = cs.BatchSolution([["a"], ["b"], ["c"]], ["d"], ["big", "a/b [2]", "big"], [0, 0, 90])
LINES = cs.VialProblem([("a", 3, 4, 2), ("b", 2, 4, 9), ("c", 4, 5, 9)], 9, 9, machines=2)
VIALS = cs.VialSolution([["a", "b"], ["c"]], machines=["2", "1"])


def result_of(problem, plan):
    assert cs.check(problem, plan) == []
    return cs.Result(problem.family, "feasible", problem.objective_of(plan), 0, plan, "", "", 0, 0)


def tabs(problem, plan, folder):
    cs.write_plan(problem, plan, folder / "plan.xlsx")
    return {tab.title: list(tab.values) for tab in openpyxl.load_workbook(folder / "plan.xlsx")}


def test_a_workbook_has_the_measures_and_a_list_for_each_machine(tmp_path):
    book = tabs(SHOP, PLAN, tmp_path)
    assert list(book)[2:] == ["Left out", "Machines", "Objective", "1 big", "Machine 2"]
    assert book["Objective"][1:] == [
        ("weighted tardiness", 20, 3, 60),
        ("running time", 140, 1, 140),
    ]
    assert book["Machines"][1] == ("big", 2, 2, 1, 45, 90, 15, 120)
    assert book["1 big"][1:] == [
        (1, 0, 60, None, "steel", "a", 4, 1, 50, None, "10 late"),
        (3, 90, 120, "15 from steel", "glass", "c", 2, 2, 200, 300, None),
    ]


def test_a_frame_has_each_jobs_machine():
    frame = cs.to_frame(SHOP, PLAN).set_index("id")
    assert frame.columns.is_unique and list(frame["priority"][:2]) == [2, 1]
    assert (frame["machine"]["b"], frame["left_out"]["d"]) == ("a/b [2]", "yes")


def test_each_line_of_vials_starts_at_zero(tmp_path):
    book = tabs(LINES, VIALS, tmp_path)
    assert [(row[1], row[2], row[-1]) for row in book["Vials"][1:]] == [(0, 5, "2"), (0, 4, "1")]
    assert book["Machine 2"][1:] == [
        (1, 0, 3, "a", 4, 5, 2, "1 late"),
        (None, 3, 5, "b", 4, 1, 9, None),
    ]


@pytest.mark.parametrize(
    ("problem", "plan", "said"),
    [
        (SHOP, PLAN, ["3 batches on 3 machines, weighted sum 200", "Load list of a/b [2]"]),
        (LINES, VIALS, ["2 vials for 3 jobs on 2 machines", "Load list of machine 2"]),
        (cs.BatchProblem([], 1, machines=2), cs.BatchSolution([]), ["0 batches on 2 machines"]),
    ],
)
def test_a_report_and_a_notebook_show_the_machines(problem, plan, said, tmp_path):
    cs.write_report(problem, result := result_of(problem, plan), tmp_path / "plan.html")
    assert all(text in (tmp_path / "plan.html").read_text(encoding="utf-8") for text in said)
    assert result._repr_html_().count("<table>") <= 3


def test_the_chart_has_a_lane_for_each_machine():
    (ax,) = cs.plot(SHOP, PLAN).axes
    assert [label.get_text() for label in ax.get_yticklabels()] == ["big", "a/b [2]", "idle"]
    keys = {text.get_text().strip() for text in ax.get_legend().get_texts()}
    assert keys >= {"steel", "setup", "closed", "late"}


def test_clock_times_stand_beside_the_numbers(file, tmp_path):
    sheet = file("id,duration,due\na,90,2026-03-03 07:00")
    problem = cs.read(sheet, machines=2, start="2026-03-02 23:00")
    plan = cs.BatchSolution([["a"]], machines=["2"])
    cs.write_plan(problem, plan, tmp_path / "plan.csv")
    (row,) = csv.DictReader((tmp_path / "plan.csv").read_text(encoding="utf-8-sig").splitlines())
    assert (row["end"], row["end_clock"]) == ("90", "2026-03-03 00:30")
    assert tabs(problem, plan, tmp_path)["Batches"][1][2:4] == ("Mon 23:00", "Tue 00:30")


@pytest.mark.parametrize(("jobs", "machines"), [(0, 2), (1, 1), (7, 5), (60, 1), (200, 3)])
def test_a_generated_shop_has_room_for_every_job_alone(jobs, machines):
    problem = cs.generate_batch(jobs, machines=machines, seed=jobs)
    order = sorted(problem.jobs, key=lambda job: -job.release)
    names = [problem.machine_names[k % machines] for k in range(jobs)]
    assert cs.check(problem, cs.BatchSolution([[job.id] for job in order], machines=names)) == []


def test_generated_lines_have_the_same_jobs_with_earlier_due_dates():
    one, three = cs.generate_vials(20), cs.generate_vials(20, machines=3)
    assert [job.duration for job in one.jobs] == [job.duration for job in three.jobs]
    assert three.max_lateness == dataclasses.replace(three, max_lateness=None).least_lateness


@pytest.mark.parametrize(("name", "objective"), [("machines", 298), ("lines", 2)])
def test_format_3_holds_machines(root, name, objective):
    paths = [root / f"tests/samples/format-3/{name}{end}.json" for end in ("", "-result")]
    problem, result = cs.read(paths[0]), cs.read_result(paths[1])
    assert cs.check(problem, result) == [] and result.objective == objective
    stored = [json.loads(path.read_text(encoding="utf-8")) for path in paths]
    assert [problem.to_dict(), result.to_dict()] == stored and stored[1]["format"] == 3
