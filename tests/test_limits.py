"""What grows with the square of the input is refused, and a first plan has only so long."""

import threading

import numpy as np
import pytest

import cpsched as cs
from cpsched.search.jit import bits
from cpsched.search.vials.toolkit import VialToolkit


def oven(families, **options):
    jobs = [cs.BatchJob(str(k), 1, 1, k, family=f"f{k}") for k in range(families)]
    return cs.BatchProblem(jobs, 10, **options)


def test_too_many_kinds_with_setups():
    with pytest.raises(cs.InputError, match="between 2,000 families at most, and there are 2,001"):
        cs.solve(oven(2_001, setups=2))
    drugs = [cs.Drug(str(g), 9, [(1, 1)]) for g in range(2_001)]
    with pytest.raises(cs.InputError, match="between 2,000 drugs"):
        cs.solve(cs.PharmacyProblem([cs.Order("a", "0", 1, 1, 0, 5)], drugs, setups=1))


@pytest.mark.parametrize("options", [{"compatible": []}, {}])
def test_too_many_jobs_that_may_not_meet(monkeypatch, options):
    monkeypatch.setattr(bits, "MOST_JOBS", 5)
    with pytest.raises(cs.InputError, match="for 5 jobs at most, and there are 6"):
        cs.solve(oven(6, **options))


def test_rows_of_clashes():
    rng = np.random.default_rng(0)
    family, pairs = rng.integers(1, 9, 150), rng.integers(0, 150, (400, 2))
    assert (bits.of_other_families(family) == bits.packed(family[:, None] != family)).all()
    barred = np.ones((150, 150), bool)
    barred[pairs[:, 0], pairs[:, 1]] = barred[pairs[:, 1], pairs[:, 0]] = False
    assert (bits.all_but(150, pairs) == bits.packed(barred)).all()


def test_a_large_problem_is_not_waited_for_beyond_its_limit(monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(VialToolkit, "begin", lambda *_: released.wait())
    monkeypatch.setitem(cs.solve.__globals__, "SECONDS_FOR_A_FIRST_PLAN", 0)
    result = cs.solve(cs.generate_vials(201), time_limit=0)
    released.set()
    assert result.status == "unknown" and "too large for a first plan" in result.explanation
