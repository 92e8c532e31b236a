"""The examples and the docs' code run, and the docs name the whole public interface."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

import cpsched as cs
from cpsched.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SAYS = {
    "autoclave": "(optimal), in",
    "batch_machine": "default  optimal 190",
    "compare_backends": "highs",
    "cutting_stock": "optimal: ",
    "on_time_in_full": "11 scheduled, 8 in full",
    "own_backend": "no-lp optimal 6",
    "own_beam_evaluation": "vials",
    "own_constraint": 'fragment "allergy"',
    "own_family": "lns: optimal, 50 minutes",
    "own_neighbourhood": "both_ends",
    "parallel_ovens": "vacuum oven",
    "pharmacy_day": "orders had started",
    "quick_start": "Q = 5: optimal",
    "trade_off": "vials from Q",
    "virtual_machines": "4 hosts, optimal",
}


@pytest.fixture(autouse=True)
def in_a_copy_of_the_checkout(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setattr("logging.Logger.addHandler", lambda *_: None)


@pytest.mark.parametrize(
    "path", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.stem
)
def test_examples(path, capsys):
    runpy.run_path(str(path), run_name="__main__")
    assert SAYS[path.stem] in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_code_runs_and_its_links_lead_somewhere(page, monkeypatch):
    text, names = page.read_text(encoding="utf-8"), {}
    for language, code in re.findall(r"```(python|sh)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(code, names)
        for line in re.findall(r"^cpsched .*", code.replace("\\\n", ""), re.MULTILINE):
            monkeypatch.setattr("sys.argv", shlex.split(line, comments=True))
            with pytest.raises(SystemExit) as ended:
                main()
            assert ended.value.code == 0, line
    for target in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / target).exists(), target


def test_the_api_page_names_everything_public():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in cs.__all__ if not re.search(rf"`{name}\b", text)] == []
