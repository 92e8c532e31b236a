import os
import time
from importlib import metadata

import brute
import cpmpy as cp
import pytest

import cpsched as cs
from cpsched.backends import registry


class Broken:
    name = "broken"

    def __init__(self, behaviour, isolate="never"):
        self.solve, self.isolate = behaviour, isolate


def _raise(request):
    raise RuntimeError("no licence")


@pytest.mark.parametrize(
    ("backend", "said"),
    [
        (Broken(_raise), "no licence"),
        (Broken(lambda request: os._exit(9), "always"), "process died"),
        (Broken(lambda request: None), "not an Answer"),
        (Broken(lambda request: cs.Answer("infeasible")), "has a checked plan"),
        (Broken(lambda request: cs.Answer("unknown", bound=99)), "above a checked plan"),
        (Broken(lambda request: cs.Answer("optimal", {})), "fails the check"),
    ],
)
def test_a_faulty_back_end_costs_neither_the_plan_nor_the_truth(backend, said):
    result = cs.solve(brute.six_jobs(5), method="exact", backend=backend, time_limit=60)
    assert (result.status, result.objective, result.bound) == ("feasible", 3, 2)
    assert said in result.explanation


def test_a_back_end_that_hangs_is_left_behind():
    hanging = Broken(lambda request: time.sleep(3_600), "always")
    assert cs.solve(brute.six_jobs(5), method="exact", backend=hanging, time_limit=1).objective == 3


def test_entry_points_are_found(monkeypatch):
    point = metadata.EntryPoint(
        "plugged", "cpsched.backends.highs:HighsBackend", registry.ENTRY_POINT_GROUP
    )
    monkeypatch.setattr(registry, "_entry_points", lambda: {"plugged": point})
    assert "plugged" in [info.name for info in cs.list_backends() if info.available]
    result = cs.solve(brute.six_jobs(5), method="exact", backend="plugged", time_limit=60)
    assert (result.status, result.backend) == ("optimal", "plugged")


def test_a_registered_back_end_goes_by_name(monkeypatch):
    monkeypatch.setattr(registry, "_registered", {})
    cs.register_backend(Broken(_raise))
    assert "no licence" in cs.solve(brute.six_jobs(5), method="exact", backend="broken").explanation


def test_an_unknown_name_gets_the_nearest():
    with pytest.raises(cs.InputError, match='did you mean "ortools"'):
        cs.solve(brute.six_jobs(), backend="or-tools")


def test_a_solver_that_cannot_work_is_not_listed_as_ready(monkeypatch):
    monkeypatch.setattr("cpsched.backends.generic.CpmpyBackend.solve", lambda self, r: _raise(r))
    monkeypatch.setattr(registry, "_fault_of", registry._fault_of.__wrapped__)
    info = next(info for info in cs.list_backends() if info.name == "pindakaas")
    assert (info.available, info.description) == (False, "installed, but cannot work: no licence")
    with pytest.raises(cs.InputError, match="cannot work"):
        cs.solve(brute.six_jobs(), backend="pindakaas")


def test_a_fragment_that_a_back_end_cannot_take_is_named():
    def picky(request):
        if "mod" in str(request.model.constraints):
            raise NotImplementedError("no remainders")
        return registry.find_backend("ortools")[1]().solve(request)

    model = cs.VialModel(brute.six_jobs(9))
    model.add(lambda v: v.vial_of("J1") <= v.vial_of("J2"), "fine")
    model.add(lambda v: cp.Modulo(v.vial_of("J1"), 2) == 1, "odd")
    with pytest.raises(cs.InputError, match=r'fragment "odd": the back end broken .*no remainders'):
        cs.solve(model, method="exact", backend=Broken(picky), time_limit=60)
