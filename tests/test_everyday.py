"""Types, quantities, machines that wait and objectives in order, as users meet them."""

import os
import signal
from itertools import islice

import pandas as pd
import pytest
from audit.common import lone_search
from typer.testing import CliRunner

import cpsched as cs
from cpsched.cli.app import app
from cpsched.search.vials.typed import TypedToolkit

TYPES = [cs.VialType("small", 100, 11, 4), cs.VialType("large", 150, 20)]
TRAYS = [
    cs.BatchJob("a", 9, 4, 20, family="steel"),
    cs.BatchJob("b", 8, 4, 20, 3, "steel"),
    cs.BatchJob("c", 2, 4, 30, family="glass"),
]
ORDERS = [cs.Order("a", "A", 5, 3, 0, 3), cs.Order("b", "B", 5, 3, 0, 8)]
DRUGS = [cs.Drug(name, 9, [(5, 1)]) for name in "AB"]
PROBLEMS = {
    "types": (cs.PackingProblem([cs.Item("a", 30, 17)], vial_types=TYPES), 64),
    "timed types": (cs.VialProblem([("a", 2, 3, 9, 3)], vial_types=[("t", (4, 9), 5)]), 10),
    "names": (cs.PackingProblem([("a", {"cpu": 9, "ram": 1}, 2)], {"cpu": 16, "ram": 64}), 2),
    "oven": (cs.BatchProblem(TRAYS, 10, closed=[(13, 18)], setups={("steel", "glass"): 2}), -8),
    "day": (cs.PharmacyProblem(ORDERS, DRUGS, setups=2), 2),
}


@pytest.fixture
def sheet(tmp_path):
    def written(text):
        (tmp_path / "jobs.csv").write_text(text)
        return tmp_path / "jobs.csv"

    return written


@pytest.mark.parametrize("name", PROBLEMS)
def test_it_is_solved_stored_checked_and_shown(name, tmp_path):
    problem, best = PROBLEMS[name]
    result = cs.solve(problem)
    assert (result.status, result.objective) == ("optimal", best)
    cs.write(problem, day := tmp_path / "problem.json")
    cs.write(result, saved := tmp_path / "result.json")
    assert cs.read(day) == problem and cs.read_result(saved).solution == result.solution
    assert CliRunner().invoke(app, ["check", str(day), str(saved), "--bound"]).exit_code == 0
    cs.write_report(problem, result, tmp_path / "report.html")
    cs.write_plan(problem, result, tmp_path / "plan.xlsx")
    assert len(cs.to_frame(problem, result)) == len(problem.jobs)
    assert "optimal" in result._repr_html_()
    assert cs.plot(problem, result)._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("name", "plan", "rule"),
    [
        ("timed types", cs.VialSolution([["a#1", "a#2", "a#3"]], ["t"]), "lifetime"),
        ("timed types", cs.VialSolution([["a#1", "a#2"], ["a#3"]]), "assignment"),
        ("types", cs.VialSolution([[f"a#{k + 1}"] for k in range(17)], ["small"] * 17), "stock"),
        ("oven", cs.BatchSolution([["a", "c"], ["b"]]), "families"),
    ],
)
def test_the_checker_names_the_rule(name, plan, rule):
    assert {fault.rule for fault in PROBLEMS[name][0].violations(plan)} == {rule}


def test_an_explanation_names_stock_and_setups():
    short = cs.PackingProblem([("a", 60, 5)], vial_types=TYPES[:1])
    for problem, rule in (
        (short, "stock"),
        (cs.PharmacyProblem(ORDERS, DRUGS, setups=3), "setups"),
    ):
        result = cs.solve(problem)
        assert result.status == "infeasible" and rule in {c.fragment for c in result.conflict}


def test_sheets_and_flags_give_the_same_problems(sheet):
    types = ["small:length=100,price=11,stock=4", "large:length=150,price=20"]
    read = cs.read(sheet("id,length,qty\na,30,17"), vial_types=types)
    assert (read.jobs, read.vial_types) == (
        PROBLEMS["types"][0].jobs,
        PROBLEMS["types"][0].vial_types,
    )
    read = cs.read(sheet("id,RAM,CPU,quantity\na,1,9,2"), capacity="cpu=16,ram=64")
    assert read == PROBLEMS["names"][0]
    rows = (
        "id,duration,size,due,release,family\na,9,4,20,,steel\nb,8,4,20,3,steel\nc,2,4,30,0,glass"
    )
    read = cs.read(sheet(rows), capacity=10, closed="13-18", setups="steel:glass=2")
    assert read == PROBLEMS["oven"][0]


def test_a_frame_has_a_column_for_each_dimension():
    frame = pd.DataFrame({"id": ["a"], "ram": [1], "cpu": [9], "quantity": [2]})
    assert cs.PackingProblem(frame, {"cpu": 16, "ram": 64}) == PROBLEMS["names"][0]


def test_pieces_in_numbers_are_certified():
    problem = cs.PackingProblem([("a", 45, 900), ("b", 36, 600), ("c", 31, 400)], 100)
    result = cs.solve(problem, workers=1, max_iterations=1)
    assert result.objective == cs.certified_bound(problem, result) == 850


def test_a_maximum_is_reported_as_one(tmp_path):
    model, seen = cs.VialModel(cs.VialProblem([("a", 2, 3, 9, 3)], 9, 7)), []
    model.maximize(lambda v: v.load_of(0) / 2)
    model.then_maximize(lambda v: v.completion_of("a#1"))
    result = cs.solve(model, on_improvement=lambda progress: seen.append(progress.objective))
    assert result.objectives == [("max", 3, 3, "optimal"), ("max", 6, 6, "optimal")]
    assert min(seen) > 0 and result.history[-1].objective == result.objective == 3
    cs.write(result, tmp_path / "result.json")
    stored = cs.read_result(tmp_path / "result.json")
    assert list(stored.objectives) == result.objectives and cs.check(model, stored) == []


def test_ctrl_c_can_end_a_loop(monkeypatch):
    class Pressed:
        name = "pressed"

        def run(self, search):
            os.kill(os.getpid(), signal.SIGINT)
            while not search.done:
                pass

    monkeypatch.setitem(cs.solve.__globals__, "SECONDS_TO_INSIST", 600)
    monkeypatch.setitem(cs.solve.__globals__, "_interrupted", [])
    # After a plain CP-SAT solve in this process, SIGINT would end it.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    problem = cs.generate_vials(60, kind=6)
    with pytest.raises(cs.Interrupted) as raised:
        cs.solve(problem, method=Pressed(), interrupt="raise")
    assert cs.check(problem, raised.value.result) == []
    assert cs.solve(problem, method=Pressed()).interrupted
    with pytest.raises(KeyboardInterrupt):
        cs.solve(problem, method=Pressed())


def test_closed_periods_by_the_clock_and_families_in_any_case(sheet):
    rows = sheet("duration (h),size,due (h),family\n20,4,30,Steel\n20,4,30,steel\n1,4,9,glass")
    given = {"capacity": 10, "start": "2026-03-04 08:00", "setups": "STEEL:glass=1h"}
    oven = cs.read(rows, **given, closed="2026-03-04 22:00-2026-03-05 06:00")
    assert (oven.closed, oven.setups) == (((840, 1320),), (("Steel", "glass", 60),))
    with pytest.warns(cs.ReadingWarning, match="first day only"):
        assert cs.read(rows, **given, closed="22:00-06:00") == oven


def test_the_interpreter_searches_a_plan_with_types():
    model = cs.VialModel(PROBLEMS["types"][0])
    model.add(lambda v: v.vials_of("small") * v.vial_of("a#2") < 9)
    record, solver = lone_search(model)
    toolkit = TypedToolkit(record, solver)
    toolkit.begin(None)
    list(islice(toolkit.rule_steps(toolkit.rng, 0), 5))
    assert record.usage.moves and not record.usage.left and cs.check(model, record.best) == []


def test_a_plan_that_costs_nothing_is_proved():
    free = cs.PackingProblem([("a", 3, 13)], vial_types=[("free", 14, 0, 4), ("dear", 18, 13)])
    result = cs.solve(free, workers=1, max_iterations=40)
    assert (result.objective, result.proved_by) == (0, "certificate")


def test_many_types_do_not_hold_up_the_first_plan():
    """With them, a round of the LP over sizes is too long to wait for."""
    types = [cs.VialType(f"t{k}", (20 + k,), 20 + k, 2) for k in range(40)]
    problem = cs.PackingProblem([cs.Item("a", (1,), 1_200)], vial_types=types)
    toolkit = TypedToolkit.for_trial(cs.VialModel(problem))
    toolkit.begin(None)
    toolkit.prepare()
    assert toolkit.record.best is not None and not len(toolkit.cutting.columns)
