"""Families from outside the package: registering them, and what they get without asking."""

import subprocess
import sys
from dataclasses import dataclass
from typing import NamedTuple

import pytest

import cpsched as cs
from cpsched import family

SCRIPT = """
import dataclasses, sys
import cpsched as cs
from cpsched.family import family_of

@dataclasses.dataclass(frozen=True)
class Crates(cs.PackingProblem):
    family = "crates"
    fragile: frozenset = frozenset("abc")  # which JSON cannot hold

class CrateFamily(cs.Family):
    name = "crates"

    def model(self, problem):
        return cs.VialModel(problem)

    def toolkit(self):
        return family_of(cs.generate_vials(1)).toolkit()

cs.register_family(CrateFamily())
problem = Crates([("a", [6]), ("b", [5]), ("c", [4])], [10])
result, fresh = cs.solve(problem, workers=1), []
assert cs.check(problem, result) == [] and cs.certified_bound(problem, result) is None
(run,) = cs.compare([problem], processes=1, output=sys.argv[1], on_run=fresh.append).runs
print(result.problem, run.status, run.objective, len(fresh), run.note)
"""


class Task(NamedTuple):
    id: str


@dataclass(frozen=True)
class Queue(cs.Solution):
    order: tuple[str, ...]


class Chores(cs.Problem[Queue]):
    family, solution_type, jobs = "chores", Queue, (Task("a"),)

    def violations(self, solution):
        return iter(())

    def objective_of(self, solution):
        return 0


class ChoreFamily(cs.Family[Chores, Queue]):
    name = "chores"
    model = toolkit = None


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    monkeypatch.setattr(family, "_families", dict(family._families))


def test_a_scripts_family_is_solved_checked_and_compared_and_the_comparison_resumes(tmp_path):
    command = [sys.executable, "-c", SCRIPT, tmp_path / "runs.csv"]
    for fresh in "10":
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.stdout.split() == ["crates", "optimal", "2", fresh], done.stderr


def test_an_unregistered_problem_is_told_how_to_register():
    with pytest.raises(cs.InputError, match=r'Chores, "chores", is not registered.*register_fam'):
        cs.solve(Chores())


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (ChoreFamily, "expected an instance"),
        (type("Nameless", (ChoreFamily,), {"name": None})(), "Nameless needs a name"),
        (type("Mine", (ChoreFamily,), {"name": "vials"})(), '"vials" is built in'),
    ],
)
def test_a_bad_family_is_refused(given, message):
    with pytest.raises(cs.InputError, match=message):
        cs.register_family(given)


def test_a_family_may_be_defined_again():
    cs.register_family(ChoreFamily())
    cs.register_family(again := type("Again", (ChoreFamily,), {})())
    assert family.family_of(Chores()) is again


def test_what_a_family_does_not_give_is_refused_in_words(tmp_path):
    cs.register_family(ChoreFamily())
    problem, path = Chores(), tmp_path / "result.json"
    result = cs.Result("chores", "feasible", 0, None, Queue(("a",)), "auto", "ortools", 0, 0.0)
    cs.write(result, path)
    for message, attempt in [
        ("has no chart", lambda: cs.plot(problem, result)),
        ("has no tables", lambda: cs.write_plan(problem, result, tmp_path / "plan.csv")),
        ("has no tables", lambda: cs.write_report(problem, result, tmp_path / "plan.html")),
        ("cannot be written as JSON", lambda: cs.write(problem, tmp_path / "problem.json")),
        ('unknown problem "chores"', lambda: cs.read_result(path)),
    ]:
        with pytest.raises(cs.InputError, match=message):
            attempt()
    assert list(tmp_path.iterdir()) == [path]


def test_the_families_bring_no_slow_library_into_the_import():
    code = "import cpsched, sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"cpmpy", "matplotlib", "numba", "openpyxl", "pydantic"}.isdisjoint(loaded)
