import csv
import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import openpyxl
import pytest

import cpsched as cs
from cpsched.cli import main


@pytest.fixture
def run(capsys, monkeypatch, tmp_path, root):
    """Runs a command in a fresh folder, in which `data` is the examples' data."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setattr("logging.Logger.addHandler", lambda *_: None)
    (tmp_path / "data").symlink_to(root / "examples" / "data")

    def command(line):
        monkeypatch.setattr("sys.argv", ["cpsched", *line.split()])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return command


@pytest.mark.parametrize(
    "command", ["", "solve", "check", "compare", "tradeoff", "generate", "backends"]
)
def test_help(run, command):
    status, out, _ = run(f"{command} --help")
    assert status == 0
    assert "Usage" in out


def test_json_alone_is_on_standard_output(run):
    status, out, _ = run(
        "solve data/jobs.csv --lifetime 10 --volume 10 --max-lateness 6 "
        "--json -o r.json --plot p.svg"
    )
    assert (status, json.loads(out)["objective"]) == (0, 2)
    assert json.loads(out) == json.loads(Path("r.json").read_text())
    assert run("check data/six_jobs.json r.json")[:2] == (0, "Valid: the objective is 2.\n")
    status, out, _ = run("check data/six_jobs.json r.json --max-lateness 5")
    assert status == 1
    assert "over the limit of 5" in out


def test_check_verifies_a_bound(run):
    def checked(limit, method="auto", against=None):
        run(f"solve data/six_jobs.json --max-lateness {limit} --method {method} -o r.json")
        return run(f"check data/six_jobs.json r.json --max-lateness {against or limit} --bound")[:2]

    assert checked(5)[1].endswith("Certified: no plan is below 3. The plan is optimal.\n")
    assert checked(4) == (
        0,
        "The result has no plan; its status is infeasible.\nCertified: no plan exists.\n",
    )
    status, out = checked(5, "exact")
    assert status == 0
    assert "below 2.\nNot verified: that no plan is below 3" in out
    assert "rests on the word of the back end ortools." in out
    for limit in (4, 5):
        status, out = checked(limit, against=6)
        assert status == 1
        assert "claims more than its certificate shows" in out


def test_no_plan_is_status_1(run):
    status, out, _ = run("solve data/six_jobs.json --max-lateness 4 --plot p.png")
    assert status == 1
    assert "Q = 5" in out


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("solve missing.json", "missing.json: cannot be read"),
        ("solve data/six_jobs.json --method rsb", 'unknown method "rsb"'),
        ("solve data/six_jobs.json --time-limit -1", "--time-limit"),
        ("solve data/six_jobs.json --width 2", "--width"),
        ("solve data/six_jobs.json -o data/six_jobs.json", "is an input"),
        ("solve data/six_jobs.json -o nowhere/r.json", "folder does not exist"),
        ("solve data/six_jobs.json --plot p.bmp", ".png"),
        ("solve data/jobs.csv --lifetime 4 --volume 10", 'row 5, column "duration"'),
        ("check data/six_jobs.json data/six_jobs.json", "not a result"),
        ("generate batch --beta 1", "--beta"),
        ("tradeoff data/oven.csv", "--capacity"),
    ],
)
def test_bad_input_is_status_2_before_any_solve(run, monkeypatch, line, said):
    monkeypatch.setattr("cpsched.search.methods.state.Search.offer", None)
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert said in err


@pytest.mark.parametrize("family", ["vials", "batch", "otif", "pharmacy"])
def test_generate_solve_check(run, family):
    assert run(f"generate {family} --jobs 12 --seed 3 -o p.json")[0] == 0
    assert (
        run("solve p.json --time-limit 60 --stall 0.3 -o r.json -o plan.csv --report page.html")[0]
        == 0
    )
    assert run("check p.json r.json")[0] == 0
    assert run("solve p.json --previous r.json --method edd")[0] == 0


def test_a_pharmacy_day_from_morning_to_the_next_run(run):
    day = "data/orders.csv --drugs data/drugs.csv --stations 4 --start 08:00"
    quick = "--max-iterations 3 --workers 1 --time-limit 60"
    assert (
        run(f"solve {day} {quick} -o am.json -o plan.csv -o plan.xlsx --leftovers left.csv")[0] == 0
    )
    with Path("plan-vials.csv").open() as file:
        assert next(csv.DictReader(file))["open at"] == "08:00"
    assert openpyxl.load_workbook("plan.xlsx").sheetnames[3:5] == ["Station 4", "Vial log"]
    assert run(f"solve {day} {quick} --previous am.json --now 12:00 -o pm.json")[0] == 0
    assert run(f"check {day} pm.json --previous am.json --now 12:00")[0] == 0
    for now in ("1300", "1:00"):
        assert run(f"solve {day} --previous am.json --now {now}")[0] == 2
    assert (
        "rename it" in run(f"solve {day} --previous am.json --now 12:00 --open-vials left.csv")[2]
    )
    assert "same --start" in run(f"solve {day.replace('08:00', '07:00')} --previous am.json")[2]
    problem = cs.read(
        "data/orders.csv", drugs="data/drugs.csv", stations=4, start="08:00", open_vials="left.csv"
    )
    morning = cs.read("data/orders.csv", drugs="data/drugs.csv", stations=4, start="08:00")
    assert list(problem.open_vials) == morning.leftovers(cs.read_result("am.json").solution) != []


def test_a_daily_export_is_mapped_once_and_shown_everywhere(run):
    Path("o.csv").write_text("id,drug,dose (mg),duration,When,State\nP1,drug-A,5,5,09:00,Sent\n")
    day = "solve o.csv --drugs data/drugs.csv --stations 1 --start 2026-03-05T08:00 -q"
    status, _, err = run(day)
    assert status == 2
    assert "--column due=When" in err
    assert run(f"{day} --column due=When --drop row=9 --save-mapping m.json")[0] == 0
    assert json.loads(Path("m.json").read_text()) == {"format": 1, "columns": {"due": "When"}}
    status, out, err = run(f"{day} --mapping m.json --json --report r.html -o w.xlsx")
    page = Path("r.html").read_text().replace("&#34;", '"')
    for said in ('due = "When"', 'Left out: column "State"', "Warning: o.csv"):
        assert all(said in text for text in (err, page, run(f"{day} --mapping m.json")[1]))
    header = openpyxl.load_workbook("w.xlsx")["Station 1"].oddHeader
    assert (json.loads(out)["objective"], header.left.text) == (111, "Station 1, 2026-03-05")
    assert all("Plan from 2026-03-05 08:00, written" in text for text in (page, header.right.text))


def test_leftovers_always_have_dates(run):
    Path("o.csv").write_text("drug,dose,duration,due\ndrug-A,5,5,09:00\n")
    run("solve o.csv --drugs data/drugs.csv --stations 1 --start 08:00 --leftovers left.csv")
    assert re.search(r"V1,drug-A,15,mg,\d{4}-\d\d-\d\d 12:00", Path("left.csv").read_text())


def test_tradeoff_compare_and_backends(run):
    status, out, _ = run(
        "tradeoff data/six_jobs.json --json --plot t.png -o t.csv --time-limit 400"
    )
    assert [(p["max_lateness"], p["vials"]) for p in json.loads(out)["points"]] == [(5, 3), (6, 2)]
    status, out, _ = run(
        "compare data/six_jobs.json --methods edd,auto --json --processes 1 "
        "--plot c.svg --profile p.svg"
    )
    assert (status, [row["proved"] for row in json.loads(out)]) == (0, [0, 1])
    assert "pysat" in run("backends")[1]


def _session(leader):
    """The processes in a session that are still running."""
    found = []
    for path in Path("/proc").glob("[0-9]*/stat"):
        try:
            state, _, _, session = path.read_text().rpartition(")")[2].split()[:4]
        except OSError:
            continue
        found += [path] * (int(session) == leader and state != "Z")
    return found


@pytest.mark.skipif(sys.platform != "linux", reason="looks for processes in /proc")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_gives_the_best_plan_and_leaves_no_process(tmp_path, backend, number):
    cs.write(cs.generate_vials(60, kind=6, beta=1), tmp_path / "p.json")
    line = f"-m cpsched solve p.json --method exact --backend {backend} --time-limit 600 --json"
    with subprocess.Popen(
        [sys.executable, *line.split()],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        start_new_session=True,
    ) as process:
        while (
            len(_session(process.pid)) < 2 and process.poll() is None
        ):  # the back end's own process
            time.sleep(0.02)
        os.killpg(process.pid, number)
        result = json.loads(process.communicate(timeout=120)[0])
    assert (process.returncode, result["status"], result["statistics"]["interrupted"]) == (
        0,
        "feasible",
        True,
    )
    assert _session(process.pid) == []


def test_check_says_what_it_has_not_verified(run):
    run("solve data/six_jobs.json -o r.json")
    assert "Not verified: that no plan is below 2" in run("check data/six_jobs.json r.json")[2]
    status, out, _ = run("check data/six_jobs.json r.json --bound")
    assert status == 0 and "The plan is optimal" in out and "Not verified: that" not in out
    emptied = json.loads(Path("r.json").read_text()) | {"solution": None}
    Path("r.json").write_text(json.dumps(emptied))
    status, out, _ = run("check data/six_jobs.json r.json --bound")
    assert status == 1 and "the status is optimal, but there is no plan" in out


@pytest.mark.parametrize(
    "line",
    [
        "solve data/six_jobs.json -o model.mps",
        "solve data/six_jobs.json --report day.pdf",
        "generate vials -o model.lp",
        "generate vials -o one.json -o two.json",
        "solve data/six_jobs.json --plot one.png --plot two.png",
    ],
)
def test_a_file_is_not_written_in_another_format_or_dropped(run, line):
    assert run(line)[0] == 2
    assert [path.name for path in Path().iterdir()] == ["data"]


def test_options_given_twice(run):
    assert "--seed is given 2 times" in run("generate pharmacy -n 3 --seed 1 --seed 2 -o d.json")[2]
    assert run("replay d.json --time-limit 0.1 -o one.json -o two.xlsx")[0] == 0
    assert Path("one.json").exists() and Path("two.xlsx").exists()
