"""What cpsched makes of CPMpy's interfaces, with faults put into one that is always installed."""

import os
import sys
import types

import cpmpy as cp
import pytest
from cpmpy.solvers.ortools import CPM_ortools
from cpmpy.solvers.solver_interface import ExitStatus

import cpsched as cs
from cpsched.backends import dialects, isolation, trial
from cpsched.backends.dialects import Dialect
from cpsched.backends.generic import CpmpyBackend
from cpsched.backends.isolation import solve_isolated
from cpsched.backends.nursery import Nursery

X = cp.intvar(0, 9, name="x")


class Sound(CPM_ortools):
    def solve(self, time_limit=None, **options):
        return super().solve(time_limit=time_limit, num_workers=1)


class GoesByTheClock(Sound):
    """It stops just before a short limit, and CPMpy concludes that it has finished."""

    def solve(self, time_limit=None, **options):
        self.stopped = time_limit is not None and time_limit < 1
        if not self.stopped:
            return super().solve(time_limit)
        self.cpm_status.exitstatus = ExitStatus.UNSATISFIABLE
        return False


class RefusesHints(Sound):
    def solution_hint(self, variables, values):
        raise TypeError("no Booleans")


class RepeatsItself(Sound):
    """Asked for something better, it gives its old solution."""

    def solve(self, time_limit=None, **options):
        self.found = getattr(self, "found", False) or super().solve(time_limit)
        return self.found


@pytest.fixture
def posing(monkeypatch):
    monkeypatch.setattr(trial, "KILLED_AFTER_SECONDS", 60)  # however busy the machine is

    def backend(kind, dialect=None):
        monkeypatch.setattr(cp.SolverLookup, "get", lambda name, **options: kind())
        monkeypatch.setattr(dialects, "_DIALECTS", {"fake": dialect} if dialect else {})
        return CpmpyBackend("fake")

    return backend


@pytest.mark.parametrize(
    ("kind", "dialect", "fault"),
    [
        (Sound, Dialect(), None),
        (RefusesHints, Dialect(), "TypeError: no Booleans"),
        (RepeatsItself, Dialect(), None),
        (
            RepeatsItself,
            Dialect(has_gap=True),
            "it says feasible, with a bound of None, where the optimum is 2005",
        ),
        (GoesByTheClock, Dialect(), "it takes a time-out for a proof"),
        (GoesByTheClock, Dialect(finished=lambda solver: not solver.stopped), None),
    ],
)
def test_the_trial_finds_faults(posing, kind, dialect, fault):
    assert trial.fault_of(posing(kind, dialect)) == fault


def test_the_trial_finds_a_crash_in_a_child(posing):
    assert trial.fault_of(posing(lambda: os._exit(1))) == "its process died"


def test_an_unknown_solver_gets_no_clock_to_go_by(posing):
    answer = posing(GoesByTheClock).solve(cs.Request(cp.Model(X >= 4, minimize=X), effort=0.5))
    assert (answer.status, answer.bound) == ("optimal", 4)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("exact", {"seed": 8}),
        ("pumpkin", {"seed": 7}),
        ("scip", {"randomization/randomseedshift": 7, "lp/threads": 3}),
        ("z3", {"random_seed": 7, "threads": 3}),
        ("gurobi", {"Seed": 7, "Threads": 3}),
    ],
)
def test_seed_and_workers_reach_the_solver(monkeypatch, name, expected):
    seen = {}

    class Listening(Sound):
        _sum_args = None  # as Pumpkin's has

        def solve(self, time_limit=None, **options):
            seen.update(options)
            return super().solve(time_limit)

    monkeypatch.setattr(
        cp.SolverLookup, "get", lambda name, **options: seen.update(options) or Listening()
    )
    CpmpyBackend(name).solve(cs.Request(cp.Model(X >= 4), seed=7, workers=3))
    assert seen == expected


def test_a_seed_varies_a_solver_that_takes_none():
    x = cp.boolvar(shape=12, name="x")
    model = cp.Model(
        [a != b for a, b in zip(x[::2], x[1::2])], [a | b for a, b in zip(x, x[3:])][:3]
    )
    model.constraints = [each for part in model.constraints for each in part]
    found = [
        CpmpyBackend("pindakaas").solve(cs.Request(model, seed=k // 2)).values for k in range(12)
    ]
    assert found[::2] == found[1::2] and any(values != found[0] for values in found)


def test_a_solver_that_no_fork_may_copy_runs_in_a_new_process(tmp_path, monkeypatch):
    (tmp_path / "fragile.py").write_text(
        "import sys\n"
        "from cpsched.backends.generic import CpmpyBackend\n"
        "class Fragile(CpmpyBackend):\n"
        "    survives_fork = False\n"
        "    def solve(self, request):\n"
        "        assert 'loaded_here' not in sys.modules\n"
        "        return super().solve(request)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "loaded_here", types.ModuleType("loaded_here"))
    monkeypatch.setattr(isolation, "_nursery", Nursery(isolation._serve_afresh))  # with this path
    from fragile import Fragile

    a, b = cp.boolvar(shape=2)  # CPMpy names these as it does those that it adds
    model, reports = cp.Model(X + 3 * a >= 7, a | b, minimize=X + 2 * a + b), []
    request = cs.Request(model, [(X, 9)], cs.Deadline(60), report=lambda *got: reports.append(got))
    for _ in range(2):
        answer = solve_isolated(Fragile("pindakaas"), request)
        assert (answer.bound, answer.values) == (6, {"x": 4, a.name: 1, b.name: 0})
    assert reports[-1] == (answer.values, None)
