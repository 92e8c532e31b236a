"""JSON, the benchmark layouts, saved results, and whatever else a file may hold."""

import contextlib
import csv
import dataclasses
import json
from pathlib import Path

import brute
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import cpsched as cs
from cpsched.files import require_writable, write_atomically

SAMPLES = Path(__file__).parent.parent / "samples"
SIX = json.dumps(brute.six_jobs().to_dict())
NAMES = ("vials", "packing", "batch", "otif", "pharmacy")
CERTIFIED = {"vials": 2, "packing": 2, "batch": 6.5, "otif": None, "pharmacy": 350}


@pytest.mark.parametrize("name", NAMES)
def test_format_1_still_opens_whole(name, tmp_path):
    problem, result = (
        cs.read(SAMPLES / f"{name}.json"),
        cs.read_result(SAMPLES / f"{name}-result.json"),
    )
    assert cs.check(problem, result) == []
    assert cs.solve(problem, method="edd", start=result).objective == result.objective
    for item, stem in ((problem, name), (result, f"{name}-result")):
        cs.write(item, tmp_path / "again.json")
        assert json.loads((tmp_path / "again.json").read_text()) == json.loads(
            (SAMPLES / f"{stem}.json").read_text()
        )


@pytest.mark.parametrize("name", NAMES)
def test_format_2_still_opens_whole(name):
    path = SAMPLES / "format-2" / f"{name}-result.json"
    problem, result = cs.read(SAMPLES / f"{name}.json"), cs.read_result(path)
    assert cs.check(problem, result) == []
    assert result.to_dict() == json.loads(path.read_text())
    assert cs.certified_bound(problem, result) == CERTIFIED[name]


@pytest.mark.parametrize(
    ("name", "left_out", "parts"),
    [("vials", "c", (11, 2.5)), ("packing", "test", (2, 0.5)), ("batch", "c", (-1, 5))],
)
def test_format_3_still_opens_whole(name, left_out, parts):
    paths = SAMPLES / f"format-3/{name}.json", SAMPLES / f"format-3/{name}-result.json"
    problem, result = cs.read(paths[0]), cs.read_result(paths[1])
    assert cs.check(problem, result) == []
    assert result.solution.left_out == [left_out]
    assert result.breakdown == dict(zip(("objective", "left out"), parts))
    assert [problem.to_dict(), result.to_dict()] == [json.loads(p.read_text()) for p in paths]


@pytest.mark.parametrize("name", ["vials", "packing", "batch"])
def test_a_problem_without_penalties_gets_a_result_of_an_earlier_format(name):
    stored = cs.solve(cs.read(SAMPLES / f"{name}.json"), method="edd", workers=1).to_dict()
    assert stored["format"] < 3
    assert "breakdown" not in stored and "left_out" not in stored["solution"]


def test_a_stored_working_day_is_still_planned_again_from_its_result():
    day, path = (
        cs.read(SAMPLES / "format-2/working-day.json"),
        SAMPLES / "format-2/working-day-result.json",
    )
    result = cs.read_result(path)
    assert day.to_dict() == json.loads((SAMPLES / "format-2/working-day.json").read_text())
    assert result.to_dict() == json.loads(path.read_text())
    later = day.replan(result, 15)
    assert later.outages and later.dropped and later.spent and cs.check(later, result) == []


def test_stored_prices_still_prove_their_bound():
    problem = cs.read(SAMPLES / "vials.json", max_lateness=5)
    assert cs.certified_bound(problem, cs.read_result(SAMPLES / "format-2/prices-result.json")) == 3


def test_a_stored_mapping_still_applies(file):
    rows = "Ref;Cycle;Load;Needed;State;Qty\nA;1,5;4;3;Open;2\nC;1;5;4;Scrapped;1\n"
    problem = cs.read(file(rows), capacity=10, mapping=SAMPLES / "format-2/mapping.json")
    assert problem.jobs == (cs.BatchJob("A", 1.5, 4, 3),)


def test_a_stored_comparison_and_leftovers_still_open(file):
    from cpsched.compare.runs import Store

    runs = Store(file((SAMPLES / "comparison.csv").read_bytes())).runs
    assert [(run.method, run.objective) for run in runs] == [("edd", 3), ("exact", 2)]
    day = dataclasses.replace(cs.read(SAMPLES / "pharmacy.json"), open_vials=())
    cs.write(day, path := file("", "day.json"))
    assert cs.read(path, open_vials=SAMPLES / "leftovers.csv").open_vials == (
        cs.OpenVial("V1", "drug-A", 7.5, 1_500),
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2\n10 20\n1 3 4\n2 5 6\n", cs.VialProblem([("1", 3, 4), ("2", 5, 6)], 10, 20)),
        ("2\n10\n3\n4", cs.PackingProblem([("1", [3]), ("2", [4])], [10])),
        ("2\n10\n5 1\n3 1", cs.PackingProblem([("1", [5]), ("2", [3])], [10])),
        ("1\n10\n1\n", cs.PackingProblem([("1", [1])], [10])),
        ("1\n10\n1\n3 2\n", cs.PackingProblem([("1", [3]), ("2", [3])], [10])),
        ("2\n9 9\n1\n3 4 2\n", cs.VialProblem([("1", 3, 4), ("2", 3, 4)], 9, 9)),
        ("3\n9 9 9\n1\n1 2 3 1\n", cs.PackingProblem([("1", [1, 2, 3])], [9, 9, 9])),
        ("#Daste\n1\n#C\n10\n14 6 1 93\n", cs.BatchProblem([("1", 14, 6, 93)], 10)),
    ],
)
def test_layouts_are_told_apart_by_content(file, text, expected):
    assert cs.read(file(text, "instance.dat")) == expected


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            SIX.replace("max_lateness", "max_latenes"),
            'unknown field "max_latenes"; did you mean "max_lateness"',
        ),
        (SIX.replace('"due": 9', '"deu": 9'), r'jobs\[1\] \("J2"\): unknown field "deu"'),
        (SIX.replace('"due": 9', '"due": 9, "due": 1'), "given twice"),
        (SIX.replace('"due": 9', '"due": NaN'), 'job "J2", due: "NaN" is not a finite'),
        (SIX.replace('"due": 9', '"due": 1e999999999999999999999'), "too many digits"),
        (SIX.replace('"duration": 3, ', "", 1), '"duration" is missing'),
        (SIX[:-9], "line 1, column"),
        ("[" * 100_000, "nested too deeply"),
        ("1\n10\n1\n3 99999999999\n", "limit of 1,000,000 jobs"),
        ("3\n10\n3\n4\n", "3.* announced, but 2"),
        ("2\n10\n3\n11\n", "row 4"),
        (" \n", "empty"),
    ],
)
def test_bad_files(file, text, said):
    with pytest.raises(cs.InputError, match=said):
        cs.read(file(text, "instance"))


def test_options_override_a_file_or_are_refused(file):
    path = file(SIX, "six.json")
    assert [cs.read(path, max_lateness=q).max_lateness for q in ("min", "none", "-2.5")] == [
        5,
        None,
        -2.5,
    ]
    with pytest.raises(cs.InputError, match="takes no --stations"):
        cs.read(path, stations=2)


SEEDS = [
    *(path.read_bytes() for path in sorted(SAMPLES.glob("*.json"))),
    b"id,duration,consumption,due\na,3,1.5,7\nb,1h,2,08:30\n",
    b"id;drug;dose;duration;release;due\nP;A;1,5 mg;0:10;1/2/26 8:00;2026-02-13 9:30 pm\n",
    b"2\n10 20\n1\n3 4 2\n",
]
PIECES = [bytes([c]) for c in b'",;:.-{}[]0159e\n \xff\0'] + [
    b"null",
    b"1e99",
    b"true",
    b"{}",
    b"[]",
    b"99:",
    b"+9999d",
]


@st.composite
def damaged(draw):
    content = draw(st.sampled_from(SEEDS))
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(content)))
        content = (
            content[:at] + draw(st.sampled_from(PIECES)) + content[at + draw(st.integers(0, 3)) :]
        )
    return content


@settings(max_examples=600, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(damaged() | st.binary(max_size=60) | st.binary(max_size=40).map(b"PK\x03\x04".__add__))
def test_any_bytes_give_a_problem_or_an_input_error(file, content):
    path, drugs = file(content, "any"), file("drug,volume,price,lifetime\nA,10,1,8h", "drugs.csv")
    for options in (
        {},
        {"lifetime": 90, "volume": 9, "start": "8:00"},
        {"drugs": drugs, "stations": 1},
    ):
        with contextlib.suppress(cs.InputError):
            assert cs.read(path, **options).to_dict()["problem"] in NAMES
    with contextlib.suppress(cs.InputError):
        assert cs.read_result(path).to_dict()["format"] == 1


def test_text_stays_text_in_spreadsheets(tmp_path):
    ids = ["=1+1", "+x", "-x", "@x", "007", "bell\a"]
    problem = cs.VialProblem([cs.Job(i, 1, 1, 9) for i in ids], 10, 10)
    plan = cs.VialSolution([ids])
    cs.write_plan(problem, plan, tmp_path / "plan.csv")
    cs.write_plan(problem, plan, tmp_path / "plan.xlsx")
    with (tmp_path / "plan.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["id"] for row in rows[:5]] == ["'=1+1", "'+x", "'-x", "'@x", "007"]
    assert rows[0]["lateness"] == "-8"
    cells = openpyxl.load_workbook(tmp_path / "plan.xlsx")["Jobs"]["B"][1:6]
    assert [(cell.value, cell.data_type) for cell in cells] == [(i, "s") for i in ids[:5]]


def test_a_failed_write_leaves_the_old_file(file, monkeypatch):
    path = file("old")

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(cs.InputError, match="No space"):
        write_atomically(path, b"new")
    assert [each.read_text() for each in path.parent.iterdir()] == ["old"]


def test_an_input_is_known_under_another_name(file, tmp_path):
    (tmp_path / "link").symlink_to(source := file("data"))
    with pytest.raises(cs.InputError, match="is an input"):
        require_writable([tmp_path / "link"], [source])
