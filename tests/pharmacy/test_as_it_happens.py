"""Planning again, replaying a day, proposals for rounding, and what people see."""

import dataclasses
import json
from decimal import Decimal

import openpyxl
import pytest

import cpsched as cs
from cpsched.cli import main

QUICK = {"workers": 1, "max_iterations": 30, "time_limit": 120}


@pytest.fixture(scope="module")
def morning():
    day = cs.generate_pharmacy(60, working=True, stations=3, seed=2)
    day = dataclasses.replace(
        day, stations=[dataclasses.replace(s, open=None) for s in day.stations]
    )
    return dataclasses.replace(day, max_lateness=200), cs.solve(day, **QUICK).solution


def test_a_new_order_leaves_the_rest_alone():
    drugs = [cs.Drug(name, 99, [(10, 1)]) for name in "AB"]
    day = cs.PharmacyProblem(
        [cs.Order(str(k), "A", 5, 10, 0, 300) for k in range(12)], drugs, 2, sharing="station"
    )
    first = cs.solve(day, **QUICK).solution
    jobs = [*day.jobs[:-1], cs.Order("new", "B", 5, 10, 0, 300)]
    later = dataclasses.replace(day, jobs=jobs).replan(first, 5)
    found = cs.changes(first, cs.solve(later, **QUICK))
    assert {(change.order, change.kind) for change in found} == {
        ("new", "new"),
        ("11", "cancelled"),
    }


def test_a_station_that_is_down_and_a_dropped_vial_stay_so(morning, tmp_path):
    day, first = morning
    vial = day.replan(first, 60).open_vials[0].id
    noon = day.replan(first, 60, down={2: 150}, dropped=[vial])
    cs.write(cs.solve(noon, **QUICK), tmp_path / "noon.json")
    second = cs.read_result(tmp_path / "noon.json").solution
    assert day.replan(second, 60) == noon
    third = cs.solve(day.replan(second, 90), **QUICK).solution
    for work in (work for plan in (second, third) for work in plan.jobs if work.start >= 60):
        assert work.station != 2 or work.start >= 150
        assert vial not in [draw.vial for draw in work.draws]
    assert day.replan(second, 90, down={2: 90}).periods[1][-1][0] == 90
    with pytest.raises(cs.InputError, match='no vial "V999"'):
        day.replan(first, 60, dropped=["V999"])


def test_stock_that_is_used_or_dropped_is_gone():
    orders = [cs.Order(name, "A", 10, 5, at, at + 5) for name, at in zip("abc", (0, 10, 20))]
    day = cs.PharmacyProblem(orders, [cs.Drug("A", 5, [(10, 1, 3), (20, 7)])])
    first = cs.solve(day).solution
    second = cs.solve(day.replan(first, 8, dropped=["V3"]))
    assert second.objective == 8
    assert (
        cs.solve(day.replan(second.solution, 18)).objective
        + day.price_of("A", second.solution.vials[0].volume)
        == 8
    )


def test_replay_uses_no_order_before_it_is_known():
    """In hindsight the first order waits for the second, with which it shares a vial."""
    orders = [cs.Order("a", "A", 5, 10, 0, 200), cs.Order("b", "A", 5, 10, 150, 200, known=150)]
    orders += [cs.Order("c", "B", 5, 10, 0, 99), cs.Order("d", "B", 5, 10, 80, 99, known=0)]
    orders += [cs.Order("e", "C", 5, 10, 0, 400, known=300)]
    day = cs.PharmacyProblem(
        orders, [cs.Drug(n, 30, [(10, p)]) for n, p in zip("ABC", (100, 10, 1))]
    )
    found = cs.replay(day)
    assert {name: own.cost for name, own in found.items()} == {
        "practice": 221,
        "replan": 211,
        "hindsight": 111,
    }
    for name, own in found.items():
        assert cs.check(day, own.solution) == []
        assert name == "hindsight" or all(
            w.start >= (day.job(w.id).known or 0) for w in own.solution.jobs
        )


def test_replay_carries_on_when_an_order_comes_too_late():
    orders = [
        cs.Order("a", "A", 5, 10, 0, 20, known=15),
        cs.Order("b", "A", 5, 10, 0, 99, known=45),
    ]
    day = cs.PharmacyProblem(orders, [cs.Drug("A", 99, [(10, 1)])], [cs.Station(open=[(0, 50)])])
    found = cs.replay(day)
    assert [(own.max_lateness > 0, len(own.faults)) for own in found.values()] == [
        (True, 1),
        (True, 1),
        (False, 0),
    ]


def test_each_rounding_saves_what_it_says(morning):
    day, plan = morning
    found = cs.roundings(day, plan, 5)
    amounts = {job: amount for each in found for job, amount in each.amounts.items()}
    assert all(
        day.job(job).dose * Decimal("0.95") <= a < day.job(job).dose for job, a in amounts.items()
    )
    model = cs.PharmacyModel(dataclasses.replace(day, jobs=[
        dataclasses.replace(j, accepted=[*j.accepted, amounts.get(j.id, j.dose)]) for j in day.jobs
    ]))  # fmt: skip
    target = day.objective_of(plan) - sum(each.saving for each in found)
    result = cs.solve(
        model, stop=lambda now: now.objective and now.objective <= target, time_limit=60
    )
    assert found and result.objective <= target


def test_rounding_goes_no_further_than_it_has_to():
    orders = [
        cs.Order(name, name.upper(), dose, 5, 0, 99) for name, dose in (("a", 104), ("b", 106))
    ]
    orders += [cs.Order(name, "C", 52, 5, 0, 99) for name in "cd"]
    day = cs.PharmacyProblem(orders, [cs.Drug(n, 60, [(100, p)]) for n, p in zip("ABC", (9, 8, 7))])
    assert cs.roundings(day, cs.solve(day), 5) == [
        ("A", {"a": 100}, 9),
        ("C", {"c": 50, "d": 50}, 7),
    ]


def test_a_worklist_has_all_that_the_bench_needs(tmp_path):
    orders = [
        cs.Order("a", "A", 143, 10, 0, 10, accepted=[140]),
        cs.Order("b", "A", 5, 9, 1440, 1449),
    ]
    drug = cs.Drug("A", 1000, [(100, 10), (40, 5)], "mg", concentration=6)
    day = cs.PharmacyProblem(orders, [drug], [cs.Station("R&D")], clock="2026-03-04 08:00")
    cs.write_plan(day, cs.solve(day), tmp_path / "plan.xlsx")
    first, second = openpyxl.load_workbook(tmp_path / "plan.xlsx").worksheets[:2]
    assert (first.title, second.title) == ("Station 1, 2026-03-04", "Station 1, 2026-03-05")
    assert (
        "R&&D), 2026-03-04" in first.oddHeader.left.text and "written" in first.oddHeader.right.text
    )
    header, *rows = first.values
    columns = {name: [row[k] for row in rows] for k, name in enumerate(header)}
    assert (columns["dose"], columns["prepare"]) == ([143, None], [140, None])
    assert sorted(zip(columns["draw"], columns["mL"])) == [(40, 6.67), (100, 16.67)]
    assert (columns["opens"], columns["discard by"]) == (["08:00"] * 2, ["2026-03-05 00:40"] * 2)


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setattr("logging.Logger.addHandler", lambda *_: None)

    def run(line):
        monkeypatch.setattr("sys.argv", ["cpsched", *line.split()])
        with pytest.raises(SystemExit) as ended:
            main()
        assert ended.value.code == 0
        return capsys.readouterr().out

    return run


def test_the_terminal_gives_one_screen_unless_asked(command):
    command("generate pharmacy --working --jobs 80 -o day.json")
    quick = "--workers 1 --max-iterations 5"
    brief = command(f"solve day.json {quick} -o plan.json")
    assert len(brief.splitlines()) < 12 and "than due-date order" in brief
    assert "Station 3" in command(f"solve day.json {quick} --full")
    again = "--previous plan.json --now 10:00 --down 3=10:20 --dropped V1 --max-lateness 60"
    assert "Changed orders" in command(f"solve day.json {quick} {again} -o later.json --rounding 5")
    assert "Valid" in command(f"check day.json later.json {again}")


def test_replay_prints_the_whole_day_of_each_policy(command, tmp_path):
    command("generate pharmacy --working --jobs 12 -o day.json")
    found = json.loads(command("replay day.json --json --time-limit 1 --replan-limit 0.2"))
    assert list(found["policies"]) == ["practice", "replan", "hindsight"]
    for own in found["policies"].values():
        assert len(own["solution"]["jobs"]) == 12 and {"cost", "max_lateness"} <= own.keys()
