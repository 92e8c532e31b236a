import io
import re
from xml.etree import ElementTree

import brute
import pytest
from matplotlib.figure import Figure
from rich.console import Console

import cpsched as cs
from cpsched.report.terminal import show_result

NASTY = ["<script>x", "$\\bad{$", "[/red]", "\x1b[2J", "a&b"]
PROBLEMS = {
    "vials": cs.VialProblem([cs.Job(i, 3, 2.5, 4) for i in NASTY], 10, 10),
    "packing": cs.PackingProblem([cs.Item(i, [1, 2, 3]) for i in NASTY], [5, 5, 7]),
    "batch": cs.BatchProblem([cs.BatchJob(i, 3, 4, 0) for i in NASTY], 10),
    "otif": cs.OtifProblem([cs.OtifJob(i, 0, 9, 1, 2) for i in NASTY], 9),
    "pharmacy": cs.PharmacyProblem(
        [cs.Order(i, NASTY[0], 4, 10, 0, 30) for i in NASTY],
        [cs.Drug(NASTY[0], 25, [cs.VialSize(10, 9.5)], NASTY[0])],
        max_lateness=30,
        clock="23:45",
    ),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_text_stays_text(name, tmp_path):
    problem = PROBLEMS[name]
    result = cs.solve(problem, method="edd")
    cs.write_report(problem, result, tmp_path / "page.html", title="<b>day")
    page = (tmp_path / "page.html").read_text()
    assert "&lt;script&gt;x" in page
    assert not re.search(r'<script|<b>|src=|href="[^#]|\x1b', page)
    cs.plot(problem, result, tmp_path / "chart.svg")
    assert not any(
        "script" in element.tag for element in ElementTree.parse(tmp_path / "chart.svg").iter()
    )
    show_result(Console(file=(text := io.StringIO()), width=200), problem, result, True)
    assert "[/red]" in text.getvalue()
    assert "\x1b" not in text.getvalue()


@pytest.mark.parametrize("name", PROBLEMS)
def test_charts_go_on_given_axes(name):
    ax = Figure().add_subplot()
    assert cs.plot(PROBLEMS[name], cs.solve(PROBLEMS[name], method="edd"), ax=ax).axes == [ax]
    assert ax.collections or ax.lines


def test_late_jobs_are_marked():
    plan = cs.VialSolution([["J1", "J3", "J5"], ["J2", "J4", "J6"]])
    labels = cs.plot(brute.six_jobs(), plan).axes[0].texts
    assert [label.get_text() for label in labels if label.get_weight() == "bold"] == [
        "J2",
        "J4",
        "J6",
    ]


@pytest.mark.parametrize(
    "make", [cs.generate_vials, cs.generate_batch, cs.generate_otif, cs.generate_pharmacy]
)
def test_no_jobs(make, tmp_path):
    result = cs.solve(make(0))
    cs.write_report(make(0), result, tmp_path / "page.html")
    assert "<svg" in (tmp_path / "page.html").read_text()
    assert cs.write_plan(make(0), result, tmp_path / "plan.xlsx")[0].exists()


def test_a_report_without_a_plan_says_why(tmp_path):
    cs.write_report(brute.six_jobs(4), cs.solve(brute.six_jobs(4)), tmp_path / "page.html")
    assert "Q = 5" in (tmp_path / "page.html").read_text()
